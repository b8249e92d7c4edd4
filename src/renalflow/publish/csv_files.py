"""The folder csv: each result table under its own name and columns."""

import codecs
from collections.abc import Iterable
from pathlib import Path

from renalflow import sql
from renalflow.intake.rejects import inert
from renalflow.project import replacing
from renalflow.publish.published import HIDDEN, HIDDEN_CELLS, Published

FOLDER = "csv"

_STARTS_A_FORMULA = ", ".join(sql.text(start) for start in map(chr, range(128)) if inert(start) != start)
_NEGATIVE_NUMBER = sql.text(r"-\d+(\.\d+)?([eE][-+]?\d+)?")


def result_tables(published: Published) -> list[str]:
    """The tables of the main schema, in the order of the pipeline."""
    return [table for table in published.tables if "." not in table]


def _cell(column: str, type: str) -> str:
    cell = f"stored.{sql.name(column)}::VARCHAR"
    if type == "VARCHAR":
        runs = f"left({cell}, 1) IN ({_STARTS_A_FORMULA}) AND NOT regexp_full_match({cell}, {_NEGATIVE_NUMBER})"
        cell = f"if({runs}, '''' || {cell}, {cell})"
    return f"if(list_contains(hidden.names, {sql.text(column)}), {sql.text(HIDDEN)}, {cell})"


def _query(published: Published, table: str) -> str:
    source = published.source(table)
    columns = published.connection.execute(f"FROM {source} LIMIT 0").description
    cells = ", ".join(f"{_cell(name, str(type))} AS {sql.name(inert(name))}" for name, type, *_ in columns)
    hidden = f"SELECT row_id, list(column_name) AS names FROM {HIDDEN_CELLS} WHERE table_name = {sql.text(table)}"
    return (
        f"SELECT {cells} FROM {source} AS stored LEFT JOIN ({hidden} GROUP BY 1) AS hidden "
        "ON hidden.row_id = stored.rowid ORDER BY stored.rowid"
    )


def write_files(published: Published, folder: Path, tables: Iterable[str] | None = None) -> list[Path]:
    """Write the files of these tables, or of all, and return them. Those of other tables are removed."""
    files = {folder / f"{table}.csv": table for table in (result_tables(published) if tables is None else tables)}
    for outdated in set(folder.glob("*.csv")) - set(files):
        outdated.unlink()
    for path, table in files.items():
        with replacing(path) as partial:
            published.connection.execute(
                f"COPY ({_query(published, table)}) TO {sql.text(partial)} (FORMAT csv, HEADER, USE_TMP_FILE false)"
            )
            if published.setting("publish.byte_order_mark"):
                partial.write_bytes(codecs.BOM_UTF8 + partial.read_bytes())
    return list(files)
