"""What calamine does not say of an ods workbook: how far each sheet spans, and which cells are merged."""

from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree

Merge = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, from 0, of the first cell and the last."""

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Layout:
    """`rows` and `columns` reach to the last cell that holds anything."""

    rows: int = 0
    columns: int = 0
    merges: list[Merge] = field(default_factory=list)

    @property
    def span(self) -> int:
        return self.rows * self.columns


def _number(element: ElementTree.Element, of: str) -> int:
    return int(element.get(f"{_TABLE}number-{of}", 1))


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
                left += _number(cell, "columns-repeated")
                if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                    layout.rows, layout.columns = below, max(layout.columns, left)
            top = below
            element.clear()
    return found
