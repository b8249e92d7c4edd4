"""Reading an input table from all its files."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake import delimited
from renalflow.intake.ages import label_ages
from renalflow.intake.header import find_header
from renalflow.intake.rejects import reject_faulty_rows
from renalflow.intake.rows import FAULT, FILTERED, PART, load_rows
from renalflow.names import AGE_PARTS, SOURCE, TOTAL, UNKNOWN
from renalflow.problems import InputError, caution, listed
from renalflow.project import StudyPaths, replacing
from renalflow.study.inputs import Period, Source

LEFT_OUT = "left_out.parquet"
"""Beside the table `patients`: those filtered or rejected, whose rows in other tables are then not for nobody."""


@dataclass
class Intake:
    """What became of a table's rows, and for each file what it was taken to be and what its columns are called."""

    rows_read: int = 0
    rows_rejected: int = 0
    rows_filtered: int = 0
    rows_totals: int = 0
    taken_as: dict[str, dict[str, str]] = field(default_factory=dict)
    headers: dict[str, dict[str, str]] = field(default_factory=dict)


def _stage(
    connection: sql.Connection,
    table: InputTable,
    sources: list[tuple[Source, list[str]]],
    project: Path,
    scratch: Path,
    period: Period,
) -> Intake:
    """Gather every file's typed rows in the table `staged`."""
    intake, setting = Intake(), f"inputs.{table.name}"
    parts: list[str] = []
    connection.execute("CREATE TABLE filtered_ids (patient_id VARCHAR)")
    for part, (source, files) in enumerate(sources):
        for file in files:
            header = find_header(delimited.readings(project / file, file, source, setting), table, source, setting)
            name = f"sheet_{len(parts)}"
            intake.rows_read += load_rows(connection, header, table, source, setting, name, scratch, period)
            intake.taken_as[header.sheet.name] = header.sheet.taken_as | {"header_line": str(header.line)}
            intake.headers.setdefault(header.sheet.name, {}).update(
                {ours: header.cells[at] for ours, at in header.ours.items()}
            )
            parts.append(f"SELECT *, {part} AS {PART} FROM {name}")
    connection.execute(f"CREATE TABLE staged AS {' UNION ALL BY NAME '.join(parts)}")
    for number in range(len(parts)):
        connection.execute(f"DROP TABLE sheet_{number}")
    return intake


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


def _settle_labels(connection: sql.Connection, table: InputTable, columns: list[str]) -> None:
    """A label that one of the files lacks is unknown. Labels that differ only in case are one label."""
    for name in columns:
        if table.field(name).kind not in ("label", "age") or name in (*SOURCE, *AGE_PARTS):
            continue
        column = sql.name(name)
        connection.execute(f"UPDATE staged SET {column} = '{UNKNOWN}' WHERE {column} IS NULL")
        variants = connection.execute(
            f"SELECT list(label ORDER BY uses DESC, label DESC) FROM (SELECT {column} AS label, count(*) AS uses "
            "FROM staged GROUP BY 1) GROUP BY lower(label) HAVING count(*) > 1 ORDER BY 1"
        ).fetchall()
        if variants:
            sql.create(
                connection,
                "usual",
                ("spelling", "label"),
                [(v, alike[0]) for (alike,) in variants for v in alike[1:]],
            )
            connection.execute(
                f"UPDATE staged SET {column} = usual.label FROM usual WHERE staged.{column} = usual.spelling"
            )
            shown = "" if table.confidential else f": {listed(' and '.join(alike) for (alike,) in variants)}"
            caution(f"{table.name}, {name}: labels that differ only in case are taken to be the same{shown}.")


def _check_aggregates(connection: sql.Connection, table: InputTable) -> int:
    """Remove the totals from `staged`, and return their number."""
    from renalflow.intake.aggregates import refuse_overlaps, refuse_repeats  # pandas is slow to import
    from renalflow.intake.totals import find_totals

    rows = connection.execute(
        f"SELECT * EXCLUDE ({FAULT}, {FILTERED}, {PART}), rowid FROM staged ORDER BY {PART}, source_file, source_line"
    ).df()
    rows.index = rows.pop(rows.columns[-1])
    before = len(rows)
    if "additive" in table.rows:
        totals = find_totals(rows, table)
        sql.create(connection, "totals", ("number",), [(int(number),) for number in rows.index[totals]])
        connection.execute("DELETE FROM staged WHERE rowid IN (SELECT number::BIGINT FROM totals)")
        rows = rows[~totals]
    refuse_repeats(rows, table)
    refuse_overlaps(rows, table)
    return before - len(rows)


def _write(connection: sql.Connection, table: InputTable, columns: list[str], path: Path) -> None:
    changes = {"year": "TRY_CAST(year AS INTEGER)"}
    if "age" in columns and table.field("age").required:
        changes["age"] = f"CASE WHEN age = '{TOTAL}' THEN '0+' ELSE age END"
        changes["age_from"] = f"CASE WHEN age = '{TOTAL}' THEN 0 ELSE age_from END"
    selected = ", ".join(f"{changes.get(name, sql.name(name))} AS {sql.name(name)}" for name in columns)
    with replacing(path) as partial:
        connection.execute(
            f"COPY (SELECT {selected} FROM staged ORDER BY {PART}, source_file, source_line) TO {sql.text(partial)}"
            " (FORMAT parquet)"
        )


def _write_left_out(connection: sql.Connection, path: Path) -> None:
    with replacing(path) as partial:
        connection.execute(
            "COPY (SELECT patient_id, min(fate) AS fate FROM (SELECT patient_id, 'filtered' AS fate FROM filtered_ids"
            f" UNION ALL SELECT patient_id, 'patient_rejected' FROM staged WHERE {FAULT} IS NOT NULL)"
            f" GROUP BY 1 ORDER BY 1) TO {sql.text(partial)} (FORMAT parquet)"
        )


def read_table(
    table: InputTable,
    sources: list[tuple[Source, list[str]]],
    period: Period,
    max_rejected: float,
    paths: StudyPaths,
    output: Path,
) -> Intake:
    """Write the table to `output` as Parquet. `sources` pairs each source with the files that it names."""
    output.parent.mkdir(parents=True, exist_ok=True)
    with (
        TemporaryDirectory(dir=output.parent, prefix=".scratch") as scratch,
        sql.connect(spill_to=Path(scratch)) as connection,
    ):
        intake = _stage(connection, table, sources, paths.project, Path(scratch), period)
        if "age" in sql.columns(connection, "staged") and table.field("age").kind == "age":
            _label_ages(connection, table)
        columns = [name for name in sql.columns(connection, "staged") if not name.startswith("-")]
        outside = f"{FILTERED} AND coalesce({FAULT}.column <> '', true)"
        if table.in_period and "year" in columns:
            outside += (
                f" OR TRY_CAST(year AS INTEGER) NOT BETWEEN {period.first_year or 0} AND {period.last_year or 9999}"
            )
        connection.execute(f"DELETE FROM staged WHERE {outside}")
        intake.rows_filtered = intake.rows_read - sql.count(connection, "staged")
        if intake.rows_filtered == intake.rows_read and table.may_be_empty:
            caution(f"{listed(intake.taken_as)} has no rows to use.")
        elif intake.rows_filtered == intake.rows_read:
            files = listed(intake.taken_as)
            if not intake.rows_read:
                raise InputError(f"{files} has a header but no rows. Add them, or remove inputs.{table.name}.")
            raise InputError(
                f"none of the rows of {files} is left. Check `where` and `period`.",
                f"inputs.{table.name}.where",
            )
        if table.name == "patients":
            _write_left_out(connection, output.with_name(LEFT_OUT))
        rejects = output.with_name("rejected.csv")
        intake.rows_rejected = reject_faulty_rows(connection, table, max_rejected, rejects, paths.shown(rejects))
        _settle_labels(connection, table, columns)
        if not table.of_patients and (table.rows or table.key):
            intake.rows_totals = _check_aggregates(connection, table)
        _write(connection, table, columns, output)
    return intake
