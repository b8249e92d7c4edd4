"""What decides which rows a patient has: identifiers, the columns of `where` and `exclude`, and rejected rows.

Following a number back through its own patients' rows cannot find these, since a patient can be in a cell for the lack
of a row, or out of it through one. So they count as sources of every number that is made from their table.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from renalflow import sql
from renalflow.audit.snapshot import Snapshot
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import TABLES
from renalflow.names import column_name

_OF_PATIENTS = {f"inputs.{name}": table for name, table in INPUTS.items() if table.of_patients}


class Selector(NamedTuple):
    """`kind` is column, for all the lines of one, or rejected, for all the columns of a line."""

    kind: str
    file: str
    line: int | None
    column: str | None


@cache
def _inputs_under(table: str) -> frozenset[str]:
    if table in TABLES and TABLES[table].confidential:
        return patient_inputs(TABLES[table].parent_tables - {table})
    return frozenset({table} & _OF_PATIENTS.keys())


def patient_inputs(tables: Iterable[str]) -> frozenset[str]:
    """The input tables of patients among these, and behind those of them that have a row for each patient."""
    return frozenset(name for table in tables for name in _inputs_under(table))


def selecting_columns(snapshot: Snapshot, table: str) -> dict[tuple[str, str], str]:
    """By file and the file's name for it, our name for each column that selects the table's rows."""
    if table not in _OF_PATIENTS:
        return {}
    headers = {(file, theirs): ours for (name, file, ours), theirs in snapshot.headers.items() if name == table}
    keys = (re.fullmatch(rf"{table}(?:\.\d+)?\.(?:where|exclude)\.(.+)", key) for key in snapshot.settings)
    filters = {column_name(key[1]): key[1] for key in keys if key}
    found = {
        (file, theirs): ours
        for (file, theirs), ours in headers.items()
        if _OF_PATIENTS[table].field(ours).kind == "identifier" or {ours, column_name(theirs)} & filters.keys()
    }
    unread = filters.keys() - {*headers.values(), *(column_name(theirs) for _, theirs in headers)}
    return found | {(file, filters[name]): name for file, _ in headers for name in unread}


def rejected_lines(snapshot: Snapshot, table: str) -> str | None:
    """SQL for the file and line of each row that was rejected on reading. None if there is none at hand."""
    folder = snapshot.folder(snapshot.writers[table])
    if not folder or not (path := folder / "rejected.csv").is_file():
        return None
    rows = f"read_csv({sql.file(path)}, header = true, all_varchar = true, delim = ',', quote = '\"', escape = '\"')"
    return f"(SELECT DISTINCT regexp_replace(file, '^''([-=+@])', '\\1') AS file, line::BIGINT AS line FROM {rows})"


def selectors(snapshot: Snapshot, table: str) -> Iterator[Selector]:
    yield from (Selector("column", file, None, column) for file, column in sorted(selecting_columns(snapshot, table)))
    if rejected := rejected_lines(snapshot, table):
        for file, line in snapshot.connection.execute(f"FROM {rejected} ORDER BY ALL").fetchall():
            yield Selector("rejected", file, line, None)


def selects(snapshot: Snapshot, table: str, file: str, lines: tuple[int, int] | None, column: str | None) -> bool:
    """Whether this part of a file is a selecting column, or has a rejected row. None stands for all."""
    for (path, theirs), ours in selecting_columns(snapshot, table).items():
        if path == file and (column_name(column) in (ours, column_name(theirs)) if column else not lines):
            return True
    rejected = rejected_lines(snapshot, table)
    within = f"file = {sql.text(file)}" + (f" AND line BETWEEN {lines[0]} AND {lines[1]}" if lines else "")
    return bool(rejected and sql.count(snapshot.connection, f"{rejected} WHERE {within}"))
