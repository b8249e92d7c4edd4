"""One sheet's rows as a typed table, each with its place in the file and its first fault."""

from pathlib import Path

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.casting import Caster
from renalflow.intake.grid import load_cells
from renalflow.intake.header import Header
from renalflow.study.inputs import Period, Source

FAULT = '"-fault"'
FILTERED = '"-filtered"'
PART = '"-part"'
"""Bookkeeping columns. No header can have these names, since hyphens in headers become underscores."""


def _fault(column: str, cell: str, reason: str, name: str) -> str:
    details = f"'column': {sql.text(column)}, 'cell': {cell}, 'reason': {reason}, 'name': {sql.text(name)}"
    return f"CASE WHEN {reason} IS NOT NULL THEN {{{details}}} END"


def _filters(header: Header, source: Source, setting: str) -> dict[int, str]:
    filters = {}
    for theirs, values in source.where.items():
        position = header.needed(theirs, f"{setting}.where.{theirs}")
        wanted = ", ".join(f"lower({sql.text(value.strip())})" for value in values) or "NULL"
        filters[position] = f"coalesce(lower(c{position}) IN ({wanted}), false)"
    return filters


def _misshapen(header: Header, table: InputTable) -> str:
    """A row may stop short of optional columns only; otherwise its cells may have slipped sideways."""
    width = len(header.cells)
    least = 1 + max((place for name, place in header.ours.items() if table.field(name).required), default=0)
    reason = f"'has ' || width || ' cells, where the header has {width}'"
    return f"CASE WHEN width > {width} OR width < {least} THEN {reason} END"


def load_rows(
    connection: sql.Connection,
    header: Header,
    table: InputTable,
    source: Source,
    setting: str,
    into: str,
    scratch: Path,
    period: Period,
) -> int:
    """Create the table `into`, and return the number of rows read.

    Rows that `where` leaves out are dropped, but for those left out only by their age: they are marked,
    since they still show where the other bands end. The identifiers of patients left out go to `filtered_ids`.
    """
    load_cells(connection, header, table, scratch)
    filters = _filters(header, source, setting)
    by_age = filters.pop(header.ours.get("age", -1), "true")
    misshapen = _misshapen(header, table)
    kept = f"(({' AND '.join(filters.values()) or 'true'}) OR width > {len(header.cells)})"
    caster = Caster(connection, table, source, setting, header, kept, period)
    if table.name == "patients":
        connection.execute(f"INSERT INTO filtered_ids SELECT {caster.cells['patient_id']} FROM cells WHERE NOT {kept}")
    columns = {name: caster.typed(name) for name in caster.cells}

    def theirs(name: str) -> str:
        return header.cells[header.ours[name]] if name in header.ours else name

    faults = [_fault("", "''", misshapen, "")]
    faults += [
        _fault(theirs(name), caster.cells[name], column.fault, name)
        for name, column in columns.items()
        if table.field(name).kind != "label"
    ]
    absent = [
        f"NULL::{'DATE' if f.kind == 'date' else 'DOUBLE'} AS {sql.name(f.name)}"
        for f in table.fields
        if f.name not in columns
    ]
    typed = (
        f"SELECT {', '.join(f'{column.value} AS {sql.name(name)}' for name, column in columns.items())}, "
        f"{sql.text(header.sheet.name)} AS source_file, line AS source_line, NOT {by_age} AS {FILTERED}, "
        f"coalesce({', '.join(faults)}) AS {FAULT} "
        f"FROM cells {' '.join(column.join for column in columns.values())} WHERE {kept}"
    )
    rules = [
        _fault(
            theirs(rule.column),
            f"regexp_replace({sql.name(rule.column)}::VARCHAR, '\\.0$', '')",
            f"CASE WHEN {rule.broken} THEN {sql.text(rule.reason)} END",
            "",
        )
        for rule in table.rules
        if rule.column in columns
    ]
    connection.execute(
        f"CREATE TABLE {into} AS SELECT typed.* REPLACE (coalesce({', '.join([FAULT, *rules])}) AS {FAULT}) "
        f"FROM ({typed}) AS typed, (SELECT {', '.join([*absent, 'NULL'])})"
    )
    return sql.count(connection, "cells")
