"""The header and first rows of each table in a file."""

from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from renalflow import sql
from renalflow.catalog.inputs import INPUTS
from renalflow.intake.formats import open_sheets, unpacking
from renalflow.intake.header import likely_header
from renalflow.intake.sheet import MOST_COLUMNS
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

    def values(self, header: str) -> list[str]:
        """The different cells under a header. A row of one cell is taken for a note."""
        at = self.headers.index(header)
        rows = (row for row in self.rows if at < len(row) and sum(map(bool, row)) > 1)
        return sorted({row[at].strip() for row in rows} - {"", header})


def _known_names() -> set[str]:
    names = (name for table in INPUTS.values() for own in table.fields for name in usual_names(table.name, own.name))
    return {name.replace("*", "") for name in names}


def samples_of(path: Path, shown: str) -> list[Sample]:
    source, known = Source.model_validate(shown), _known_names()
    found: dict[tuple[str, ...], Sample] = {}
    with sql.connect() as connection, unpacking(shown):
        sheets = open_sheets(connection, path, shown, source, "inputs")
        for readings in sheets:
            header = likely_header([sheet for sheet in readings if not sheet.fallback] or readings, known, source)
            if len(header.cells) < 2:  # split at spaces, any header would show more of the usual names
                header = likely_header(readings, known, source)
            cells = header.cells[:MOST_COLUMNS]
            rows = [row for line, row in islice(header.sheet.rows(), _ROWS) if line > header.line]
            if not rows and cells and header.sheet.direct:
                query = f"FROM ({header.sheet.direct(header.line, len(header.cells)).rows}) LIMIT {_ROWS}"
                query = f"SELECT {', '.join(f'c{at}' for at in range(len(cells)))} {query}"
                rows = [[cell or "" for cell in row] for row in connection.execute(query).fetchall()]
            sample = found.setdefault(tuple(cells), Sample(shown, cells, []))
            sample.rows += rows
            sample.titles += [header.sheet.title] * (len(sheets) > 1)
    return list(found.values())
