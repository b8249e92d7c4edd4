"""A built study as the audit sees it: every table that is at hand, with numbered rows, and the settings."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from renalflow import sql
from renalflow.audit.code import code_hashes
from renalflow.audit.key import key_named
from renalflow.audit.stamps import KEY, load_receipt
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.schema import Column
from renalflow.catalog.tables import TABLES
from renalflow.intake.stored import stored_rows
from renalflow.names import column_name
from renalflow.results import Results
from renalflow.rows import Record, Rows
from renalflow.study.defaults import SIMULATE

NUMBER = "-id"
ID = sql.name(NUMBER)
"""A row's number. No column can have this name, since hyphens in headers become underscores."""

Members = Callable[[sql.Connection, Path, str, Record], str | None]
"""Given a connection, a step's folder, one of its tables and some keys: SQL for the patients behind those cells."""


@dataclass(frozen=True)
class Setting:
    key: str
    value: Any
    is_default: bool


class Snapshot:
    """Confidential tables are read from the intermediate files, and only if those are of the database's own build.

    Without `members`, the snapshot knows the database alone.
    """

    def __init__(self, results: Results, members: Members | None = None) -> None:
        self.results, self.connection = results, results.connection
        self._members = members
        self._lineage: dict[str, list[tuple[Any, ...]]] = {}
        self._columns: dict[str, list[str]] = {}
        self._layouts: dict[str, dict[str, Column]] = {}
        self._under: dict[str, list[Setting]] = {}
        self._folders: dict[str, Path | None] = {}
        self._patients: dict[str, tuple[sql.Connection, str] | None] = {}
        self.writers: dict[str, str] = {}
        self._reads: dict[str, set[str]] = defaultdict(set)
        for task, access, table in self.lineage("step_tables"):
            if access == "writes":
                self.writers[table] = task
            else:
                self._reads[task].add(table)
        self.writers |= {
            table: TABLES[table].step for table in results.tables if table in TABLES and table not in self.writers
        }

    def lineage(self, table: str) -> list[tuple[Any, ...]]:
        if table not in self._lineage:
            self._lineage[table] = self.connection.execute(f"FROM lineage.{table}").fetchall()
        return self._lineage[table]

    def records(self, query: str) -> list[Record]:
        return Rows.query("", self.connection, query).records

    def read_for(self, table: str) -> set[str]:
        """The tables that the step which wrote this one could draw on."""
        task = self.writers[table]
        return self._reads[task] | {other for other, writer in self.writers.items() if writer == task}

    def folder(self, task: str) -> Path | None:
        if task not in self._folders:
            folder = self.results.paths.intermediate / task
            receipt = load_receipt(folder) if self._members else None
            whole = receipt and all((self.results.paths.results / name).is_file() for name in receipt.outputs)
            key = key_named(self.results.about.get(KEY), self.results.paths.project)
            ours = receipt and key and key.seal(receipt.stamp.digest) == self._digests.get(task)
            # Patients are listed by running the rules again, which only the code that wrote the files can do.
            same_code = receipt and ours and receipt.stamp.code == code_hashes(receipt.stamp.step)
            self._folders[task] = folder if whole and same_code else None
        return self._folders[task]

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {task: digest for task, _, digest in self.lineage("steps")}

    def rows(self, table: str) -> str | None:
        """The table as SQL, with its rows numbered in ID; None if it is not at hand."""
        if table in self.results.tables:
            schema = "main." if table in TABLES else ""
            return f"(SELECT *, rowid AS {ID} FROM results.{schema}{self.results.source(table)})"
        if table not in self.writers or not (folder := self.folder(self.writers[table])):
            return None
        return stored_rows(folder / f"{table.removeprefix('inputs.')}.parquet", ID)

    def columns(self, table: str) -> list[str]:
        if table not in self._columns:
            rows = self.rows(table)
            self._columns[table] = sql.columns(self.connection, rows)[:-1] if rows else []
        return self._columns[table]

    def layout(self, table: str) -> dict[str, Column]:
        """A result table's declared columns, as far as it was stored with them."""
        if table not in self._layouts:
            stored = self.columns(table)
            declared = TABLES[table].layout(TABLES[table].strata(stored))
            self._layouts[table] = {column.name: column for column in declared if column.name in stored}
        return self._layouts[table]

    def keys(self, table: str) -> list[str]:
        return [name for name, column in self.layout(table).items() if column.role == "key"]

    def patients(self, table: str, cell: Record) -> tuple[sql.Connection, str] | None:
        """SQL for the patients behind a registry table's cells, and the connection that knows its views.

        `cell` has the keys that all those cells share. Each row has patient_number, the table's keys, and left_out_by,
        which is NULL for a patient who counts.
        """
        if (asked := repr((table, cell))) not in self._patients:
            folder, connection = self.folder(self.writers[table]), self.connection.cursor()
            at_hand = all(self.rows(other) for other in self.read_for(table))
            found = self._members(connection, folder, table, cell) if self._members and folder and at_hand else None
            self._patients[asked] = (connection, found) if found else None
        return self._patients[asked]

    @cached_property
    def settings(self) -> dict[str, Setting]:
        return {
            key: Setting(key, json.loads(value), origin == "default") for key, value, origin in self.lineage("settings")
        }

    def settings_under(self, key: str) -> list[Setting]:
        """The setting, or all those under it; or else the section above it that is switched off or empty."""
        if key not in self._under:
            plain = f"{column_name(key)}."
            found = [setting for name, setting in self._spelled if name.startswith(plain)]
            self._under[key] = found or [setting for name, setting in self._spelled if plain.startswith(name)]
        return self._under[key]

    @cached_property
    def _spelled(self) -> list[tuple[str, Setting]]:
        """Names in a key, such as a treatment's, match whatever their case, spaces and hyphens."""
        return [(f"{column_name(key)}.", setting) for key, setting in self.settings.items()]

    def originals(self, setting: Setting) -> Iterator[Setting]:
        """Where its section is `like` another that has the same value: that key, and the setting copied."""
        for like in self._likes:
            section = like.key.removesuffix("like")
            if setting.key.startswith(section):
                other = f"{section[:-1].rpartition('.')[0]}.{like.value}.{setting.key.removeprefix(section)}"
                if (original := self.settings.get(other)) and original.value == setting.value and original != setting:
                    yield from (like, original, *self.originals(original))

    @cached_property
    def _likes(self) -> list[Setting]:
        return [setting for key, setting in self.settings.items() if key.endswith(".like") and setting.value]

    def step_settings(self, table: str) -> list[Setting]:
        keys = (key for task, key in self.lineage("step_settings") if task == self.writers[table])
        return [setting for key in keys for setting in self.settings_under(key)]

    def reading_settings(self, table: str, column: str) -> Iterator[Setting]:
        """What the study file says about reading one column of an input table."""
        if any(name == table and SIMULATE in Path(file).parts for name, file, _ in self.headers):
            yield from self.settings_under("simulation")
        for setting in self.settings_under(table):
            key, _, about = setting.key.removeprefix(f"{table}.").lstrip("0123456789.").partition(".")
            of_column = key in ("columns", "values", "units", "constants", "date_format") and about
            if (
                not setting.is_default
                and key != "path"
                and (not of_column or about.partition(".")[0].lower() == column)
            ):
                yield setting
        if (
            any(
                self.writers[table] == task and key.startswith("period.") for task, key in self.lineage("step_settings")
            )
            and column == "year"
        ):
            yield from (setting for setting in self.settings_under("period") if not setting.is_default)

    def band_ends(self, table: str) -> str | None:
        """SQL for pairs of an input table's rows, `band` and `ended_by`.

        An age written as a number starts a band that reaches to the file's next start. Where one row alone has that
        start, its age therefore decides the band of the rows before it, in every stratum.
        """
        source = INPUTS[table.removeprefix("inputs.")]
        if "additive" not in source.rows or source.key or "age_from" not in self.columns(table):
            return None
        starts = f'(SELECT *, count(*) OVER (PARTITION BY source_file, age_from) AS "-rows" FROM {self.rows(table)})'
        return (
            f"(SELECT a.{ID} AS band, b.{ID} AS ended_by FROM {starts} AS a JOIN {starts} AS b"
            ' ON a.source_file = b.source_file AND b.age_from = a.age_to + 1 AND b."-rows" = 1 AND a."-rows" > 1)'
        )

    @cached_property
    def headers(self) -> dict[tuple[str, str, str], str]:
        """By input table, file and our name for a column: the file's."""
        return {(f"inputs.{table}", path, ours): theirs for table, path, ours, theirs in self.lineage("headers")}
