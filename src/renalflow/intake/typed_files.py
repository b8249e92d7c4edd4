"""Tables whose columns have types, as sheets; and Parquet and DuckDB files. A row's line is its number."""

import base64
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path, PurePosixPath
from urllib.parse import unquote
from zoneinfo import available_timezones

import duckdb

from renalflow import sql
from renalflow.intake.sheet import Direct, Row, Sheet
from renalflow.problems import InputError, listed, suggest
from renalflow.study.inputs import Source

INSTANT = "TIMESTAMP WITH TIME ZONE"
NUMBERS = count()
"""For the names of tables in the connection."""

_FRACTIONAL = ("DOUBLE", "FLOAT", "DECIMAL")
_NO_PARTITION = ("__HIVE_DEFAULT_PARTITION__", "NULL")


@dataclass(frozen=True)
class Column:
    """SQL for a column's value, whose type is `kind`; and for its text, where that is not simply the value's."""

    value: str
    kind: str
    text: str | None = None


def as_text(column: str, kind: str, mark: str) -> str:
    """A whole number has no ".0", so that a code or an identifier is the same whatever type holds it."""
    if kind.endswith("]"):
        return f"{column}::VARCHAR"
    if kind == INSTANT:  # in UTC, whatever this machine's zone
        return f"left(make_timestamp(epoch_us({column}))::VARCHAR, 10)"
    if kind.startswith("TIMESTAMP"):
        return f"left({column}::VARCHAR, 10)"
    if kind.startswith(_FRACTIONAL):
        whole = f"{column} = trunc({column}) AND abs({column}) < 1e18"
        written = f"nullif(replace({column}::VARCHAR, '.', '{mark}'), 'nan')"
        return f"CASE WHEN {whole} THEN {column}::BIGINT::VARCHAR ELSE {written} END"
    return f"{column}::VARCHAR"


def direct_of(connection: sql.Connection, rows: str, columns: Sequence[Column], source: Source) -> Direct:
    mark = source.decimal or "."
    typed = {at: each.kind for at, each in enumerate(columns) if not re.match(r"VARCHAR$|.*[]]$|.*INT", each.kind)}
    selected = [f"{each.text or as_text(each.value, each.kind, mark)} AS c{at}" for at, each in enumerate(columns)]
    selected += [f"{columns[at].value} AS t{at}" for at in typed]
    return Direct(f"(SELECT {', '.join(selected)} FROM {rows})", sql.count(connection, rows), typed)


def named_sheet(shown: str, names: list[str], form: str) -> Sheet:
    def header() -> Iterator[Row]:
        yield 0, list(names)

    return Sheet(shown, header, taken_as={"format": form})


def _sheet(connection: sql.Connection, rows: str, shown: str, source: Source, form: str) -> Sheet:
    described = [(column[0], str(column[1])) for column in connection.execute(f"FROM {rows} LIMIT 0").description]

    def only(positions: list[int]) -> Sheet:
        columns = [Column(f"#{at + 1}", described[at][1]) for at in positions]
        direct = direct_of(connection, rows, columns, source)
        return replace(
            named_sheet(shown, [described[at][0] for at in positions], form),
            direct=lambda *_: direct,
            fractional=lambda: [at for at, each in enumerate(columns) if each.kind.startswith(_FRACTIONAL)],
        )

    return replace(only(list(range(len(described)))), only=only)


def _with_partitions(connection: sql.Connection, rows: str, shown: str) -> str:
    """Spark, Arrow and DuckDB write a column into the folders' names, as in year=2020/part-0.parquet."""
    own = {name.casefold() for name in sql.columns(connection, rows)}
    folders = dict(folder.split("=", 1) for folder in PurePosixPath(shown).parent.parts if "=" in folder[1:])
    added = [
        f"{'NULL::VARCHAR' if value in _NO_PARTITION else sql.text(unquote(value))} AS {sql.name(unquote(name))}"
        for name, value in folders.items()
        if name and unquote(name).casefold() not in own
    ]
    return f"(SELECT *, {', '.join(added)} FROM {rows})" if added else rows


def _stated_zone(connection: sql.Connection, path: Path) -> dict[str, str]:
    """Arrow, and so pandas and R, keep the zone of their times in a schema of their own."""
    query = f"SELECT value FROM parquet_kv_metadata({sql.file(path)}) WHERE key = 'ARROW:schema'"
    schemas = [base64.b64decode(schema) for (schema,) in connection.execute(query).fetchall()]
    names = {name.decode() for schema in schemas for name in re.findall(rb"[A-Z][a-z]+/[\w/+-]+", schema)}
    zones = names & available_timezones() if names else set()
    return {"time_zone": zones.pop()} if len(zones) == 1 else {}


def parquet(connection: sql.Connection, path: Path, shown: str, source: Source) -> Sheet:
    try:
        sheet = _sheet(connection, _with_partitions(connection, sql.parquet(path), shown), shown, source, "Parquet")
        return replace(sheet, taken_as=sheet.taken_as | _stated_zone(connection, path))
    except (duckdb.Error, ValueError):
        raise InputError(f"{shown} is a damaged or incomplete Parquet file. Copy or export it again.") from None


def chosen_table(tables: Collection[str], shown: str, source: Source, setting: str) -> str:
    """That which `table` names; or else the only one, or that of the input's name."""
    wanted = source.table or (next(iter(tables)) if len(tables) == 1 else setting.removeprefix("inputs."))
    alike = (table for table in tables if table.casefold() == wanted.casefold().removeprefix("main."))
    chosen = wanted if wanted in tables else next(alike, None)
    if chosen is None:
        problem = (
            f'{shown} has no table "{wanted}". {suggest(wanted, tables)}'
            if source.table
            else f"say which table of {shown} to read: {listed(tables, 20)}."
        )
        raise InputError(problem, f"{setting}.table")
    return chosen


def database_table(connection: sql.Connection, path: Path, shown: str, source: Source, setting: str) -> Sheet:
    """Views are not read, since one could draw on other files, whose changes would go unseen."""
    if path.with_name(f"{path.name}.wal").exists():
        raise InputError(
            f"{shown} has changes that are not yet in it. Close the program that has it open, or open it once."
        )
    attached = dict(connection.execute("SELECT path, database_name FROM duckdb_databases()").fetchall())
    name = attached.get(str(path), f"supplied_{next(NUMBERS)}")
    try:
        connection.execute(f"ATTACH IF NOT EXISTS {sql.text(path)} AS {name} (READ_ONLY)")
    except duckdb.Error as error:
        why = (
            "is open for writing in another program. Close it there"
            if sql.is_held(error)
            else "is damaged, or from a later DuckDB. Export the table as Parquet"
        )
        raise InputError(f"{shown} {why}.") from None
    found = connection.execute(
        f"SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = '{name}' ORDER BY ALL"
    ).fetchall()
    tables = {(table if schema == "main" else f"{schema}.{table}"): (schema, table) for schema, table in found}
    chosen = chosen_table(tables, shown, source, setting)
    rows = ".".join([name, *map(sql.name, tables[chosen])])
    try:
        return _sheet(connection, rows, f"{shown} [{chosen}]", source, "DuckDB")
    except duckdb.IOException:
        raise InputError(f"{shown} is damaged. Copy or export it again.") from None
