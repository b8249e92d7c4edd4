"""The caseload against capacity, and prevention."""

from collections.abc import Iterator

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
    with_limits,
    words,
)
from renalflow.publish.published import Published
from renalflow.rows import Record, grouped

_MOST_FINDINGS = 3
_MOST_YEARS_LISTED = 10
_ITEMS = (
    "programme_cost",
    "stage_1",
    "stage_2",
    "stage_3",
    "stage_4",
    "dialysis",
    "transplantation",
    "benefits",
    "net_benefit",
)


def _some_years(rows: list[Record]) -> list[Record]:
    years = sorted({row["year"] for row in rows})
    return [row for row in rows if row["year"] in years[:: -(1 + (len(years) - 2) // _MOST_YEARS_LISTED) or -1]]


def _year(year: int) -> str:
    return str(year) if year > 1000 else f"year {year}"


def caseload(published: Published) -> Iterator[Part]:
    totals = rows_of(published, "caseload_totals")
    for _, rows, series in list(panels(totals.records, ["scenario"]))[:2] if totals.records else []:
        chart = with_limits(rows, "year", "patients", "Patients", series)
        chart = Chart(chart.x, chart.y, chart.layers[:2])
        yield Exhibit(
            "Projected caseload",
            "caseload_totals",
            _some_years(rows),
            "scenario year patients lower upper"
            + (" on_dialysis with_graft" if any(row["with_graft"] for row in rows) else ""),
            chart,
        )
    steady, constraints = rows_of(published, "steady_state_totals"), rows_of(published, "caseload_constraints")
    scenarios = sorted(grouped(totals, ["scenario"]).items(), key=lambda item: item[0] != ("base",))
    for (scenario,), rows in scenarios[:_MOST_FINDINGS]:
        if known(rows[-1]["patients"]):
            sentence = (
                f"In the scenario “{words(scenario)}” the caseload is {amount(rows[-1]['patients'])} patients in"
                f" {_year(rows[-1]['year'])}"
            )
            sentence += "".join(
                f", and settles at {amount(row['patients'])}"
                for row in steady.where(scenario=scenario)
                if known(row["patients"])
            )
            first = constraints.where(scenario=scenario, binds_first=True).records[:1]
            yield Finding(
                sentence
                + "".join(
                    f"; the capacity for {words(row['resource'])} is the first exceeded, in"
                    f" {_year(row['first_exceeded'])}"
                    for row in first
                )
                + ".",
                amount(rows[-1]["patients"]),
                f"patients projected for {_year(rows[-1]['year'])}, in the scenario “{words(scenario)}”",
            )
    for place, ((resource,), needs) in enumerate(
        grouped(rows_of(published, "caseload_needs", "capacity IS NOT NULL"), ["resource"]).items()
    ):
        for _, rows, series in list(panels(needs, ["scenario"]))[:1]:
            capacities = sorted({row["capacity"] for row in rows if known(row["capacity"])})
            rules = {"capacity" + (f" {amount(size)}" if len(capacities) > 1 else ""): size for size in capacities}
            title = f"Cost, {published.filled('{currency}')}" if resource == "cost" else capitalised(words(resource))
            chart = Chart(
                Axis("Year", "year"), Axis(title), [Layer("line", points(rows, series, x="year", y="needed"))], rules
            )
            yield Exhibit(
                f"Needs against capacity: {words(resource)}",
                "caseload_needs",
                _some_years(rows),
                "scenario year needed capacity load",
                chart,
                minor=place > 0,
            )
    yield Exhibit(
        "Which capacity binds",
        "caseload_constraints",
        constraints.records,
        "scenario resource capacity peak first_exceeded",
        minor=True,
    )
    yield Exhibit(
        "Steady state",
        "steady_state",
        rows_of(published, "steady_state", "patients IS NOT NULL").records,
        "scenario state patients",
        minor=True,
    )
    yield Exhibit(
        "Needs in the steady state",
        "steady_state_needs",
        rows_of(published, "steady_state_needs").records,
        "scenario resource needed capacity",
        minor=True,
    )
    yield Exhibit(
        "Back-test",
        "caseload_backtest",
        rows_of(published, "caseload_backtest").records,
        "treatment year projected observed error",
        caption="The last years, projected from the earlier ones alone.",
        minor=True,
    )


def prevention(published: Published) -> Iterator[Part]:
    unit, summary = published.filled("{currency}"), rows_of(published, "prevention_summary").records
    for row in [row for row in summary if known(row["programme_cost"], row["benefits"], row["ratio"])][:_MOST_FINDINGS]:
        yield Finding(
            f"In the scenario “{words(row['scenario'])}” the programme costs {amount(row['programme_cost'])}"
            f" {unit} and brings benefits of {amount(row['benefits'])}, or {amount(row['ratio'])} for each one spent.",
            amount(row["ratio"]),
            f"benefit for each one spent, {words(row['scenario'])}",
        )
    yield Exhibit(
        "Costs and benefits of prevention",
        "prevention_summary",
        summary,
        "scenario programme_cost benefits net_benefit ratio",
    )
    items = sorted(
        (row for row in rows_of(published, "cost_benefit") if row["item"] in _ITEMS),
        key=lambda row: _ITEMS.index(row["item"]),
    )
    for _, rows, series in list(panels(items, ["scenario"]))[: bool(items)]:
        bars = [point | {"y": words(point["y"])} for point in points(rows, series, x="present_value", y="item")]
        chart = Chart(Axis(f"Present value, {unit}"), Axis("", "category"), [Layer("bars", bars)])
        caption = "The benefits are the losses avoided in each stage, and on dialysis and transplantation."
        yield Exhibit(
            "Where the benefits come from", "cost_benefit", rows, "item scenario present_value basis", chart, caption
        )
    if split := rows_of(published, "budget_split").records:
        bars = [point | {"y": words(point["y"])} for point in points(split, [], x="spending", y="programme")]
        chart = Chart(Axis(f"Spending, {unit}"), Axis("", "category"), [Layer("bars", bars)])
        yield Exhibit(
            "The best split of the budget", "budget_split", split, "programme units spending share benefit", chart
        )
        yield Exhibit(
            "Limits on the split",
            "budget_limits",
            rows_of(published, "budget_limits").records,
            "kind name amount used binds shadow_price",
            minor=True,
        )
