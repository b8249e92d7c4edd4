"""Assembling a study's database from the steps' Parquet files."""

import functools
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from renalflow import sql
from renalflow.audit.contents import hash_table
from renalflow.audit.lineage import LAYOUT, Lineage
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import TABLES
from renalflow.pipeline.disk import link_or_copy
from renalflow.project import StudyPaths, replacing
from renalflow.study.model import Study
from renalflow.study.units import describe, fill_unit

Remembered = Callable[[str, Callable[[], Any]], Any]
"""Given a table's name and a way to work out its hash: that hash, from an earlier build if the table is the same."""

_BOOKKEEPING = {
    "source_file": "The file that the row was read from",
    "source_line": "Its line in that file",
    "source_column": "Its header, in a file with one column for each year or sex",
    "source_cells": "For a row made from several of the file's, such as a mid-year mean: their cells, as JSON",
    "age_from": "First completed year of age in the band",
    "age_to": "Last completed year of age in the band; NULL if it is open",
}


@contextmanager
def new_database(connection: sql.Connection, path: Path) -> Iterator[None]:
    """Make a new file the connection's database, and put it in place once it is whole.

    Readers keep the old file until they reopen it. DuckDB 1.0's storage format lets older clients open it.
    """
    with replacing(path) as partial:
        connection.execute(f"ATTACH {sql.text(partial)} AS results (STORAGE_VERSION 'v1.0.0')")
        connection.execute("USE results; CREATE SCHEMA inputs; CREATE SCHEMA lineage; BEGIN")
        yield
        # Detaching alone may pass over a failure to write, and leave the tables in the log.
        connection.execute("COMMIT; CHECKPOINT results; USE memory; DETACH results")
        with partial.open("r+b") as file:  # Windows flushes only a file that is open for writing
            os.fsync(file.fileno())
        # A log left by a client that wrote to the old file would be replayed into the new one.
        path.with_name(f"{path.name}.wal").unlink(missing_ok=True)


def _worth_keeping(paths: StudyPaths, digest: str) -> bool:
    """Neither a damaged file nor a repeat of the same build pushes out the build before."""
    try:
        with sql.connect() as connection:
            connection.execute(f"ATTACH {sql.text(paths.database)} AS last (READ_ONLY)")
            repeated = sql.count(connection, f"last.lineage.steps WHERE digest = {sql.text(digest)}")
    except duckdb.Error as error:
        return sql.is_held(error)
    return not (repeated and paths.previous_database.exists())


@contextmanager
def keeping_previous(paths: StudyPaths, digest: str) -> Iterator[None]:
    """If the block replaces the database, the old one becomes the previous. It is never moved, only given a name more.

    `digest` is that of the new build's stamp.
    """
    if not (paths.database.is_file() and _worth_keeping(paths, digest)):
        yield
        return
    with replacing(paths.previous_database) as kept:
        if sys.platform == "win32":  # a link could not be removed again while a program has the database open
            shutil.copyfile(paths.database, kept)
        else:
            link_or_copy(paths.database, kept)
        yield
        paths.previous_database.with_suffix(".duckdb.wal").unlink(missing_ok=True)


def add_commented(connection: sql.Connection, name: str, rows: str, description: str, columns: dict[str, str]) -> None:
    connection.execute(f"CREATE TABLE {name} AS FROM {rows}")
    comments = [f"COMMENT ON COLUMN {name}.{sql.name(column)} IS {sql.text(text)}" for column, text in columns.items()]
    connection.execute("; ".join([f"COMMENT ON TABLE {name} IS {sql.text(description)}", *comments]))


def add_table(connection: sql.Connection, name: str, rows: str, study: Study) -> None:
    """Add a result or input table with its comments, unless it is confidential."""
    stored = sql.columns(connection, rows)
    if name in TABLES:
        table = TABLES[name]
        if not table.confidential:
            comments = {column.name: describe(column, study) for column in table.layout(table.strata(stored))}
            add_commented(connection, sql.name(name), rows, table.description, comments)
    elif not (source := INPUTS[name.removeprefix("inputs.")]).confidential:
        comments = {
            field.name: _BOOKKEEPING.get(field.name)
            or field.description + (f" [{fill_unit(field.unit, study)}]" if field.unit else "")
            for field in map(source.field, stored)
        }
        add_commented(connection, name, rows, source.description, comments)


def add_lineage(connection: sql.Connection, lineage: Lineage, remembered: Remembered = lambda _, make: make()) -> None:
    """Add the schema `lineage`, and last of all the hash of every table."""

    def add(tables: Lineage) -> None:
        for name, rows in tables.items():
            description, columns = LAYOUT[name]
            sql.create(connection, "lineage_rows", list(columns), rows)
            typed = "REPLACE (row_count::BIGINT AS row_count)" if "row_count" in columns else ""
            ordered = f"(SELECT * {typed} FROM lineage_rows ORDER BY ALL)"
            add_commented(connection, f"lineage.{name}", ordered, description, columns)

    add(lineage)
    stored = connection.execute("SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = 'results'")
    hashes = []
    for schema, name in stored.fetchall():
        table, source = f"{schema}.{name}".removeprefix("main."), f"results.{schema}.{sql.name(name)}"
        hashes.append((table, *remembered(table, functools.partial(hash_table, connection, source))))
    add({"table_hashes": hashes})
