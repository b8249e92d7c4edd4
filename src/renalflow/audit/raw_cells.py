"""The raw cells of an input row that intake made from several, such as a mid-year mean."""

import json
from typing import Any

from renalflow import sql
from renalflow.names import CELLS
from renalflow.rows import Record

_CELL = {"name": "VARCHAR", "file": "VARCHAR", "line": "BIGINT", "column": "VARCHAR"}

LISTED = f"from_json(coalesce({CELLS}, '[]'), {sql.text(json.dumps([_CELL]))})"
"""SQL for a row's cells, as a list. It is empty for a row that is one of the file's."""


def cells_of(row: Record, column: str) -> list[dict[str, Any]]:
    """Those that give this column: file, line, column, value and weight. The row's value is their weighted sum."""
    cells = json.loads(row.get(CELLS) or "[]")
    return [{key: cell[key] for key in cell if key != "name"} for cell in cells if cell["name"] == column]


def in_words(cells: list[dict[str, Any]]) -> str:
    places = []
    for number, cell in enumerate(cells):
        file = "" if number and cell["file"] == cells[number - 1]["file"] else f"{cell['file']}, "
        places.append(f"{file}line {cell['line']}, column {cell['column']}")
    if len(cells) == 1:
        return places[0]
    figures = [f"{place} ({cell['value']:,.15g})" for place, cell in zip(places, cells, strict=True)]
    return f"{'the mean of' if len(cells) == 2 else 'half the sum of'} {' and '.join(figures)}"
