"""What the Snakefile calls: the plan of each study, and the start of a build.

Snakemake orders and runs the jobs, but its own tests of staleness miss too much. So the plan decides: a current
task's inputs are all `ancient`, and a stale task has an input that is newer than its outputs. Parsing writes only that
file, under .snakemake. Nothing under results/ changes before `Wiring.start`, which a dry run never reaches.
"""

import atexit
import os
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, NoReturn

from snakemake.io import ancient

from renalflow.audit.stamps import RECEIPT, STAMP, Stamp, load_stamp, table_file
from renalflow.pipeline import shares
from renalflow.pipeline.launch import LAUNCHED_FOR, STARTED
from renalflow.pipeline.lock import lock_study
from renalflow.pipeline.plan import Plan
from renalflow.pipeline.steps import BUILD_DATABASE, PUBLISHING, REPLACE_PUBLISHED
from renalflow.problems import InputError
from renalflow.project import StudyPaths, find_studies, write_text

REFUSED = "results/{study}/intermediate/refused"


def folder(study: str, task: str) -> str:
    return f"results/{study}/intermediate/{task}"


def _receipts(study: str, tasks: Iterable[str]) -> list[str]:
    return [f"{folder(study, task)}/{RECEIPT}" for task in tasks]


def _stop(message: object) -> NoReturn:
    print(message, file=sys.stderr)
    raise SystemExit(2)


def _due(study: str) -> Path:
    return Path(".snakemake", "renalflow", f"{study}.due")


def _saved(paths: StudyPaths) -> dict[str, Stamp]:
    return {stamp.parent.name: load_stamp(stamp.parent) for stamp in sorted(paths.intermediate.glob(f"*/{STAMP}"))}


def _work(plan: Plan) -> dict[str, tuple[str, bool]]:
    return {name: (task.stamp.digest, bool(task.reasons)) for name, task in plan.tasks.items()}


class Wiring:
    """The jobs of each study: from a plan made here, or from the stamps of a build that has already been started."""

    def __init__(self, workflow: Any) -> None:
        self._stamps: dict[str, dict[str, Stamp]] = {}
        self._large: dict[str, bool] = {}
        self._plans: dict[str, Plan] = {}
        self._refused: list[str] = []
        self._locks: list[IO[str]] = []
        self._launched_for = os.environ.get(LAUNCHED_FOR)
        self._workflow = workflow
        if workflow.config_settings.overwrite_config:
            _stop("--config and --configfile change no study. Put the setting in its study file, config/STUDY.yaml.")
        try:
            studies = find_studies(Path.cwd(), self._launched_for.split("/") if self._launched_for else None)
        except InputError as error:
            _stop(error)
        for paths in studies:
            try:
                stamps = self._plan(paths) if workflow.is_main_process and STARTED not in os.environ else _saved(paths)
            except InputError:
                self._refused.append(paths.name)
                continue
            self._stamps[paths.name] = stamps
            self._large[paths.name] = shares.is_large(stamps.values(), paths.project)

    def _plan(self, paths: StudyPaths) -> dict[str, Stamp]:
        plan = self._plans[paths.name] = Plan(paths)
        # Snakemake takes a small file with the same content as unchanged, whatever its date.
        write_text(_due(paths.name), str(time.time_ns()))
        receipts = [receipt for task in plan.stale if (receipt := task.folder / RECEIPT).exists()]
        # Newer than those even if they were copied from a machine whose clock is ahead.
        later = max([time.time(), *(receipt.stat().st_mtime + 1 for receipt in receipts)])
        os.utime(_due(paths.name), (later, later))
        return {name: task.stamp for name, task in plan.tasks.items()}

    def start(self) -> None:
        """Lock the studies and write their stamps. Snakemake calls this only when it is about to run jobs."""
        for plan in self._plans.values():
            try:
                if not self._launched_for:
                    self._locks.append(lock_study(plan.paths))
                    if _work(Plan(plan.paths)) != _work(plan):
                        raise InputError(f"{plan.paths.name} changed while Snakemake was starting. Run again.")
            except InputError as error:
                _stop(error)
            atexit.register(plan.reinstate)
            plan.prepare()
            _due(plan.paths.name).touch()
        os.environ[STARTED] = "1"

    def _is_stale(self, study: str, task: str) -> bool:
        return study in self._plans and bool(self._plans[study].tasks[task].reasons)

    def _before(self, study: str, task: str) -> list[str]:
        """The tasks that a stale one follows, directly or through current ones.

        Snakemake does not look at the dates of a job that is downstream of one that runs, and an `ancient` input on the
        way stops the rerun. So a stale task has to name each task that could hide it.
        """
        found = set(self._stamps[study][task].after)
        for name, stamp in reversed(self._stamps[study].items()):
            if name in found and not self._is_stale(study, name):
                found |= set(stamp.after)
        return sorted(found)

    def everything(self) -> list[str]:
        """Every task's receipt; and for a study that cannot be planned, the job that says why."""
        receipts = [receipt for study, tasks in self._stamps.items() for receipt in _receipts(study, tasks)]
        return receipts + [REFUSED.format(study=name) for name in self._refused]

    def stamp(self, study: str, task: str) -> Stamp:
        return self._stamps[study][task]

    def is_large(self, study: str) -> bool:
        return self._large[study]

    def tables(self, study: str, task: str) -> list[str]:
        """The files of the tables that a task reads, and the receipts of the tasks that it follows."""
        stamp = self.stamp(study, task)
        paths = [table_file(Path(folder(study, writer)), table) for table, writer in stamp.reads.items()]
        files = [path.as_posix() for path in paths]
        # What a writer is forced to write again must be published, which `ancient` inputs would prevent.
        forced = task == REPLACE_PUBLISHED and getattr(self._workflow.dag_settings, "forcerun", None)
        if self._is_stale(study, task) or forced:
            return files + _receipts(study, self._before(study, task))
        return [ancient(file) for file in files + _receipts(study, stamp.after)]

    def due(self, study: str, task: str) -> list[str]:
        """The file that is newer than a task's outputs if its stamp has changed."""
        if study not in self._plans:
            return []
        return [_due(study).as_posix() if self._is_stale(study, task) else ancient(_due(study).as_posix())]

    def writer(self, wildcards: Any) -> list[str]:
        """The receipt of the task that puts the database or a published file in place."""
        top = Path(wildcards.result.removeprefix("publish/")).parts[0]
        task = next((step for step, names in PUBLISHING.values() if top in names), BUILD_DATABASE)
        if wildcards.study in self._refused:
            return [REFUSED.format(study=wildcards.study)]
        if task not in self._stamps.get(wildcards.study, ()):
            _stop(f"No study writes results/{wildcards.study}/{wildcards.result}. Check its name, and publish.files.")
        task = task if task == BUILD_DATABASE else REPLACE_PUBLISHED
        stale = [name for name in self._before(wildcards.study, task) if self._is_stale(wildcards.study, name)]
        (receipt,) = _receipts(wildcards.study, [task])
        is_due = self._is_stale(wildcards.study, task)
        return [receipt if is_due else ancient(receipt), *_receipts(wildcards.study, stale)]
