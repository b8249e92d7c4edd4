"""DALYs, costs, the frontier and its uncertainty."""

import math
from collections.abc import Iterator

from renalflow import sql
from renalflow.publish.charts import Axis, Chart, Layer
from renalflow.publish.exhibits import (
    Exhibit,
    Finding,
    Part,
    amount,
    by_age,
    capitalised,
    emptied,
    groupings,
    joined,
    known,
    limits,
    panels,
    points,
    rows_of,
    strata_of,
    words,
)
from renalflow.publish.published import Published
from renalflow.rows import Record, Rows, grouped

_MOST_DRAWS = 250
_WIDE_RANGE = 15
_VERDICTS = {
    "within_threshold": "within the threshold",
    "over_threshold": "over the threshold",
    "cost_saving": "saves money",
    "no_benefit": "averts no DALYs",
}


def _ratio_finding(published: Published, row: Record) -> Iterator[Finding]:
    name, unit, threshold = (
        capitalised(words(row["treatment"])),
        published.filled("{currency}"),
        published.setting("economics.threshold"),
    )
    if known(row["ratio"]):
        drawn = rows_of(published, "intervals").where(analysis="dalys", strategy=row["treatment"]).records
        span = limits(published, drawn[0], prefix="average_ratio_") if drawn else limits(published, row)
        verdict = (
            f", {_VERDICTS[row['verdict']]} of {amount(threshold)}" if threshold and row["verdict"] in _VERDICTS else ""
        )
        yield Finding(
            f"{name}: {amount(row['ratio'])} {unit} per DALY averted{span}{verdict}.",
            amount(row["ratio"]),
            f"{unit} per DALY averted, {words(row['treatment'])}",
        )
    elif row["verdict"] in _VERDICTS:
        yield Finding(f"{name} {'is ' if row['verdict'].endswith('threshold') else ''}{_VERDICTS[row['verdict']]}.")


def _banded(rows: Rows) -> list[Record]:
    """The rows by age, if there is more than one band."""
    return [row for row in rows if row["age"]] if len(rows.distinct("age")) > 1 else []


def cost_effectiveness(published: Published) -> Iterator[Part]:
    ratios, dalys = rows_of(published, "cost_effectiveness"), rows_of(published, "dalys")
    if totals := ratios.where(age=None).records:
        for row in sorted(totals, key=lambda row: (not known(row["ratio"]), row["treatment"] != "dialysis")):
            yield from _ratio_finding(published, row)
        yield Exhibit(
            "Cost per DALY averted",
            "cost_effectiveness",
            totals,
            "treatment cost averted ratio lower upper verdict",
            caption="Each treatment against none, for one year's patients. These limits cover the durations and a"
            " registry's costs."
            + (" Those in the text are from the probabilistic analysis." if "intervals" in published.tables else ""),
        )
    else:
        yield Exhibit(
            "DALYs averted",
            "dalys",
            dalys.where(age=None).records,
            "treatment patients averted_per_patient averted lower upper",
        )
        yield from (
            Finding(
                f"{capitalised(words(row['treatment']))} averts {amount(row['averted'])} DALYs in one year's patients."
            )
            for row in dalys.where(age=None)
            if known(row["averted"])
        )
    threshold = published.setting("economics.threshold")
    for _, rows, series in panels(_banded(ratios), ["treatment"]):
        if values := [row["ratio"] for row in rows if known(row["ratio"]) and row["ratio"] > 0]:
            logged = max(values) > _WIDE_RANGE * min(values)
            unit = capitalised(published.unit("cost_effectiveness", "ratio")) + (", log scale" if logged else "")
            marks = Layer(
                "points",
                points((row for row in by_age(rows) if row["ratio"] != 0 or not logged), series, x="age", y="ratio"),
            )
            chart = Chart(
                Axis("Age at onset", "category"),
                Axis(unit, "log" if logged else "number"),
                [marks],
                {"threshold": threshold} if threshold else {},
            )
            yield Exhibit(
                "Cost per DALY averted, by age",
                "cost_effectiveness",
                rows,
                "treatment age cost averted ratio lower upper",
                chart,
            )
    for _, rows, series in panels(_banded(dalys), ["treatment"]):
        bars = Layer("bars", points(by_age(rows), series, x="age", y="averted_per_patient"))
        chart = Chart(Axis("Age at onset", "category"), Axis("DALYs averted per patient"), [bars])
        yield Exhibit(
            "DALYs averted, by age", "dalys", rows, "treatment age patients yll yld averted_per_patient averted", chart
        )


def payments(published: Published) -> Iterator[Part]:
    table = rows_of(
        published,
        "payments",
        "type IS NULL AND specialty IS NULL AND coalesce(phase, 'first_year') IN ('first_year', 'later_years')",
    )
    found = groupings(table, strata_of(table)) if table.records else {}
    if not (whole := found.get((), [])):
        yield from emptied(published, "payments", "Payments per year at risk")
    main = [row for row in whole if row["phase"] is None and known(row["per_year"])]
    if main := [row for row in main if row["cohort"] in ("dialysis", "transplant")] or main[:1]:
        unit, paid = published.filled("{currency}"), [(amount(row["per_year"]), words(row["cohort"])) for row in main]
        yield Finding(
            f"Payments for each year at risk, in {unit}, were {joined(map(' for '.join, paid))}.",
            paid[0][0],
            f"{unit} paid for each year at risk, {paid[0][1]}",
        )
    columns = "cohort phase patients person_years per_year lower upper"
    yield Exhibit("Payments per year at risk", "payments", whole, columns)
    yield Exhibit(
        "Payments by the modality of each day",
        "payments",
        [row for row in found.get(("daily_modality",), []) if row["cohort"] == "all_esrd"],
        "daily_modality patients person_years per_year lower upper",
        caption="The same days and payments, each under the modality that the patient was then on.",
    )


def burden(published: Published) -> Iterator[Part]:
    table = rows_of(published, "burden", "sex IS NULL")
    if not (yearly := table.where(age=None).records):
        return
    if known((last := yearly[-1])["dalys"], last["yll"]) and last["dalys"]:
        opening = f"In {last['year']}, the" if last["year"] else "The"
        yield Finding(
            f"{opening} patients lost {amount(last['dalys'])} years of healthy life"
            f"{limits(published, last)}, {last['yll'] / last['dalys']:.0%} of them by early death."
        )
    columns = "year age deaths on_dialysis with_graft yll yld dalys lower upper"
    for x, rows in (("year", yearly), ("age", by_age(table.where(year=last["year"])))):
        parts = [point | {"series": words(name)} for name in ("yll", "yld") for point in points(rows, x=x, y=name)]
        axis = Axis(capitalised(x), "year" if x == "year" else "category")
        drawn = len(rows) > 1 and any(known(point["y"]) for point in parts)
        chart = Chart(axis, Axis("Years"), [Layer("line", parts), Layer("points", parts)]) if drawn else None
        caption = "YLL: years of life lost. YLD: years lived with disability."
        yield Exhibit(f"Burden of disease by {x}", "burden", rows, columns, chart, caption)


def pathways(published: Published) -> Iterator[Part]:
    rows, unit = rows_of(published, "pathways", "age IS NULL").records, published.filled("{currency}")
    yield Exhibit(
        "Treatment pathways, per patient",
        "pathways",
        rows,
        "strategy cost life_years qalys dalys_averted added_cost added_qalys",
    )
    for row in (
        row
        for row in rows
        if known(row["added_cost"], row["added_qalys"]) and (row["added_cost"] or row["added_qalys"])
    ):
        gain, cost = row["added_qalys"], row["added_cost"]
        yield Finding(
            f"Against dialysis only, the {words(row['strategy'])} pathway {'adds' if gain >= 0 else 'loses'}"
            f" {amount(abs(gain))} QALYs and {'costs' if cost >= 0 else 'saves'} {amount(abs(cost))} {unit} per"
            " patient."
        )


def _plane(published: Published, analysis: str, rows: list[Record]) -> Chart:
    placed = [row for row in rows if known(row["cost"], row["effect"])]
    few = len(placed) <= 8
    drawn = (
        rows_of(published, "draws", f"analysis = {sql.text(analysis)} AND draw <= {_MOST_DRAWS}").records if few else []
    )
    on_frontier = sorted((row for row in placed if row["status"] == "frontier"), key=lambda row: row["effect"])
    layers = [
        Layer("cloud", points(drawn, ["strategy"], x="effect", y="cost")),
        Layer("joined", points(on_frontier, x="effect", y="cost")),
        Layer("options", points(placed, ["strategy" if few else "status"], x="effect", y="cost")),
        Layer("labels", [] if few else points(on_frontier, x="effect", y="cost", text="strategy")),
    ]
    effect = rows[0]["effect_unit"] or "effect"
    return Chart(Axis(capitalised(effect), "free"), Axis(f"Cost, {published.filled('{currency}')}", "free"), layers)


def decisions(published: Published) -> Iterator[Part]:
    analyses = grouped(rows_of(published, "frontier", "age IS NULL"), ["analysis"])
    for place, ((analysis,), rows) in enumerate(sorted(analyses.items(), key=lambda item: item[0] != ("pathways",))):
        name, chosen = words(analysis), f"analysis = {sql.text(analysis)}"
        curves = rows_of(published, "acceptability", chosen).records
        lined = sum(row["status"] == "frontier" for row in rows) > 1
        most = max(rows, key=lambda row: row["effect"] if known(row["effect"]) else -math.inf)
        caption = (
            "The line is the frontier." if lined else "One option dominates." if most["status"] == "frontier" else ""
        )
        caption += " Faint points are probabilistic draws." if curves else ""
        yield Exhibit(
            f"Cost-effectiveness plane: {name}",
            "frontier",
            rows,
            "strategy cost effect status icer average_ratio",
            _plane(published, analysis, rows),
            caption,
            minor=place > 0,
        )
        threshold = rows[0]["threshold"]
        for _, some, series in list(panels(curves, ["strategy"]))[:2] if curves else []:
            chart = Chart(
                Axis(f"Willingness to pay, {published.filled('{currency}')} per unit of effect"),
                Axis("Chance of being the best", "share"),
                [Layer("line", points(some, series, x="threshold", y="probability"))],
            )
            shown = sorted({row["threshold"] for row in some})[::5]
            listed_rows = [row for row in some if row["threshold"] in (*shown, threshold)]
            yield Exhibit(
                f"Acceptability: {name}",
                "acceptability",
                listed_rows,
                "threshold strategy probability optimal",
                chart,
                minor=place > 0,
            )
        best = [row for row in rows if row["optimal"] is True]
        if best and known(threshold) and rows[0]["effect_unit"] != "money" and analysis != "dalys":
            sure = [
                row["probability"]
                for row in curves
                if row["threshold"] == threshold
                and row["strategy"] == best[0]["strategy"]
                and known(row["probability"])
            ]
            yield Finding(
                f"At {amount(threshold)} {published.filled('{currency}')} per unit of effect, the best of the {name}"
                f" options is {words(best[0]['strategy'])}" + (f", with probability {sure[0]:.0%}." if sure else ".")
            )
