"""One file's typed rows. They are kept, so that when one of many files changes, only that one is read again."""

import json
import re
import shutil
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.downloads import matching
from renalflow.intake.formats import open_sheets, unpacking
from renalflow.intake.header import MissingColumns, find_header
from renalflow.intake.layouts import settle_layout
from renalflow.intake.loaded import LoadedSheet
from renalflow.intake.long import GIVES, by_measure
from renalflow.intake.periods import read_when
from renalflow.intake.plans import Plan, finished, plan_sheet
from renalflow.intake.rows import Reading, load_rows
from renalflow.intake.sheet import Sheet
from renalflow.intake.stored import Bulk
from renalflow.intake.unused import unused_columns
from renalflow.names import column_name
from renalflow.problems import InputError, StudyWarning, caution, listed
from renalflow.project import write_text
from renalflow.study.inputs import Source

ROWS, FILTERED_IDS, _RECORD = "rows.parquet", "filtered.parquet", "part.json"
_NUMBER = r"\d+(?:\.\d+)?"


@dataclass
class Part:
    """What a file held, by sheet. Its rows are in ROWS and `bulks`, and `hashes` are those of these files."""

    rows_read: int = 0
    taken_as: dict[str, dict[str, str]] = field(default_factory=dict)
    headers: dict[str, dict[str, str]] = field(default_factory=dict)
    bulks: list[Bulk] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)
    unused: list[dict[str, Any]] = field(default_factory=list)


def name_as_label(name: str, peers: list[str], column: str, table: InputTable, source: Source, setting: str) -> str:
    """A sheet's or file's name as a cell. A number or year is taken from it if the names differ in nothing else."""
    recoded = {column_name(ours): {old.casefold() for old in values} for ours, values in source.values.items()}
    if table.field(column).kind not in ("number", "year") or name.casefold() in recoded.get(column, ()):
        return name
    if column == "year" and table.name in ("population", "life_table") and all(map(read_when, peers)):
        return name
    frames = {re.sub(rf"{_NUMBER}|s\b|\W", "", peer.casefold()) for peer in peers}
    if len(frames) > 1 or len(numbers := re.findall(_NUMBER, name)) != 1:
        raise InputError(
            f'"{name}" and the other names ({listed(peers)}) do not plainly give a {column}. Say what each is under'
            f" values.{column}.",
            setting,
        )
    return str(numbers[0])


def _with_constant(source: Source, column: str, value: str) -> Source:
    return source.model_copy(update={"constants": source.constants | {column: value}})


def _in_view(plans: list[Plan], shown: str, reading: Reading) -> list[Plan]:
    """A hidden sheet often holds old figures, so it is never chosen in silence, unless it is the one named."""
    source = reading.source
    named = {title.strip().casefold() for title in source.sheet}
    hidden = [each.sheet.title for each in plans if each.sheet.hidden]
    hidden = [title for title in hidden if title.strip().casefold() not in named]
    if not hidden:
        return plans
    key = f"{reading.setting}.sheet"
    if source.sheet or source.sheet_as:
        caution(f"{shown}: hidden sheets are read too: {listed(hidden)}. List the sheets to read in {key}.")
        return plans
    if len(hidden) == len(plans):
        raise InputError(
            f"only hidden sheets of {shown} have this table's columns: {listed(hidden)}. Name the sheet to read with"
            " `sheet`, and if it has other names for the columns, give them under `columns`.",
            reading.setting,
        )
    caution(f"{shown}: hidden sheets are not read: {listed(hidden)}. Name the sheet to read in {key}.")
    return [each for each in plans if not each.sheet.hidden]


def _likeliest(plans: list[Plan], source: Source) -> list[Plan]:
    """Sheets that have the study's columns come first, then a download's, and last those whose layout was detected."""
    if source.sheet:
        return plans
    plans = [each for each in plans if each.complete] or [each for each in plans if each.download] or plans
    return plans if source.sheet_as else [each for each in plans if each.is_wanted] or plans


def _chosen(sheets: list[list[Sheet]], shown: str, reading: Reading) -> list[Plan]:
    """The sheets that the study names; or else all, or the only one, that have the table's columns."""
    source, setting = reading.source, reading.setting
    source = _with_constant(source, source.sheet_as, "") if source.sheet_as else source
    plans, failures = [], {}
    for readings in sheets:
        try:
            plans.append(plan_sheet(readings, reading.table, source, setting))
        except MissingColumns as error:
            if source.sheet or len(sheets) == 1:
                raise
            failures[readings[0].title] = error
    if not plans:
        raise (
            max(failures.values(), key=lambda error: error.found)
            if failures
            else InputError(f"{shown} has no sheet of cells.")
        )
    plans = _likeliest(plans, source)
    titles = [each.sheet.title for each in plans]
    unread = [readings[0].title for readings in sheets if readings[0].title not in titles]
    plans = _in_view(plans, shown, reading)
    if len(plans) > 1 and not source.sheet and not source.sheet_as and not plans[0].is_wanted:
        raise InputError(
            f"several sheets of {shown} have this table's columns: {listed(each.sheet.title for each in plans)}. Name"
            " those to read with `sheet`, or with `sheet_as` the column that their names give.",
            setting,
        )
    if not source.sheet_as:
        unread = matching([plans[0].download.sheets], unread) if plans[0].download else []
    if unread:
        caution(f"{shown}: the sheets {listed(unread)} lack the columns of {reading.table.name}, and are not read.")
    return plans


def _load(plan: Plan, shown: str, reading: Reading, part: Part, into: str) -> list[str]:
    """Add a sheet to the part, and return the tables of its typed rows: one, or with `long` one for each measure."""
    connection, table, setting = reading.connection, reading.table, reading.setting
    name, tables = plan.sheet.name, list[str]()
    for measure, source in by_measure(plan.source, table, setting).items():
        header = find_header([plan.sheet], table, source, setting) if table.by_age or measure else plan.header
        rows = f"{into}_{len(tables)}"
        loaded = load_rows(header, replace(reading, source=source), rows)
        if not tables:
            part.rows_read += loaded.rows
            part.unused += map(asdict, unused_columns(header, table, source, setting))
        tables.append(rows)
        if loaded.bulk:
            part.bulks.append(loaded.bulk)
        part.headers.setdefault(name, {}).update(header.names)
        part.taken_as[name] = part.taken_as.get(name, plan.taken_as) | loaded.taken_as
        if table.by_age:
            part.taken_as[name] |= LoadedSheet(connection, rows, plan, header, setting).settle(table, shown)
        if measure:
            connection.execute(f"ALTER TABLE {rows} ADD COLUMN {sql.name(GIVES)} VARCHAR DEFAULT {sql.text(measure)}")
    return tables


def _read(path: Path, shown: str, reading: Reading) -> Part:
    connection, part, tables = reading.connection, Part(), []
    connection.execute("CREATE OR REPLACE TABLE filtered_ids (patient_id VARCHAR)")
    with unpacking(shown):
        sheets = open_sheets(connection, path, shown, reading.source, reading.setting)
        reading = settle_layout(sheets, reading)
        source, plans = reading.source, _chosen(sheets, shown, reading)
        for number, plan in enumerate(plans):
            own = finished(plan, reading.table, reading.setting)
            if column := source.sheet_as and column_name(source.sheet_as):
                titles = [each.sheet.title for each in plans]
                label = name_as_label(
                    plan.sheet.title, titles, column, reading.table, source, f"{reading.setting}.sheet_as"
                )
                own = replace(own, source=_with_constant(own.source, column, label))
            tables += _load(own, shown, reading, part, f"sheet_{number}")
    rows = " UNION ALL BY NAME ".join(f"FROM {table}" for table in tables)
    for query, file in ((rows, ROWS), ("FROM filtered_ids", FILTERED_IDS)):
        connection.execute(f"COPY ({query} ORDER BY ALL) TO {sql.text(reading.folder / file)} (FORMAT parquet)")
    return part


def _kept(folder: Path, hash_of: Callable[[Path], str]) -> Part | None:
    try:
        record = json.loads((folder / _RECORD).read_text(encoding="utf-8"))
        part = Part(**(record | {"bulks": [Bulk(**bulk) for bulk in record["bulks"]]}))
        return part if all(hash_of(folder / name) == digest for name, digest in part.hashes.items()) else None
    except (OSError, ValueError, TypeError, KeyError):
        return None


def read_part(path: Path, shown: str, reading: Reading, hash_of: Callable[[Path], str]) -> tuple[Part, bool]:
    """The part in `reading.folder`, whose name must stand for all that it follows from; and whether it was there."""
    part = kept = _kept(reading.folder, hash_of)
    if part is None:
        shutil.rmtree(reading.folder, ignore_errors=True)
        reading.folder.mkdir(parents=True)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            part = _read(path, shown, reading)
        part.warnings = list(dict.fromkeys(str(each.message) for each in caught if each.category is StudyWarning))
        part.hashes = {file.name: hash_of(file) for file in sorted(reading.folder.iterdir())}
        write_text(reading.folder / _RECORD, json.dumps(asdict(part)))
    for message in part.warnings:
        caution(message)
    return part, kept is not None
