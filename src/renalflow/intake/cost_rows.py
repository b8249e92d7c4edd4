"""The rows of a sheet of unit costs that add up the others, and so say of no cost when it is paid."""

import math

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.codes import is_total
from renalflow.intake.rows import FAULT
from renalflow.names import AGE_PARTS, SOURCE
from renalflow.problems import caution, place
from renalflow.rows import Record, Rows


def _adds_up(row: Record, costs: list[Record], labels: list[str]) -> bool:
    """As the sum of its file's costs, or of those that share one of its labels."""
    own = [cost for cost in costs if cost["source_file"] == row["source_file"]]
    parts = [own, *([cost for cost in own if cost[name] == row[name]] for name in labels)]
    return any(math.isclose(sum(cost["amount"] for cost in part), row["amount"], rel_tol=1e-3) for part in parts)


def set_aside_totals(connection: sql.Connection, table: InputTable) -> int:
    """Remove from `staged` the rows called a total whose `when` is blank or that word, and return their number."""
    columns = [name for name in sql.columns(connection, "staged") if not name.startswith("-")]
    labels = [name for name in columns if table.field(name).kind == "label" and name not in (*SOURCE, *AGE_PARTS)]
    query = (
        f'SELECT {", ".join(map(sql.name, columns))}, rowid AS "-row", {FAULT}.name AS "-at", {FAULT}.cell AS "-cell"'
        " FROM staged ORDER BY source_file, source_line"
    )
    rows = Rows.query(table.name, connection, query).records
    costs = [row for row in rows if row["-at"] is None]

    def is_sum(row: Record) -> bool:
        words = [row["-cell"]] if row["-cell"] else [row[name] or "" for name in labels]
        return any(is_total(word) or word.casefold().startswith("total ") for word in words if word.casefold() != "all")

    totals = [row for row in rows if costs and row["-at"] == "when" and is_sum(row)]
    for row in totals:
        if row["amount"] is not None and not _adds_up(row, costs, labels):
            caution(f"{place(row)}: this total is not the sum of the costs. It is set aside, and the costs are used.")
        connection.execute(f"DELETE FROM staged WHERE rowid = {row['-row']}")
    return len(totals)
