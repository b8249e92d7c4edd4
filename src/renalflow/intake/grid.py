"""Loading the rows under a header into DuckDB, every cell as text."""

import csv
import re
from pathlib import Path
from typing import Any

import duckdb

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.ages import looks_like_age
from renalflow.intake.codes import is_withheld
from renalflow.intake.header import Header
from renalflow.intake.sheet import MOST_ROW_LENGTH, Direct
from renalflow.problems import InputError, caution, listed

MOST_NOTE_ROWS = 500

_SPACES = sql.text(" \t\r\n\xa0\u200b\u202f\u3000\ufeff\x1a")
_DASHES = sql.text("-\u2013\u2014")
_NOTE_TITLE = re.compile(r"(sources?|notes?|footnotes?|data|quelle|fuente)\s*:", re.I)
_NOTE_MARK = re.compile(r"[#©†‡]|\*+\s*\w|-{3}|_{3}")
_RULE = re.compile(r"_{5,}|(foot)?notes:?|symbol legend:", re.I)
_FLAGS = r"\s+[bcdeprsuE]{1,3}|\s*[(\[][a-zA-Z]{1,2}[)\]]|\s*[*†‡]+"
"""Not k or m, which may be a thousand or a million."""


def trimmed(cell: str) -> str:
    """Most cells need no trimming, and are passed over quickly."""
    bare = f"ascii({cell}) BETWEEN 33 AND 126 AND ascii({cell}[-1]) BETWEEN 33 AND 126"
    return f"CASE WHEN {bare} THEN {cell} ELSE trim(coalesce({cell}, ''), {_SPACES}) END"


def is_unreadable(error: duckdb.Error) -> bool:
    """Whether the fault is in the file being read. Parquet's decoders raise errors of no particular class."""
    return isinstance(error, duckdb.InvalidInputException | duckdb.ConversionException) or type(error) is duckdb.Error


def _all_trimmed(width: int) -> str:
    return ", ".join(f"{trimmed(f'c{index}')} AS c{index}" for index in range(width))


def load_first(connection: sql.Connection, header: Header, direct: Direct, most: int | None = None) -> bool:
    """True if DuckDB read the rows, or the first `most`, one to a line, so that a row's number gives its line."""
    width, rows = len(header.cells), f"(FROM {direct.rows} LIMIT {most})" if most else direct.rows
    try:
        connection.execute(
            f"CREATE OR REPLACE TABLE cells AS SELECT row_number() OVER () + {header.line} AS line, "
            f"{width} AS width, {_all_trimmed(width)} FROM {rows}"
        )
    except duckdb.Error as error:
        if not is_unreadable(error):
            raise
        return False
    return sql.count(connection, "cells") == (most or direct.count)


def _load_row_by_row(connection: sql.Connection, header: Header, table: InputTable, scratch: Path) -> None:
    """A code or date that is merged down several rows belongs to each; an amount would be counted again."""
    width, delimiter, merged = len(header.cells), header.sheet.delimiter, header.sheet.merged()
    amounts = set(header.amounts(table))
    plain = scratch / "cells.csv"
    with plain.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        for line, cells in header.sheet.rows():
            if line <= header.line:
                continue
            broken = [cell for cell in cells if "\n" in cell or "\r" in cell]
            if delimiter and any(_holds_a_row(cell, delimiter, width, table.by_age) for cell in broken):
                raise InputError(
                    f"{header.sheet.name}, line {line}: a quotation mark opens here and swallows the rows "
                    "under it. Close it, or remove it."
                )
            if len("".join(cells)) > MOST_ROW_LENGTH:
                raise InputError(
                    f"{header.sheet.name}, line {line}: the row is over {MOST_ROW_LENGTH:,} characters long. Shorten"
                    " its cells."
                )
            if line in merged:
                cells[:] = [cell if at in amounts else merged[line].get(at, cell) for at, cell in enumerate(cells)]
            while len(cells) > width and not cells[-1].strip():
                cells.pop()
            writer.writerow([line, len(cells), *cells[:width], *[""] * (width - len(cells))])
    columns = ", ".join(f"c{index}: 'VARCHAR'" for index in range(width))
    connection.execute(
        f"CREATE OR REPLACE TABLE cells AS SELECT line, width, {_all_trimmed(width)} "
        f"FROM read_csv({sql.file(plain)}, auto_detect = false, header = false, delim = ',', quote = '\"', "
        "escape = '\"', new_line = '\\r\\n', parallel = false, hive_partitioning = false, "
        f"columns = {{line: 'BIGINT', width: 'INTEGER', {columns}}})"
    )
    plain.unlink()


def _holds_a_row(cell: str, delimiter: str, width: int, has_figures: bool) -> bool:
    """A footnote's lines may have as many commas as a row, but no figures between them."""
    rows = (part.split(delimiter) for part in cell.splitlines()[1:] if part.count(delimiter) >= max(width - 1, 1))
    return any(not has_figures or any(_is_figure(each.strip(' "')) for each in row) for row in rows)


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
    if _NOTE_MARK.match(filled[0]) or (len(filled) == 1 and not re.search(r"\w", filled[0])):
        return True
    words = len(re.findall(r"[^\W\d]{2,}", filled[0]))
    is_prose = (words > 1 or ":" in filled[0] or filled[0].endswith(".")) and not looks_like_age(filled[0])
    return is_prose and (len(filled) == 1 or written < len(cells))


def _notes_ruled_off(tail: list[tuple[Any, ...]], figures: list[int]) -> int | None:
    """The line of the highest rule or heading of notes under which no row has its figures. `tail` runs upwards."""
    found = None
    for line, _, *cells in tail if figures else ():
        if all(_is_figure(cells[position]) for position in figures[-1:]) and sum(map(bool, cells)) > 1:
            break
        if _RULE.fullmatch("".join(cells)):
            found = line
    return found


def _drop_notes(connection: sql.Connection, header: Header, table: InputTable, after: int) -> None:
    """Prose under the last row of data is a footnote."""
    tail = connection.execute(f"FROM cells WHERE line > {after} ORDER BY line DESC LIMIT {MOST_NOTE_ROWS}").fetchall()
    needed = [field.name for field in table.fields if field.required and field.kind in ("number", "age", "date")]
    figures = [header.ours[name] for name in needed if header.ours.get(name, len(header.cells)) < len(header.cells)]
    if header.spread:
        figures += list(header.spread.labels)[:1]
    ruled = _notes_ruled_off(tail, figures)
    notes = []
    for line, written, *cells in tail:
        if (ruled and line >= ruled) or _is_note(cells, written, figures):
            notes.append(line)
        elif sum(map(bool, cells)) > 1:
            break
    if notes:
        connection.execute(f"DELETE FROM cells WHERE line >= {notes[-1]}")
        span = f"line {notes[-1]} was" if notes[-1] == tail[0][0] else f"lines {notes[-1]} to {tail[0][0]} were"
        caution(f"{header.sheet.name}: {span} taken to be notes, not data.")


def load_cells(
    connection: sql.Connection, header: Header, table: InputTable, direct: Direct | None, scratch: Path
) -> None:
    """Fill the table cells(line, width, c0, c1, ...)."""
    if direct and load_first(connection, header, direct):
        return
    if direct and not header.line:
        raise InputError(f"{header.sheet.name} is damaged: not all its rows can be read. Copy or export it again.")
    _load_row_by_row(connection, header, table, scratch)


def _drop_flags(connection: sql.Connection, header: Header, table: InputTable) -> None:
    """Those that the source names, in any table; in a table by age, the usual ones too."""
    named = "|".join(re.sub(r"([^\w\s])", r"\\\1", flag) for flag in header.flags if flag)
    forms = [*([rf"\s*(?:{named})+"] if named else []), *([_FLAGS] if table.by_age else [])]
    if not forms or not (amounts := header.amounts(table)):
        return
    flagged = sql.text(rf"^(:|[-+]?\d(?:[\d.,' ]*\d)?)({'|'.join(forms)})$")
    cells = f"(SELECT unnest([{', '.join(f'c{at}' for at in amounts)}]) AS cell FROM cells)"
    query = (
        f"SELECT DISTINCT trim(regexp_extract(cell, {flagged}, 2)) FROM {cells} WHERE regexp_matches(cell, {flagged})"
    )
    if found := sorted(flag for (flag,) in connection.execute(query).fetchall()):
        changes = ", ".join(f"c{at} = regexp_replace(c{at}, {flagged}, '\\1')" for at in amounts)
        connection.execute(f"UPDATE cells SET {changes}")
        caution(f"{header.sheet.name}: some figures have a flag after them ({listed(found)}), which is passed over.")


def tidy(connection: sql.Connection, header: Header, table: InputTable, data_to: int = 0) -> None:
    """Remove blank or ruled rows, repeated headers, notes past the line `data_to`, and flags."""
    blank = " AND ".join(f"ltrim(c{index}, {_DASHES}) = ''" for index in range(len(header.cells)))
    repeated = " AND ".join(f"c{index} = {sql.text(cell)}" for index, cell in enumerate(header.cells))
    connection.execute(f"DELETE FROM cells WHERE ({blank}) OR ({repeated}) OR line < {header.data_line or 0}")
    _drop_flags(connection, header, table)
    if header.line or not header.sheet.direct:
        _drop_notes(connection, header, table, data_to)


def fill_down(connection: sql.Connection, positions: list[int]) -> None:
    """A blank cell of these columns repeats the one above."""
    filled = ", ".join(
        f"coalesce(last_value(nullif(c{at}, '') IGNORE NULLS) OVER (ORDER BY line), '') AS c{at}"
        for at in dict.fromkeys(positions)
    )
    if filled:
        connection.execute(f"CREATE OR REPLACE TABLE cells AS SELECT * REPLACE ({filled}) FROM cells")
