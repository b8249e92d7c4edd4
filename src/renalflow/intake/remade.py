"""Staged rows that are made from several of a file's. Each keeps the places of all its cells, for `explain`."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.names import CELLS, SOURCE, WIDE_HEADER

Row = dict[str, Any]
Headers = Mapping[str, Mapping[str, str]]
"""By file and our name for a column: the file's."""


def take(connection: sql.Connection, marked: str) -> list[Row]:
    """Remove from `staged`, and return in the files' order, the rows that have a value in this column."""
    if marked not in sql.columns(connection, "staged"):
        return []
    rows = f"staged WHERE {sql.name(marked)} IS NOT NULL"
    found = connection.execute(f"FROM {rows} ORDER BY source_file, source_line, rowid")
    names = [column[0] for column in found.description]
    taken = [dict(zip(names, row, strict=True)) for row in found.fetchall()]
    connection.execute(f"DELETE FROM {rows}")
    return taken


def put(connection: sql.Connection, rows: Sequence[Row]) -> None:
    if rows:
        connection.execute(f"ALTER TABLE staged ADD COLUMN IF NOT EXISTS {CELLS} VARCHAR")
        names = list(dict.fromkeys([*rows[0], CELLS]))
        sql.create(connection, "remade", names, ([row.get(name) for name in names] for row in rows))
        connection.execute("INSERT INTO staged BY NAME FROM remade")


def labels_of(rows: Sequence[Row], table: InputTable) -> list[str]:
    """The columns that tell these rows apart."""
    import pandas as pd  # slow to import

    from renalflow.intake.totals import label_columns

    if not rows:
        return []
    names = [name for name in rows[0] if not name.startswith("-") and name not in (*SOURCE, WIDE_HEADER)]
    return label_columns(pd.DataFrame(rows, columns=names), table)


def cell(row: Row, name: str, headers: Headers, weight: float = 1) -> Row:
    header = headers[row["source_file"]].get(name, "")
    return {
        "name": name,
        "file": row["source_file"],
        "line": row["source_line"],
        "column": row[WIDE_HEADER] if header == f"[{WIDE_HEADER}]" else header,
        "value": row[name],
        "weight": weight,
    }


def made_of(row: Row, cells: Sequence[Row]) -> Row:
    """The row with each column that the cells name as their weighted sum; blank if one of them is."""
    values = {}
    for name in dict.fromkeys(each["name"] for each in cells):
        own = [each for each in cells if each["name"] == name]
        known = all(each["value"] is not None for each in own)
        values[name] = sum(each["value"] * each["weight"] for each in own) if known else None
    return row | values | {CELLS: json.dumps(cells, ensure_ascii=False)}
