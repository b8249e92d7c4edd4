"""Settling which of a source's layouts a file has, and joining the files that only add to patients' rows."""

from dataclasses import replace
from pathlib import Path

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.header import MissingColumns, find_header
from renalflow.intake.rows import FAULT, FILTERED, Reading
from renalflow.intake.sheet import Sheet
from renalflow.intake.stored import Bulk
from renalflow.names import column_name
from renalflow.problems import InputError, caution, listed
from renalflow.study.inputs import Layout, Source

_BY_THEIR_NAME = ("where", "exclude")


def _laid_out(source: Source, layout: Layout) -> Source:
    """A supplement is another file altogether, so it takes none of the source's columns and filters."""
    changes: dict[str, object] = {
        key: ({} if layout.supplements else getattr(source, key)) | getattr(layout, key)
        for key in ("columns", "constants", *_BY_THEIR_NAME)
    }
    return source.model_copy(update=changes | {"supplements": layout.supplements or source.supplements})


def _without(source: Source, theirs: list[str]) -> Source:
    changes = {"columns": {ours: name for ours, name in source.columns.items() if name not in theirs}}
    for key in _BY_THEIR_NAME:
        changes[key] = {name: values for name, values in getattr(source, key).items() if name not in theirs}
    return source.model_copy(update=changes)


def _fitted(sheets: list[Sheet], source: Source, reading: Reading) -> Reading:
    table, setting = reading.table, reading.setting
    if source.supplements:
        if table.name != "patients":
            raise InputError("only the table patients can have supplements. Remove this key.", f"{setting}.supplements")
        table = replace(table, fields=tuple(replace(f, required=f.kind == "identifier") for f in table.fields))
    probe = _without(source, source.optional)
    if source.sheet_as:
        probe = probe.model_copy(update={"constants": probe.constants | {source.sheet_as: ""}})
    header = find_header(sheets, table, probe, setting)
    for key in _BY_THEIR_NAME:
        for theirs in getattr(probe, key):
            header.needed(theirs, f"{setting}.{key}.{theirs}")
    absent = [name for name in source.optional if header.position(name) is None]
    if unread := [f"{name} ({ours})" for ours, name in source.columns.items() if name in absent]:
        caution(f"{header.sheet.name} is read without {listed(unread, 20)}, which it lacks.")
    source = _without(source, absent)
    declared = [*reading.source.columns, *reading.source.constants]
    declared += [name for each in source.layouts for name in (*each.columns, *each.constants)]
    elsewhere = set(map(column_name, declared)) - {
        *header.ours,
        *map(column_name, (*source.columns, *source.constants)),
    }
    values = {name: recoded for name, recoded in source.values.items() if column_name(name) not in elsewhere}
    return replace(reading, table=table, source=source.model_copy(update={"values": values}))


def settle_layout(sheets: list[list[Sheet]], reading: Reading) -> Reading:
    """The reading with the first layout whose columns the file has, less the optional columns that it lacks."""
    source = reading.source
    if not sheets or not (source.layouts or source.optional or source.supplements):
        return reading
    failures = []
    for layout in source.layouts or [Layout()]:
        for readings in sheets:
            try:
                return _fitted(readings, _laid_out(source, layout), reading)
            except MissingColumns as error:
                failures.append(error)
    raise max(failures, key=lambda error: error.found)


def join_supplements(connection: sql.Connection, table: InputTable, bulks: list[Bulk], folder: Path) -> None:
    """Give a supplement's rows in `staged`, the only sound ones with no birth date, their patient's own dates.

    They are then further rows of those patients, which the registry's rules merge.
    """
    columns = sql.columns(connection, "staged")
    if "birth_date" not in columns:
        raise InputError("these files only add to patients. Name the file of patients too.", f"inputs.{table.name}")
    added = f"birth_date IS NULL AND {FAULT} IS NULL"
    if not sql.count(connection, f"staged WHERE {added}"):
        return
    own = [f"FROM staged WHERE birth_date IS NOT NULL AND {FAULT} IS NULL", *(bulk.rows(folder) for bulk in bulks)]
    set_seen, find_seen = "", ""
    if "last_seen_date" in columns:
        set_seen, find_seen = ", last_seen_date = coalesce(last_seen_date, own.seen)", ", max(last_seen_date) AS seen"
    connection.execute(
        f"UPDATE staged SET birth_date = own.born{set_seen}"
        f" FROM (SELECT patient_id, min(birth_date) AS born{find_seen}"
        f" FROM ({' UNION ALL BY NAME '.join(f'({rows})' for rows in own)}) GROUP BY 1) AS own"
        f" WHERE {added} AND own.patient_id = staged.patient_id"
    )
    connection.execute(f"UPDATE staged SET {FILTERED} = true WHERE {added} AND patient_id IN (FROM filtered_ids)")
    fault = "{'column': 'patient_id', 'cell': patient_id, 'reason': 'has no usable row of their own', 'name': ''}"
    connection.execute(f"UPDATE staged SET {FAULT} = {fault} WHERE {added} AND NOT {FILTERED}")
