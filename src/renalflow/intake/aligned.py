"""Text whose columns are set apart by spaces."""

import re
from collections.abc import Callable, Iterator
from itertools import accumulate, islice, pairwise

from renalflow.intake.sheet import MOST_COLUMNS, Row

Lines = Callable[[], Iterator[str]]
Span = tuple[int, int]

_CELL = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_LINES_TO_JUDGE = 2000


def by_any_space(lines: Lines) -> Iterator[Row]:
    """A cell with a space in it is in quotes, and no cell is blank."""
    for number, line in enumerate(lines(), 1):
        yield number, [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]


def by_widths(lines: Lines, widths: list[int]) -> Iterator[Row]:
    """Anything past the last column is a further cell, so that the row is seen not to fit."""
    edges = [0, *accumulate(widths)]
    for number, line in enumerate(lines(), 1):
        cells = [line[start:stop].strip() for start, stop in pairwise(edges)]
        yield number, [*cells, rest] if (rest := line[edges[-1] :].strip()) else cells


def _spans(line: str) -> list[Span]:
    return [cell.span() for cell in islice(_CELL.finditer(line), MOST_COLUMNS + 1)]


def _placed(line: str, columns: list[Span]) -> list[str] | None:
    """Each cell under the one column that it overlaps, or a word under each of several; None if that is not plain."""
    cells = [""] * len(columns)
    for start, end in _spans(line):
        over = [at for at, (left, right) in enumerate(columns) if start < right and end > left]
        words = line[start:end].split() if len(over) > 1 else [line[start:end]]
        if len(words) != len(over) or any(cells[at] for at in over):
            return None
        cells[over[0] : over[-1] + 1] = words
    return cells


def by_position(lines: Lines) -> Iterator[Row]:
    """Cells are two or more spaces apart. Where some are blank, the others are placed by the full rows' columns."""
    head = [_spans(line.expandtabs()) for line in islice(lines(), _LINES_TO_JUDGE)]
    width = max(map(len, head), default=0)
    full = [spans for spans in head if len(spans) == width]
    columns = [(min(left for left, _ in spans), max(right for _, right in spans)) for spans in zip(*full, strict=True)]
    for number, written in enumerate(lines(), 1):
        line = written.expandtabs()
        cells = _CELL.findall(line)
        yield number, cells if len(cells) >= width else _placed(line, columns) or cells
