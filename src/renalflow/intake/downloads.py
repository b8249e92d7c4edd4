"""Well-known downloads, listed in downloads.yaml: telling one from its first rows, and the keys that it gives."""

import glob
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import yaml
from pydantic import BaseModel

from renalflow.intake import packed
from renalflow.intake.header import MOST_TITLE_ROWS
from renalflow.intake.headings import EVIDENT, by_number, kind_of_cells, tidied
from renalflow.intake.sheet import MOST_COLUMNS, Row, Sheet
from renalflow.names import column_name
from renalflow.study.inputs import Long, ReferenceDate, Source, Split, Texts, Unit, Wide

_TITLE_ROWS, _ROWS = 12, 2000


class Download(BaseModel, extra="forbid", frozen=True):
    """An entry of downloads.yaml, whose first lines say what each key means."""

    name: str
    table: str
    has: Texts = []
    title: str = ""
    first_row: str = ""
    offered_if: str = ""
    sheets: str = ""
    split: str = ""
    columns: dict[str, str] = {}
    wide: Wide | None = None
    long: Long | None = None
    constants: dict[str, str] = {}
    values: dict[str, dict[str, str]] = {}
    units: dict[str, Unit] = {}
    unit_column: str = ""
    where: dict[str, Texts] = {}
    exclude: dict[str, Texts] = {}
    ignore: Texts = []
    flags: Texts = []
    reference_date: ReferenceDate | None = None
    areas: Texts = []
    choose: Texts = []


@cache
def downloads() -> list[Download]:
    entries = yaml.load(files(__package__).joinpath("downloads.yaml").read_bytes(), yaml.BaseLoader)
    return [Download(**entry) for entry in entries]


def matching(patterns: Iterable[str], cells: Iterable[str]) -> list[str]:
    """In the order of the patterns."""
    cells = list(cells)
    found = (cell for pattern in patterns for cell in cells if cell and re.fullmatch(pattern, cell, re.IGNORECASE))
    return list(dict.fromkeys(found))


@dataclass(frozen=True)
class Recognised:
    """`sheet` is the reading that shows the header, on `line`; they are None for a download known by its title alone.

    `text` is the file's name, the sheet's name and the titles, a line each.
    """

    download: Download
    sheet: Sheet | None
    line: int | None
    cells: list[str]
    text: str

    def _column(self, ours: str, pattern: str) -> str | None:
        """Where several headers fit, the cells tell which is the age or the sex."""
        found = matching([pattern], (cell or by_number(at) for at, cell in enumerate(self.cells)))
        if len(set(map(column_name, found))) > 1 and ours in EVIDENT and self.sheet:
            rows = [row for line, row in islice(self.sheet.rows(), _ROWS) if line > (self.line or 0)]
            kinds = {
                cell: kind_of_cells(row[at] for row in rows if at < len(row)) for at, cell in enumerate(self.cells)
            }
            found = [cell for cell in found if kinds.get(cell) == ours]
        return found[0] if found else None

    def _by_header(self, filters: dict[str, list[str]], own: Source, cells: list[str]) -> dict[str, list[str]]:
        chosen = set(map(column_name, own.where))
        found = {cell: values for pattern, values in filters.items() for cell in matching([pattern], cells)}
        return {cell: values for cell, values in found.items() if column_name(cell) not in chosen}

    def _constants(self) -> Iterator[tuple[str, str]]:
        for ours, pattern in self.download.constants.items():
            if found := re.search(pattern, self.text, re.IGNORECASE | re.MULTILINE):
                yield ours, found[1]

    def source(self, own: Source, complete: bool) -> Source:
        """The study's source, with the download's keys where it has none.

        If its own are `complete`, it gets only those without which a figure would be wrong or a row unreadable.
        """
        download, cells = self.download, self.cells
        keys: dict[str, Any] = {"flags": own.flags or download.flags}
        if download.split and not complete and not own.split:
            keys["split"] = Split(column=matching(download.has, cells)[0], by=download.split)
            cells = [*cells, *packed.names_in(keys["split"])]
        given = set(map(column_name, (*own.columns, *own.constants, *filter(None, [own.sheet_as]))))
        given |= {*own.wide.each_name, column_name(own.wide.values)} if own.wide else set()
        taken = set(map(column_name, (*own.columns.values(), *(own.where if complete else ()))))
        columns = {ours: self._column(ours, pattern) for ours, pattern in download.columns.items() if ours not in given}
        keys["columns"] = own.columns | {
            ours: theirs
            for ours, theirs in columns.items()
            if theirs and column_name(theirs) not in taken and (ours == "year" or not complete)
        }
        named = {*given, *keys["columns"], *map(column_name, cells)}
        keys["constants"] = own.constants | {ours: value for ours, value in self._constants() if ours not in named}
        keys["ignore"] = [*own.ignore, *map(glob.escape, matching(download.ignore, cells))]
        excluded = self._by_header(download.exclude, own, cells)
        keys["exclude"] = own.exclude | {name: [*own.exclude.get(name, ()), *more] for name, more in excluded.items()}
        if complete:
            return own.model_copy(update=keys)
        keys["where"] = own.where | self._by_header(download.where, own, cells)
        keys["header_line"] = own.header_line or (None if own.header_rows else self.line)
        if download.wide and not given & {*download.wide.each_name, download.wide.values}:
            keys["wide"] = download.wide
        if (long := download.long) and not own.long and not given & set(long.columns):
            found = {key: matching([getattr(long, key) or ""], cells) for key in ("names", "values")}
            keys["long"] = long.model_copy(update={key: next(iter(cells), None) for key, cells in found.items()})
        return own.model_copy(update=keys)


def _has_header(download: Download, cells: list[str]) -> bool:
    return all(
        sum(bool(re.fullmatch(pattern, cell, re.IGNORECASE)) for cell in cells) >= times
        for pattern, times in Counter(download.has).items()
    )


def _as(download: Download, sheet: Sheet, rows: list[Row], offering: bool) -> Recognised | None:
    at = next((at for at, (_, cells) in enumerate(rows) if _has_header(download, cells)), None)
    if at is None:
        return None
    above = rows[:at] if download.has else rows[:_TITLE_ROWS]
    name = PurePosixPath(sheet.name.removesuffix(f" [{sheet.title}]")).name
    text = "\n".join([name, sheet.title, *(" ".join(filter(None, cells)) for _, cells in above)])
    first_row = " ".join(cell for _, cells in rows[at + 1 : at + 2] for cell in cells)
    tests = [(download.title, text), (download.first_row, first_row)]
    if offering:
        tests.append((download.offered_if, f"{text}\n{first_row}"))
    if not all(re.search(pattern, within, re.IGNORECASE | re.MULTILINE) for pattern, within in tests):
        return None
    if not download.has:
        return Recognised(download, None, None, [], text)
    return Recognised(download, sheet, rows[at][0] or None, rows[at][1], text)


def recognise(readings: list[Sheet], table: str | None) -> Recognised | None:
    """The first download of this table that a sheet is. With no table, the file must also show which it holds."""
    known = [download for download in downloads() if table in (None, download.table)]
    for sheet in readings if known else ():
        rows = [(line, tidied(cells[:MOST_COLUMNS])) for line, cells in islice(sheet.rows(), MOST_TITLE_ROWS)]
        for download in known:
            if found := _as(download, sheet, rows, offering=table is None):
                return found
    return None
