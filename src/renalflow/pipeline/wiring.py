"""What the Snakefile and its rules call.

Snakemake orders and runs the jobs, but its own tests of staleness miss too much. So every input is `ancient`,
and a job runs exactly when its receipt is missing. Planning withdraws the receipts that no longer hold.
"""

import atexit
import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from snakemake.io import ancient

from renalflow.audit.code import script_of
from renalflow.audit.stamps import RECEIPT, STAMP, Stamp, load_stamp
from renalflow.catalog.tables import written_by
from renalflow.pipeline import shards, shares
from renalflow.pipeline.job import table_file
from renalflow.pipeline.launch import LAUNCHED_FOR
from renalflow.pipeline.lock import lock_study
from renalflow.pipeline.plan import Plan
from renalflow.pipeline.steps import BUILD_DATABASE, READ_INPUT
from renalflow.problems import InputError
from renalflow.project import StudyPaths, find_studies
from renalflow.sql import MEMORY_VARIABLE, THREADS_VARIABLE

REFUSED = "results/{study}/intermediate/refused"

_BLAS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_SHARE = [
    f"{THREADS_VARIABLE}={{threads}}",
    f"{MEMORY_VARIABLE}={{resources.mem_mb}}",
    *(f"{name}=1" for name in _BLAS),
]
"""BLAS has one thread whatever the job's share, since its sums depend on their number."""


_TASKS = {READ_INPUT: "read_{table}", shards.RULE: shards.shard_name("{step}", "{shard}")}
"""The rules that serve several tasks, with the pattern of their names."""


def _folder(step: str) -> str:
    return "results/{study}/intermediate/" + _TASKS.get(step, step)


def _python(*arguments: object) -> str:
    command = shlex.join([sys.executable, "-P", *map(str, arguments)])
    return command.replace("{", "{{").replace("}", "}}")


class Wiring:
    """The jobs follow from the stamps on disk. Plain `snakemake` writes them here; `renalflow run` already has."""

    def __init__(self, is_main_process: bool) -> None:
        self._stamps: dict[str, dict[str, Stamp]] = {}
        self._large: dict[str, bool] = {}
        self._refused: list[str] = []
        self._locks: list[IO[str]] = []
        launched_for = os.environ.get(LAUNCHED_FOR)
        try:
            studies = find_studies(Path.cwd(), launched_for.split("/") if launched_for else None)
        except InputError as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None
        for paths in studies:
            if is_main_process and not launched_for and not self._prepare(paths):
                self._refused.append(paths.name)
                continue
            folders = sorted(stamp.parent for stamp in paths.intermediate.glob(f"*/{STAMP}"))
            self._stamps[paths.name] = {folder.name: load_stamp(folder) for folder in folders}
            self._large[paths.name] = shares.is_large(self._stamps[paths.name].values(), paths.project)

    def _prepare(self, paths: StudyPaths) -> bool:
        try:
            self._locks.append(lock_study(paths))
        except InputError as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None
        try:
            plan = Plan(paths)
        except InputError:
            return False
        atexit.register(plan.reinstate)
        plan.prepare()
        return True

    def _stamp(self, step: str, wildcards: Any) -> Stamp:
        return self._stamps[wildcards.study][_TASKS.get(step, step).format_map(dict(wildcards.items()))]

    def everything(self) -> list[str]:
        """Every task's receipt; and for a study that cannot be planned, the job that says why."""
        receipts = [
            f"{_folder(task)}/{RECEIPT}".format(study=study) for study, tasks in self._stamps.items() for task in tasks
        ]
        return receipts + [REFUSED.format(study=name) for name in self._refused]

    def inputs(self, step: str) -> Callable[[Any], list[str]]:
        def of(wildcards: Any) -> list[str]:
            stamp, own = self._stamp(step, wildcards), Path(_folder(step).format_map(dict(wildcards.items())))
            tables = [table_file(own.with_name(writer), table) for table, writer in stamp.reads.items()]
            receipts = [own.with_name(writer) / RECEIPT for writer in stamp.after]
            return [ancient(path.as_posix()) for path in (own / STAMP, *tables, *receipts)]

        return of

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
        return " ".join([*_SHARE, command, "{input[0]:q}"])

    @staticmethod
    def refusal() -> str:
        return _python("-m", "renalflow", "run", "--dry-run") + " {wildcards.study:q}"
