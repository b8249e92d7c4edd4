"""Naming a database on the command line: by its study, or by its file."""

from pathlib import Path

from renalflow.audit.record import DatabaseFile
from renalflow.cli.show import built_study
from renalflow.problems import InputError
from renalflow.project import StudyPaths


def is_file_name(project: Path, name: str) -> bool:
    return name.endswith((".duckdb", ".db")) or ((project / name).is_file() and not name.endswith((".yaml", ".yml")))


def find_database(project: Path, name: str) -> StudyPaths:
    """A file is looked for from the project folder, and then from the current one."""
    if not is_file_name(project, name):
        return built_study(project, name)
    for file in (project / name, Path(name).absolute()):
        if file.is_file():
            return DatabaseFile(project, name, file)
    raise InputError(f'There is no database "{name}". A study has its own at results/STUDY/results.duckdb.')
