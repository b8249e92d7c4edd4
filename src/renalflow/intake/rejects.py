"""What becomes of faulty rows: in a table of patients they are set aside; in any other they stop the run."""

import csv
from pathlib import Path

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.fault_list import refuse
from renalflow.intake.rows import FAULT
from renalflow.problems import InputError, caution, listed, number_of
from renalflow.project import replacing

MOST_SHOWN = 10


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text[:1] in ("=", "+", "-", "@", "\t", "\r") else text


def _describe(connection: sql.Connection, table: InputTable, faulty: int) -> str:
    examples = connection.execute(
        f"SELECT source_file, source_line, unnest({FAULT}) FROM staged WHERE {FAULT} IS NOT NULL QUALIFY row_number()"
        f" OVER (PARTITION BY {FAULT}.column, {FAULT}.reason ORDER BY source_file, source_line) <= 3 ORDER BY"
        f" source_file, source_line LIMIT {MOST_SHOWN}"
    ).fetchall()
    lines = []
    for file, line, column, cell, reason, name in examples:
        if not column:
            lines.append(
                f"{file}, line {line}: the row {reason}. Mend it, or put quotes round any cell that holds the"
                " separator."
            )
            continue
        shown = f'"{cell[:60]}"' if cell else "the cell"
        remedy = f"Fix the cell, or recode it under inputs.{table.name}.values.{name}." if name else "Fix the row."
        lines.append(f"{file}, line {line}, {column}: {shown} {reason}. {remedy}")
    more = [f"{number_of(faulty - len(lines), 'more row')} cannot be read either."] if faulty > len(lines) else []
    return "\n".join(lines + more)


def write_rejects(connection: sql.Connection, query: str, path: Path) -> None:
    """`query` gives each row's file, line, column, cell and reason, and perhaps its patient_id."""
    found = connection.execute(query)
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["file", "line", "column", "value", "reason", "patient_id"][: len(found.description)])
        while rows := found.fetchmany(10_000):
            writer.writerows([inert(str(cell)) for cell in row] for row in rows)


def reject_faulty_rows(
    connection: sql.Connection, table: InputTable, sound: int, most: float, path: Path, shown: str
) -> int:
    """Remove the faulty rows of `staged` and return their number; `most` is the share that is tolerated.

    The table has `sound` further rows, which are not in `staged`.
    """
    faulty, rows = sql.count(connection, f"staged WHERE {FAULT} IS NOT NULL"), sql.count(connection, "staged") + sound
    path.unlink(missing_ok=True)
    if not faulty:
        return 0
    if not table.of_patients:
        refuse(InputError(_describe(connection, table, faulty)))
    details = f"source_file, source_line, {FAULT}.column, {FAULT}.cell, {FAULT}.reason"
    if "patient_id" in sql.columns(connection, "staged"):
        details += ", coalesce(patient_id, '')"
    write_rejects(connection, f"SELECT {details} FROM staged WHERE {FAULT} IS NOT NULL ORDER BY ALL", path)
    if table.of_patients and (faulty > most * rows or faulty == rows):
        refuse(
            InputError(
                f"{_describe(connection, table, faulty)}\n{faulty:,} of the {rows:,} rows of {table.name} cannot be"
                f" used, which is over the limit of {most * 100:g}%. All are listed in {shown}. Mend them, or raise"
                " max_rejected."
            )
        )
    reasons = connection.execute(
        f"SELECT trim({FAULT}.column || ' ' || {FAULT}.reason), count(*) FROM staged WHERE {FAULT} IS NOT NULL "
        "GROUP BY 1 ORDER BY 2 DESC, 1"
    ).fetchall()
    why = listed(f"{reason} ({number:,})" for reason, number in reasons)
    caution(f"{table.name}: rejected {number_of(faulty, 'row')}: {why}. Each is listed in {shown}.")
    connection.execute(f"DELETE FROM staged WHERE {FAULT} IS NOT NULL")
    return faulty
