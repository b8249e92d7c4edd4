"""Making a table a part at a time, when DuckDB runs out of memory on the whole.

DuckDB 2.0 should spill a grouping of tens of millions of rows, but now and then starts too late
(https://github.com/duckdb/duckdb/issues/25318). A condition on the table's first column, which is usually the patient,
reaches down to the rows that are grouped.
"""

import re

import duckdb

from renalflow import sql

_BATCHES = (4, 16, 64)
_TABLE = re.compile(r"^CREATE TEMPORARY TABLE (\w+) AS\s(.*?)[;\s]*\Z", re.MULTILINE | re.DOTALL)
_ARBITRARY = "row_number() OVER ()"
"""Such numbers would differ from one batch to the next."""


def execute(connection: sql.Connection, statement: str) -> None:
    try:
        connection.execute(statement)
    except duckdb.OutOfMemoryException:
        if _ARBITRARY in statement or not (found := _TABLE.search(statement)):
            raise
        _in_batches(connection, found[1], f"({found[2]}\n)")


def _in_batches(connection: sql.Connection, table: str, rows: str) -> None:
    first = sql.name(sql.columns(connection, rows)[0])
    for batches in _BATCHES:
        connection.execute(f"CREATE OR REPLACE TEMPORARY TABLE {table} AS FROM {rows} LIMIT 0")
        try:
            for batch in range(batches):
                connection.execute(f"INSERT INTO {table} FROM {rows} WHERE hash({first}) % {batches} = {batch}")
            return
        except duckdb.OutOfMemoryException:
            if batches == _BATCHES[-1]:
                raise
