"""What the Snakefile and its rules call.

Snakemake orders and runs the jobs, but its own tests of staleness miss too much. So the plan decides: a current
task's inputs are all `ancient`, and a stale task has an input that is newer than its outputs. Parsing writes only that
file, under .snakemake. Nothing under results/ changes before `Wiring.start`, which a dry run never reaches.
"""

import atexit
import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any, NoReturn

from snakemake.io import ancient

from renalflow.audit.code import script_of
from renalflow.audit.stamps import RECEIPT, STAMP, Stamp, load_stamp
from renalflow.catalog.tables import written_by
from renalflow.pipeline import shards, shares
from renalflow.pipeline.job import table_file
from renalflow.pipeline.launch import LAUNCHED_FOR, STARTED
from renalflow.pipeline.lock import lock_study
from renalflow.pipeline.plan import Plan
from renalflow.pipeline.steps import BUILD_DATABASE, PUBLISHING, READ_INPUT
from renalflow.problems import InputError
from renalflow.project import StudyPaths, find_studies, write_text
from renalflow.sql import MEMORY_VARIABLE, THREADS_VARIABLE

REFUSED = "results/{study}/intermediate/refused"

_BLAS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_SHARE = [
    f"{THREADS_VARIABLE}={{threads}}",
    f"{MEMORY_VARIABLE}={{resources.mem_mb}}",
    *(f"{name}=1" for name in _BLAS),
]
"""BLAS has one thread whatever the job's share, since its sums depend on their number."""

_UNLESS_STARTED = f': "${{{{{STARTED}:?an onstart handler of your own must call wiring.start()}}}}";'
"""Without `start`, a job would run on the stamp of the build before."""

_TASKS = {READ_INPUT: "read_{table}", shards.RULE: shards.shard_name("{step}", "{shard}")}
"""The rules that serve several tasks, with the pattern of their names."""


def _folder(step: str) -> str:
    return "results/{study}/intermediate/" + _TASKS.get(step, step)


def _receipts(study: str, tasks: Iterable[str]) -> list[str]:
    return [f"results/{study}/intermediate/{task}/{RECEIPT}" for task in tasks]


def _python(*arguments: object) -> str:
    command = shlex.join([sys.executable, "-P", *map(str, arguments)])
    return command.replace("{", "{{").replace("}", "}}")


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

    def _stamp(self, step: str, wildcards: Any) -> Stamp:
        return self._stamps[wildcards.study][_TASKS.get(step, step).format_map(dict(wildcards.items()))]

    def everything(self) -> list[str]:
        """Every task's receipt; and for a study that cannot be planned, the job that says why."""
        receipts = [receipt for study, tasks in self._stamps.items() for receipt in _receipts(study, tasks)]
        return receipts + [REFUSED.format(study=name) for name in self._refused]

    def inputs(self, step: str) -> Callable[[Any], list[str]]:
        def of(wildcards: Any) -> list[str]:
            stamp, own = self._stamp(step, wildcards), Path(_folder(step).format_map(dict(wildcards.items())))
            tables = [table_file(own.with_name(writer), table) for table, writer in stamp.reads.items()]
            files = [path.as_posix() for path in tables] + _receipts(wildcards.study, stamp.after)
            due = [_due(wildcards.study).as_posix()] if wildcards.study in self._plans else []
            if not self._is_stale(wildcards.study, own.name):
                return [ancient(file) for file in (*files, *due)]
            return [
                *dict.fromkeys([*files, *_receipts(wildcards.study, self._before(wildcards.study, own.name))]),
                *due,
            ]

        return of

    def writer(self, wildcards: Any) -> list[str]:
        """The receipt of the task that writes the database or a published file."""
        top = Path(wildcards.result.removeprefix("publish/")).parts[0]
        task = next((step for step, names in PUBLISHING.values() if top in names), BUILD_DATABASE)
        if wildcards.study in self._refused:
            return [REFUSED.format(study=wildcards.study)]
        if task not in self._stamps.get(wildcards.study, ()):
            _stop(f"No study writes results/{wildcards.study}/{wildcards.result}. Check its name, and publish.files.")
        stale = [name for name in self._before(wildcards.study, task) if self._is_stale(wildcards.study, name)]
        (receipt,) = _receipts(wildcards.study, [task])
        is_due = self._is_stale(wildcards.study, task)
        return [receipt if is_due else ancient(receipt), *_receipts(wildcards.study, stale)]

    def threads(self, step: str) -> Callable[[Any], int]:
        return lambda wildcards: shares.threads(self._stamp(step, wildcards), self._large[wildcards.study])

    def memory(self, step: str) -> Callable[[Any], int]:
        return lambda wildcards: shares.memory_mb(self._stamp(step, wildcards))

    @staticmethod
    def outputs(step: str) -> list[str]:
        """The database is not among them: Snakemake deletes a job's outputs before running it."""
        tables = (
            ["{table}"] if step == READ_INPUT else [table.name for table in written_by(step) if step != BUILD_DATABASE]
        )
        return [f"{_folder(step)}/{name}" for name in (RECEIPT, *(f"{table}.parquet" for table in tables))]

    @staticmethod
    def script(step: str) -> str:
        command = _python(script_of(step))
        if step == shards.RULE:
            command = _python(script_of(step).parent) + "/{wildcards.step}.py"
        folder = re.sub(r"{(\w+)}", r"{wildcards.\1:q}", _folder(step))
        return " ".join([_UNLESS_STARTED, *_SHARE, command, f"{folder}/{STAMP}"])

    @staticmethod
    def refusal() -> str:
        return _python("-m", "renalflow", "run", "--dry-run") + " {wildcards.study:q}"
