"""The different cells of many columns at once, at a cost in step with their number."""

from collections.abc import Mapping

from renalflow import sql
from renalflow.intake.codes import MOST_SPELLINGS, read_label
from renalflow.intake.sheet_cells import NOT_FOUND, error_reason
from renalflow.names import UNKNOWN

_AT_ONCE = 100


def read_cell_label(text: str, column: str) -> str:
    """A spreadsheet's error is no stratum."""
    return UNKNOWN if text == NOT_FOUND or error_reason(text) else read_label(text, column)


def label_counts(connection: sql.Connection, rows: str, columns: Mapping[str, str]) -> dict[str, dict[str, int]]:
    """For each named SQL expression, how many rows have each text. Nothing for a column of names or free text, which
    can be no stratum."""
    names, found = list(columns), {name: dict[str, int]() for name in columns}
    for start in range(0, len(names), _AT_ONCE):
        some = names[start : start + _AT_ONCE]
        selected = ", ".join(f"{columns[name]} AS c{at}" for at, name in enumerate(some))
        sets = ", ".join(f"c{at}" for at in range(len(some)))
        query = (
            f"SELECT place, cell, count(*) FROM (SELECT unnest([{sets}]) AS cell, unnest(range({len(some)})) AS place"
            f" FROM (SELECT {selected} FROM {rows})) GROUP BY 1, 2"
            f" QUALIFY count(*) OVER (PARTITION BY place) <= {MOST_SPELLINGS} ORDER BY 1, 2"
        )
        for place, cell, number in connection.execute(query).fetchall():
            found[some[place]][cell] = number
    return found
