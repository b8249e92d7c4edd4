"""Writing cells of a workbook: text always as text, and numbers as numbers in a readable format."""

import datetime
import math
import statistics
from collections.abc import Iterable
from functools import cache
from typing import Any

from renalflow.catalog.schema import Column
from renalflow.figures import figure

LONGEST = 32_767
"""What a cell holds, in UTF-16 code units."""

_DIGITS = 4
_MOST_DECIMALS = 6

_STYLES: dict[str, dict[str, object]] = {
    "label": {"align": "left"},
    "figure": {"align": "right"},
    "title": {"bold": True, "font_size": 14, "text_wrap": True, "valign": "top"},
    "section": {"bold": True, "font_size": 12},
    "prose": {"text_wrap": True, "valign": "top"},
    "note": {"text_wrap": True, "valign": "top", "font_color": "#555555"},
    "link": {"font_color": "#0B5394", "underline": 1, "valign": "top"},
    "heading": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F"},
    "unit": {"italic": True, "font_size": 9, "bg_color": "#E4EAF2", "bottom": 1, "text_wrap": True, "valign": "top"},
}


def decimals(cells: Iterable[object]) -> int:
    """Enough for four significant digits of a typical figure; none if all are whole."""
    numbers = [abs(cell) for cell in cells if isinstance(cell, float) and cell and math.isfinite(cell)]
    if all(number.is_integer() for number in numbers):
        return 0
    return min(max(_DIGITS - 1 - math.floor(math.log10(statistics.median(numbers))), 0), _MOST_DECIMALS)


def _places(number: float, usual: int) -> int | None:
    """More than usual where a small figure would otherwise lose its second digit. None stands for an exponent."""
    size = abs(number)
    if not size or 10.0 ** (1 - usual) <= size < 1e15 or (size < 1e15 and size == int(size)):
        return usual
    needed = 1 - math.floor(math.log10(size))
    return needed if 0 <= needed <= _MOST_DECIMALS else None


def width(cells: list[Any], usual: int) -> int:
    """In characters. Where a number does not fit, a spreadsheet shows ### in its place."""
    sizes = [abs(cell) for cell in cells if isinstance(cell, int | float) and cell and math.isfinite(cell)]
    ends = (min(sizes), max(sizes), max((size for size in sizes if size < 1e15), default=0)) if sizes else ()
    shown = [f"{-end:.2e}" if (places := _places(end, usual)) is None else f"{-end:,.{places}f}" for end in ends]
    shown += [str(cell) for cell in set(cells) if cell is not None and not isinstance(cell, int | float)]
    return max(map(len, shown), default=0)


class Pen:
    """Writes on the sheets of one xlsxwriter workbook."""

    def __init__(self, book: Any) -> None:
        @cache
        def style(name: str, align: str = "", number: str = "") -> Any:
            given = {key: value for key, value in {"align": align, "num_format": number}.items() if value}
            return book.add_format(_STYLES[name] | given)

        @cache
        def numeric(name: str, places: int | None, thousands: bool) -> Any:
            whole = "#,##0" if thousands else "0"
            return style(name, "", "0.00E+00" if places is None else f"{whole}.{'0' * places}".rstrip("."))

        self.style, self._numeric = style, numeric

    def text(self, page: Any, row: int, place: int, text: str, style: Any) -> None:
        if len(text) > LONGEST // 2 and len(units := text.encode("utf-16-le")) > 2 * LONGEST:
            text = units[: 2 * (LONGEST - 1)].decode("utf-16-le", "ignore") + "…"
        if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would take it for its own markup
            page.write_rich_string(row, place, text[0], text[1], text[2:][: LONGEST // 2], style)
        elif text:
            page.write_string(row, place, text, style)
        else:
            page.write_blank(row, place, None, style)

    def strip(self, page: Any, first: int, place: int, column: Column, cells: list[Any], usual: int) -> None:
        """A column's cells, downwards from the row `first`. An INTEGER is a year, an age or a place in a series."""
        name, thousands = "figure" if column.role == "value" else "label", column.type != "INTEGER"
        plain = self.style(name)
        for row, cell in enumerate(cells, first):
            if cell is None or cell == "":
                continue
            if isinstance(cell, str):
                self.text(page, row, place, cell, plain)
            elif type(cell) in (int, float) and math.isfinite(cell):
                page.write_number(row, place, cell, self._numeric(name, _places(cell, usual), thousands))
            elif isinstance(cell, datetime.date) and cell.year >= 1900:
                page.write_datetime(row, place, cell, self.style(name, "", "yyyy-mm-dd"))
            else:
                self.text(page, row, place, figure(cell), plain)
