"""renalflow verify"""

from pathlib import Path

from renalflow.audit.record import BuildRecord, DatabaseFile
from renalflow.audit.verify import Fault, altered_files, altered_tables, stale
from renalflow.cli.console import say
from renalflow.cli.databases import find_database
from renalflow.problems import InputError, number_of
from renalflow.project import StudyPaths, find_studies
from renalflow.results import Results


def _check(paths: StudyPaths) -> tuple[list[Fault], str]:
    """The faults, and what was checked."""
    with Results(paths) as results:
        faults, tables = altered_tables(results), number_of(len(results.tables) - 1, "table")
        if isinstance(paths, DatabaseFile):
            return faults, f"{tables}; name its study to check the inputs too"
        record, (of_files, files) = BuildRecord(results), altered_files(results)
        checked = [
            number_of(len(record.files("raw")), "raw file"),
            number_of(len(record.settings), "setting"),
            number_of(len(record.files("code")), "code file"),
            tables,
            number_of(files, "output file"),
        ]
        return [*stale(results), *faults, *of_files], ", ".join(checked)


def verify_studies(project: Path, names: list[str] | None) -> int:
    """The exit status: 1 if anything is stale, altered or cannot be checked."""
    status = 0
    for paths in [find_database(project, name) for name in names] if names else find_studies(project):
        try:
            faults, checked = _check(paths)
        except InputError as error:
            faults, checked = [Fault("unchecked", str(error))], ""
        if not faults:
            say(f"{paths.name}: verified ({checked})")
            continue
        status = 1
        say(f"{paths.name}: NOT verified", "red")
        say("\n".join(f"  {fault.kind:<9}  {fault.message}" for fault in faults))
        if not isinstance(paths, DatabaseFile) and any(fault.kind != "unchecked" for fault in faults):
            say("  Rebuild it with: renalflow run")
    return status
