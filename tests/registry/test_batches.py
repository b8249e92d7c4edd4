"""A table made in batches, after DuckDB has run out of memory, is the table that it would have been."""

import re

import duckdb
import pytest

from renalflow import sql
from renalflow.registry import batches
from tests.harness import Project, slow
from tests.pipeline.test_shards import STUDY
from tests.registry.awkward import awkward_tables, with_dates


class ShortOfMemory:
    """A connection that fails on the statements that match."""

    def __init__(self, connection, pattern, refused):
        self._connection, self._pattern, self._refused = connection, pattern, refused

    def __getattr__(self, name):
        return getattr(self._connection, name)

    def execute(self, query):
        if found := re.search(self._pattern, query, re.MULTILINE):
            self._refused.append(found[0])
            raise duckdb.OutOfMemoryException(query)
        return self._connection.execute(query)


def test_a_batch_that_fails_starts_the_table_again_in_more():
    connection, refused = sql.connect(), []
    statement = (
        "-- Sums.\nCREATE TEMPORARY TABLE t AS\nSELECT nullif(range % 9, 0), count(*) FROM range(90) GROUP BY 1;"
    )
    batches.execute(ShortOfMemory(connection, "^CREATE TEMPORARY|% 4 = 3", refused), statement)
    assert refused == ["CREATE TEMPORARY", "% 4 = 3"]
    assert connection.execute("FROM t ORDER BY 1").fetchall() == [(key, 10) for key in (*range(1, 9), None)]


@pytest.mark.parametrize(
    ("rows", "failing"),
    [("SELECT row_number() OVER () FROM range(3)", "^CREATE TEMPORARY"), ("FROM range(3)", "^CREATE TEMPORARY|INSERT")],
)
def test_where_batches_cannot_help_the_error_stands(rows, failing):
    with pytest.raises(duckdb.OutOfMemoryException):
        batches.execute(ShortOfMemory(sql.connect(), failing, []), f"CREATE TEMPORARY TABLE t AS {rows}")


@slow
def test_a_registry_with_every_table_in_batches_has_the_same_results(tmp_path, monkeypatch):
    tables = {table: with_dates(rows) for table, rows in awkward_tables(60, seed="batches").items()}
    whole = Project(tmp_path / "whole").build(STUDY, **tables)
    execute, refused = batches.execute, []

    def in_batches(connection, statement):
        failing = r"^CREATE TEMPORARY TABLE \w+"
        execute(connection if "OVER ()" in statement else ShortOfMemory(connection, failing, refused), statement)

    monkeypatch.setattr(batches, "execute", in_batches)
    assert Project(tmp_path / "batched").build(STUDY, **tables).results == whole.results
    assert {"dialysis_months", "claim_sums", "spells"} <= {text.split()[-1] for text in refused}
