"""Writing a result table as the catalog declares it: its columns, their types, and one order of rows."""

from itertools import repeat
from pathlib import Path
from typing import Any

from renalflow import sql
from renalflow.catalog.schema import AGE_BOUNDS, Column, Table
from renalflow.project import replacing
from renalflow.rows import Record

_LEADING_NUMBER = r"^-?\d+(\.\d+)?"
"""Labels sort by the number that they start with, so that 9 comes before 1951-1966, and that before 1972."""


def _as_numbers(column: Column, given: list[Any]) -> tuple[Any, str, list[Any]]:
    """An array for DuckDB, SQL for the column from its `{}`, and that SQL's parameters.

    NaN and infinity are stored as NULL, as is an empty note. A label is given as its place among the column's.
    """
    import numpy as np  # planning a build does not need it

    if column.type in ("VARCHAR", "DATE", "BOOLEAN"):
        places = {value: place for place, value in enumerate(dict.fromkeys(given), 1)}
        spell = bool if column.type == "BOOLEAN" else str
        labels = [None if value is None else spell(value) for value in places]
        labels = [label or None for label in labels] if column.name == "note" else labels
        return np.fromiter(map(places.get, given), np.int64, len(given)), f"(?::{column.type}[])[{{}}]", [labels]
    numbers = np.array(given, float).reshape(len(given)) + 0.0
    return numbers if column.type == "DOUBLE" else np.rint(numbers), "if(isfinite({0}), {0}, NULL)", []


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
    arrays, selected, parameters = {}, [], []
    for at, column in enumerate(layout):
        arrays[f"c{at}"], cell, own = _as_numbers(column, list(map(dict.get, records, repeat(column.name))))
        selected.append(f"{cell.format(f'c{at}')} AS {sql.name(column.name)}")
        parameters += own
    connection.register("arrays", arrays)
    connection.execute(
        f"CREATE OR REPLACE TEMPORARY TABLE result AS SELECT {', '.join(selected)} FROM arrays", parameters
    )
    connection.unregister("arrays")
    copy_sorted(connection, table, "result", strata, path)
