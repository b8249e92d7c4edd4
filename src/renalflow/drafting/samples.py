"""The header and first rows of each table in a file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from statistics import median

from renalflow import sql
from renalflow.catalog.inputs import INPUTS
from renalflow.intake.formats import open_sheets, unpacking
from renalflow.intake.header import MOST_TITLE_ROWS, Header, likely_header
from renalflow.intake.sheet import MOST_COLUMNS, Row, Sheet
from renalflow.intake.usual_names import usual_names
from renalflow.study.inputs import Source

_ROWS = 2000


@dataclass
class Sample:
    """A file, or those of a workbook's sheets that share a header. `titles` is empty where there is no choice."""

    path: str
    headers: list[str]
    rows: list[list[str]]
    titles: list[str] = field(default_factory=list)

    @property
    def stem(self) -> str:
        return Path(self.path).name.partition(".")[0]

    @property
    def shown(self) -> str:
        return f"{self.path} [{', '.join(self.titles)}]" if self.titles else self.path

    @property
    def is_whole(self) -> bool:
        return len(self.rows) < _ROWS - MOST_TITLE_ROWS

    def cells(self, *headers: str) -> list[tuple[str, ...]]:
        """Each row's cells under the headers, but for notes and rows that stop short."""
        places = [self.headers.index(header) for header in headers]
        rows = (row for row in self.rows if max(places, default=0) < len(row) and sum(map(bool, row)) > 1)
        return [tuple(row[at].strip() for at in places) for row in rows]

    def values(self, header: str) -> list[str]:
        """The different cells under a header. A row of one cell is taken for a note."""
        at = self.headers.index(header)
        rows = (row for row in self.rows if at < len(row) and sum(map(bool, row)) > 1)
        return sorted({row[at].strip() for row in rows} - {"", header})


def _known_names() -> set[str]:
    names = (name for table in INPUTS.values() for own in table.fields for name in usual_names(table.name, own.name))
    return {name.replace("*", "") for name in names}


def _has_digits(cells: list[str]) -> bool:
    return any(re.search(r"\d", cell) for cell in cells)


def _without_titles(sheet: Sheet) -> Sheet | None:
    """The sheet less the rows too short to head the others. None if, read this way, most of its rows are one cell."""
    widths = [sum(map(bool, cells)) for _, cells in islice(sheet.rows(), _ROWS) if _has_digits(cells)]
    width = median(widths or [2])

    def rows() -> Iterator[Row]:
        return ((line, cells) for line, cells in sheet.rows() if not line or sum(map(bool, cells)) >= width / 2)

    return replace(sheet, rows=rows) if width > 1 else None


def _header(readings: list[Sheet], known: set[str], source: Source) -> Header:
    """Split at spaces, any header would show more of the usual names, so that reading is the last resort."""
    for sheet in sorted(readings, key=lambda sheet: sheet.fallback):
        if (tabular := _without_titles(sheet)) and len((header := likely_header([tabular], known, source)).cells) > 1:
            return replace(header, sheet=sheet)
    return likely_header(readings, known, source)


def samples_of(path: Path, shown: str) -> list[Sample]:
    source, known = Source.model_validate(shown), _known_names()
    found: dict[tuple[str, ...], Sample] = {}
    with sql.connect() as connection, unpacking(shown):
        sheets = open_sheets(connection, path, shown, source, "inputs")
        for readings in sheets:
            header = _header(readings, known, source)
            cells = header.cells[:MOST_COLUMNS]
            rows = [row for line, row in islice(header.sheet.rows(), _ROWS) if line > header.line]
            if not rows and cells and header.sheet.direct:
                query = f"FROM ({header.sheet.direct(header.line, len(header.cells)).rows}) LIMIT {_ROWS}"
                query = f"SELECT {', '.join(f'c{at}' for at in range(len(cells)))} {query}"
                rows = [[cell or "" for cell in row] for row in connection.execute(query).fetchall()]
            sample = found.setdefault(tuple(cells), Sample(shown, cells, []))
            sample.rows += rows
            if len(sheets) > 1:
                sample.titles.append(header.sheet.title)
    return list(found.values())
