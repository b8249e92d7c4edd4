"""The code that a step runs: its script, the modules that it imports, their data files and the libraries."""

import ast
import platform
import re
from functools import cache
from importlib.metadata import requires, version
from pathlib import Path

from renalflow.hashes import hash_file
from renalflow.project import PACKAGE, WORKFLOW

_NO_BEARING_ON_RESULTS = {"pyyaml", "rich", "snakemake", "typer"}


_IMPORT = re.compile(
    rb"^[ \t]*((?:from (?:renalflow|\.)[\w.]* import (?:\([^)]*\)|.*))|import renalflow.*)", re.MULTILINE
)
"""Parsing whole modules would take most of the time of a run with nothing to do."""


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


@cache
def _data_files(package: Path) -> list[Path]:
    """SQL, templates and presets are read by the modules of the subpackage that holds them."""
    skipped = (".py", ".pyc")
    return [
        p for p in package.rglob("[!.]*") if p.is_file() and p.suffix not in skipped and "__pycache__" not in p.parts
    ]


def script_of(step: str) -> Path:
    return WORKFLOW / "scripts" / f"{step}.py"


@cache
def code_hashes(step: str) -> dict[str, str]:
    modules: set[Path] = set()
    waiting = set(_imports(script_of(step)))
    while waiting:
        modules |= waiting
        waiting = {other for module in waiting for other in _imports(module)} - modules
    data = [file for folder in {module.parent for module in modules} - {PACKAGE} for file in _data_files(folder)]
    files = {file.relative_to(PACKAGE.parent).as_posix(): file for file in sorted([*modules, *data])}
    return {name: hash_file(file) for name, file in {f"scripts/{step}.py": script_of(step), **files}.items()}


@cache
def versions() -> dict[str, str]:
    """Python and the declared dependencies, so that a library added later cannot be forgotten here."""
    names = {re.split(r"[^\w.-]", line)[0].lower() for line in requires(PACKAGE.name) or () if ";" not in line}
    libraries = {name: version(name) for name in sorted(names - _NO_BEARING_ON_RESULTS)}
    return {"python": platform.python_version(), **libraries}
