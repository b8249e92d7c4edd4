"""Population rates, death rates, remaining lifetime and facilities."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from renalflow.names import TOTAL, UNKNOWN
from renalflow.publish.charts import Axis, Chart, Layer, Mark
from renalflow.publish.exhibits import (
    Exhibit,
    Finding,
    LeftOut,
    Part,
    amount,
    by_age,
    capitalised,
    changed,
    emptied,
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
from renalflow.publish.published import HIDDEN, Published
from renalflow.rows import Record, Rows, grouped

_MOST_GROUPINGS = 6
_FEW_HOLES = 0.15
"""The share of an exhibit that may be hidden before its wider rates are shown."""
_SUBJECTS = {
    "incidence": ("incidence", "dialysis"),
    "prevalence": ("prevalence", "lost"),
    "transplants": ("transplant", "donor", "listed", "waiting"),
}
"""The words by which a measure's name places it in a chapter."""
_MAIN_COHORTS = ("dialysis", "transplant")
_DEATH_RATE = "Deaths per 1,000 person-years"
_FUNNELS: dict[Mark, str] = {"dashed": "funnel", "joined": "overdispersed_alarm"}
_RATIOS = {
    "death": "mortality",
    "first_admission": "first-admission",
    "admission": "admission",
    "first_transplant": "transplant",
}


def measures_of(table: Rows, subject: str | None) -> list[str]:
    """Those of one of `_SUBJECTS`, of "other", or of any. A subject's own measure comes first."""

    def subject_of(measure: str) -> str:
        return next((name for name, parts in _SUBJECTS.items() if any(part in measure for part in parts)), "other")

    found = [measure for measure in table.distinct("measure") if subject in (None, subject_of(measure))]
    return sorted(found, key=lambda measure: measure not in (*_SUBJECTS, "point_prevalence"))


def _years(row: Record) -> str:
    """Those that a row pools."""
    return "–".join(dict.fromkeys(str(row[end]) for end in ("pooled_from", "pooled_to") if row[end]))


def _rate_finding(published: Published, measure: str, rows: list[Record]) -> Iterator[Finding]:
    for row in sorted((row for row in rows if known(row["rate"])), key=lambda row: row.get("year") or 0)[-1:]:
        subject, unit = "the rate" if measure == "cases" else words(measure), published.unit("rates", "rate")
        year = f"{row['year']}{' (preliminary)' if row['preliminary'] else ''}" if row.get("year") else ""
        adjusted = f", adjusted for {joined(row['adjusted_for'].split(', '))}" if row["adjusted_for"] else ""
        sentence = (
            f"{f'In {year}, ' if year else ''}{subject} was {amount(row['rate'])}"
            f" {unit}{limits(published, row)}{adjusted}."
        )
        if known(row["cases"]):
            sentence += f" It rests on {row['cases']:,.0f} cases."
        trends = rows_of(published, "rate_trends").where(measure=measure, grouped_by=row["grouped_by"])
        for trend in (trend for trend in trends if known(trend["annual_percent_change"])):
            sentence += (
                f" From {trend['first_year']} it {changed(trend['annual_percent_change'])}{limits(published, trend)}."
            )
        label = f"{subject.removeprefix('the ')} {unit}{', adjusted' if adjusted else ''}{f', {year}' if year else ''}"
        yield Finding(capitalised(sentence), amount(row["rate"]), label)


def _views(
    published: Published, title: str, table: str, rows: list[Record], by: Sequence[str], caption: str
) -> Iterator[Exhibit]:
    """One grouping of `rates` or `wider_rates`, in as many charts as its series need."""
    crude = table == "wider_rates" or sum(known(row["crude_rate"]) - known(row["rate"]) for row in rows) > len(rows) / 2
    y, prefix = ("crude_rate", "crude_") if crude else ("rate", "")
    adjusted = not crude and rows[0]["adjusted_for"]
    columns = [*by, "cases", *(["crude_rate"] if adjusted else []), y, f"{prefix}lower", f"{prefix}upper"]
    caption = f"{caption} {f'Adjusted for {adjusted}.' if adjusted else 'Not adjusted.'}".strip()
    x = "year" if len({row.get("year") for row in rows}) > 1 else "age" if "age" in by else by[-1] if by else None
    if not x or len(rows) < 2:
        yield Exhibit(title, table, rows, columns, caption=caption)
        return
    for name, some, series in panels(rows, [name for name in by if name != x]):
        chart = with_limits(some, x, y, capitalised(published.unit("rates", "rate")), series, prefix)
        yield Exhibit(f"{title}: {name}" if name else title, table, some, columns, chart, caption)


def _titled(subject: str, by: Sequence[str]) -> str:
    return f"{subject} by {' and '.join(map(words, by))}" if by else f"{subject}, all together"


def _grouping(published: Published, subject: str, rows: list[Record], by: Sequence[str]) -> Iterator[Exhibit | LeftOut]:
    """Where counts are hidden, their wider rates come first; and stand alone if most are."""
    hidden = sum(row["crude_rate"] is HIDDEN for row in rows)
    own = {name: rows[0][name] for name in ("measure", "grouped_by")}
    if wider := rows_of(published, "wider_rates").where(**own).records if hidden > _FEW_HOLES * len(rows) else []:
        years, rest = _years(wider[0]), [name for name in by if name != "year"]
        banded = not {row.get("age") for row in wider} <= {None, *(row.get("age") for row in rows)}
        ways = [*([f"the years {years} are pooled"] if years else []), *(["the age bands are wider"] if banded else [])]
        caption = f"Many counts are too small to publish, so {joined(ways or ['they are pooled'])}."
        caption += " Each year's cases and people are added up." if years else ""
        title = _titled(subject, rest) + (", in wider bands" if banded else "") + (f", {years}" if years else "")
        yield from _views(published, title, "wider_rates", wider, rest, caption)
    if wider and hidden > len(rows) / 2:
        yield LeftOut(_titled(subject, by), "most of its figures are hidden, so it is pooled or in wider bands")
    else:
        yield from _views(published, _titled(subject, by), "rates", rows, by, "")


def population_rates(published: Published, subject: str | None = None) -> Iterator[Part]:
    rates = rows_of(published, "rates")
    for measure in measures_of(rates, subject):
        found = list(groupings(rates.where(measure=measure), strata_of(rates)).items())[:_MOST_GROUPINGS]
        name, charted = "Rate" if measure == "cases" else capitalised(words(measure)), False
        for by, rows in found:
            if set(by) <= {"year"} and by == found[0][0]:
                yield from _rate_finding(published, measure, rows)
            for part in _grouping(published, name, rows, by):
                yield replace(part, minor=charted) if isinstance(part, Exhibit) else part
                charted = charted or (isinstance(part, Exhibit) and part.chart is not None)


def _death_rates_by(x: str, table: str, rows: list[Record]) -> Iterator[Exhibit]:
    for name, some, series in panels(rows, ["cohort"]) if len(grouped(rows, [x])) > 1 else ():
        years, wider = _years(some[0]), table == "wider_death_rates"
        caption = "Many counts are too small to publish, so the age bands are wider. " if wider else ""
        whose = named(some[0], series) if len(grouped(some, series)) == 1 else name
        yield Exhibit(
            ", ".join(filter(None, [f"Death rates by {x}", "in wider bands" if wider else "", years, whose])),
            table,
            some,
            ["cohort", x, "events", "person_years", "rate", "lower", "upper"],
            with_limits(some, x, "rate", _DEATH_RATE, series),
            caption + (f"The years {years} are pooled. " if "–" in years else "") + "Observed, and not adjusted.",
        )


def _pooled_death_rates(published: Published) -> Iterator[Part]:
    """Whole cohorts, by year and by age, where the rates' own cells are finer than that."""
    pooled = rows_of(published, "pooled_rates", "event NOT LIKE 'death: %'")
    if not pooled.records:
        return
    strata = strata_of(pooled)
    deaths = groupings(pooled.where(event="death"), strata)
    whole = [row for row in deaths.get((), []) if known(row["rate"])]
    if main := [row for row in whole if row["cohort"] in _MAIN_COHORTS] or whole[:3]:
        span = f" in {_years(main[0])}" if _years(main[0]) else ""
        rates = [
            (amount(row["rate"]), "" if row["cohort"] == TOTAL else f" for {words(row['cohort'])}") for row in main
        ]
        yield Finding(
            f"The crude death rate{span}, per 1,000 person-years, was {joined(map(''.join, rates))}.",
            rates[0][0],
            f"deaths per 1,000 person-years{rates[0][1]}{span}",
        )
    for x in ("year", "age"):
        own = deaths.get((x,), [])
        cohorts = {row["cohort"] for row in own}
        rows = [row for row in own if row["cohort"] in (cohorts & set(_MAIN_COHORTS) or cohorts)]
        wider = rows_of(published, "wider_death_rates").records if x == "age" else []
        widened = grouped([row for row in wider if row["cohort"] in _MAIN_COHORTS] or wider, ["cohort"])
        for same in list(widened.values())[:_MOST_GROUPINGS]:  # each has bands of its own
            yield from _death_rates_by(x, "wider_death_rates", same)
        if len(strata) > 1:
            yield from _death_rates_by(x, "pooled_rates", [row for row in rows if (row["cohort"],) not in widened])
    if len(events := groupings(pooled, strata).get((), [])) > 1:
        columns = "cohort event events person_years rate lower upper"
        yield Exhibit("Events per 1,000 person-years", "pooled_rates", events, columns, minor=True)


def _cohort_death_rates(rows: Rows, strata: list[str]) -> Exhibit:
    """Its two largest subgroups, in the last year. A rate that is predicted for nobody is passed over."""
    x = next((name for name in ("age", "year") if name in strata), strata[0] if strata else "cohort")
    year = rows.distinct("year")[-1] if x != "year" and "year" in strata else None
    others = [name for name in strata if name not in (x, "year")]
    last = (rows.where(year=year) if year else rows).records
    subgroups = sorted(
        grouped([row for row in last if row["person_years"] != 0] or last, others).values(),
        key=lambda same: (-sum(row["person_years"] for row in same if known(row["person_years"])), -len(same)),
    )
    shown = [row for same in subgroups[:2] for row in same]
    chart = with_limits(shown, x, "rate", _DEATH_RATE, others)
    smoothed = any(row["limits_from"] == "model" for row in shown)
    caption = "Smoothed rates, within their limits." if smoothed else "Observed rates, with exact limits."
    if smoothed and not any(row["observed_rate"] is HIDDEN for row in shown):
        observed = points(by_age(shown) if x == "age" else shown, others, x=x, y="observed_rate")
        if x in ("age", "year"):
            chart = replace(chart, layers=[*chart.layers[:-1], Layer("points", observed)])
            caption = "Points are observed; lines are smoothed, within their limits."
    subject = "Smoothed death rates" if smoothed else "Death rates"
    return Exhibit(
        ", ".join(filter(None, [subject, named(shown[0], ["cohort"]), year and str(year)])),
        "death_rates",
        shown,
        [*others, x, "deaths", "person_years", *(["observed_rate"] if smoothed else []), "rate", "lower", "upper"],
        chart,
        caption + (" These are the two largest subgroups." if len(subgroups) > 2 else ""),
    )


def death_rates(published: Published) -> Iterator[Part]:
    yield from (pooled := list(_pooled_death_rates(published)))
    charted = any(isinstance(part, Exhibit) and part.chart for part in pooled)
    if not (rates := rows_of(published, "death_rates")).records:
        yield from emptied(published, "death_rates", "Death rates")
    for place, cohort in enumerate(rates.distinct("cohort")):
        exhibit = _cohort_death_rates(rates.where(cohort=cohort), strata_of(rates))
        if place > 0 and all(row["person_years"] is HIDDEN for row in exhibit.rows):
            yield LeftOut(exhibit.title, "each of its cells is of very few patients")
        else:
            yield replace(exhibit, minor=charted or place > 0)


def remaining_life(published: Published) -> Iterator[Part]:
    table = rows_of(published, "remaining_life")
    if not table.records:
        yield from emptied(published, "remaining_life", "Expected remaining years")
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
    if main := [row for row in same_age if row["cohort"] in _MAIN_COHORTS][:4] or same_age[:4]:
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
        if rows and not known(rows[0]["overdispersed_alarm_lower"]):
            caption = "Dashed: 95% Poisson limits."
        if hidden := sum(row["ratio"] is HIDDEN for row in units):
            caption += (
                f" Of the {len(units)}, the {hidden} with a hidden ratio {'is' if hidden == 1 else 'are'} not drawn."
            )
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
        if event == "death" and any(isinstance(row["overdispersed_position"], str) for row in rows):
            high = sum(row["ratio"] > 1 for row in outside)
            sides = [f"{number} {side}" for number, side in ((high, "above"), (len(outside) - high, "below")) if number]
            found = f"{joined(sides)} the 99.8% funnel limits" if sides else "none outside the 99.8% funnel limits"
            yield Finding(
                f"Of the {len(rows)} mortality ratios shown by {words(kind)}, there"
                f" {'is' if len(outside) < 2 else 'are'} {found}."
            )
