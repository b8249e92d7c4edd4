"""Population rates, death rates, remaining lifetime and facilities."""

from collections.abc import Iterator
from dataclasses import replace

from renalflow.names import TOTAL, UNKNOWN
from renalflow.publish.charts import Axis, Chart, Layer, Mark
from renalflow.publish.exhibits import (
    Exhibit,
    Finding,
    Part,
    amount,
    by_age,
    capitalised,
    groupings,
    joined,
    known,
    limits,
    named,
    panels,
    points,
    rows_of,
    strata_of,
    with_limits,
    words,
)
from renalflow.publish.published import Published
from renalflow.rows import Record, grouped

_MOST_GROUPINGS = 5
_FUNNELS: dict[Mark, str] = {"dashed": "funnel", "joined": "overdispersed_alarm"}
_RATIOS = {
    "death": "mortality",
    "first_admission": "first-admission",
    "admission": "admission",
    "first_transplant": "transplant",
}


def _rate_finding(published: Published, measure: str, rows: list[Record]) -> Iterator[Finding]:
    row = max(rows, key=lambda row: row.get("year") or 0)
    if known(row["rate"]):
        subject = "the rate" if measure == "cases" else words(measure)
        when = f"In {row['year']}{' (preliminary)' if row['preliminary'] else ''}, " if row.get("year") else ""
        adjusted = f", adjusted for {joined(row['adjusted_for'].split(', '))}" if row["adjusted_for"] else ""
        sentence = (
            f"{when}{subject} was {amount(row['rate'])}"
            f" {published.unit('rates', 'rate')}{limits(published, row)}{adjusted}."
        )
        trends = rows_of(published, "rate_trends").where(measure=measure, grouped_by=row["grouped_by"])
        for trend in (trend for trend in trends if known(trend["annual_percent_change"])):
            sentence += (
                f" From {trend['first_year']} it changed by {trend['annual_percent_change']:+.1f}% a"
                f" year{limits(published, trend)}."
            )
        yield Finding(capitalised(sentence))


def population_rates(published: Published) -> Iterator[Part]:
    rates = rows_of(published, "rates")
    for measure in rates.distinct("measure"):
        found = list(groupings(rates.where(measure=measure), strata_of(rates)).items())[:_MOST_GROUPINGS]
        subject, charted = "Rate" if measure == "cases" else capitalised(words(measure)), False
        for by, rows in found:
            if set(by) <= {"year"} and by == found[0][0]:
                yield from _rate_finding(published, measure, rows)
            x = (
                "year"
                if len({row.get("year") for row in rows}) > 1
                else "age"
                if "age" in by
                else by[-1]
                if by
                else None
            )
            drawn = [row for row in rows if known(row["rate"])]
            columns = [*by, "cases", "crude_rate", "rate", "lower", "upper"]
            title = f"{subject} by {' and '.join(map(words, by))}" if by else f"{subject}, all together"
            if not x or not drawn:
                yield Exhibit(title, "rates", rows, columns)
                continue
            others = [name for name in by if name != x]
            measured = set(grouped(drawn, others))
            for name, some, series in panels(
                [row for key, same in grouped(rows, others).items() if key in measured for row in same], others
            ):
                chart = with_limits(some, x, "rate", capitalised(published.unit("rates", "rate")), series)
                caption = f"Adjusted for {drawn[0]['adjusted_for']}." if drawn[0]["adjusted_for"] else "Not adjusted."
                yield Exhibit(
                    f"{title}: {name}" if name else title,
                    "rates",
                    some if name else rows,
                    columns,
                    chart,
                    caption,
                    minor=charted,
                )
                charted = True


def death_rates(published: Published) -> Iterator[Part]:
    rates = rows_of(published, "death_rates")
    strata = strata_of(rates) if rates.records else []
    for place, cohort in enumerate(rates.distinct("cohort")):
        rows = rates.where(cohort=cohort)
        x = next((name for name in ("age", "year") if name in strata), strata[0] if strata else "cohort")
        year = rows.distinct("year")[-1] if x != "year" and "year" in strata else None
        others = [name for name in strata if name not in (x, "year")]
        subgroups = grouped(rows.where(year=year) if year else rows, others).values()
        largest = sorted(
            subgroups, key=lambda same: -sum(row["person_years"] for row in same if known(row["person_years"]))
        )[:2]
        shown = [row for same in largest for row in same]
        chart = with_limits(shown, x, "rate", "Deaths per 1,000 person-years", others)
        chart = replace(
            chart,
            layers=[
                *chart.layers[:-1],
                Layer("points", points(by_age(shown) if x == "age" else shown, others, x=x, y="observed_rate")),
            ],
        )
        smoothed = any(known(row["model_rate"]) for row in shown)
        caption = (
            "Points are observed; lines are smoothed, within their limits."
            if smoothed
            else "Observed rates, with exact limits."
        )
        title = ", ".join(filter(None, ["Death rates", named(shown[0], ["cohort"]), year and str(year)]))
        columns = [
            *others,
            x,
            "deaths",
            "person_years",
            *(["observed_rate"] if smoothed else []),
            "rate",
            "lower",
            "upper",
        ]
        yield Exhibit(
            title,
            "death_rates",
            shown,
            columns,
            chart,
            caption + (" These are the two largest subgroups." if len(subgroups) > 2 else ""),
            minor=place > 0,
        )

    pooled = rows_of(published, "pooled_rates", "event NOT LIKE 'death: %'")
    whole = groupings(pooled, strata_of(pooled)).get((), []) if pooled.records else []
    deaths = [row for row in whole if row["event"] == "death" and known(row["rate"])]
    if main := [row for row in deaths if row["cohort"] in ("dialysis", "transplant")] or deaths[:3]:
        span = f" in {main[0]['pooled_from']}–{main[0]['pooled_to']}" if main[0]["pooled_from"] else ""
        rates_by = joined(
            f"{amount(row['rate'])}{'' if row['cohort'] == TOTAL else ' for ' + words(row['cohort'])}" for row in main
        )
        yield Finding(f"The crude death rate{span}, per 1,000 person-years, was {rates_by}.")
    if len(whole) > 1:
        yield Exhibit(
            "Events per 1,000 person-years",
            "pooled_rates",
            whole,
            "cohort event events person_years rate lower upper",
            minor=True,
        )


def remaining_life(published: Published) -> Iterator[Part]:
    table = rows_of(published, "remaining_life")
    if not table.records:
        return
    by, rows = next(iter(groupings(table, [name for name in strata_of(table) if name != "age"]).items()))
    rows = [row for row in rows if "year" not in by or row["year"] == table.distinct("year")[-1]]
    keys = ["cohort", *(name for name in by if name != "year")]
    for place, (name, some, series) in enumerate(list(panels(rows, keys, 6))[:_MOST_GROUPINGS]):
        chart = with_limits(some, "age", "years", "Expected remaining years", series)
        general = [
            row
            for same in grouped(by_age(some), ["sex", "age"]).values()
            for row in same[:1]
            if known(row["general_years"])
        ]
        reference = [
            {
                "x": row["age"],
                "y": row["general_years"],
                "series": ", ".join(filter(None, ["general population", row.get("sex")])),
            }
            for row in general
        ]
        chart = replace(chart, layers=[*chart.layers, Layer("dashed", reference)])
        columns = [*series, "age", "years", "lower", "upper", "general_years"]
        yield Exhibit(
            f"Expected remaining years, by age{': ' + name if name else ''}",
            "remaining_life",
            some,
            columns,
            chart,
            "At the start of each age band.",
            minor=place > 0,
        )
    middle = [row for row in by_age(rows) if known(row["years"]) and row["age_from"] >= 40]
    same_age = [row for row in middle if row["age"] == middle[0]["age"]]
    if main := [row for row in same_age if row["cohort"] in ("dialysis", "transplant")][:4] or same_age[:4]:
        lives = joined(
            f"{amount(row['years'])} years" + (f" ({label})" if (label := named(row, keys)) else "") for row in main
        )
        general_years = (
            f", against {amount(main[0]['general_years'])} in the general population"
            if not by and known(main[0]["general_years"])
            else ""
        )
        yield Finding(f"At age {main[0]['age_from']}, expected remaining life was {lives}{general_years}.")


def facilities(published: Published) -> Iterator[Part]:
    comparisons = grouped(rows_of(published, "facility_ratios", f"unit <> '{UNKNOWN}'"), ["kind", "event"])
    for place, ((kind, event), units) in enumerate(sorted(comparisons.items(), key=lambda item: item[0][1] != "death")):
        rows = sorted((row for row in units if known(row["ratio"], row["expected"])), key=lambda row: row["expected"])
        outside = [row for row in rows if row["overdispersed_position"] in ("very_low", "very_high")]
        layers = [
            Layer(
                mark,
                [
                    point | {"detail": side}
                    for side in ("lower", "upper")
                    for point in points(rows, x="expected", y=f"{limit}_{side}")
                ],
            )
            for mark, limit in _FUNNELS.items()
        ]
        layers += [
            Layer("points", points(rows, [], x="expected", y="ratio")),
            Layer("labels", points(outside, x="expected", y="ratio", text="unit")),
        ]
        chart = (
            Chart(Axis("Expected events"), Axis("Observed over expected"), layers, {"national": 1}) if rows else None
        )
        caption = "Dashed: 95% Poisson limits. Solid: 99.8% limits, allowing for overdispersion."
        columns = "unit observed expected ratio lower upper overdispersed_position"
        yield Exhibit(
            f"Standardised {_RATIOS[event]} ratio by {words(kind)}",
            "facility_ratios",
            units,
            columns,
            chart,
            caption,
            minor=place > 0,
        )
        if event == "death" and rows:
            high = sum(row["ratio"] > 1 for row in outside)
            sides = [f"{number} {side}" for number, side in ((high, "above"), (len(outside) - high, "below")) if number]
            found = f"{joined(sides)} the 99.8% funnel limits" if sides else "none outside the 99.8% funnel limits"
            yield Finding(
                f"Of the {len(rows)} mortality ratios shown by {words(kind)}, there"
                f" {'is' if len(outside) < 2 else 'are'} {found}."
            )
