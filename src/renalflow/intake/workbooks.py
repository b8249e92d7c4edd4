"""Workbooks: xlsx, xls and ods."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from fnmatch import fnmatchcase
from functools import cache, partial
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from renalflow.intake.sheet import Row, Sheet
from renalflow.problems import InputError, suggest
from renalflow.study.inputs import Source

MOST_UNPACKED_BYTES = 1 << 30
MOST_CELLS = 30_000_000
"""A sheet is held as a full grid, so one stray cell far from the others would cost gigabytes."""

_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d+)"')
_REPEAT = re.compile(rb'number-(?:rows|columns)-repeated="(\d{4,})"[^>]*office:value-type')


def _check_grid(archive: zipfile.ZipFile, name: str, shown: str) -> None:
    rows, width = 0, 0
    with archive.open(name) as part:
        while chunk := part.read(1 << 22):
            cells = _CELL.findall(chunk)
            rows = max([rows, *(int(row) for _, row in cells[-1:])])
            letters = max({column for column, _ in cells}, key=lambda column: (len(column), column), default=b"")
            width = max(width, sum(26**at * (letter - 64) for at, letter in enumerate(reversed(letters))))
            if rows * width > MOST_CELLS or _REPEAT.search(chunk):
                raise InputError(
                    f"{shown} has a sheet that spans over {MOST_CELLS:,} cells. Delete any stray cells far from the"
                    " table, or save it as CSV."
                )


def _check_size(path: Path, shown: str) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
            raise InputError(f"{shown} is a zip archive, not a workbook. Unpack it, and name the file inside.")
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"{shown} unpacks to over {MOST_UNPACKED_BYTES >> 20:,} MiB. Save the table as CSV.")
        for name in (name for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml|content\.xml", name)):
            _check_grid(archive, name, shown)


def _text(cell: object, mark: str) -> str:
    """A number has the 15 digits that a spreadsheet keeps, which drops the noise of its binary fractions."""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e18 else f"{cell:.15g}".replace(".", mark)
    return cell.strftime("%Y-%m-%d") if isinstance(cell, date | datetime) else str(cell)


def _grid(book: CalamineWorkbook, title: str, shown: str, mark: str) -> list[list[str]]:
    """A label merged down several rows belongs to each of them."""
    try:
        sheet = book.get_sheet_by_name(title)
        cells, merged = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges
    except CalamineError:
        raise InputError(
            f'{shown}: the sheet "{title}" is damaged. Open and save it again, or save it as CSV.'
        ) from None
    for (top, left), (bottom, _) in merged or ():
        if top < len(cells) and left < len(cells[top]):
            label = cells[top][left]
            is_label = isinstance(label, str) or (isinstance(label, float) and left == 0)
            for row in cells[top + 1 : bottom + 1] if is_label else ():
                row[left] = label
    return [[_text(cell, mark) for cell in row] for row in cells]


def sheets(path: Path, shown: str, source: Source, setting: str) -> list[Sheet]:
    """Those that `sheet` names, or all. Their cells are read when first needed."""
    try:
        _check_size(path, shown)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
    except (CalamineError, zipfile.BadZipFile, RuntimeError):
        raise InputError(
            f"{shown} is a damaged or password-protected workbook. Save it again, with no password."
        ) from None
    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    wanted: list[str] = []
    for pattern in source.sheet:
        same = [title for title in titles if title.strip().casefold() == pattern.strip().casefold()]
        if not (found := same or [title for title in titles if fnmatchcase(title.casefold(), pattern.casefold())]):
            raise InputError(f'{shown} has no sheet "{pattern}". {suggest(pattern, titles)}', f"{setting}.sheet")
        wanted += found
    mark = source.decimal or "."
    grid = cache(partial(_grid, book))

    def rows(title: str) -> Iterator[Row]:
        return enumerate(map(list, grid(title, shown, mark)), 1)

    return [
        Sheet(
            f"{shown} [{title}]" if len(titles) > 1 else shown,
            partial(rows, title),
            taken_as={"format": "workbook", "sheet": title},
            decimal=mark,
            title=title,
        )
        for title in dict.fromkeys(wanted or titles)
    ]
