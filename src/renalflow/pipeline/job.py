"""One run of one step: what its script may read, and how it reports back."""

import gc
import sys
import warnings
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from renalflow import sql
from renalflow.audit.stamps import SHARD, SHARDS, Receipt, Stamp, load_receipt, load_stamp
from renalflow.audit.stamps import table_file as table_file
from renalflow.catalog.registry.histories import PRELIMINARY
from renalflow.catalog.tables import FROM_PATIENTS, TABLES
from renalflow.hashes import hash_file
from renalflow.intake.stored import stored_rows
from renalflow.pipeline import reuse
from renalflow.pipeline.shards import SplitTask
from renalflow.pipeline.store import copy_sorted, write_table
from renalflow.problems import StudyWarning
from renalflow.project import StudyPaths
from renalflow.rows import Record, Rows, StoredRows
from renalflow.study.model import Study

if TYPE_CHECKING:
    from renalflow.methods.base import Floats

Section = TypeVar("Section")

_CHANGED_MEANWHILE = "an earlier step's results changed during the build; run again"


def needed(section: Section | None) -> Section:
    """A section of the study without which the step would not have been planned."""
    if section is None:
        raise ValueError("this step's section of the study is switched off")
    return section


class Job:
    """Settings and tables come from the stamp alone, so nothing that a step uses can change unseen.

    What it takes from earlier tasks is noted for `reuse`. A task that it follows without reading a table counts whole.
    """

    def __init__(self, folder: Path, stamp: Stamp | None = None, paths: StudyPaths | None = None) -> None:
        self.folder = folder
        self.paths = paths or StudyPaths.of_task(folder)
        self.stamp = stamp or load_stamp(folder)
        self.outputs: list[Path] = []
        self.facts: dict[str, Any] = {}
        self._read: dict[str, Rows] = {}
        self._used = {f"{reuse.TASK} {task}" for task in self.stamp.after if task not in self.stamp.reads.values()}

    @cached_property
    def study(self) -> Study:
        """The step's slice of the study. Any other setting is removed, so that reading it fails."""
        settings = self.stamp.settings
        study = Study.model_validate({name: part for name, part in settings.items() if part is not None})
        for name, section in list(vars(study).items()):
            if name not in settings:
                del vars(study)[name]
            elif hasattr(section, "model_fields_set") and isinstance(settings[name], dict):
                for key in set(vars(section)) - set(settings[name]):
                    del vars(section)[key]
        return study

    @cached_property
    def connection(self) -> sql.Connection:
        return sql.connect(spill_to=self.folder / ".scratch")

    @cached_property
    def split(self) -> SplitTask | None:
        return SplitTask(self.connection, self.folder, self.stamp) if SHARDS in self.stamp.details else None

    @property
    def is_shard(self) -> bool:
        """A shard leaves only its tallies. The tables and warnings come from the step's own task."""
        return SHARD in self.stamp.details

    def has(self, table: str) -> bool:
        return table in self.stamp.reads

    def either(self, supplied: str) -> str:
        """An input table's name; or, where the study does not supply it, that of the one made from patient rows."""
        return FROM_PATIENTS[supplied] if self.has(FROM_PATIENTS[supplied]) else supplied

    def folder_of(self, table: str) -> Path:
        self._used.add(f"{reuse.TASK} {self.stamp.reads[table]}")
        return self.folder.parent / self.stamp.reads[table]

    def receipts(self) -> dict[str, Receipt]:
        """Those of all the tasks that this one follows."""
        self._used |= {f"{reuse.RECEIPT_OF} {task}" for task in self.stamp.after}
        found = {task: receipt for task in self.stamp.after if (receipt := load_receipt(self.folder.parent / task))}
        if {task: receipt.stamp.digest for task, receipt in found.items()} != self.stamp.after:
            raise RuntimeError(_CHANGED_MEANWHILE)
        return found

    def facts_of(self, table: str) -> dict[str, Any]:
        """What the step that wrote the table reported."""
        receipt = load_receipt(self.folder_of(table))
        if receipt is None:
            raise RuntimeError(_CHANGED_MEANWHILE)
        return receipt.facts

    def source(self, table: str) -> str:
        """A table as SQL, for work that stays in DuckDB."""
        self._used.add(f"{reuse.TABLE} {table}")
        return stored_rows(table_file(self.folder.parent / self.stamp.reads[table], table))

    def read(self, table: str) -> Rows:
        """A table's rows; none, and no columns, if the study lacks it."""
        if not self.has(table):
            return Rows(table, [], [])
        if table not in self._read:
            self._read[table] = StoredRows(table, self.connection, self.source(table))
        return self._read[table]

    def errors(self, name: str, count: int) -> "Floats":
        """As a decision analysis's `Case`, a job takes every estimate as it is."""
        import numpy as np  # not every step needs it

        return np.zeros((count, 1))

    def _output(self, table: str) -> Path:
        if TABLES[table].step != self.stamp.step:
            raise ValueError(f"the catalog has {table} written by {TABLES[table].step}")
        self.outputs.append(table_file(self.folder, table))
        return self.outputs[-1]

    def write(self, table: str, records: Iterable[Record], strata: Iterable[str] = ()) -> None:
        if self.is_shard:
            return
        if PRELIMINARY in TABLES[table].columns and self.has("registry_period"):
            first = self.read("registry_period").records[0]["preliminary_from"]
            records = (row | {"preliminary": row.get("year") and row["year"] >= first} for row in records)
        write_table(self.connection, TABLES[table], list(records), list(strata), self._output(table))

    def copy(self, table: str, query: str, strata: Iterable[str] = ()) -> None:
        """Write the declared columns of a query, whose rows stay in DuckDB."""
        if not self.is_shard:
            copy_sorted(self.connection, TABLES[table], f"({query})", list(strata), self._output(table))

    def perform(self, step: Callable[["Job"], None]) -> None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            step(self)
        for other in (warning for warning in caught if warning.category is not StudyWarning):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
        cautions = dict.fromkeys(str(warning.message) for warning in caught if warning.category is StudyWarning)
        if self.split and self.is_shard:
            self.outputs, cautions = self.split.saved, {}
        outputs = {path.relative_to(self.paths.results).as_posix(): hash_file(path) for path in self.outputs}
        used = {name: reuse.hash_of_input(self.folder, self.stamp, name) for name in sorted(self._used)}
        Receipt(self.stamp, outputs, list(cautions), self.facts, used).save(self.folder)


def run(step: Callable[[Job], None]) -> None:
    """A script's main block. Its one argument is the stamp."""
    gc.freeze()  # going through the imported modules again and again would be a fifth of a small job
    Job(Path(sys.argv[1]).absolute().parent).perform(step)
