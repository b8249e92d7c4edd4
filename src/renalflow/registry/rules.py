"""Running the SQL files with a study's tables and settings."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from importlib.resources import files
from string import Template
from typing import Any, Protocol

from renalflow import sql
from renalflow.registry import batches
from renalflow.rows import Record, Rows

Setting = bool | int | float | date | list[str] | None


def _literal(value: Setting) -> str:
    """A missing setting is always a date."""
    if value is None or isinstance(value, date):
        return f"{sql.text(value) if value else 'NULL'}::DATE"
    if isinstance(value, list):
        return f"[{', '.join(map(sql.text, value))}]::VARCHAR[]"
    return f"({value})"


def lowered(labels: list[str]) -> list[str]:
    """For the SQL macro `among`."""
    return [label.strip().lower() for label in labels]


class Split(Protocol):
    """One task of a step that is split by patient: a shard, or the task that gathers the shards."""

    @property
    def is_shard(self) -> bool: ...

    def owns(self, number: str) -> str:
        """The condition for the task's own patients, given SQL for a number of each. The gathering task has none."""

    def tally(self, query: str, sums: list[str]) -> str:
        """A shard saves the query's rows. The gathering task gets them all, added up if there are `sums`."""


class Rules:
    def __init__(self, connection: sql.Connection, split: Split | None = None) -> None:
        self.connection, self.split = connection, split
        self.is_shard = bool(split and split.is_shard)
        self._settings: dict[str, str] = {}
        self.run("terms")

    def bind(self, name: str, rows: str) -> None:
        self.connection.execute(f"CREATE OR REPLACE TEMPORARY VIEW {name} AS FROM {rows}")

    def set(self, **settings: Setting) -> None:
        self._settings |= {name: _literal(value) for name, value in settings.items()}

    def text(self, file: str) -> str:
        written = files(__package__).joinpath("sql", f"{file}.sql").read_text(encoding="utf-8")
        return Template(written).substitute(self._settings)

    def run(self, *files: str) -> None:
        for file in files:
            for statement in self.connection.extract_statements(self.text(file)):
                batches.execute(self.connection, statement.query)

    @contextmanager
    def joins_as_written(self) -> Iterator[None]:
        """The left side of each join streams past the right, which is held in memory.

        Left to itself DuckDB may hold the larger side, since it takes an unnested or filtered view to be tiny.
        """
        self.connection.execute("SET disabled_optimizers = 'join_order, build_side_probe_side'")
        yield
        self.connection.execute("RESET disabled_optimizers")

    def tally(self, query: str, sums: Iterable[str]) -> str:
        """A table expression for a query's rows over all patients. Its other columns are the keys of the `sums`.

        Those must be integers or decimals that add up over patients. In a step that is split into shards, this is
        the only way for a figure to leave the histories. A shard is given no rows back, so neither the number nor the
        text of later tallies may depend on them.
        """
        return self.split.tally(query, list(sums)) if self.split else f"({query})"

    def gather(self, *tables: str, sums: Iterable[str] = ()) -> None:
        """From here on, these temporary tables have every shard's rows. A shard itself keeps its own."""
        for table in tables if self.split else ():
            rows = self.tally(f"FROM {table}", sums)
            if not self.is_shard:
                is_view = self.values(f"FROM duckdb_views() WHERE view_name = '{table}'")
                self.connection.execute(f"DROP {'VIEW' if is_view else 'TABLE'} {table}")
                self.bind(table, rows)

    def records(self, query: str) -> list[Record]:
        return Rows.query("", self.connection, query).records

    def values(self, query: str) -> list[Any]:
        return [row[0] for row in self.connection.execute(query).fetchall()]

    @property
    def period(self) -> Record:
        """The one row of registry_period."""
        return self.records("FROM registry_period")[0]
