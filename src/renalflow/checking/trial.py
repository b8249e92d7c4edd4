"""Running a study's own steps, each whose tables could be made, and gathering what they refuse or warn of."""

import runpy
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from renalflow.audit.code import script_of
from renalflow.audit.stamps import Receipt
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.step import Step
from renalflow.catalog.tables import STEPS, readable_by, tables_of
from renalflow.fault_list import AlreadyListed, FaultList, attempt, listing_faults, refuse
from renalflow.files import find_files
from renalflow.intake.stored import stored_rows
from renalflow.pipeline.job import Job, table_file
from renalflow.pipeline.plan import Plan, Task
from renalflow.pipeline.steps import BUILD_DATABASE, READ_INPUT
from renalflow.problems import InputError, StudyWarning
from renalflow.project import StudyPaths
from renalflow.study.defaults import SIMULATE
from renalflow.study.model import Study

HISTORIES = "build_histories"
_STEPS = {step.name: step for step in STEPS}


class LenientPlan(Plan):
    """A plan of all that can be planned, in spite of faults. `lacking` are the tables that it could not wholly plan."""

    def __init__(self, paths: StudyPaths, study: Study) -> None:
        self.lacking: set[str] = set()
        super().__init__(paths, study.model_copy(update={"shards": 1}))  # a check is one process

    def _find(self, table: str) -> list[list[str]]:
        found = []
        for source in self.study.inputs[table]:
            names = attempt(find_files, self.paths.project, source.path, f"inputs.{table}") or []
            found.append([name for name in names if attempt(self._hash, name)])
            if not names or found[-1] != names:
                self.lacking.add(f"inputs.{table}")
        return found

    def _add_step(self, step: Step, study: Study) -> None:
        try:
            super()._add_step(step, study)
        except InputError as error:
            refuse(error)
            self.lacking |= set(tables_of(step.name))


@dataclass
class Outcome:
    """A step is `done` if it came to its end, which under `check` it may do with faults."""

    fault_list: FaultList
    done: bool = False
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)


def _perform(task: Task, paths: StudyPaths) -> Outcome:
    task.stamp.save(task.folder)
    job, name = Job(task.folder, task.stamp, paths), task.stamp.step
    with listing_faults() as fault_list, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        outcome = Outcome(fault_list)
        try:
            runpy.run_path(str(script_of(name)))[name](job)
            outcome.done, outcome.facts = True, job.facts
            Receipt(task.stamp, {}, [], job.facts).save(task.folder)
        except AlreadyListed:
            pass
        except InputError as error:
            refuse(error)
        except OSError:
            raise
        except Exception as error:
            if not fault_list.faults:  # after a fault, the step was working on what a build never gives it
                why = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
                refuse(InputError(f"The step {task.name} failed ({why}). `renalflow run` prints the details."))
        finally:
            if "connection" in vars(job):
                job.connection.close()
    outcome.warnings = [str(warning.message) for warning in caught if warning.category is StudyWarning]
    return outcome


class Trial:
    """`unsound` are the tables that no step is given, since its complaints would follow from a known fault."""

    def __init__(self, plan: LenientPlan, doubtful: set[str]) -> None:
        self.plan, self._doubtful = plan, doubtful
        planned = {f"inputs.{name}" for name in plan.study.inputs}
        self.unsound = plan.lacking | ({name for name in doubtful if name.startswith("inputs.")} - planned)
        self.outcomes: dict[str, Outcome] = {}
        self.untried: list[str] = []

    def run(self, analyses: bool) -> None:
        for task in self.plan.tasks.values():
            if task.name == BUILD_DATABASE:  # only publishing follows it
                break
            step = _STEPS.get(task.stamp.step)
            writes = tables_of(step.name) if step else [f"inputs.{task.stamp.details.get('table')}"]
            wanted = analyses or task.stamp.step in (SIMULATE, READ_INPUT, HISTORIES)
            ready = self._ready(task, step) if wanted else None
            if ready:
                self.outcomes[task.name] = _perform(ready, self.plan.paths)
            else:
                self.untried.append(task.name)
            if ready is not task or not self._sound(task):
                self.unsound |= set(writes)

    def _ready(self, task: Task, step: Step | None) -> Task | None:
        """The histories are built from the tables that could be read, so that their rows are still screened."""
        if step is None:
            return task if all(self.finished(earlier) for earlier in task.stamp.after) else None
        unsound = readable_by(step.name) & self.unsound
        if step.name == HISTORIES and not unsound & {"inputs.patients", "inputs.identifiers"}:
            reads = {table: writer for table, writer in task.stamp.reads.items() if table not in unsound}
            return replace(task, stamp=replace(task.stamp, reads=reads)) if unsound else task
        sections = {step.section, *(key.partition(".")[0] for key in task.stamp.settings)}
        return None if unsound or set(task.stamp.reads) & self.unsound or sections & self._doubtful else task

    def _sound(self, task: Task) -> bool:
        """Patients' rows are of use however many were rejected. Another table with rows missing is not."""
        outcome = self.outcomes[task.name]
        if not outcome.done or outcome.fault_list.gaps:
            return False
        if task.stamp.step != READ_INPUT or not outcome.fault_list.faults:
            return True
        facts = outcome.facts
        kept = facts["rows_read"] - facts["rows_filtered"] - facts["rows_rejected"]
        return INPUTS[task.stamp.details["table"]].of_patients and bool(kept)

    def finished(self, task: str) -> bool:
        return task in self.outcomes and self.outcomes[task].done

    def succeeded(self, section: str) -> bool:
        """Whether every step that takes settings from the section ran, and accepted them."""
        tasks = [name for name, task in self.plan.tasks.items() if name in _STEPS and section in task.stamp.settings]
        return bool(tasks) and all(map(self.finished, tasks))

    def rows(self, table: str) -> str | None:
        """SQL for as much of an input table as could be read."""
        task = self.plan.tasks.get(f"read_{table}")
        return stored_rows(table_file(task.folder, table)) if task and self.finished(task.name) else None

    def whole(self, table: str) -> str | None:
        """The same, unless a file or a column of it is missing."""
        rows = self.rows(table)
        partial = rows and (self.outcomes[f"read_{table}"].fault_list.gaps or f"inputs.{table}" in self.plan.lacking)
        return None if partial else rows
