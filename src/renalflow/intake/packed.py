"""A column that packs several labels, such as "A,NR,Y5,F,NO", as a column for each."""

from collections.abc import Iterator
from dataclasses import replace

from renalflow.intake.headings import tidied
from renalflow.intake.sheet import Row, Sheet
from renalflow.names import column_name
from renalflow.problems import InputError, listed
from renalflow.study.inputs import Split


def names_in(split: Split) -> list[str]:
    """A backslash comes before the name of what the other columns' headers are, as in geo\\TIME_PERIOD."""
    return split.into or [name.strip() for name in split.column.partition("\\")[0].split(split.by)]


def unpacked(sheet: Sheet, split: Split, setting: str) -> Sheet:
    """The new columns come after the file's own. Notes and rows of the wrong width stay as they are."""
    names = names_in(split)

    def rows() -> Iterator[Row]:
        at, header = None, list[str]()
        for line, cells in sheet.rows():
            if at is None and column_name(split.column) in (folded := list(map(column_name, tidied(cells)))):
                at, header = folded.index(column_name(split.column)), cells
            if at is None or len(cells) < len(header) or sum(map(bool, cells)) < 2:
                yield line, cells
                continue
            labels = names if cells == header else cells[at].split(split.by, len(names) - 1)
            if len(labels) < len(names):
                raise InputError(
                    f'{sheet.name}, line {line}, {split.column}: "{cells[at][:60]}" is not {listed(names)} with'
                    f' "{split.by}" between them. Fix the cell, or change {setting}.split.'
                )
            own = [*cells[:at], "", *cells[at + 1 :]]
            yield line, [*own[: len(header)], *labels, *own[len(header) :]]

    return replace(sheet, rows=rows, direct=None, only=None)
