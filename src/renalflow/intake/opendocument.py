"""What calamine does not say of an ods workbook: each sheet's span, merged cells and marks."""

from dataclasses import dataclass, field
from itertools import islice, product
from typing import IO
from xml.etree import ElementTree

from renalflow.intake.sheet_cells import ERROR, NOT_FOUND, UNSAVED, Marks

Merge = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, from 0, of the first cell and the last."""

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_MOST_MARKED = 1 << 20
"""Repeats are marked up to a sheet's length. A workbook that spans more is refused."""


@dataclass
class Layout:
    """`rows` and `columns` reach to the last cell that holds anything."""

    rows: int = 0
    columns: int = 0
    merges: list[Merge] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)

    @property
    def span(self) -> int:
        return self.rows * self.columns


def _number(element: ElementTree.Element, of: str) -> int:
    return int(element.get(f"{_TABLE}number-{of}", 1))


def _error(cell: ElementTree.Element) -> str | None:
    if f"{_TABLE}formula" not in cell.attrib:
        return None
    shown = "".join(text for line in cell.iterfind(f"{_TEXT}p") for text in line.itertext())
    if shown == NOT_FOUND or ERROR.fullmatch(shown):
        return shown
    if any(key.endswith("value-type") and value == "error" for key, value in cell.attrib.items()):
        return "#ERROR!"
    saved = any(key.startswith(_OFFICE) and key.endswith("value") for key in cell.attrib)
    return None if saved or cell.find(f"{_TEXT}p") is not None else UNSAVED


def _mark(marks: Marks, cell: ElementTree.Element, rows: range, columns: range) -> None:
    error, is_percent = _error(cell), cell.get(f"{_OFFICE}value-type") == "percentage"
    for row, column in (
        islice(product(rows[:_MOST_MARKED], columns[:_MOST_MARKED]), _MOST_MARKED) if error or is_percent else ()
    ):
        if error:
            marks.errors[row, column] = error
        else:
            marks.percents[column].add(row)


def layouts(content: IO[bytes]) -> dict[str, Layout]:
    found, layout, top = {}, Layout(), 0
    for _, element in ElementTree.iterparse(content):
        if element.tag == f"{_TABLE}table":
            found[element.get(f"{_TABLE}name", "")] = layout
            layout, top = Layout(), 0
            element.clear()
        elif element.tag == f"{_TABLE}table-row":
            left, below = 0, top + _number(element, "rows-repeated")
            for cell in element:
                if (down := _number(cell, "rows-spanned")) > 1:
                    layout.merges.append(((top, left), (top + down - 1, left)))
                start, left = left, left + _number(cell, "columns-repeated")
                if len(cell) or any(key.endswith(("value-type", "formula")) for key in cell.attrib):
                    layout.rows, layout.columns = below, max(layout.columns, left)
                    _mark(layout.marks, cell, range(top, below), range(start, left))
            if layout.rows == below and element.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                layout.marks.hidden.update(range(top, below)[:_MOST_MARKED])
            top = below
            element.clear()
    return found
