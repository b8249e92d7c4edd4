"""What a submission shows: increments, the value of information, the budget and the parameters."""

from collections.abc import Iterator

from renalflow import sql
from renalflow.publish.charts import Axis, Chart, Layer
from renalflow.publish.exhibits import (
    Exhibit,
    Finding,
    Part,
    amount,
    capitalised,
    known,
    panels,
    points,
    rows_of,
    words,
)
from renalflow.publish.published import Published
from renalflow.rows import Record, grouped

_MOST_DRAWS = 250


def _plane(published: Published, rows: list[Record]) -> Chart | None:
    """Each option, with its draws, less the comparator's."""
    shown = {row["strategy"]: row for row in rows if known(row["incremental_cost"], row["incremental_effect"])}
    if not shown:
        return None
    chosen, comparator = f"analysis = {sql.text(rows[0]['analysis'])}", rows[0]["compared_with"]
    draws = rows_of(published, "draws", f"{chosen} AND draw <= {_MOST_DRAWS}")
    theirs = {row["draw"]: row for row in draws.where(strategy=comparator)}
    cloud = [
        {"series": words(row["strategy"]), "x": row["effect"] - other["effect"], "y": row["cost"] - other["cost"]}
        for row in draws
        if row["strategy"] in shown and known(row["cost"], (other := theirs[row["draw"]])["cost"])
    ]
    options = points(shown.values(), ["strategy"], x="incremental_effect", y="incremental_cost")
    effects = [0, *(point["x"] for point in (*cloud, *options))]
    line = [
        {"x": x, "y": rows[0]["threshold"] * x} for x in (min(effects), max(effects)) if known(rows[0]["threshold"])
    ]
    unit = rows_of(published, "frontier", chosen).records[0]["effect_unit"] or "effect"
    axes = Axis(f"Added {unit}"), Axis(f"Added cost, {published.filled('{currency}')}")
    layers = [
        Layer("cloud", cloud),
        Layer("dashed", line),
        Layer("options", options),
        Layer("points", [{"x": 0, "y": 0}]),
    ]
    return Chart(*axes, layers)


def increments(published: Published) -> Iterator[Part]:
    currency = published.filled("{currency}")
    for (analysis,), own in grouped(
        rows_of(published, "increments", "analysis NOT LIKE 'dalys, ages %'"), ["analysis"]
    ).items():
        against = words(own[0]["compared_with"])
        limits = rows_of(published, "increment_intervals").where(analysis=analysis)
        for row in [row for row in own if known(row["incremental_net_benefit"])][:3]:
            sure = [
                each["probability"] for each in limits.where(strategy=row["strategy"]) if known(each["probability"])
            ]
            yield Finding(
                f"Against {against}, {words(row['strategy'])} is {words(row['verdict'])}, with an added net benefit of"
                f" {amount(row['incremental_net_benefit'])} {currency}"
                + (f", which is over 0 in {sure[0]:.0%} of the draws." if sure else ".")
            )
        for name, rows, _ in panels(own, ["strategy"]):
            columns = "strategy incremental_cost incremental_effect icer incremental_net_benefit verdict"
            caption = "The grey point is the comparator."
            caption += " An option under the dashed line is worth its cost." if known(rows[0]["threshold"]) else ""
            title = ", ".join(filter(None, [f"Increments against {against}: {words(analysis)}", name]))
            yield Exhibit(title, "increments", rows, columns, _plane(published, rows), caption)
        columns = (
            "strategy incremental_net_benefit incremental_net_benefit_lower incremental_net_benefit_upper probability"
        )
        yield Exhibit(
            f"Uncertainty of the added net benefit: {words(analysis)}",
            "increment_intervals",
            limits.records,
            columns,
            minor=True,
        )


def information(published: Published) -> Iterator[Part]:
    currency = published.filled("{currency}")
    analyses = grouped(rows_of(published, "evppi", "analysis NOT LIKE 'dalys, ages %'"), ["analysis"])
    for place, ((analysis,), own) in enumerate(sorted(analyses.items(), key=lambda item: item[0] != ("model",))):
        everything = points(rows_of(published, "evpi").where(analysis=analysis), x="threshold", y="evpi")
        for _, rows, series in panels(own, ["name"]) if any(row["evppi"] for row in own) else ():
            layers = [Layer("dashed", everything), Layer("line", points(rows, series, x="threshold", y="evppi"))]
            chart = Chart(
                Axis(f"Willingness to pay, {currency} per unit of effect"), Axis(capitalised(currency)), layers
            )
            caption = "The most that learning each group of parameters could be worth. Dashed: learning everything."
            peak = max(rows, key=lambda row: row["evppi"] if known(row["evppi"]) else 0)["threshold"]
            listed = [row for row in rows if row["chosen"]] or [row for row in rows if row["threshold"] == peak]
            title = f"Value of information: {words(analysis)}"
            yield Exhibit(title, "evppi", listed, "name threshold evppi se", chart, caption, minor=place > 0)


def declared_model(published: Published) -> Iterator[Part]:
    options = rows_of(published, "model_options").records
    columns = "strategy cost effect life_years undiscounted_cost undiscounted_effect undiscounted_life_years"
    yield Exhibit("The declared model", "model_options", options, columns)
    if len((costs := rows_of(published, "model_costs")).distinct("category")) > 1:
        yield Exhibit(
            "The model's costs by category",
            "model_costs",
            costs.records,
            "strategy category cost undiscounted_cost",
            minor=True,
        )
    if budget := rows_of(published, "budget_impact").records:
        currency = published.filled("{currency}")
        if known(added := budget[-1]["cumulative_impact"]):
            yield Finding(
                f"The budget impact over {len(budget)} years is {'an added cost' if added >= 0 else 'a saving'} of"
                f" {amount(abs(added))} {currency}, not discounted."
            )
        bars = [{"x": str(row["year"]), "y": row["impact"]} for row in budget if known(row["impact"])]
        chart = (
            Chart(Axis("Year", "category"), Axis(f"Added spending, {currency}"), [Layer("bars", bars)])
            if bars
            else None
        )
        yield Exhibit(
            "Budget impact",
            "budget_impact",
            budget,
            "year uptake current_cost new_cost impact cumulative_impact",
            chart,
        )


def submission(published: Published) -> Iterator[Part]:
    yield from declared_model(published)
    yield from increments(published)
    yield from information(published)
    yield Exhibit(
        "Parameters",
        "parameters",
        rows_of(published, "parameters").records,
        "parameter value formula distribution source",
    )
