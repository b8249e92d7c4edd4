"""A study's tasks, each with its stamp, and which of them are out of date."""

import shutil
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from renalflow.audit.code import code_hashes, versions
from renalflow.audit.key import KEY_FILE, NO_KEY, Key, reads_confidential
from renalflow.audit.publication import unrecorded
from renalflow.audit.stamps import CRASH, KEY, PROBLEM, RECEIPT, STAMP, WITHDRAWN, Stamp, load_receipt, reasons_to_run
from renalflow.audit.withheld import recorded
from renalflow.catalog.decisions import sensitivity
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.step import Step
from renalflow.catalog.tables import FROM_PATIENTS, STEPS, readable_by, tables_of
from renalflow.files import find_files
from renalflow.hashes import Hashes
from renalflow.intake import time_names
from renalflow.intake.width import may_be_wide
from renalflow.pipeline import reuse
from renalflow.pipeline.shards import shard_name
from renalflow.pipeline.steps import (
    BUILD_DATABASE,
    CONTROL_DISCLOSURE,
    PUBLISHING,
    READ_INPUT,
    REPLACE_PUBLISHED,
    check_something_to_do,
)
from renalflow.problems import InputError
from renalflow.project import StudyPaths
from renalflow.study.decisions.sensitivity import Sensitivity
from renalflow.study.defaults import SIMULATE, simulated_file
from renalflow.study.load import load_study, locate
from renalflow.study.model import Study
from renalflow.study.strata import named_strata, possible_strata


@dataclass(frozen=True)
class Task:
    """One run of a step. Its name is the step's, read_<table> for an input table, or <step>_shard_<number>."""

    name: str
    stamp: Stamp
    folder: Path
    reasons: list[str]


def settings_slice(settings: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """The given sections and dotted keys. A section that is switched off stays None."""
    part: dict[str, Any] = {}
    for section, _, key in (key.partition(".") for key in keys):
        if key and settings[section] is not None:
            part.setdefault(section, {})[key] = settings[section][key]
        else:
            part[section] = settings[section]
    return part


_UNSAVED_KEYS: defaultdict[Path, Key] = defaultdict(Key.new)


def _key_for(project: Path) -> Key:
    """A project that has no key gets one when a build starts. Until then all its plans must agree on it."""
    try:
        saved = Key.of(project)
    except OSError as error:
        raise InputError(f"{KEY_FILE} cannot be read: {error.strerror}.") from None
    return saved if saved.secret else _UNSAVED_KEYS[project]


class Plan:
    """Making a plan writes nothing; `prepare` does."""

    def __init__(self, paths: StudyPaths, study: Study | None = None) -> None:
        self.paths = paths
        self.tasks: dict[str, Task] = {}
        self._hashes = Hashes(paths.intermediate / "hashes.json")
        self._writers: dict[str, str] = {}
        self.key = NO_KEY
        try:
            self.study = study or load_study(paths)
            self._settings = self.study.model_dump(mode="json")
            self._add_tasks(self.study)
        except InputError as error:
            raise InputError(locate(error, paths)) from None

    def _add_tasks(self, study: Study) -> None:
        check_something_to_do(study)
        simulated = [
            table
            for table, sources in study.inputs.items()
            if study.simulation and sources[0].path == simulated_file(self.paths, table)
        ]
        if simulated:
            self._add(SIMULATE, SIMULATE, ["simulation"], [], tables=simulated)
        for table in sorted(study.inputs):
            found = [[simulated_file(self.paths, table)]] if table in simulated else self._find(table)
            keys = [
                f"inputs.{table}",
                *(["period"] if INPUTS[table].in_period or INPUTS[table].has_dates else []),
                *(["max_rejected"] if INPUTS[table].of_patients else []),
            ]
            files = {file: self._hash(file) for names in found for file in names if table not in simulated}
            details = {"table": table, "found": found} | self._strata_to_read(table, files)
            files |= {file: self._hash(file) for file in self._catalogs(table)}
            follows = [SIMULATE] if table in simulated else []
            if table == time_names.TABLE:
                details["modelled"] = sorted(filter(time_names.could_be_taken, named_strata(study)))
            self._add(f"read_{table}", READ_INPUT, keys, [f"inputs.{table}"], (), files, follows, **details)
        for step in STEPS:
            self._add_step(step, study)
        given = [key for key, _ in recorded(study.model_dump(mode="json", exclude_unset=True))]
        if reads_confidential(name for name, task in self.tasks.items() if task.stamp.files):
            self.key = _key_for(self.paths.project)
        keyed: dict[str, Any] = {KEY: self.key.name} if self.key.name else {}
        everything = set(self._writers)
        self._add(
            BUILD_DATABASE,
            BUILD_DATABASE,
            self._settings,
            [],
            everything,
            follows=[SIMULATE] if simulated else [],
            given=sorted(given),
            study=self.paths.name,
            **keyed,
        )
        if study.publish.files:
            self._add_publishing([name for kind, (name, _) in PUBLISHING.items() if kind in study.publish.files])

    def _add_publishing(self, writers: list[str]) -> None:
        self._add(CONTROL_DISCLOSURE, CONTROL_DISCLOSURE, ["publish"], [], follows=[BUILD_DATABASE])
        for name in writers:
            self._add(name, name, [], [], follows=[CONTROL_DISCLOSURE])
        database = self.key.seal(self.tasks[BUILD_DATABASE].stamp.digest)
        self._add(REPLACE_PUBLISHED, REPLACE_PUBLISHED, [], [], follows=writers, database=database)
        task = self.tasks[REPLACE_PUBLISHED]
        if not task.reasons:
            # Under one stamp a writer may give other files, as the report does where it cannot draw its charts.
            used = receipt.used if (receipt := load_receipt(task.folder)) else {}
            rewritten = any(reuse.hash_of_input(task.folder, task.stamp, name) != used[name] for name in used)
            if rewritten or any(self.tasks[name].reasons for name in writers):
                task.reasons.append("its files are written again")
            task.reasons.extend(f"{self.paths.shown(file)} is not of this build" for file in unrecorded(self.paths))

    def _add_step(self, step: Step, study: Study) -> None:
        if step.name == sensitivity.STEP and study.sensitivity:
            self._add_variants(step, study.sensitivity)
        elif step.runs_for(study, set(self._writers)):
            if study.shards > 1 and step.splits(study):
                self._add_shards(step, study.shards)
            else:
                self._add(step.name, step.name, step.settings, tables_of(step.name), readable_by(step.name))

    def _add_shards(self, step: Step, shards: int) -> None:
        names = [shard_name(step.name, shard) for shard in range(1, shards + 1)]
        for shard, name in enumerate(names, 1):
            self._add(name, step.name, step.settings, [], readable_by(step.name), shards=shards, shard=shard)
        self._add(
            step.name,
            step.name,
            step.settings,
            tables_of(step.name),
            readable_by(step.name),
            follows=names,
            shards=shards,
        )

    def _add_variants(self, step: Step, settings: Sensitivity) -> None:
        """This step reruns others, so it follows all that its outcomes do, and has their sections whole."""

        def table_of(outcome: str) -> str:
            return outcome.partition(".")[0]

        outcomes = settings.outcomes or [text for text in sensitivity.USUAL_OUTCOMES if table_of(text) in self._writers]
        if not outcomes:
            raise InputError("name the result columns to follow, as in [remaining_life.years].", "sensitivity.outcomes")
        targets = [
            own.outcome if own and own.outcome else text
            for own in settings.break_even.values()
            for text in sensitivity.NET_BENEFITS
        ]
        tasks = {self._writers[table] for table in map(table_of, (*outcomes, *targets)) if table in self._writers}
        for task in reversed(self.tasks.values()):
            tasks |= set(task.stamp.reads.values()) if task.name in tasks else set()
        sections = {key.partition(".")[0] for other in STEPS if other.name in tasks for key in other.settings}
        tables = [table for table, writer in self._writers.items() if writer in tasks]
        self._add(
            step.name, step.name, sorted({*step.settings, *sections}), tables_of(step.name), tables, outcomes=outcomes
        )

    def _find(self, table: str) -> list[list[str]]:
        return [find_files(self.paths.project, source.path, f"inputs.{table}") for source in self.study.inputs[table]]

    def _catalogs(self, table: str) -> list[str]:
        named = [source.catalog for source in self.study.inputs[table] if source.catalog]
        for file in (file for file in named if not (self.paths.project / file).is_file()):
            raise InputError(
                f'there is no file "{file}". Paths start from the project folder.', f"inputs.{table}.catalog"
            )
        return named

    def _strata_to_read(self, table: str, files: Iterable[str]) -> dict[str, Any]:
        """Only a wide file is read for the study's strata, so that a new stratum has no other file read again."""
        declared = INPUTS[table]
        if not (declared.of_patients and declared.keeps_further):
            return {}
        keeps = any(source.keep is not None for source in self.study.inputs[table])
        if not keeps and not any(may_be_wide(self.paths.project / file) for file in files):
            return {}
        return {"strata": [name for name in possible_strata(self.study) if declared.field(name) not in declared.fields]}

    def _hash(self, file: str) -> str:
        try:
            return self._hashes.of(self.paths.project / file)
        except OSError as error:
            raise InputError(f"{file} cannot be read: {error.strerror}.") from None

    def _add(
        self,
        name: str,
        step: str,
        settings: Iterable[str],
        writes: list[str],
        may_read: Iterable[str] = (),
        files: dict[str, str] | None = None,
        follows: Iterable[str] = (),
        **details: Any,
    ) -> None:
        reads = {table: self._writers[table] for table in sorted(may_read) if table in self._writers}
        for supplied, made in FROM_PATIENTS.items():
            if supplied in reads and step not in (BUILD_DATABASE, sensitivity.STEP):
                reads.pop(made, None)
        after = {task: self.tasks[task].stamp.digest for task in (*reads.values(), *follows)}
        stamp = Stamp(
            step,
            settings_slice(self._settings, settings),
            files or {},
            code_hashes(step),
            versions(),
            reads,
            after,
            details,
        )
        folder = self.paths.intermediate / name
        receipt = load_receipt(folder) or load_receipt(folder, WITHDRAWN)
        reasons = reasons_to_run(stamp, receipt, self.paths.results, self._hashes)
        self.tasks[name] = Task(name, stamp, folder, reasons)
        self._writers |= dict.fromkeys(writes, name)

    @property
    def stale(self) -> list[Task]:
        return [task for task in self.tasks.values() if task.reasons]

    @property
    def dropped(self) -> list[Path]:
        """The folders of tasks that the study no longer has."""
        folders = (stamp.parent for stamp in self.paths.intermediate.glob(f"*/{STAMP}"))
        return sorted(folder for folder in folders if folder.name not in self.tasks)

    def prepare(self, force: bool = False) -> None:
        """Write the stamps, and withdraw the receipts that no longer hold, so that Snakemake reruns their steps."""
        self.key.save(self.paths.project)
        for folder in self.dropped:
            # Under this name, the next lock clears what a kill leaves of it.
            shutil.rmtree(folder.rename(folder.with_name(f".{folder.name}.partial")))
        self.reinstate()
        for task in self.tasks.values():
            for name in (PROBLEM, CRASH):
                (task.folder / name).unlink(missing_ok=True)
            if task.reasons or force:
                with suppress(FileNotFoundError):
                    (task.folder / RECEIPT).replace(task.folder / WITHDRAWN)
            task.stamp.save(task.folder)
            if not force and reuse.only_follows(task.stamp, load_receipt(task.folder, WITHDRAWN)):
                reuse.set_aside(task.folder)
        self._hashes.save()

    def is_built(self, task: Task) -> bool:
        receipt = load_receipt(task.folder)
        return not reasons_to_run(task.stamp, receipt, self.paths.results, self._hashes)

    def reinstate(self) -> None:
        """Put back the receipts of the steps that did not run after all. The next plan judges them afresh."""
        for task in self.tasks.values():
            reuse.forget(task.folder)
            if load_receipt(task.folder) is None:
                with suppress(FileNotFoundError):
                    (task.folder / WITHDRAWN).replace(task.folder / RECEIPT)
