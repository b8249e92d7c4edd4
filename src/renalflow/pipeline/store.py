"""Writing a result table as the catalog declares it: its columns, their types, and one order of rows."""

import json
from math import isfinite
from pathlib import Path
from typing import Any

from renalflow import sql
from renalflow.catalog.schema import AGE_BOUNDS, Column, Table
from renalflow.project import replacing
from renalflow.rows import Record

_LEADING_NUMBER = r"^-?\d+(\.\d+)?"
"""Labels sort by the number that they start with, so that 9 comes before 1951-1966, and that before 1972."""


def _values(column: Column, records: list[Record]) -> str:
    """A column as JSON. NaN and infinity are stored as NULL, as is an empty note."""
    name = column.name
    given = [record.get(name) for record in records]
    values: list[Any]
    if column.type in ("VARCHAR", "DATE"):
        values = [None if value is None else str(value) for value in given]
    elif column.type == "BOOLEAN":
        values = [None if value is None else bool(value) for value in given]
    elif column.type == "DOUBLE":
        values = [None if value is None or not isfinite(value) else float(value) + 0.0 for value in given]
    else:
        values = [None if value is None or not isfinite(value) else round(value) for value in given]
    return json.dumps([value or None for value in values] if name == "note" else values)


def copy_sorted(connection: sql.Connection, table: Table, rows: str, strata: list[str], path: Path) -> None:
    """Write the table expression `rows`, which has every column but the age bounds."""
    layout = table.layout(strata)
    selected = [
        f"CAST({sql.name(column.name)} AS {column.type}) AS {sql.name(column.name)}"
        + (f", {sql.age_bounds('age')}" if column.name == "age" else "")
        for column in layout
        if column not in AGE_BOUNDS
    ]
    order = []
    for column in (column for column in layout if column.role == "key"):
        name = sql.name(column.name)
        if column.name == "age":
            order += ["age = 'unknown'", "age_from"]
        elif column.name in strata and column.type == "VARCHAR":
            leading = f"TRY_CAST(regexp_extract({name}, {sql.text(_LEADING_NUMBER)}) AS DOUBLE)"
            order.append(f"CASE WHEN {name} IS NOT NULL THEN coalesce({leading}, 'inf') END")
        order.append(name)
    with replacing(path) as partial:
        connection.execute(
            f"COPY (FROM (SELECT {', '.join(selected)} FROM {rows}) "
            f"ORDER BY {', '.join(f'{item} NULLS FIRST' for item in order)}) TO {sql.text(partial)} (FORMAT parquet)"
        )


def write_table(connection: sql.Connection, table: Table, records: list[Record], strata: list[str], path: Path) -> None:
    layout = [column for column in table.layout(strata) if column not in AGE_BOUNDS]
    if undeclared := set[str]().union(*records) - {column.name for column in layout}:
        raise ValueError(f"the catalog does not declare {sorted(undeclared)} in {table.name}")
    unnested = ", ".join(f"unnest(from_json(?, '[\"{column.type}\"]')) AS {sql.name(column.name)}" for column in layout)
    connection.execute(
        f"CREATE OR REPLACE TEMPORARY TABLE result AS SELECT {unnested}",
        [_values(column, records) for column in layout],
    )
    copy_sorted(connection, table, "result", strata, path)
