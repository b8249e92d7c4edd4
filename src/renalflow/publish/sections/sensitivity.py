"""Scenarios, sweeps, grids, tornado ranges and break-even values."""

from collections.abc import Iterator

from renalflow.figures import precise
from renalflow.publish.charts import Axis, Chart, Layer
from renalflow.publish.exhibits import (
    Exhibit,
    Finding,
    Part,
    amount,
    capitalised,
    known,
    named,
    panels,
    points,
    rows_of,
    words,
)
from renalflow.publish.published import Published
from renalflow.rows import Record, grouped

_MOST_CHARTS = 3


def _outcome(published: Published, outcome: str) -> str:
    table, _, column = outcome.partition(".")
    unit = published.unit(table, column)
    return capitalised(unit if column == "ratio" else f"{words(column)}, {unit}")


def _parameter(text: str) -> str:
    """Its last parts tell it apart, and fit beside a chart."""
    name, bracket, rows = text.partition("[")
    parts = name.split(".")
    return words(
        " ".join(parts[-2:] if len(parts) > 2 or bracket or parts[0] in ("unit_costs", "cohorts") else parts[-1:])
    ) + (f" [{rows}" if bracket else "")


def _totals(rows: list[Record]) -> list[Record]:
    return [row for row in rows if row["detail"] is None] or rows


def _sweep(published: Published, name: str, rows: list[Record], minor: bool) -> Iterator[Exhibit]:
    numeric = all(known(row["value"]) for row in rows)
    placed = [row | {"x": row["value"] if numeric else words(row["changes"].rpartition(" = ")[2])} for row in rows]
    for _, some, series in list(panels(placed, ["option", "detail"]))[:1]:
        marks = points(some, series, x="x", y="result")
        x = Axis(
            capitalised(_parameter(name)) + (", multiple" if "×" in rows[0]["changes"] else ""),
            "free" if numeric else "category",
        )
        chart = Chart(x, Axis(_outcome(published, rows[0]["outcome"])), [Layer("line", marks), Layer("points", marks)])
        columns = ["option", "detail", "value" if numeric else "changes", "result", "change"]
        yield Exhibit(
            f"Varying {_parameter(name)}",
            "sensitivity",
            some,
            columns,
            chart,
            f"The parameter is {name}. Results: {chart.y.title}.",
            minor,
        )


def _grid(published: Published, name: str, rows: list[Record]) -> Iterator[Exhibit]:
    for same in list(grouped(rows, ["keys"]).values())[:1]:
        axes = [[part.replace(" × ", " = ×").rpartition(" = ") for part in row["changes"].split("; ")] for row in same]
        tiles = [{"x": x[2], "y": y[2], "value": row["result"]} for row, (x, *_, y) in zip(same, axes, strict=True)]
        across, down = (Axis(capitalised(_parameter(axes[0][at][0])), "category") for at in (0, -1))
        chart = Chart(across, down, [Layer("tiles", tiles)])
        caption = f"{_outcome(published, same[0]['outcome'])}, for {named(same[0], ['option', 'detail']) or 'all'}."
        yield Exhibit(f"Grid: {name}", "sensitivity", same, "changes result change", chart, caption, minor=True)


def _tornado(published: Published, rows: list[Record], minor: bool) -> Exhibit:
    rows = sorted(rows, key=lambda row: -row["swing"])
    bars = [
        {"y": _parameter(row["parameter"]), "x": row["base"], "x2": row[f"at_{end}"], "series": f"{end} value"}
        for row in rows
        for end in ("low", "high")
    ]
    for at in range(0, len(bars), 2):  # the shorter bar is drawn last, on top
        bars[at : at + 2] = sorted(bars[at : at + 2], key=lambda bar: -abs(bar["x2"] - bar["x"]))
    chart = Chart(
        Axis(_outcome(published, rows[0]["outcome"]), "free"),
        Axis("", "category"),
        [Layer("spans", bars)],
        {"as built": rows[0]["base"]},
    )
    return Exhibit(
        f"Tornado: {named(rows[0], ['option', 'detail']) or words(rows[0]['outcome'])}",
        "tornado",
        rows,
        "parameter low high at_low at_high swing",
        chart,
        minor=minor,
    )


def sensitivity(published: Published) -> Iterator[Part]:
    variants = rows_of(published, "sensitivity")
    scenarios = [
        row for same in grouped(variants.where(kind="scenario"), ["outcome"]).values() for row in _totals(same)
    ]
    yield Exhibit("Scenarios", "sensitivity", scenarios, "name outcome option detail base result change")
    for kind in ("sweep", "grid"):
        for place, ((name,), rows) in enumerate(grouped(variants.where(kind=kind), ["name"]).items()):
            outcomes = list(grouped(rows, ["outcome"]).values())
            moved = next(
                (same for same in outcomes if any(known(row["change"]) and row["change"] for row in same)), outcomes[0]
            )
            yield from (
                _sweep(published, name, _totals(moved), place >= _MOST_CHARTS)
                if kind == "sweep"
                else _grid(published, name, _totals(moved))
            )
    ranges = [
        row for row in rows_of(published, "tornado") if known(row["swing"], row["base"], row["at_low"], row["at_high"])
    ]
    moving = [
        same for same in grouped(_totals(ranges), ["outcome", "keys"]).values() if any(row["swing"] for row in same)
    ]
    moving.sort(key=lambda same: -abs(same[0]["base"]))
    yield from (_tornado(published, rows, place > 0) for place, rows in enumerate(moving[:_MOST_CHARTS]))
    solved = rows_of(published, "break_even").records
    yield Exhibit("Break-even values", "break_even", solved, "parameter option detail own_value value")
    for row in [row for row in solved if known(row["value"], row["own_value"])][:_MOST_CHARTS]:
        value = (
            f"{amount(row['value'])} times its value"
            if row["is_multiple"]
            else f"{amount(row['value'])}, against {precise(row['own_value'])} now"
        )
        yield Finding(
            f"The break-even {_parameter(row['parameter'])} ({words(row['option'] or row['outcome'])}) is {value}."
        )
