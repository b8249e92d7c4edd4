"""An open band that does not say where it starts, as Eurostat's Y_OPEN."""

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake.ages import OPEN
from renalflow.names import WIDE_HEADER
from renalflow.problems import InputError


def start_open_bands(connection: sql.Connection, table: InputTable) -> None:
    """In `staged`, it starts after the last age that has a figure in its group; if it is blank, after the last."""
    if not sql.count(connection, f"staged WHERE age = '{OPEN}'"):
        return
    from renalflow.intake.totals import amount_of, label_columns  # pandas is slow to import

    names = [name for name in sql.columns(connection, "staged") if not name.startswith("-")]
    rows = connection.execute(f"SELECT {', '.join(map(sql.name, names))} FROM staged").df()
    groups = [name for name in label_columns(rows.drop(columns=WIDE_HEADER, errors="ignore"), table) if name != "age"]
    over = f"OVER (PARTITION BY {', '.join(map(sql.name, ['source_file', *groups]))})"
    known = f"{sql.name(amount_of(table, rows))} IS NOT NULL"
    filled = f"CASE WHEN {known} THEN max(age_to) FILTER ({known}) {over} END"
    connection.execute(
        "UPDATE staged SET age = start || '+', age_from = start FROM (SELECT rowid AS number,"
        f" 1 + coalesce({filled}, max(age_to) {over}) AS start FROM staged) AS starts"
        f" WHERE staged.rowid = starts.number AND age = '{OPEN}' AND start IS NOT NULL"
    )
    if left := connection.execute(f"SELECT source_file, source_line FROM staged WHERE age = '{OPEN}'").fetchall():
        raise InputError(
            f"{min(left)[0]}, line {min(left)[1]}, age: no other age shows where this open band starts. Recode it under"
            f" inputs.{table.name}.values.age."
        )
