"""What a column's heading says: its several rows as one name, and the year, sex or age in it."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import zip_longest

from renalflow.intake import codes
from renalflow.intake.ages import is_band, is_plain_age
from renalflow.intake.periods import read_when
from renalflow.names import UNKNOWN

EVIDENT = ("year", "sex", "age")
JOINT = " / "

_BRACKETS = re.compile(r"\s*[(\[\uff08【].*[)\]\uff09】]$")
_FIGURE = re.compile(r"[-+]?\d[\d.,' ]*(e[-+]?\d+)?( ?[a-z*]{1,3})?", re.IGNORECASE)


def tidied(cells: Iterable[str]) -> list[str]:
    return [" ".join(cell.replace("\ufeff", "").split()) for cell in cells]


def by_number(position: int) -> str:
    """The name of a column that has no header."""
    return f"column {position + 1}"


def joined(rows: Sequence[list[str]]) -> list[str]:
    """One name for each column, as in "Males / qx". An upper cell also stands over the blank ones to its right."""
    names, over = [], [""] * (len(rows) - 1)
    for *upper, lowest in zip_longest(*rows, fillvalue=""):
        for level, cell in enumerate(upper):
            if cell and cell != over[level]:
                over[level:] = [cell, *[""] * (len(upper) - level - 1)]
        names.append(JOINT.join(dict.fromkeys(filter(None, [*over, lowest]))) if lowest or any(upper) else "")
    return names


def parts_of(heading: str) -> list[str]:
    return [part.strip() for part in re.split(f"{JOINT}|;", heading) if part.strip()]


def unbracketed(text: str) -> str:
    """Without the unit or note that follows in brackets."""
    return _BRACKETS.sub("", text)


def is_figure(cell: str) -> bool:
    return bool(_FIGURE.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Neither a figure, nor a sign that one is missing."""
    marker = cell.partition(" ")[0] if cell.startswith(":") else cell
    is_number = re.match(r"\W{0,4}\d", cell) and not re.search(r"^\W*000|^\(1[,. ]?000\)|\d{3} ?[^\W\d]{4}", cell)
    return not (is_number or codes.is_missing(marker) or codes.is_withheld(marker))


@lru_cache(maxsize=20_000)
def kind_of(text: str) -> str | None:
    """Which of year, sex and age the text plainly is."""
    if read_when(text):
        return "year"
    if codes.read_label(text, "sex") in ("male", "female"):
        return "sex"
    return "age" if is_plain_age(text) else None


def _stands_in(text: str, kind: str) -> bool:
    return kind != "year" and (codes.is_total(text) or codes.read_label(text, "sex") == UNKNOWN)


def labels_in(heading: str, kinds: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The heading's label for each of these kinds, and its other parts; None unless it has them all."""
    rest, found = parts_of(heading), {}
    for fits in (lambda text, kind: kind_of(text) == kind, _stands_in):
        for kind in (kind for kind in kinds if kind not in found):
            if part := next((part for part in reversed(rest) if fits(unbracketed(part), kind)), None):
                found[kind] = unbracketed(part)
                rest.remove(part)
    return ([found[kind] for kind in kinds], rest) if len(found) == len(kinds) else None


def kind_of_cells(cells: Iterable[str]) -> str | None:
    """What all but a few of these different cells are. Bare numbers could be anything, such as the rows' numbers."""
    different = {cell for cell in cells if cell and not _stands_in(cell, "age")}
    for kind in EVIDENT:
        same = [cell for cell in different if kind_of(cell) == kind]
        if len(same) > 0.8 * len(different) and (kind != "age" or any(map(is_band, same))):
            return kind
    return None
