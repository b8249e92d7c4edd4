"""Files whose columns have types: Parquet, a DuckDB table, SAS, Stata and SPSS. A row's line is its number."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path

import duckdb

from renalflow import sql
from renalflow.intake.sheet import MOST_COLUMNS, Direct, Row, Sheet
from renalflow.problems import InputError, listed, suggest
from renalflow.study.inputs import Source

_CELLS_AT_ONCE = 2_000_000
_FRACTIONAL = ("DOUBLE", "FLOAT", "DECIMAL")
_NAMES = {"sas7bdat": "SAS", "xport": "SAS transport", "dta": "Stata", "sav": "SPSS"}
_NUMBERS = count()
_XPORT_RECORD = 80
"""A transport file does not say how many rows it has, but is made of whole records of this size."""


def _as_text(column: str, kind: str, mark: str) -> str:
    """A whole number has no ".0", so that a code or an identifier is the same whatever type holds it."""
    if kind.endswith("]"):
        return f"{column}::VARCHAR"
    if kind == "TIMESTAMP WITH TIME ZONE":  # in UTC, whatever this machine's zone
        return f"left(make_timestamp(epoch_us({column}))::VARCHAR, 10)"
    if kind.startswith("TIMESTAMP"):
        return f"left({column}::VARCHAR, 10)"
    if kind.startswith(_FRACTIONAL):
        whole = f"{column} = trunc({column}) AND abs({column}) < 1e18"
        written = f"nullif(replace({column}::VARCHAR, '.', '{mark}'), 'nan')"
        return f"CASE WHEN {whole} THEN {column}::BIGINT::VARCHAR ELSE {written} END"
    return f"{column}::VARCHAR"


def _sheet(connection: sql.Connection, rows: str, shown: str, source: Source, form: str) -> Sheet:
    described = [(column[0], str(column[1])) for column in connection.execute(f"FROM {rows} LIMIT 0").description]
    mark, length = source.decimal or ".", sql.count(connection, rows)
    typed = {at: kind for at, (_, kind) in enumerate(described) if re.fullmatch(r"DATE|DOUBLE|DECIMAL\(.*\)", kind)}
    fractional = [at for at, (_, kind) in enumerate(described) if kind.startswith(_FRACTIONAL)]
    selected = [f"{_as_text(f'#{at + 1}', kind, mark)} AS c{at}" for at, (_, kind) in enumerate(described)]
    query = f"(SELECT {', '.join([*selected, *(f'#{at + 1} AS t{at}' for at in typed)])} FROM {rows})"

    def header() -> Iterator[Row]:
        yield 0, [name for name, _ in described]

    def direct(*_: int) -> Direct:
        return Direct(query, length, typed)

    return Sheet(shown, header, direct=direct, taken_as={"format": form}, fractional=lambda: fractional)


def parquet(connection: sql.Connection, path: Path, shown: str, source: Source) -> Sheet:
    try:
        return _sheet(connection, sql.parquet(path), shown, source, "Parquet")
    except (duckdb.Error, UnicodeError):
        raise InputError(f"{shown} is a damaged or incomplete Parquet file. Copy or export it again.") from None


def database_table(connection: sql.Connection, path: Path, shown: str, source: Source, setting: str) -> Sheet:
    """Views are not read, since one could draw on other files, whose changes would go unseen."""
    if path.with_name(f"{path.name}.wal").exists():
        raise InputError(
            f"{shown} has changes that are not yet in it. Close the program that has it open, or open it once."
        )
    attached = dict(connection.execute("SELECT path, database_name FROM duckdb_databases()").fetchall())
    name = attached.get(str(path), f"supplied_{next(_NUMBERS)}")
    try:
        connection.execute(f"ATTACH IF NOT EXISTS {sql.text(path)} AS {name} (READ_ONLY)")
    except duckdb.Error as error:
        why = (
            "is open for writing in another program. Close it there"
            if "lock" in str(error)
            else "is damaged, or from a later DuckDB. Export the table as Parquet"
        )
        raise InputError(f"{shown} {why}.") from None
    found = connection.execute(
        f"SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = '{name}' ORDER BY ALL"
    ).fetchall()
    tables = {(table if schema == "main" else f"{schema}.{table}"): (schema, table) for schema, table in found}
    wanted = source.table or (next(iter(tables)) if len(tables) == 1 else setting.removeprefix("inputs."))
    chosen = next((table for table in tables if table.casefold() == wanted.casefold().removeprefix("main.")), None)
    if chosen is None:
        problem = (
            f'{shown} has no table "{wanted}". {suggest(wanted, tables)}'
            if source.table
            else f"say which table of {shown} to read: {listed(tables, 20)}."
        )
        raise InputError(problem, f"{setting}.table")
    rows = ".".join([name, *map(sql.name, tables[chosen])])
    try:
        return _sheet(connection, rows, f"{shown} [{chosen}]", source, "DuckDB")
    except duckdb.IOException:
        raise InputError(f"{shown} is damaged. Copy or export it again.") from None


def _code(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def statistical(connection: sql.Connection, path: Path, shown: str, kind: str, source: Source) -> Sheet:
    """The file is copied into DuckDB a part at a time. Its dates are those that its formats mark as such."""
    import pyreadstat  # slow to import

    read, table = getattr(pyreadstat, f"read_{kind}"), f"statistical_{next(_NUMBERS)}"
    options = {"encoding": source.encoding} if source.encoding else {}
    if kind == "xport" and path.stat().st_size % _XPORT_RECORD:
        raise InputError(f"{shown} is an incomplete SAS transport file. Copy or export it again.")
    try:
        _, about = read(path, metadataonly=True, **options)
        names = list(about.column_names)
        if not 0 < len(names) <= MOST_COLUMNS or not all(names):
            raise InputError(f"{shown} has no columns, an unnamed one, or over {MOST_COLUMNS:,}. Export those needed.")
        connection.execute(f"CREATE TABLE {table} ({', '.join(f'c{at} VARCHAR' for at in range(len(names)))})")
        step, mark = max(_CELLS_AT_ONCE // len(names), 1), source.decimal or "."
        for offset in count(0, step):
            part, _ = read(path, row_offset=offset, row_limit=step, dates_as_pandas_datetime=False, **options)
            if len(part):
                connection.register("part", part)
                kinds = [str(column[1]) for column in connection.execute("FROM part LIMIT 0").description]
                texts = ", ".join(_as_text(f"#{at}", each, mark) for at, each in enumerate(kinds, 1))
                connection.execute(f"INSERT INTO {table} SELECT {texts} FROM part")
                connection.unregister("part")
            if len(part) < step:
                break
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        raise InputError(
            f"{shown} cannot be read as {_NAMES[kind]} data ({error}). Name its encoding, or export it again."
        ) from None
    words: Mapping[str, Mapping[object, str]] = about.variable_value_labels or {}
    labels = {names.index(name): {_code(code): word for code, word in codes.items()} for name, codes in words.items()}
    sheet = _sheet(connection, table, shown, source, _NAMES[kind])
    numeric = [at for at, name in enumerate(names) if about.readstat_variable_types[name] != "string"]
    return replace(sheet, rows=lambda: iter([(0, names)]), labels=labels, fractional=lambda: numeric)
