"""DuckDB connections, and the quoting that keeps users' text from being read as SQL."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import duckdb

from renalflow.project import MEMORY_VARIABLE, THREADS_VARIABLE

Connection = duckdb.DuckDBPyConnection

MEMORY_MB = 4000
"""What a whole process may use, unless its job was given another share."""

_DUCKDB_SHARE = 0.6
"""The rest is for Python, and for what DuckDB does not count against its limit."""


def connect(*, spill_to: Path | None = None) -> Connection:
    """A connection that keeps to its job's threads and memory, and never downloads an extension."""
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "memory_limit": f"{float(os.environ.get(MEMORY_VARIABLE) or MEMORY_MB) * _DUCKDB_SHARE:.0f}MB",
    }
    if threads := os.environ.get(THREADS_VARIABLE):
        config["threads"] = max(1, int(threads))
    if spill_to:
        config["temp_directory"] = str(spill_to)
    connection = duckdb.connect(config=config)
    connection.execute("SET enable_progress_bar = false")
    # Below this many estimated rows an ASOF join is a nested loop, and estimates for views can be out by millions.
    connection.execute("SET asof_loop_join_threshold = 0")
    return connection


def is_held(error: duckdb.Error) -> bool:
    """Whether a database could not be opened because another program has it open for writing."""
    if sys.platform == "win32":
        from ctypes import FormatError

        return FormatError(32).rstrip(".") in str(error)  # ERROR_SHARING_VIOLATION, in the user's language
    return "Could not set lock" in str(error)


def name(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def text(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def file(path: Path) -> str:
    """A path for a reader, which would otherwise take brackets in a folder's name for a glob."""
    return text("".join(f"[{character}]" if character in "*?[" else character for character in str(path)))


def parquet(path: Path) -> str:
    return f"read_parquet({file(path)}, hive_partitioning = false)"


def age_bounds(label: str) -> str:
    """The columns age_from and age_to of a band's label: 0-14, 85+ or 7."""
    first, last = (f"TRY_CAST(regexp_extract({label}, '{digits}') AS INTEGER)" for digits in (r"^\d+", r"\d+$"))
    return f"{first} AS age_from, {last} AS age_to"


def create(connection: Connection, table: str, names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table of text columns from Python rows. As one JSON value they go in far faster than one by one."""
    cells = json.dumps([[None if cell is None else str(cell) for cell in row] for row in rows])
    selected = ", ".join(f"cells[{place}] AS {name(column)}" for place, column in enumerate(names, 1))
    connection.execute(
        f"CREATE OR REPLACE TEMPORARY TABLE {table} AS SELECT {selected} "
        f"FROM (SELECT unnest(from_json({text(cells)}, '[[\"VARCHAR\"]]')) AS cells)"
    )


def columns(connection: Connection, rows: str) -> list[str]:
    return connection.sql(f"FROM {rows}").columns


def count(connection: Connection, rows: str) -> int:
    """The number of rows in a table expression, which may end in a WHERE clause."""
    return int(connection.execute(f"SELECT count(*) FROM {rows}").fetchall()[0][0])
