"""Writing an analysis's records as a result table."""

from itertools import repeat
from pathlib import Path
from typing import Any

from renalflow import sql
from renalflow.catalog.schema import AGE_BOUNDS, Column, Table
from renalflow.pipeline.store import copy_sorted
from renalflow.rows import Record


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
