"""Writes a simulated registry as CSV or Parquet files."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from renalflow import sql
from renalflow.problems import InputError, suggest
from renalflow.simulation.arrays import BLANK, FEBRUARY_31
from renalflow.simulation.chunks import draw_registry
from renalflow.simulation.faults import MISDATED
from renalflow.simulation.layout import COLUMNS, EXTENDED

FORMATS = ("csv", "parquet")


def write_registry(
    folder: Path,
    patients: int,
    seed: int,
    *,
    faults: bool = True,
    format: Literal["csv", "parquet"] = "csv",
    tables: Iterable[str] | None = None,
    lines_per_claim: int = 1,
    extended: bool = False,
) -> list[Path]:
    """Writes <table>.<format> for each table, the same bytes for the same arguments, and returns the paths.

    `patients` counts real people; faults add rows. `lines_per_claim` splits each claim without changing any total.
    `extended` adds the waiting list, the therapy and the day of each patient's report, and changes nothing else.
    No file is replaced until all are written.
    """
    layout = EXTENDED if extended else COLUMNS
    names = list(dict.fromkeys(layout if tables is None else tables))
    _check(patients, seed, format, names, lines_per_claim)
    folder.mkdir(parents=True, exist_ok=True)
    with (
        TemporaryDirectory(dir=folder, prefix=".simulating-") as temporary,
        sql.connect(spill_to=Path(temporary)) as connection,
    ):
        work = Path(temporary).resolve()
        # With more threads, Parquet's row groups would depend on timing.
        connection.execute("SET threads = 1; SET memory_limit = '1GB'; SET enable_external_file_cache = false")
        parts: dict[str, list[Path]] = {name: [] for name in names}
        for name, rows in draw_registry(patients, seed, faults, names, lines_per_claim):
            part = work / f"{name}-{len(parts[name])}.{format}"
            options = f"FORMAT csv, HEADER {not parts[name]}" if format == "csv" else "FORMAT parquet"
            cells = ", ".join(
                f"{_cell(name, column, faults)} AS {sql.name(column)}" for column in layout.get(name, EXTENDED[name])
            )
            connection.register("batch", rows)
            connection.execute(f"COPY (SELECT {cells} FROM batch) TO {sql.text(part)} ({options})")
            connection.unregister("batch")
            parts[name].append(part)
        whole = [_join(connection, parts[name]) for name in names]
        return [file.replace(folder / f"{name}.{format}") for name, file in zip(names, whole, strict=True)]


def _check(patients: int, seed: int, format: str, tables: list[str], lines_per_claim: int) -> None:
    counts = (("number of patients", patients, 1), ("seed", seed, 0), ("number of lines per claim", lines_per_claim, 1))
    for what, value, least in counts:
        if value < least:
            raise InputError(f"The {what} must be {least} or more, not {value}.")
    if format not in FORMATS:
        raise InputError(f'A simulated registry cannot be written as "{format}". {suggest(format, FORMATS)}')
    for name in tables:
        if name not in EXTENDED:
            raise InputError(f'A simulated registry has no table "{name}". {suggest(name, EXTENDED)}')


def _cell(table: str, column: str, faults: bool) -> str:
    """SQL that turns a column of numbers into what the file holds."""
    kind, value = EXTENDED[table][column], f"nullif(batch.{sql.name(column)}, {BLANK})"
    if isinstance(kind, tuple):
        return f"[{', '.join(map(sql.text, kind))}][{value} + 1]"
    date = f"DATE '1970-01-01' + {value}::INTEGER"
    if faults and MISDATED.get(table) == column:
        return f"CASE WHEN {value} = {FEBRUARY_31} THEN '1993-02-31' ELSE ({date})::VARCHAR END"
    return {
        "patient": f"printf('SIM%07d', {value})",
        "facility": f"printf('F%04d', {value})",
        "date": date,
        "cents": f"({value}::DECIMAL(12, 0) * 0.01)::DECIMAL(12, 2)",
        "number": value,
    }[kind]


def _join(connection: sql.Connection, parts: list[Path]) -> Path:
    """One file that holds the rows of all the parts, in order."""
    first, *rest = parts
    if rest and first.suffix == ".parquet":
        whole = first.with_stem(f"{first.stem}-whole")
        files = ", ".join(map(sql.file, parts))
        connection.execute(f"COPY (FROM read_parquet([{files}], hive_partitioning = false)) TO {sql.text(whole)}")
        return whole
    with first.open("ab") as joined:
        for part in rest:
            with part.open("rb") as more:
                shutil.copyfileobj(more, joined)
            part.unlink()
    return first
