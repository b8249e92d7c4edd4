"""DuckDB connections, and the quoting that keeps users' text from being read as SQL."""

from pathlib import Path

import duckdb

Connection = duckdb.DuckDBPyConnection


def connect(database: Path | None = None, *, spill_to: Path | None = None) -> Connection:
    """A connection that never downloads an extension. A database file is opened read-only."""
    config: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
    if spill_to:
        config["temp_directory"] = str(spill_to)
    connection = duckdb.connect(database or ":memory:", read_only=database is not None, config=config)
    connection.execute("SET enable_progress_bar = false")
    return connection


def name(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def text(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def parquet(path: Path) -> str:
    """A table expression for one Parquet file, whatever characters its folders' names hold."""
    literal = "".join(f"[{character}]" if character in "*?[" else character for character in str(path))
    return f"read_parquet({text(literal)}, hive_partitioning = false)"


def count(connection: Connection, rows: str) -> int:
    """The number of rows in a table expression, which may end in a WHERE clause."""
    return int(connection.execute(f"SELECT count(*) FROM {rows}").fetchall()[0][0])
