"""The rows of a sheet of unit costs that are no costs: units under the header, and totals."""

import math
import re

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.codes import is_total
from renalflow.intake.rows import FAULT
from renalflow.names import AGE_PARTS, SOURCE, UNKNOWN
from renalflow.problems import caution, place
from renalflow.rows import Record, Rows

_MONEY = re.compile(r"[$€£¥₹]|\b(?:USD|EUR|GBP|JPY|CHF|CAD|AUD|(?i:euros?|dollars?|pounds?|yen|currency))\b")


def _adds_up(row: Record, costs: list[Record], labels: list[str]) -> bool:
    """As the sum of its file's costs, or of those that share one of its labels."""
    own = [cost for cost in costs if cost["source_file"] == row["source_file"]]
    parts = [own, *([cost for cost in own if cost[name] == row[name]] for name in labels)]
    return any(math.isclose(sum(cost["amount"] for cost in part), row["amount"], rel_tol=1e-3) for part in parts)


def _is_sum(row: Record, labels: list[str]) -> bool:
    """It is called a total, and its `when` is blank or that word."""
    words = [row["-cell"]] if row["-cell"] else [row[name] or "" for name in labels]
    called = (is_total(word) or word.casefold().startswith("total ") for word in words if word.casefold() != "all")
    return row["-at"] == "when" and any(called)


def _gives_units(row: Record, costs: list[Record]) -> bool:
    """It is its file's first row, has no amount, and is of none of the treatments."""
    first = not any(
        cost["source_file"] == row["source_file"] and cost["source_line"] < row["source_line"] for cost in costs
    )
    if not first or row["amount"] is not None or any(cost["treatment"] == row["treatment"] for cost in costs):
        return False
    return row["treatment"] == UNKNOWN or row["-at"] == "when" or bool(_MONEY.search(row["-cell"] or ""))


def set_aside_non_costs(connection: sql.Connection, table: InputTable) -> tuple[int, int]:
    """Remove the rows of units and the totals among the faulty rows of `staged`, and return their two numbers."""
    columns = [name for name in sql.columns(connection, "staged") if not name.startswith("-")]
    labels = [name for name in columns if table.field(name).kind == "label" and name not in (*SOURCE, *AGE_PARTS)]
    query = (
        f'SELECT {", ".join(map(sql.name, columns))}, rowid AS "-row", {FAULT}.name AS "-at", {FAULT}.cell AS "-cell"'
        " FROM staged ORDER BY source_file, source_line"
    )
    rows = Rows.query(table.name, connection, query).records
    costs = [row for row in rows if row["-at"] is None]
    faulty = [row for row in rows if costs and row["-at"] in ("when", "amount")]
    totals = [row for row in faulty if _is_sum(row, labels)]
    units = [row for row in faulty if row not in totals and _gives_units(row, costs)]
    for row in totals:
        if row["amount"] is not None and not _adds_up(row, costs, labels):
            caution(f"{place(row)}: this total is not the sum of the costs. It is set aside, and the costs are used.")
    for row in units:
        caution(
            f"{place(row)} was taken to describe the columns, and not as a cost. The amounts are read as they are"
            f" written: if they are in thousands, set units: {{amount: thousands}} under inputs.{table.name}."
        )
    for row in (*totals, *units):
        connection.execute(f"DELETE FROM staged WHERE rowid = {row['-row']}")
    return len(units), len(totals)
