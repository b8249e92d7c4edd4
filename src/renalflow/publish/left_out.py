"""Which exhibits say too little to be shown."""

from collections.abc import Iterable, Iterator

from renalflow.publish.exhibits import Exhibit, LeftOut, Part, known
from renalflow.publish.published import HIDDEN
from renalflow.rows import Record

_BACKGROUND = ("population", "person_years", "expected", "general_years", "degrees_of_freedom", "capacity", "fitted_to")
"""Values that tell a reader nothing without the figures that they stand beside."""

_HIDDEN_FOR_EACH_SHOWN = 2
_ENOUGH_ROWS = 8


def _figures(exhibit: Exhibit) -> list[str]:
    return [column.name for column in exhibit.listed() if column.role == "value" and column.name not in _BACKGROUND]


def _tells(row: Record, names: list[str]) -> bool:
    return any(known(row[name]) and row[name] for name in names)


def all_stars(exhibit: Exhibit) -> list[bool]:
    """For each row, whether it has hidden figures and no others but zeros."""
    names = _figures(exhibit)
    return [any(row[name] is HIDDEN for name in names) and not _tells(row, names) for row in exhibit.rows]


def _reason(exhibit: Exhibit) -> str:
    names = _figures(exhibit)
    shown = sum(_tells(row, names) for row in exhibit.rows)
    if shown < _ENOUGH_ROWS and sum(all_stars(exhibit)) > _HIDDEN_FOR_EACH_SHOWN * shown:
        return f"{'most' if shown else 'all'} of its figures are hidden to protect small counts"
    if names and all(row[name] is None for row in exhibit.rows for name in names):
        notes = [row["note"] for row in exhibit.rows if isinstance(row.get("note"), str)]
        return "it has no figure that could be worked out" + (f" ({notes[0]})" if notes else "")
    return ""


def worth_showing(parts: Iterable[Part]) -> Iterator[Part]:
    """An exhibit with no rows is of something that the study lacks, and goes without a word."""
    for part in parts:
        if not isinstance(part, Exhibit):
            yield part
        elif part.rows:
            yield LeftOut(part.title, reason) if (reason := _reason(part)) else part
