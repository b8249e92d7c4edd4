"""Reading a study's database."""

import json
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import duckdb

from renalflow import selection, sql
from renalflow.catalog.tables import DATABASE_FORMAT, TABLES
from renalflow.problems import InputError, suggest
from renalflow.project import StudyPaths
from renalflow.rows import Rows
from renalflow.study.units import with_scales


class Results:
    """A built study. Open it in a `with` block."""

    def __init__(self, paths: StudyPaths, copy: Path | None = None) -> None:
        database = copy or paths.database
        self.paths, shown = paths, paths.shown(database)
        if not database.is_file():
            raise InputError(f"{paths.name} has not been built. Build it with: renalflow run")
        try:
            self.connection = sql.connect()
            self.connection.execute(f"ATTACH {sql.text(database)} AS results (READ_ONLY); USE results")
            self.about = dict(self.connection.execute("FROM lineage.about").fetchall())
        except duckdb.Error as error:
            if sql.is_held(error):
                raise InputError(
                    f"Another program has {shown} open for writing. Close it, or open it read-only there."
                ) from None
            raise InputError(
                f"{shown} is damaged, or is not a renalflow database. Rebuild it with: renalflow run"
            ) from None
        if int(self.about["format_version"]) > DATABASE_FORMAT:
            raise InputError(f"{shown} was written by a later renalflow. Upgrade this one to read it.")
        found = self.connection.execute(
            "SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = 'results' ORDER BY table_oid"
        )
        names = [name if schema == "main" else f"{schema}.{name}" for schema, name in found.fetchall()]
        self.tables = [*(name for name in TABLES if name in names), *sorted(set(names) - set(TABLES))]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def source(self, table: str) -> str:
        """The table's name as SQL."""
        if table not in self.tables:
            raise InputError(f'{self.paths.name} has no table "{table}". {suggest(table, self.tables)}')
        return ".".join(map(sql.name, table.split(".", 1)))

    def rows(self, table: str, condition: str = "true") -> Rows:
        return Rows.query(table, self.connection, f"FROM {self.source(table)} WHERE {condition}")

    def setting(self, key: str) -> Any:
        return json.loads(self._settings.get(key, "null"))

    @cached_property
    def _settings(self) -> dict[str, str]:
        return dict(self.connection.execute("SELECT key, value FROM lineage.settings").fetchall())

    def unit(self, table: str, column: str) -> str:
        declared = next((each.unit for each in TABLES[table].columns if each.name == column), "")
        return self.filled(declared)

    def filled(self, unit: str) -> str:
        """A unit of the catalog, in this study's terms."""
        if unit == "survival.time_unit":
            return str(self.setting(unit) or "years")
        return with_scales(unit, self.setting("rates.per"), self.setting("economics.currency"))

    def conditions(self, table: str, keys: Iterable[str]) -> dict[str, str]:
        """SQL for each key=value, by column."""
        return selection.conditions(self.connection, table, self.source(table), selection.pairs(keys))
