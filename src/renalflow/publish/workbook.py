"""tables.xlsx: a contents sheet, the reference tables, and then the result tables row by row."""

import datetime
import io
import math
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from renalflow.publish import cells, layouts, promise
from renalflow.publish.cells import Pen
from renalflow.publish.csv_files import FOLDER, result_tables
from renalflow.publish.layouts import Sheet
from renalflow.publish.published import HIDDEN, Published

FILE = "tables.xlsx"
CONTENTS = "Contents"
SIMULATED = "Simulated data: these figures describe no real patients."

_HEADINGS, _UNITS, _FIRST = 4, 5, 6
"""The rows of a table's sheet. The filters are on the units, so that sorting leaves both rows in place."""

_NARROWEST, _WIDEST, _PROSE, _MOST_FROZEN = 11, 60, 100, 100
"""Widths, in characters."""

_CREATED = datetime.datetime(1980, 1, 1)
"""In place of the time of writing, so that the same database gives the same bytes."""

_A4 = 9


def _height(text: str, width: float, line: int = 15) -> int:
    """In points, of wrapped text. A spreadsheet does not work it out for merged cells."""
    return min(line * sum(math.ceil(1.1 * len(part) / width) or 1 for part in text.split("\n")), 400)


class _Writer:
    def __init__(self, book: Any, published: Published) -> None:
        self.book, self.pen, self.published = book, Pen(book), published
        self.title = str(published.setting("title") or published.paths.name)
        self.rule = promise.in_words(published)

    def page(self, name: str) -> Any:
        page = self.book.add_worksheet(name)
        page.set_landscape()
        page.set_paper(_A4)
        page.fit_to_pages(1, 0)
        page.set_margins(left=0.5, right=0.5)
        page.set_footer(f"&L&A&C{SIMULATED if self.published.simulated else ''}&RPage &P of &N")
        return page

    def paragraph(self, page: Any, row: int, text: str, style: str, widths: list[int]) -> None:
        """Text across the first columns, which have these widths."""
        page.merge_range(row, 0, row, len(widths) - 1, "", self.pen.style(style))
        self.pen.text(page, row, 0, text, self.pen.style(style))
        page.set_row(row, _height(text, sum(widths) * 0.7, 21) if style == "title" else _height(text, sum(widths)))

    def link(self, page: Any, row: int, name: str) -> None:
        page.write_url(row, 0, f"internal:'{name}'!A1", self.pen.style("link"), name)

    def table(self, sheet: Sheet) -> None:
        page, pen, widths = self.page(sheet.name), self.pen, []
        decimals = {
            name: cells.decimals(cell for strip in sheet.strips if strip.column.name == name for cell in strip.cells)
            for name in {strip.column.name for strip in sheet.strips}
        }
        for place, strip in enumerate(sheet.strips):
            usual, align = decimals[strip.column.name], "right" if strip.column.role == "value" else "left"
            needed = max(cells.width(strip.cells, usual), len(strip.heading), *map(len, strip.unit.split(" ")))
            widths.append(min(max(needed + 2, _NARROWEST), _WIDEST))
            page.set_column(place, place, widths[-1])
            pen.text(page, _HEADINGS, place, strip.heading, pen.style("heading", align))
            pen.text(page, _UNITS, place, strip.unit, pen.style("unit", align))
            pen.strip(page, _FIRST, place, strip.column, strip.cells, usual)
        units = max(_height(strip.unit, width, 12) for strip, width in zip(sheet.strips, widths, strict=True))
        page.set_row(_UNITS, units + 18)  # with room for the filters' buttons

        padded = [*widths, *[8] * (_PROSE // 8)]
        span = next(padded[:count] for count in range(2, len(padded) + 1) if sum(padded[:count]) >= _PROSE)
        hides = any(cell is HIDDEN for strip in sheet.strips for cell in strip.cells)
        cautions = ([SIMULATED] if self.published.simulated else []) + ([self.rule] if hides else [])
        self.paragraph(page, 0, sheet.title, "title", span)
        self.paragraph(page, 1, sheet.description, "prose", span)
        self.paragraph(page, 2, " ".join([*cautions, "Notes are under the table."]), "note", span)
        self.link(page, 3, CONTENTS)
        last = _UNITS + len(sheet.strips[0].cells)
        for row, note in enumerate([*sheet.notes, f"Study: {self.title}"], last + 2):
            self.paragraph(page, row, note, "note", span)

        side = next((place for place, strip in enumerate(sheet.strips) if strip.column.role == "value"), 0)
        page.freeze_panes(_FIRST, side if sum(widths[:side]) <= _MOST_FROZEN else 0)
        page.autofilter(_UNITS, 0, last, len(widths) - 1)
        page.repeat_rows(_HEADINGS, _UNITS)
        page.ignore_errors({"number_stored_as_text": "A1:XFD1048576", "two_digit_text_year": "A1:XFD1048576"})
        if sum(widths) > 2 * _PROSE and side:  # on one page's width it would be too small to read
            page.fit_to_pages(math.ceil(sum(widths) / (2 * _PROSE)), 0)
            page.repeat_columns(0, side - 1)

    def contents(self, page: Any, sections: dict[str, list[tuple[str, str, str]]], linked: set[str]) -> None:
        """An entry is a name, what it holds, and its table's file."""
        pen, widths = self.pen, [32, 90, 34]
        for place, width in enumerate(widths):
            page.set_column(place, place, width)
        page.hide_gridlines(2)
        self.paragraph(page, 0, self.title, "title", widths)
        key = f'"{layouts.ALL}" marks a row for every value of that column. Cells may hold more digits than they show.'
        opening = [*([SIMULATED] if self.published.simulated else []), self.rule, key]
        for row, text in enumerate(opening, 1):
            self.paragraph(page, row, text, "prose", widths)
        row = len(opening) + 2
        for heading, entries in ((heading, entries) for heading, entries in sections.items() if entries):
            for place, text in enumerate((heading, "What it holds", "Every row and digit")):
                pen.text(page, row, place, text, pen.style("heading"))
            for below, entry in enumerate(entries, row + 1):
                for place, text in enumerate(entry):
                    pen.text(page, below, place, text, pen.style("prose"))
                if entry[0] in linked:
                    self.link(page, below, entry[0])
            row += len(entries) + 2
        warnings = self.published.shown("warnings").records if "warnings" in self.published.tables else []
        for place, text in enumerate(("Warnings", "", "")):
            pen.text(page, row, place, text, pen.style("heading"))
        for below, message in enumerate([str(each["message"]) for each in warnings] or ["None."], row + 1):
            self.paragraph(page, below, message, "prose", widths)


def workbook(published: Published, tables: Sequence[str] | None = None) -> bytes:
    """With these result tables, or all."""
    tables = result_tables(published) if tables is None else tables

    def file(table: str) -> str:
        return f"{FOLDER}/{table}.csv" if "csv" in published.setting("publish.files") else "add csv to publish.files"

    written = io.BytesIO()
    with xlsxwriter.Workbook(written, {"in_memory": True}) as book:
        writer = _Writer(book, published)
        book.set_properties({"title": "".join(filter(str.isprintable, writer.title))[:255], "created": _CREATED})
        contents = writer.page(CONTENTS)
        references, listed, unlisted = [], [], []
        for sheet in (sheet for sheet in layouts.references(published) if sheet.table in tables):
            writer.table(sheet)
            references.append((sheet.name, sheet.description, file(sheet.table)))
        for table in tables:
            if why := layouts.why_unlisted(published, table):
                unlisted.append((table, f"{layouts.about(table)} ({why.capitalize()}.)", file(table)))
            else:
                writer.table(layouts.listing(published, table))
                listed.append((table, layouts.about(table), file(table)))
        sections = {"Reference tables": references, "Result tables": listed, "As CSV only": unlisted}
        writer.contents(contents, sections, {name for name, _, _ in (*references, *listed)})
    return written.getvalue()
