"""Checking one study."""

import re
import shutil

from renalflow import sql
from renalflow.checking import cells
from renalflow.checking.agreement import Agreement
from renalflow.checking.partial_study import partial_study
from renalflow.checking.population import population_lines
from renalflow.checking.report import Report, TableReport
from renalflow.checking.scratch import scratch
from renalflow.checking.trial import HISTORIES, LenientPlan, Trial
from renalflow.fault_list import listing_faults
from renalflow.intake.unused import unused_warnings
from renalflow.problems import InputError
from renalflow.project import StudyPaths, replacing
from renalflow.study.defaults import SIMULATE
from renalflow.study.load import locate

_REJECTED = "rejected.csv"
_FATES = ("rows_rejected", "rows_filtered", "rows_totals")
_ABOUT_REJECTS = re.compile(r"(\w+: rejected [\d,]+ rows?(?: against the other tables)?): .*", re.DOTALL)


def _table_report(trial: Trial, connection: sql.Connection, table: str) -> TableReport:
    outcome = trial.outcomes.get(task := f"read_{table}")
    if outcome is None:
        return TableReport()
    report = TableReport(outcome.fault_list.taken_as)
    if outcome.done and not outcome.fault_list.gaps:
        report.taken_as = outcome.facts["taken_as"]
    if trial.whole(table):
        later = trial.outcomes[HISTORIES].facts["rows"].get(table, {}) if trial.finished(HISTORIES) else {}
        report.rows = {key: outcome.facts[key] + later.get(key, 0) for key in ("rows_read", *_FATES)}
    for name in (task, HISTORIES):
        if (path := trial.plan.paths.intermediate / name / _REJECTED).exists():
            report.details += [
                (f"{file}: " if len(report.taken_as) > 1 else "") + text
                for file, text in cells.rejected(connection, path)
                if file in report.taken_as
            ]
    report.details += population_lines(trial, connection, table)
    if table == "patients" and (rows := trial.rows(table)):
        report.details += cells.causes_of_death(connection, rows, trial.plan.study.events)
        if trial.plan.study.registry.diabetes is None:
            report.details += cells.diabetes(connection, rows)
        if trial.plan.study.registry.has_groups:
            report.details += cells.ungrouped(connection, rows, trial.plan.study.registry)
    return report


def _gather(trial: Trial, connection: sql.Connection, report: Report) -> list[InputError]:
    """Fill in the tables and the warnings, and return the faults."""
    agreement = Agreement(trial, connection)
    for table in trial.plan.study.inputs:
        report.tables[table] = _table_report(trial, connection, table)
        if rows := trial.rows(table):
            report.warnings += cells.strange_sexes(connection, table, rows)
    facts = {name: outcome.facts for name, outcome in trial.outcomes.items()}
    report.warnings += [text for _, text in unused_warnings(facts, trial.plan.study)]
    report.warnings += [*agreement.lacking_years(), *agreement.unmatched_labels()]
    strata = list(agreement.absent_strata())
    faults = []
    for name, outcome in trial.outcomes.items():
        where = trial.plan.paths.shown(trial.plan.paths.intermediate / name / _REJECTED)
        for text in outcome.warnings:
            if not (rejects := _ABOUT_REJECTS.fullmatch(text)):
                report.warnings.append(text)
            elif not outcome.fault_list.faults:
                report.warnings.append(f"{rejects[1]}. Each is listed in {where}.")
        faults += [
            fault
            for fault in outcome.fault_list.faults
            if not any(f'no column "{stratum}" to group by' in str(fault) for stratum, _ in strata)
        ]
    return [*faults, *(fault for _, fault in strata), *agreement.crossing_bands()]


def _keep_rejects(trial: StudyPaths, paths: StudyPaths) -> None:
    for path in trial.intermediate.glob(f"*/{_REJECTED}"):
        with replacing(paths.checks / path.parent.name / _REJECTED) as partial:
            shutil.move(path, partial)


def _respell(report: Report, trial: StudyPaths, paths: StudyPaths) -> None:
    """The scratch folder is gone when the report is read, so it is not named."""
    folder = paths.shown(trial.intermediate)

    def spelled(text: str) -> str:
        return text.replace(f"{folder}/{SIMULATE}/", "simulated ").replace(folder, paths.shown(paths.checks))

    report.problems, report.warnings = (
        list(dict.fromkeys(map(spelled, texts))) for texts in (report.problems, report.warnings)
    )
    for table in report.tables.values():
        table.taken_as = {spelled(file): how for file, how in table.taken_as.items()}
        table.details = list(map(spelled, table.details))


def check_study(paths: StudyPaths, analyses: bool = True) -> Report:
    """Without `analyses`, the tables are only read, screened and compared."""
    report = Report()
    with scratch(paths) as own:
        try:
            found = partial_study(own)
            report.problems += found.faults
            if found.study is None:
                return report
            with listing_faults() as planning:
                plan = LenientPlan(own, found.study)
        except InputError as error:
            report.problems = report.problems or [str(error)]
            return report
        trial = Trial(plan, found.doubtful)
        trial.run(analyses)
        with sql.connect(spill_to=own.folder / "spill") as connection:
            faults = [*planning.faults, *_gather(trial, connection, report)]
        report.problems += [locate(fault, paths) for fault in faults]
        report.untried = trial.untried
        _keep_rejects(own, paths)
        _respell(report, own, paths)
    return report
