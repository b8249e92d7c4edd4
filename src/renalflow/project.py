"""Where things are in a project folder, and where the workflow itself is installed."""

import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from renalflow.problems import InputError, suggest

PACKAGE = Path(__file__).resolve().parent

WORKFLOW = PACKAGE / "workflow" if (PACKAGE / "workflow").is_dir() else PACKAGE.parents[1]
"""The folder with the Snakefile and the bundled studies: in the package if installed, else the checkout."""

SNAKEFILE = WORKFLOW / "Snakefile"

THREADS_VARIABLE, MEMORY_VARIABLE = "RENALFLOW_THREADS", "RENALFLOW_MEM_MB"
"""A job's share of the machine."""

BLAS_THREADS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "GOTO_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
"""BLAS has one thread whatever the job's share, since its sums depend on their number."""

STUDY_NAME = re.compile(r"\w[\w .,+()-]*")


@dataclass(frozen=True)
class StudyPaths:
    """One study of a project folder."""

    project: Path
    name: str

    @classmethod
    def of_task(cls, folder: Path) -> "StudyPaths":
        """The study that a folder in its intermediate/ belongs to."""
        return cls(folder.parents[3], folder.parents[1].name)

    @property
    def study_file(self) -> Path:
        short = self.project / "config" / f"{self.name}.yml"
        return short if short.exists() else short.with_suffix(".yaml")

    @property
    def results(self) -> Path:
        return self.project / "results" / self.name

    @property
    def database(self) -> Path:
        return self.results / "results.duckdb"

    @property
    def previous_database(self) -> Path:
        return self.results / "previous.duckdb"

    @property
    def intermediate(self) -> Path:
        return self.results / "intermediate"

    @property
    def publish(self) -> Path:
        return self.results / "publish"

    @property
    def checks(self) -> Path:
        """Where `renalflow check` works. No build looks inside."""
        return self.intermediate / "check"

    def shown(self, path: Path) -> str:
        """A path as messages and lineage give it: from the project folder, where it is inside."""
        return (path.relative_to(self.project) if path.is_relative_to(self.project) else path).as_posix()


def find_studies(project: Path, names: list[str] | None = None) -> list[StudyPaths]:
    """The named studies, or all. A name may also be given as the study file's path."""
    files = [path for path in (project / "config").glob("[!.]*") if path.suffix in (".yaml", ".yml")]
    known = sorted(path.stem for path in files)
    if not known:
        raise InputError(
            f"There is no study file in {project / 'config'}. "
            "Name the project folder with -C, or start one with: renalflow init DIR"
        )
    wanted = [re.sub(r"\.ya?ml$", "", Path(name).name) for name in names] if names else known
    for name in wanted:
        if name not in known:
            raise InputError(f'There is no study "{name}" in {project / "config"}. {suggest(name, known)}')
        if known.count(name) > 1:
            raise InputError(f"config/{name}.yaml and config/{name}.yml name one study. Rename one of them.")
        if not STUDY_NAME.fullmatch(name):
            raise InputError(f'Rename the study file "{name}": use letters, digits, spaces and . , + - _ ( ).')
    return [StudyPaths(project, name) for name in dict.fromkeys(wanted)]


def rename(source: Path, target: Path) -> None:
    """Windows refuses while either file, or one in a folder, is open, as a new one is briefly in a virus scanner."""
    for _ in range(20 if sys.platform == "win32" else 0):
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(0.1)
    source.replace(target)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it has been written whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    partial.unlink(missing_ok=True)
    try:
        yield partial
        rename(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, content: str) -> None:
    with replacing(path) as partial:
        partial.write_text(content, encoding="utf-8", newline="\n")
