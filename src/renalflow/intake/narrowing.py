"""Passing over the columns of a wide file of patients that nothing uses.

Tables that are summed are read in full, since any of their columns may show that rows overlap.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import TypeVar

from renalflow.catalog.fields import InputTable
from renalflow.intake.header import Header
from renalflow.intake.sheet import Direct, Row, Sheet
from renalflow.intake.width import WIDE
from renalflow.names import column_name
from renalflow.study.inputs import Source

FIRST_COLUMNS = 20
"""These are always read. They tell a row that lacks the used cells from a blank row or a footnote."""

T = TypeVar("T")


def moved(by_position: Mapping[int, T], positions: list[int]) -> dict[int, T]:
    return {new: by_position[old] for new, old in enumerate(positions) if old in by_position}


def _only(sheet: Sheet, positions: list[int], width: int) -> Sheet:
    """A row keeps any cells that it has beyond the header's, so that it is still seen to be misshapen."""

    def rows() -> Iterator[Row]:
        for line, cells in sheet.rows():
            yield line, [cells[at] for at in positions if at < len(cells)] + cells[width:]

    def direct(line: int, _: int) -> Direct:
        assert sheet.direct
        whole = sheet.direct(line, width)
        selected = [f"c{old} AS c{new}" for new, old in enumerate(positions)]
        selected += [f"t{old} AS t{new}" for new, old in enumerate(positions) if old in whole.typed]
        query = f"(SELECT {', '.join(selected)} FROM {whole.rows})"
        return replace(whole, rows=query, typed=moved(whole.typed, positions))

    return replace(
        sheet,
        rows=rows,
        direct=direct if sheet.direct else None,
        fractional=lambda: list(moved(dict.fromkeys(sheet.fractional()), positions)),
        merged=lambda: {line: moved(cells, positions) for line, cells in sheet.merged().items()},
        percents=lambda: moved(sheet.percents(), positions),
        labels=moved(sheet.labels, positions),
    )


def _used(header: Header, table: InputTable, source: Source) -> set[int]:
    ours = {*(field.name for field in table.fields), *map(column_name, (*source.columns, *source.values))}
    ours |= set(map(column_name, (*source.units, *source.trust, *(source.keep or ()))))
    patterns = [pattern.casefold() for pattern in source.keep or () if "*" in pattern]
    used = {
        at
        for name, at in header.ours.items()
        if name in ours or any(fnmatchcase(header.cells[at].casefold(), pattern) for pattern in patterns)
    }
    theirs = (*source.where, *source.exclude, *source.fill_down, *source.codes, *source.schemes)
    return used | {at for at in map(header.position, theirs) if at is not None}


def narrowed(header: Header, table: InputTable, source: Source) -> Header:
    """The header of just the columns to read. The plan gives a wide file's source, in `keep`, what the study names."""
    width = len(header.cells)
    if width <= (WIDE if table.keeps_further else FIRST_COLUMNS) or not table.of_patients or header.spread:
        return header
    if table.keeps_further and source.keep is None:
        return header
    return with_only(header, _used(header, table, source))


def with_only(header: Header, used: Iterable[int]) -> Header:
    """The header of the first columns and of these."""
    positions, width = sorted({*range(FIRST_COLUMNS), *used}), len(header.cells)
    places = {old: new for new, old in enumerate(positions)}
    sheet = header.sheet.only(positions) if header.sheet.only else _only(header.sheet, positions, width)
    return replace(
        header,
        sheet=replace(sheet, taken_as=header.sheet.taken_as),
        cells=[header.cells[at] for at in positions],
        ours={name: places[at] for name, at in header.ours.items() if at in places},
    )
