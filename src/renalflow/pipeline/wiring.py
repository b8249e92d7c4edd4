"""What the Snakefile and its rules call.

Snakemake orders and runs the jobs, but its own tests of staleness miss too much. So every input is `ancient`,
and a job runs exactly when its receipt is missing. Planning removes the receipts that no longer hold.
"""

import os
import shlex
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from snakemake.io import ancient

from renalflow.audit.code import script_of
from renalflow.audit.stamps import RECEIPT, STAMP
from renalflow.catalog.tables import written_by
from renalflow.pipeline.job import table_file
from renalflow.pipeline.launch import LAUNCHED_FOR
from renalflow.pipeline.lock import lock_study
from renalflow.pipeline.plan import Plan
from renalflow.pipeline.steps import BUILD_DATABASE, READ_INPUT
from renalflow.problems import InputError
from renalflow.project import find_studies

REFUSED = "results/{study}/intermediate/refused"


def _folder(step: str) -> str:
    return "results/{study}/intermediate/" + ("read_{table}" if step == READ_INPUT else step)


def _python(*arguments: object) -> str:
    command = shlex.join([sys.executable, "-P", *map(str, arguments)])
    return command.replace("{", "{{").replace("}", "}}")


def _end_with_the_launcher() -> None:
    """`renalflow run` holds our standard input open. If it is killed, so are Snakemake and its jobs."""
    while os.read(0, 1):
        pass
    os.killpg(0, signal.SIGKILL)


class Wiring:
    def __init__(self, is_main_process: bool) -> None:
        self._plans: dict[str, Plan] = {}
        self._refused: list[str] = []
        self._locks: list[IO[str]] = []
        launched_for = os.environ.get(LAUNCHED_FOR)
        if launched_for and is_main_process:
            threading.Thread(target=_end_with_the_launcher, daemon=True).start()
        try:
            studies = find_studies(Path.cwd(), launched_for.split("/") if launched_for else None)
            if is_main_process and not launched_for:
                self._locks = [lock_study(paths) for paths in studies]
        except InputError as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None
        for paths in studies:
            try:
                self._plans[paths.name] = Plan(paths)
            except InputError:
                self._refused.append(paths.name)
            else:
                if is_main_process:
                    self._plans[paths.name].prepare()

    def everything(self) -> list[str]:
        """Every task's receipt; and for a study that cannot be planned, the job that says why."""
        receipts = [
            plan.paths.shown(task.folder / RECEIPT) for plan in self._plans.values() for task in plan.tasks.values()
        ]
        return receipts + [REFUSED.format(study=name) for name in self._refused]

    def inputs(self, step: str) -> Callable[[Any], list[str]]:
        def of(wildcards: Any) -> list[str]:
            plan = self._plans[wildcards.study]
            task = plan.tasks[f"read_{wildcards.table}" if step == READ_INPUT else step]
            tables = [table_file(plan.tasks[writer].folder, table) for table, writer in task.stamp.reads.items()]
            receipts = [plan.tasks[writer].folder / RECEIPT for writer in task.stamp.after]
            files = [plan.paths.shown(path) for path in (task.folder / STAMP, *tables, *receipts)]
            return [ancient(file) for file in files]

        return of

    @staticmethod
    def outputs(step: str) -> list[str]:
        """The database is not among them: Snakemake deletes a job's outputs before running it."""
        tables = (
            ["{table}"] if step == READ_INPUT else [table.name for table in written_by(step) if step != BUILD_DATABASE]
        )
        return [f"{_folder(step)}/{name}" for name in (RECEIPT, *(f"{table}.parquet" for table in tables))]

    @staticmethod
    def script(step: str) -> str:
        return _python(script_of(step)) + " {input[0]:q}"

    @staticmethod
    def refusal() -> str:
        return _python("-m", "renalflow", "run", "--dry-run") + " {wildcards.study:q}"
