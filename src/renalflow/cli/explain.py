"""renalflow explain"""

import csv
import json
import sys
from pathlib import Path

from renalflow import sql
from renalflow.audit.dependencies import Sources
from renalflow.audit.snapshot import ID, NUMBER, Snapshot
from renalflow.audit.tree import Explainer
from renalflow.catalog.tables import TABLES
from renalflow.cli.console import say, warn
from renalflow.cli.show import built_study, warn_if_stale
from renalflow.cli.tree import tree_lines
from renalflow.intake.rejects import inert
from renalflow.names import TOTAL, column_name
from renalflow.pipeline.members import members
from renalflow.problems import InputError, listed, suggest
from renalflow.results import Results
from renalflow.rows import Record


def find_column(snapshot: Snapshot, address: str) -> tuple[str, str]:
    table, _, column = address.partition(".")
    if table not in (tables := [name for name in snapshot.results.tables if name in TABLES]):
        raise InputError(f'{snapshot.results.paths.name} has no result table "{table}". {suggest(table, tables)}')
    columns = [name for name, declared in snapshot.layout(table).items() if declared.derivations]
    if column_name(column) not in columns:
        problem = f'{table} has no value "{column}".' if column else f"Name a column too, as in {table}.COLUMN."
        raise InputError(f"{problem} {suggest(column, columns)}")
    return table, column_name(column)


def find_row(snapshot: Snapshot, table: str, keys: list[str]) -> Record:
    """The one row with these keys. A key left out means all; where no row is for all, it must have only one value."""
    given = snapshot.results.conditions(table, keys)
    rows = f"{snapshot.rows(table)} WHERE {' AND '.join(given.values()) or 'true'}"
    if not sql.count(snapshot.connection, rows):
        raise InputError(
            f"No row of {table} has all of {listed(keys, 12)}. See its rows with: renalflow show"
            f" {snapshot.results.paths.name} {table}"
            if keys
            else f"{table} has no rows."
        )
    chosen, open_keys = rows, [key for key in snapshot.keys(table) if key not in given]
    for key in sorted(open_keys, key=lambda key: key == "grouped_by"):
        for_all = f"{rows} AND coalesce({sql.name(key)}::VARCHAR, '') IN ('', '{TOTAL}')"
        rows = for_all if sql.count(snapshot.connection, for_all) else rows
    found = snapshot.records(f"FROM {rows} ORDER BY {ID} LIMIT 5000")
    if len(found) > 1:
        found = snapshot.records(f"FROM {chosen} ORDER BY {ID} LIMIT 5000")
        choices = {
            key: list(dict.fromkeys(TOTAL if row[key] is None else row[key] for row in found))
            for key in snapshot.keys(table)
        }
        lines = [
            f"  {key}= {listed(values, 25)}"
            for key, values in choices.items()
            if len(values) > 1 and key != "grouped_by"
        ]
        raise InputError("\n".join([f"Several rows of {table} match. Say which, with:", *lines]))
    return found[0]


def _print_sources(snapshot: Snapshot, table: str, column: str, row: Record) -> None:
    sources = Sources(snapshot, table, column, f"{ID} = {row[NUMBER]}")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["kind", "source", "line", "column"])
    writer.writerows(("cell", inert(cell.file), cell.line, inert(cell.column)) for cell in sources.raw_cells())
    writer.writerows((kind, inert(file), line, inert(name or "")) for kind, file, line, name in sources.selectors())
    writer.writerows(("setting", inert(key), "", "") for key in sorted(sources.settings))
    if sources.unseen:
        warn(
            f"this list stops at the aggregates: {listed(sorted(sources.unseen))} can be read only with this build's"
            " intermediate files."
        )


def explain_cell(project: Path, study: str, address: str, keys: list[str], depth: int | None, form: str) -> None:
    """`form` is short, tree, json or sources."""
    paths = built_study(project, study)
    with Results(paths) as results:
        warn_if_stale(paths)
        snapshot = Snapshot(results, members)
        table, column = find_column(snapshot, address)
        row = find_row(snapshot, table, keys)
        if form == "sources":
            _print_sources(snapshot, table, column, row)
            return
        tree = Explainer(snapshot, depth).value(table, column, row)
    if form == "json":
        print(json.dumps(tree, indent=1, default=str))
    else:
        say("\n".join(tree_lines(tree, every_patient=depth is not None, short=form == "short")))
