"""Which table and download a file is, for `init --from`."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from renalflow import sql
from renalflow.intake.downloads import Recognised, matching, recognise
from renalflow.intake.formats import open_sheets, unpacking
from renalflow.intake.headings import tidied
from renalflow.intake.packed import unpacked
from renalflow.study.inputs import Source

_ROWS = 5000


@dataclass(frozen=True)
class Known:
    """A study needs only the file's path under `table`, and `where` on the column `area`, unless that is None."""

    table: str
    download: str
    area: str | None


def _area(found: Recognised, source: Source) -> str | None:
    """The column that names the areas, unless the file is seen to have only one."""
    if not found.sheet:
        return None
    split = found.source(source, complete=False).split
    sheet = unpacked(found.sheet, split, "inputs") if split else found.sheet
    header, *rows = (tidied(cells) for line, cells in islice(sheet.rows(), _ROWS) if line >= (found.line or 0))
    for name in matching(found.download.areas, header)[:1]:
        areas = {row[header.index(name)] for row in rows if len(row) >= len(header)} - {""}
        if len(areas) != 1 or len(rows) + (found.line or 0) >= _ROWS:
            return name
    return None


def known_download(path: Path, shown: str) -> Known | None:
    """None unless the file is a well-known download, and shows which table it holds."""
    source = Source.model_validate(shown)
    with sql.connect() as connection, unpacking(shown):
        for readings in open_sheets(connection, path, shown, source, "inputs"):
            if found := recognise(readings, None):
                return Known(found.download.table, found.download.name, _area(found, source))
    return None
