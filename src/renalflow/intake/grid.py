"""Loading the rows under a header into DuckDB, every cell as text."""

import csv
import re
from pathlib import Path

import duckdb

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.ages import looks_like_age
from renalflow.intake.codes import is_withheld
from renalflow.intake.header import Header
from renalflow.problems import InputError, caution

MOST_NOTE_ROWS = 500

_SPACES = sql.text(" \t\r\n\xa0\u200b\u202f\u3000\ufeff\x1a")
_DASHES = sql.text("-\u2013\u2014")
_NOTE_TITLE = re.compile(r"(sources?|notes?|footnotes?|data|quelle|fuente)\s*:", re.I)
_NOTE_MARK = re.compile(r"[#©†‡]|\*+\s*\w|-{3}")


def _trimmed(width: int) -> str:
    return ", ".join(f"trim(coalesce(c{index}, ''), {_SPACES}) AS c{index}" for index in range(width))


def _load_directly(connection: sql.Connection, header: Header) -> bool:
    """True if DuckDB read the file as one record a line, so that a row's number gives its line."""
    if header.sheet.direct is None:
        return False
    width = len(header.cells)
    rows, expected = header.sheet.direct(header.line, width)
    try:
        connection.execute(
            f"CREATE OR REPLACE TABLE cells AS SELECT row_number() OVER () + {header.line} AS line, "
            f"{width} AS width, {_trimmed(width)} FROM {rows}"
        )
    except (duckdb.InvalidInputException, duckdb.ConversionException):
        return False
    return sql.count(connection, "cells") == expected


def _load_row_by_row(connection: sql.Connection, header: Header, scratch: Path) -> None:
    width, delimiter = len(header.cells), header.sheet.delimiter
    plain = scratch / "cells.csv"
    with plain.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        for line, cells in header.sheet.rows():
            if line <= header.line:
                continue
            if delimiter and any(
                _holds_a_row(cell, delimiter, width) for cell in cells if "\n" in cell or "\r" in cell
            ):
                raise InputError(
                    f"{header.sheet.name}, line {line}: a quotation mark opens here and swallows the rows "
                    "under it. Close it, or remove it."
                )
            while len(cells) > width and not cells[-1].strip():
                cells.pop()
            writer.writerow([line, len(cells), *cells[:width], *[""] * (width - len(cells))])
    columns = ", ".join(f"c{index}: 'VARCHAR'" for index in range(width))
    connection.execute(
        f"CREATE OR REPLACE TABLE cells AS SELECT line, width, {_trimmed(width)} "
        f"FROM read_csv({sql.file(plain)}, auto_detect = false, header = false, delim = ',', quote = '\"', "
        "escape = '\"', new_line = '\\r\\n', parallel = false, hive_partitioning = false, "
        f"columns = {{line: 'BIGINT', width: 'INTEGER', {columns}}})"
    )


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    return any(part.count(delimiter) >= max(width - 1, 1) for part in cell.splitlines()[1:])


def _is_figure(cell: str) -> bool:
    return (
        bool(re.fullmatch(r"[-+(]?[\d., ]+[%)]?|\d+[-/. ]?\w{1,9}[-/. ]?\d+( [\d:]+)?", cell))
        or is_withheld(cell)
        or looks_like_age(cell)
    )


def _is_note(cells: list[str], written: int, figures: list[int]) -> bool:
    """`figures` are the positions at which a row of data has a number, an age or a date."""
    filled = [cell for cell in cells if cell]
    if _NOTE_TITLE.match(filled[0]):
        return True
    if figures and all(_is_figure(cells[position]) for position in figures):
        return False
    if _NOTE_MARK.match(filled[0]):
        return True
    words = len(re.findall(r"[^\W\d]{2,}", filled[0]))
    is_prose = (words > 1 or ":" in filled[0] or filled[0].endswith(".")) and not looks_like_age(filled[0])
    return is_prose and (len(filled) == 1 or written < len(cells))


def _drop_notes(connection: sql.Connection, header: Header, table: InputTable) -> None:
    """Prose under the last row of data is a footnote."""
    tail = connection.execute(f"FROM cells ORDER BY line DESC LIMIT {MOST_NOTE_ROWS}").fetchall()
    needed = [field.name for field in table.fields if field.required and field.kind in ("number", "age", "date")]
    figures = [header.ours[name] for name in needed if name in header.ours]
    notes = []
    for line, written, *cells in tail:
        if _is_note(cells, written, figures):
            notes.append(line)
        elif sum(map(bool, cells)) > 1:
            break
    if notes:
        connection.execute(f"DELETE FROM cells WHERE line >= {notes[-1]}")
        span = f"line {notes[-1]} was" if notes[-1] == tail[0][0] else f"lines {notes[-1]} to {tail[0][0]} were"
        caution(f"{header.sheet.name}: {span} taken to be notes, not data.")


def load_cells(connection: sql.Connection, header: Header, table: InputTable, scratch: Path) -> None:
    """Fill the table cells(line, width, c0, c1, ...), leaving out blank or ruled rows, repeated headers and notes."""
    if not _load_directly(connection, header):
        _load_row_by_row(connection, header, scratch)
    blank = " AND ".join(f"ltrim(c{index}, {_DASHES}) = ''" for index in range(len(header.cells)))
    repeated = " AND ".join(f"c{index} = {sql.text(cell)}" for index, cell in enumerate(header.cells))
    connection.execute(f"DELETE FROM cells WHERE ({blank}) OR ({repeated})")
    _drop_notes(connection, header, table)
