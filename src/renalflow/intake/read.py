"""Reading an input table from all its files."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.fault_list import AlreadyListed, attempt, has_gaps, note_taken_as
from renalflow.files import distinctive
from renalflow.hashes import hash_file, hash_value
from renalflow.intake.ages import label_ages
from renalflow.intake.cost_rows import set_aside_non_costs
from renalflow.intake.intervals import check_times
from renalflow.intake.labels import settle_labels
from renalflow.intake.layouts import join_supplements
from renalflow.intake.long import join_measures
from renalflow.intake.mid_year import take_means
from renalflow.intake.open_band import start_open_bands
from renalflow.intake.parts import FILTERED_IDS, ROWS, name_as_label, read_part
from renalflow.intake.rejects import reject_faulty_rows
from renalflow.intake.rows import FAULT, FILTERED, PART, Reading
from renalflow.intake.stored import Bulk, manifest, save_bulks
from renalflow.names import CELLS, TOTAL, WIDE_HEADER, column_name
from renalflow.problems import InputError, caution, listed
from renalflow.project import replacing
from renalflow.study.inputs import Period, Source

PARTS = "parts"

LEFT_OUT = "left_out.parquet"
"""Beside the table `patients`: those filtered or rejected, whose rows in other tables are then not for nobody."""


@dataclass
class Intake:
    """What became of a table's rows, and for each file what it was taken to be and what its columns are called.

    `files` are those that hold the table, from its folder. `unchanged` are the raw files that were not read again.
    `used` has each file and header that gives a declared column, and `unused` those that look as if they should.
    """

    rows_read: int = 0
    rows_rejected: int = 0
    rows_filtered: int = 0
    rows_totals: int = 0
    taken_as: dict[str, dict[str, str]] = field(default_factory=dict)
    headers: dict[str, dict[str, str]] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    used: list[list[str]] = field(default_factory=list)
    unused: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Files:
    """A table's raw files: each source with those that it names. `code` stands for the code that reads them."""

    sources: list[tuple[Source, list[str]]]
    project: Path
    hash_of: Callable[[Path], str] = hash_file
    code: str = ""


def _stage(
    connection: sql.Connection, table: InputTable, files: Files, period: Period, folder: Path
) -> tuple[Intake, list[Bulk]]:
    """Gather every file's typed rows but the bulks in `staged`, and the filtered patients in `filtered_ids`."""
    intake, setting, bulks, parts = Intake(), f"inputs.{table.name}", [], []
    for number, (source, names) in enumerate(files.sources):
        for name in names:
            own, path = source, files.project / name
            if column := source.file_as and column_name(source.file_as):
                stems = [distinctive(each, source.path) for each in names]
                if len(set(stems)) < len(stems):
                    raise InputError(
                        f"the names of {listed(names)} do not tell them apart. Give the path one *, where they differ.",
                        f"{setting}.file_as",
                    )
                label = name_as_label(stems[names.index(name)], stems, column, table, source, f"{setting}.file_as")
                own = source.model_copy(update={"constants": source.constants | {column: label}})
            key = hash_value([name, files.hash_of(path), own.model_dump(mode="json"), period.end_year, files.code])
            reading = Reading(connection, table, own, setting, period, folder / PARTS / key[:20])
            if (read := attempt(read_part, path, name, reading, files.hash_of)) is None:
                continue
            part, kept = read
            intake.rows_read += part.rows_read
            intake.taken_as |= part.taken_as
            if kept:
                intake.unchanged.append(name)
            for sheet, headers in part.headers.items():
                note_taken_as(sheet, part.taken_as[sheet])
                intake.headers.setdefault(sheet, {}).update(headers)
                intake.used += [[sheet, headers[own.name]] for own in table.fields if own.name in headers]
            intake.unused += part.unused
            bulks += part.bulks
            parts.append((number, reading.folder))
    if not parts:
        raise AlreadyListed(f"No file of {table.name} can be read.")
    for stale in set((folder / PARTS).iterdir()) - {part for _, part in parts}:
        shutil.rmtree(stale)
    rows = (f"SELECT *, {number} AS {PART} FROM {sql.parquet(part / ROWS)}" for number, part in parts)
    connection.execute(f"CREATE TABLE staged AS {' UNION ALL BY NAME '.join(rows)}")
    ids = " UNION ALL ".join(f"FROM {sql.parquet(part / FILTERED_IDS)}" for _, part in parts)
    connection.execute(f"CREATE OR REPLACE TABLE filtered_ids AS {ids}")
    return intake, bulks


def _label_ages(connection: sql.Connection, table: InputTable) -> None:
    read = connection.execute(f"SELECT {PART}, list(DISTINCT age) FROM staged WHERE age IS NOT NULL GROUP BY 1")
    rows = [(part, age, label) for part, ages in read.fetchall() for age, label in label_ages(ages).items()]
    sql.create(connection, "ages", ("part", "read", "label"), rows)
    exact = ", TRY_CAST(staged.age AS DOUBLE) AS exact_age" if table.of_patients else ""
    connection.execute(
        "CREATE OR REPLACE TABLE staged AS SELECT staged.* REPLACE (coalesce(ages.label, staged.age) AS age), "
        f"{sql.age_bounds('ages.label')}{exact} "
        f"FROM staged LEFT JOIN ages ON ages.part::INTEGER = staged.{PART} AND ages.read = staged.age"
    )


def _columns(connection: sql.Connection) -> list[str]:
    return [name for name in sql.columns(connection, "staged") if not name.startswith("-")]


def _check_aggregates(connection: sql.Connection, table: InputTable) -> int:
    """Remove the totals from `staged`, and return their number."""
    from renalflow.intake.aggregates import refuse_overlaps, refuse_repeats  # pandas is slow to import
    from renalflow.intake.subtotals import find_subtotals, refuse_stacked_tables
    from renalflow.intake.totals import find_sums, find_totals

    names = ", ".join(sql.name(name) for name in _columns(connection) if name not in (WIDE_HEADER, CELLS))
    rows = connection.execute(
        f"SELECT {names}, rowid FROM staged ORDER BY {PART}, source_file, source_line, rowid"
    ).df()
    rows.index = rows.pop(rows.columns[-1])
    before = len(rows)
    if "additive" in table.rows:
        totals = find_subtotals(rows, table)
        totals |= find_totals(rows[~totals], table).reindex(rows.index, fill_value=False)
        refuse_stacked_tables(rows, table)
    else:
        totals = find_sums(rows, table)
    if totals.any():
        sql.create(connection, "totals", ("number",), [(int(number),) for number in rows.index[totals]])
        connection.execute("DELETE FROM staged WHERE rowid IN (SELECT number::BIGINT FROM totals)")
        rows = rows[~totals]
    refuse_repeats(rows, table)
    refuse_overlaps(rows, table)
    return before - len(rows)


def _drop_undivided_sex(connection: sql.Connection) -> None:
    """A download of both sexes together still has the column, whose one label no case has."""
    if "sex" in _columns(connection) and not sql.count(connection, f"staged WHERE sex <> '{TOTAL}'"):
        connection.execute("ALTER TABLE staged DROP COLUMN sex")


def _write(connection: sql.Connection, table: InputTable, columns: list[str], path: Path) -> None:
    changes = {"year": "TRY_CAST(year AS INTEGER)"}
    if "age" in columns and table.field("age").required:
        changes["age"] = f"CASE WHEN age = '{TOTAL}' THEN '0+' ELSE age END"
        changes["age_from"] = f"CASE WHEN age = '{TOTAL}' THEN 0 ELSE age_from END"
    selected = ", ".join(f"{changes.get(name, sql.name(name))} AS {sql.name(name)}" for name in columns)
    with replacing(path) as partial:
        connection.execute(
            f"COPY (SELECT {selected} FROM staged ORDER BY {PART}, source_file, source_line,"
            f" {', '.join(map(sql.name, columns))}) TO {sql.text(partial)} (FORMAT parquet)"
        )


def _write_left_out(connection: sql.Connection, path: Path) -> None:
    with replacing(path) as partial:
        connection.execute(
            "COPY (SELECT patient_id, min(fate) AS fate FROM (SELECT patient_id, 'filtered' AS fate FROM filtered_ids"
            f" UNION ALL SELECT patient_id, 'patient_rejected' FROM staged WHERE {FAULT} IS NOT NULL)"
            f" GROUP BY 1 ORDER BY 1) TO {sql.text(partial)} (FORMAT parquet)"
        )


def read_table(table: InputTable, files: Files, period: Period, max_rejected: float, output: Path) -> Intake:
    """Write the table to `output` as Parquet; stored.py reads it back."""
    output.parent.mkdir(parents=True, exist_ok=True)
    with (
        TemporaryDirectory(dir=output.parent, prefix=".scratch") as scratch,
        sql.connect(spill_to=Path(scratch)) as connection,
    ):
        intake, bulks = _stage(connection, table, files, period, output.parent)
        if table.name == "patients" and not has_gaps():
            join_supplements(connection, table, bulks, output.parent)
        in_bulk = sum(bulk.count for bulk in bulks)
        if "age" in sql.columns(connection, "staged") and table.field("age").kind == "age":
            _label_ages(connection, table)
            start_open_bands(connection, table)
        columns = _columns(connection)
        outside = f"{FILTERED} AND coalesce({FAULT}.column <> '', true)"
        if table.in_period and "year" in columns:
            outside += (
                f" OR TRY_CAST(year AS INTEGER) NOT BETWEEN {period.first_year or 0} AND {period.last_year or 9999}"
            )
        connection.execute(f"DELETE FROM staged WHERE {outside}")
        intake.rows_filtered = intake.rows_read - in_bulk - sql.count(connection, "staged")
        if intake.rows_filtered == intake.rows_read and table.may_be_empty:
            caution(f"{listed(intake.taken_as)} has no rows to use.")
        elif intake.rows_filtered == intake.rows_read:
            named = listed(intake.taken_as)
            if not intake.rows_read:
                raise InputError(f"{named} has a header but no rows. Add them, or remove inputs.{table.name}.")
            raise InputError(
                f"none of the rows of {named} is left. Check `where` and `period`.",
                f"inputs.{table.name}.where",
            )
        if table.name == "patients":
            _write_left_out(connection, output.with_name(LEFT_OUT))
        if table.name == "unit_costs" and not has_gaps():
            of_units, intake.rows_totals = set_aside_non_costs(connection, table)
            intake.rows_filtered += of_units
        if table.name == "survival_times" and not has_gaps():
            check_times(connection, max_rejected)
        rejects = output.with_name("rejected.csv")
        shown = (rejects.relative_to(files.project) if rejects.is_relative_to(files.project) else rejects).as_posix()
        intake.rows_rejected = reject_faulty_rows(connection, table, in_bulk, max_rejected, rejects, shown)
        bulks = settle_labels(connection, table, columns, bulks, output.parent)
        if not table.of_patients and (table.rows or table.key) and not has_gaps():
            intake.rows_filtered += join_measures(connection, table, intake.headers)
            intake.rows_totals += _check_aggregates(connection, table)
            take_means(connection, table, intake.headers)
        if table.name == "population" and any("download" in how for how in intake.taken_as.values()):
            _drop_undivided_sex(connection)
        _write(connection, table, _columns(connection), output)
    save_bulks(output, bulks)
    beside = [*([LEFT_OUT] if table.name == "patients" else []), *([manifest(output).name] if bulks else [])]
    intake.files = [output.name, *beside, *(bulk.file for bulk in bulks)]
    return intake
