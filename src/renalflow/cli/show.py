"""renalflow show"""

import csv
import sys
from pathlib import Path

from renalflow.audit.verify import stale
from renalflow.catalog.tables import TABLES
from renalflow.cli.console import print_table, say, warn
from renalflow.cli.summary import print_summary
from renalflow.hashes import Hashes
from renalflow.intake.rejects import inert
from renalflow.names import AGE_PARTS, TOTAL
from renalflow.problems import InputError
from renalflow.project import StudyPaths, find_studies
from renalflow.results import Results


def built_study(project: Path, name: str) -> StudyPaths:
    """A study whose database is there; its study file need not be."""
    paths = StudyPaths(project, name)
    return paths if paths.database.is_file() else find_studies(project, [name])[0]


def warn_if_stale(paths: StudyPaths) -> None:
    with Results(paths) as results:
        faults = stale(results, Hashes(paths.intermediate / "hashes.json").of)
    if known := [fault for fault in faults if fault.kind == "stale"]:
        warn(f"these results are stale ({known[0].message}). Bring them up to date with: renalflow run")
    elif faults:
        warn(f"these results may be stale; they cannot be checked against their inputs: {faults[0].message}")


def _print_rows(results: Results, name: str, keys: list[str], as_csv: bool) -> None:
    rows = results.rows(name, " AND ".join(results.conditions(name, keys).values()) or "true")
    if as_csv:
        cells = ([inert(value) if isinstance(value, str) else value for value in row.values()] for row in rows)
        csv.writer(sys.stdout, lineterminator="\n").writerows([list(map(inert, rows.columns)), *cells])
        return
    layout = TABLES[name].layout(TABLES[name].strata(rows.columns)) if name in TABLES else []
    totals = {column.name for column in layout if column.role == "key" and column.name != "covariates"}
    shown = [
        column
        for column in rows.columns
        if column not in (*AGE_PARTS, "grouped_by") and (rows.has(column) or not rows.records)
    ]
    print_table(
        shown,
        [[TOTAL if row[column] is None and column in totals else row[column] for column in shown] for row in rows],
    )
    units: dict[str, list[str]] = {}
    for column in (column for column in layout if column.unit and column.name in shown):
        units.setdefault(results.unit(name, column.name), []).append(column.name)
    if units:
        say(
            "\nUnits: " + "; ".join(f"{', '.join(columns)} [{unit}]" for unit, columns in units.items()),
            "dim",
        )
    if not rows.records:
        say("No rows.", "dim")


def show_study(project: Path, study: str, table: str | None, keys: list[str], as_csv: bool) -> None:
    if as_csv and not table:
        raise InputError("Name the table to print as CSV, as in: renalflow show STUDY rates --csv")
    paths = built_study(project, study)
    with Results(paths) as results:
        warn_if_stale(paths)
        if table:
            _print_rows(results, table, keys, as_csv)
        else:
            print_summary(results)
            say(f"\nTables: {', '.join(name for name in results.tables if name in TABLES)}")
