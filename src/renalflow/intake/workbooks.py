"""Workbooks: xlsx, xls and ods."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fnmatch import fnmatchcase
from functools import cache, partial
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from renalflow.intake import excel, opendocument
from renalflow.intake.sheet import Sheet
from renalflow.intake.sheet_cells import Marks
from renalflow.problems import InputError, caution, suggest
from renalflow.study.inputs import Source

MOST_UNPACKED_BYTES = 1 << 30
MOST_CELLS = 30_000_000
"""A sheet is held as a full grid, so one stray cell far from the others would cost gigabytes."""

_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d+)"')
_FIGURE = re.compile(r"[-+\d.,% ]+")


@dataclass(frozen=True)
class _Grid:
    """`fractional` and `merged` are as in Sheet."""

    rows: list[list[str]]
    fractional: set[int]
    merged: dict[int, dict[int, str]]
    marks: Marks


@contextmanager
def _undamaged(message: str) -> Iterator[None]:
    """Calamine's panics are no Exceptions, and their class cannot be imported."""
    faults = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, RuntimeError, ValueError, EOFError)
    try:
        yield
    except BaseException as error:
        if (
            isinstance(error, (*faults, OSError, OverflowError, LookupError, StopIteration))
            or type(error).__name__ == "PanicException"
        ):
            raise InputError(message) from None
        raise


def _check_span(cells: int, shown: str) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"{shown} has a sheet that spans over {MOST_CELLS:,} cells. Delete any stray cells far from the table, or"
            " save it as CSV."
        )


def _check_grid(archive: zipfile.ZipFile, name: str, shown: str) -> None:
    rows, width = 0, 0
    with archive.open(name) as part:
        while chunk := part.read(1 << 22):
            cells = _CELL.findall(chunk)
            rows = max([rows, *(int(row) for _, row in cells[-1:])])
            letters = max({column for column, _ in cells}, key=lambda column: (len(column), column), default=b"")
            width = max(width, excel.column_number(letters.decode()))
            _check_span(rows * width, shown)


def _survey(path: Path, shown: str) -> dict[str, opendocument.Layout]:
    """Check the size, and return the layout of each sheet of an ods workbook."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
            raise InputError(f"{shown} is a zip archive, not a workbook. Unpack it, and name the file inside.")
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"{shown} unpacks to over {MOST_UNPACKED_BYTES >> 20:,} MiB. Save the table as CSV.")
        for name in (name for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            _check_grid(archive, name, shown)
        if "content.xml" not in names:
            return {}
        with archive.open("content.xml") as content:
            layouts = opendocument.layouts(content)
    _check_span(max((layout.span for layout in layouts.values()), default=0), shown)
    return layouts


def _marks(path: Path, title: str, shown: str) -> Marks:
    if not zipfile.is_zipfile(path):
        return excel.xls_marks(path, title)
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return excel.xlsx_marks(path, title)
    caution(f"{shown} is an xlsb workbook, whose errors, hidden rows and per cent formats go unseen. Save it as xlsx.")
    return Marks()


def _text(cell: object, mark: str) -> str:
    """A number has the 15 digits that a spreadsheet keeps, which drops the noise of its binary fractions."""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        digits = f"{cell:.15g}"
        return f"{Decimal(digits):f}" if cell.is_integer() and abs(cell) < 1e18 else digits.replace(".", mark)
    return cell.strftime("%Y-%m-%d") if isinstance(cell, date | datetime) else str(cell)


def _grid(
    book: CalamineWorkbook, path: Path, title: str, shown: str, mark: str, layout: opendocument.Layout | None
) -> _Grid:
    """A label merged down several rows belongs to each of them. Whether a figure does depends on its column."""
    with _undamaged(f'{shown}: the sheet "{title}" is damaged. Open and save it again, or save it as CSV.'):
        sheet = book.get_sheet_by_name(title)
        cells, merges = (
            sheet.to_python(skip_empty_area=False),
            layout.merges if layout else sheet.merged_cell_ranges or [],
        )
        marks = layout.marks if layout else _marks(path, title, shown)
    fractional = {at for row in cells for at, cell in enumerate(row) if isinstance(cell, float) and cell % 1}
    grid = _Grid([[_text(cell, mark) for cell in row] for row in cells], fractional, {}, marks)
    for (row, column), error in marks.errors.items():
        grid.rows.extend([] for _ in range(row + 1 - len(grid.rows)))
        grid.rows[row] += [""] * (column + 1 - len(grid.rows[row]))
        grid.rows[row][column] = error
    for (top, left), (bottom, _) in merges:
        if top < len(cells) and left < len(cells[top]):
            label = grid.rows[top][left]
            for at in range(top + 1, min(bottom + 1, len(cells))):
                if _FIGURE.fullmatch(label):
                    grid.merged.setdefault(at + 1, {})[left] = label
                else:
                    grid.rows[at][left] = label
    return grid


def sheets(path: Path, shown: str, source: Source, setting: str) -> list[Sheet]:
    """Those that `sheet` names, or all. Their cells are read when first needed."""
    with (
        path.open("rb") as file,
        _undamaged(f"{shown} is a damaged or password-protected workbook. Save it again, with no password."),
    ):
        layouts = _survey(path, shown)
        book = CalamineWorkbook.from_filelike(file)
    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    hidden = {sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
    wanted: list[str] = []
    for pattern in source.sheet:
        same = [title for title in titles if title.strip().casefold() == pattern.strip().casefold()]
        if not (found := same or [title for title in titles if fnmatchcase(title.casefold(), pattern.casefold())]):
            raise InputError(f'{shown} has no sheet "{pattern}". {suggest(pattern, titles)}', f"{setting}.sheet")
        wanted += found

    def sheet(title: str) -> Sheet:
        grid = cache(partial(_grid, book, path, title, shown, source.decimal or ".", layouts.get(title)))
        return Sheet(
            f"{shown} [{title}]" if len(titles) > 1 else shown,
            lambda: enumerate(map(list, grid().rows), 1),
            taken_as={"format": "workbook", "sheet": title},
            fractional=lambda: grid().fractional,
            merged=lambda: grid().merged,
            title=title,
            hidden=title in hidden,
            hidden_lines=lambda: {row + 1 for row in grid().marks.hidden},
            percents=cache(lambda: {at: {row + 1 for row in rows} for at, rows in grid().marks.percents.items()}),
        )

    return [sheet(title) for title in dict.fromkeys(wanted or titles)]
