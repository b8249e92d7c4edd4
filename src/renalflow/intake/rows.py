"""One sheet's rows as a typed table, each with its place in the file and its first fault."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.fault_list import attempt
from renalflow.intake import births, bulk, code_lists, grid, identifiers, placeholders, sheet_cells, typed_columns
from renalflow.intake.casting import Caster
from renalflow.intake.header import Header
from renalflow.intake.narrowing import narrowed
from renalflow.intake.stored import ODD, Bulk
from renalflow.intake.wide import lengthen
from renalflow.intake.width import WIDE
from renalflow.names import WIDE_HEADER, column_name
from renalflow.problems import InputError, suggest
from renalflow.study.inputs import Period, Source

FAULT = '"-fault"'
FILTERED = '"-filtered"'
PART = '"-part"'
"""Bookkeeping columns. No header can have these names, since hyphens in headers become underscores."""

_TYPES = {"date": "DATE", "label": "VARCHAR"}


@dataclass(frozen=True)
class Reading:
    """How one file is to be read. `setting` is its table's key in the study file, and `folder` is the part's own."""

    connection: sql.Connection
    table: InputTable
    source: Source
    setting: str
    period: Period
    folder: Path


@dataclass(frozen=True)
class Loaded:
    rows: int
    bulk: Bulk | None
    taken_as: dict[str, str]


def _fault(column: str, cell: str, reason: str, name: str) -> str:
    details = f"'column': {column}, 'cell': {cell}, 'reason': {reason}, 'name': {sql.text(name)}"
    return f"CASE WHEN {reason} IS NOT NULL THEN {{{details}}} END"


def _filters(header: Header, reading: Reading) -> list[tuple[int, str]]:
    """Each condition, with the position that it looks at. A statistical file's codes also go by their words."""
    filters = []
    for key, denied in (("where", ""), ("exclude", "NOT ")):
        for theirs, values in getattr(reading.source, key).items():
            position = header.needed(theirs, f"{reading.setting}.{key}.{theirs}")
            named = [value.strip() for value in values]
            named += [
                code
                for code, word in header.sheet.labels.get(position, {}).items()
                if word.lower() in map(str.lower, named)
            ]
            wanted = ", ".join(f"lower({sql.text(value)})" for value in named) or "NULL"
            cell = grid.trimmed(f"c{position}")
            filters.append((position, f"{denied}coalesce(lower({cell}) IN ({wanted}), false)"))
    return filters


def _misshapen(header: Header, table: InputTable, unread: int) -> str:
    """A row may stop short of optional columns only; otherwise its cells may have slipped sideways."""
    width = len(header.cells)
    needed = [place for name, place in header.ours.items() if table.field(name).required and place < width]
    least = width if header.sheet.fallback else 1 + max(needed, default=0)
    reason = f"'has ' || (width + {unread}) || ' cells, where the header has {width + unread}'"
    reason = f"CASE WHEN width < {width} THEN 'has fewer cells than the header' ELSE {reason} END" if unread else reason
    return f"CASE WHEN width > {width} OR width < {least} THEN {reason} END"


def _of_kind(kind: str, header: Header, table: InputTable) -> list[str]:
    return [name for name, at in header.ours.items() if table.field(name).kind == kind and at < len(header.cells)]


def _labelled_identifiers(header: Header, reading: Reading) -> tuple[Header, dict[str, Mapping[str, str]]]:
    """The header without the value labels of its identifiers, and those labels. They can be as many as the rows."""
    labels = dict(header.sheet.labels)
    names = [name for name in _of_kind("identifier", header, reading.table) if header.ours[name] in labels]
    found = {
        name: labels.pop(header.ours[name], {}) for name in names if not identifiers.is_trusted(name, reading.source)
    }
    return replace(header, sheet=replace(header.sheet, labels=labels)), found


def _check_names(reading: Reading) -> None:
    for key, kinds in (("swapped", ("date",)), ("trust", ("date", "identifier"))):
        known = [field.name for field in reading.table.fields if field.kind in kinds]
        for name in (name for name in getattr(reading.source, key) if column_name(name) not in known):
            problem = f'"{name}" is no {" or ".join(kinds)} column of {reading.table.name}. {suggest(name, known)}'
            raise InputError(problem, f"{reading.setting}.{key}")


def _settle_times(header: Header, reading: Reading) -> None:
    for name in _of_kind("date", header, reading.table):
        zones = typed_columns.zoning(reading.connection, header, name, reading.source, reading.setting)
        zones.settle_text(f"c{header.ours[name]}")


def _check_whole_columns(header: Header, reading: Reading, into: str, plain: Bulk | None) -> None:
    """What no single row shows. Every cell that is in doubt is in `into`; the streamed rows are only evidence."""
    connection, setting = reading.connection, reading.setting
    rows = f"(FROM {into} UNION ALL BY NAME {plain.rows(reading.folder)})" if plain else into
    for name in _of_kind("identifier", header, reading.table):
        if not identifiers.is_trusted(name, reading.source):
            attempt(identifiers.refuse_zeroed, connection, header, name, into, rows, setting)
    for name in _of_kind("date", header, reading.table) if reading.table.of_registry else ():
        if not identifiers.is_trusted(name, reading.source):
            place = f"{header.sheet.name}, {header.names[name]}"
            attempt(placeholders.check_heaps, connection, name, into, rows, place, setting)


def _load(
    header: Header, reading: Reading, kept: str, labelled: Mapping[str, Mapping[str, str]]
) -> tuple[Caster, Bulk | None]:
    """Fill the table `cells` with the rows that are read the ordinary way."""
    connection, table, source = reading.connection, reading.table, reading.source

    def caster() -> Caster:
        return Caster(connection, table, source, reading.setting, header, kept, reading.period)

    direct = header.sheet.direct(header.line, len(header.cells)) if header.sheet.direct else None
    try:
        direct = direct and typed_columns.settled(connection, header, direct, table, source, reading.setting)
    except duckdb.Error as error:
        if not grid.is_unreadable(error):
            raise
        raise InputError(f"{header.sheet.name} is damaged. Copy or export it again.") from None
    whole = header.spread or source.fill_down or source.schemes or source.supplements or source.swapped or labelled
    streams = direct and table.of_registry and direct.count > bulk.FIRST_ROWS and not whole
    if direct and streams and grid.load_first(connection, header, direct, bulk.FIRST_ROWS):
        path = reading.folder / "bulk.parquet"
        if streamed := bulk.stream(caster(), direct, path):
            rest, plain = streamed
            last = f"SELECT max(file_row_number) + {plain.first_line} FROM {sql.parquet(path)} WHERE {ODD} IS NULL"
            grid.tidy(connection, header, table, connection.execute(last).fetchall()[0][0] or 0)
            _settle_times(header, reading)
            return replace(rest), plain
        path.unlink(missing_ok=True)
    grid.load_cells(connection, header, table, direct, reading.folder)
    grid.tidy(connection, header, table)
    sheet_cells.show_percents(connection, header, source)
    _settle_times(header, reading)
    for name, words in labelled.items():
        identifiers.take_labels(connection, header, name, words, reading.setting)
    grid.fill_down(connection, [header.needed(name, f"{reading.setting}.fill_down") for name in source.fill_down])
    if header.spread:
        lengthen(connection, header.cells, header.spread, header.sheet.name)
    return replace(caster(), source=code_lists.settle_schemes(connection, header, source, reading.setting)), None


def load_rows(header: Header, reading: Reading, into: str) -> Loaded:
    """Create the table `into`, with all the rows but a large file's plain ones.

    Rows that `where` leaves out are dropped, but for those left out only by their age: they are marked,
    since they still show where the other bands end. The identifiers of patients left out go to `filtered_ids`.
    """
    reading = replace(reading, table=births.needing_a_birth(reading.table, reading.source))
    _check_names(reading)
    all_columns = len(header.cells)
    header, labelled = _labelled_identifiers(narrowed(header, reading.table, reading.source), reading)
    connection, table, width = reading.connection, reading.table, len(header.cells)
    # DuckDB's search for repeated expressions takes time with the square of their number.
    connection.execute(f"SET disabled_optimizers = '{'common_subexpressions' if width > WIDE else ''}'")
    filters = _filters(header, reading)
    if reading.source.hidden_rows == "skip":
        filters.append((-1, sheet_cells.in_view(connection, header)))
    by_age, by_others = (
        " AND ".join(test for at, test in filters if (at == header.ours.get("age")) == of_age) or "true"
        for of_age in (True, False)
    )
    kept = f"(({by_others}) OR width > {width})"
    caster, plain = _load(header, reading, kept, labelled)
    if reading.source.hidden_rows is None and header.sheet.hidden_lines():
        sheet_cells.report_hidden(connection, header, kept, reading.setting)
    sheet_cells.report_errors(connection, header, table, reading.source, kept, reading.setting)
    if width < all_columns:
        caster.taken_as["columns read"] = f"{width} of {all_columns}"
    code_lists.report_unlisted(connection, header, caster.source, kept, reading.setting)
    if table.name == "patients":
        connection.execute(f"INSERT INTO filtered_ids SELECT {caster.cells['patient_id']} FROM cells WHERE NOT {kept}")
    columns = caster.columns()

    def theirs(name: str) -> str:
        return f"c{width + 2}" if header.ours.get(name, 0) >= width else sql.text(header.names.get(name, name))

    faults = [_fault("''", "''", _misshapen(header, table, all_columns - width), "")]
    at_fault = {name: name for name in columns if table.field(name).kind != "label"}
    for name in (name for name in at_fault if table.field(name).partial and name not in header.ours):
        at_fault[name] = next((other for other in table.one_of if other != name and other in columns), name)
    faults += [
        _fault(theirs(shown), caster.cells[shown], columns[name].fault, shown) for name, shown in at_fault.items()
    ]
    absent = [
        f"NULL::{_TYPES.get(f.kind, 'DOUBLE')} AS {sql.name(f.name)}" for f in table.fields if f.name not in columns
    ]
    selected = [f"{column.value} AS {sql.name(name)}" for name, column in columns.items()]
    if header.spread:
        selected.append(f"c{width + 2} AS {WIDE_HEADER}")
    typed = (
        f"SELECT {', '.join(selected)}, {sql.text(header.sheet.name)} AS source_file, line AS source_line, "
        f"NOT ({by_age}) AS {FILTERED}, coalesce({', '.join(faults)}) AS {FAULT} "
        f"FROM cells {' '.join(column.join for column in columns.values())} WHERE {kept}"
    )
    rules = [
        _fault(
            sql.text(header.names.get(rule.column, rule.column)),
            f"regexp_replace(coalesce({sql.name(rule.column)}::VARCHAR, ''), '\\.0$', '')",
            f"CASE WHEN {rule.broken} THEN {sql.text(rule.reason)} END",
            "",
        )
        for rule in table.rules
        if rule.column in columns
    ]
    connection.execute(
        f"CREATE OR REPLACE TABLE {into} AS SELECT typed.* REPLACE (coalesce({', '.join([FAULT, *rules])}) AS {FAULT}) "
        f"FROM ({typed}) AS typed, (SELECT {', '.join([*absent, 'NULL'])})"
    )
    _check_whole_columns(header, reading, into, plain)
    in_place = plain and replace(plain, file=f"{reading.folder.parent.name}/{reading.folder.name}/{plain.file}")
    return Loaded(sql.count(connection, "cells") + (plain.count if plain else 0), in_place, caster.taken_as)
