"""Finding the declarations: every module in a subject's folder is one, and needs no listing."""

from importlib import import_module
from pathlib import Path
from typing import Any

SUBJECTS = ("registry", "rates", "survival", "economics", "planning", "decisions", "publishing")

_FIRST = (
    *("histories", "counts", "events", "case_rates", "curves", "fits", "comparisons", "caseload", "prevention"),
    *("dalys", "pathways", "declared_model", "frontier", "increments", "uncertainty"),
)
"""Within a subject these modules come first, as a reader would take them. The others follow by name."""


def _place(path: Path) -> tuple[int, str]:
    return _FIRST.index(path.stem) if path.stem in _FIRST else len(_FIRST), path.stem


MODULES = [
    import_module(f"{__package__}.{subject}.{path.stem}")
    for subject in SUBJECTS
    for path in sorted(Path(__file__).with_name(subject).glob("[!_.]*.py"), key=_place)
]


def declared(name: str) -> tuple[Any, ...]:
    """All that the declarations list under this name, such as TABLES."""
    return tuple(item for module in MODULES for item in getattr(module, name, ()))
