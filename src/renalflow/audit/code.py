"""The code that a step runs: its script, the modules that it imports, their data files and the libraries.

Two modules gather all the tables and all the sections of a study. Of those, a step counts only its own.
"""

import ast
import platform
import re
from functools import cache
from importlib.metadata import requires, version
from pathlib import Path
from typing import Any, get_args

from renalflow.catalog.decisions import sensitivity
from renalflow.catalog.declarations import MODULES
from renalflow.catalog.tables import STEPS, readable_by, tables_of
from renalflow.hashes import hash_file
from renalflow.project import PACKAGE, WORKFLOW
from renalflow.study.model import Study

_NO_BEARING_ON_RESULTS = {"oslex", "portalocker", "pyyaml", "rich", "snakemake", "typer"}

_GATHERING = ("renalflow.catalog.tables", "renalflow.study.model")
_BEFORE_THE_RESULTS = ("simulate_registry", "read_input")

_IMPORT = re.compile(
    rb"^[ \t]*((?:from (?:renalflow|\.)[\w.]* import (?:\([^)]*\)|.*))|import renalflow.*)", re.MULTILINE
)
"""Parsing whole modules would take most of the time of a run with nothing to do."""

_ONLY_DOCSTRING = re.compile(rb'"""[^"]*"""\s*')


@cache
def _imports(path: Path) -> frozenset[Path]:
    """The package's files that this one imports, at the top or inside a function."""
    names: list[str] = []
    for node in ast.parse(b"\n".join(_IMPORT.findall(path.read_bytes()))).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            home = path.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            names += [".".join(filter(None, [*home, node.module, alias.name])) for alias in node.names]
    found = set()
    for parts in (name.split(".") for name in names if name.split(".")[0] == PACKAGE.name):
        for depth in range(1, len(parts) + 1):
            module = PACKAGE.parent.joinpath(*parts[:depth])
            found |= {file for file in (module.with_suffix(".py"), module / "__init__.py") if file.is_file()}
    return frozenset(found)


def _file(module: str) -> Path:
    path = PACKAGE.parent.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _gathered_for(name: str) -> set[str]:
    """The modules that declare the step's tables and sections. From the variants of a study on, steps have them all."""
    step = next((step for step in STEPS if step.name == name != sensitivity.STEP), None)
    if step is None:
        return set() if name in _BEFORE_THE_RESULTS else {*_GATHERING, *(module.__name__ for module in MODULES)}
    tables = {*tables_of(name), *readable_by(name)}
    kinds: list[Any] = [Study.model_fields[key.partition(".")[0]].annotation for key in step.settings]
    return {
        *(each.__module__ for kind in kinds for each in (kind, *get_args(kind)) if isinstance(each, type)),
        *(module.__name__ for module in MODULES if step in getattr(module, "STEPS", ())),
        *(module.__name__ for module in MODULES for table in getattr(module, "TABLES", ()) if table.name in tables),
    }


@cache
def _quoted(module: Path) -> frozenset[str]:
    return frozenset(re.findall(r'(?<=")[\w./]+(?=")', module.read_text(encoding="utf-8")))


@cache
def _data_files(folder: Path) -> dict[Path, frozenset[str]]:
    """SQL, templates and word lists, each with the name by which the folder's modules ask for it, if they do."""
    found = [path for path in folder.rglob("[!.]*") if path.is_file() and path.suffix not in (".py", ".pyc")]
    quoted = frozenset().union(*map(_quoted, folder.glob("*.py") if found else ()))
    paths = {path: path.relative_to(folder).as_posix().split("/", 1)[-1] for path in found}
    return {path: quoted & {name, name.removesuffix(path.suffix)} for path, name in paths.items()}


def script_of(step: str) -> Path:
    return WORKFLOW / "scripts" / f"{step}.py"


@cache
def code_hashes(step: str) -> dict[str, str]:
    own = {_file(module) for module in _gathered_for(step) if module.startswith(f"{PACKAGE.name}.")}
    not_followed = set(map(_file, _GATHERING)) - own
    modules: set[Path] = set()
    waiting = {script_of(step), *own}
    while waiting:
        modules |= waiting
        waiting = {other for module in waiting - not_followed for other in _imports(module)} - modules
    quoted = frozenset().union(*map(_quoted, modules))
    folders = {module.parent for module in modules} - {PACKAGE, script_of(step).parent}
    modules = {module for module in modules - {script_of(step)} if not _ONLY_DOCSTRING.fullmatch(module.read_bytes())}
    # A file that no module names may have its name put together, so it counts for all who use its folder.
    data = {file for folder in folders for file, names in _data_files(folder).items() if names & quoted or not names}
    files = {file.relative_to(PACKAGE.parent).as_posix(): file for file in sorted(modules | data)}
    return {name: hash_file(file) for name, file in {f"scripts/{step}.py": script_of(step), **files}.items()}


@cache
def versions() -> dict[str, str]:
    """Python and the declared dependencies, so that a library added later cannot be forgotten here."""
    names = {re.split(r"[^\w.-]", line)[0].lower() for line in requires(PACKAGE.name) or () if ";" not in line}
    libraries = {name: version(name) for name in sorted(names - _NO_BEARING_ON_RESULTS)}
    return {"python": platform.python_version(), **libraries}
