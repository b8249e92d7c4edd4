"""renalflow impact"""

import json
from pathlib import Path

from renalflow import sql
from renalflow.audit.impact import Impact
from renalflow.audit.snapshot import Snapshot
from renalflow.cli.cells import address, print_csv
from renalflow.cli.console import print_table, say
from renalflow.cli.show import built_study, warn_if_stale
from renalflow.pipeline.members import members
from renalflow.problems import number_of
from renalflow.results import Results


def _print_summary(impact: Impact, results: Results) -> None:
    if not impact.sizes:
        say(f"No result depends on {impact.target}.")
        return
    columns: dict[tuple[str, int], list[str]] = {}
    for (table, column), size in impact.sizes.items():
        columns.setdefault((table, size), []).append(column)
    cells, tables = sum(impact.sizes.values()), len({table for table, _ in columns})
    say(f"{impact.target} reaches {number_of(cells, 'cell')} in {number_of(tables, 'table')}.\n")
    print_table(
        ("table", "rows", "of", "columns"),
        [
            (table, size, sql.count(results.connection, results.source(table)), ", ".join(names))
            for (table, size), names in columns.items()
        ],
    )
    say("\nList every cell with --csv or --json.", "dim")


def print_impact(project: Path, study: str, target: str, form: str) -> None:
    """`form` is summary, csv or json."""
    paths = built_study(project, study)
    with Results(paths) as results:
        warn_if_stale(paths)
        impact = Impact(Snapshot(results, members), target)
        for note in impact.notes:
            say(note, errors=form != "summary")
        if form == "csv":
            rows = ((*place, address(keys), value) for place, keys, value in impact.cells())
            print_csv(("table", "column", "keys", "value"), rows)
        elif form == "json":
            cells = [{"table": at[0], "column": at[1], "keys": keys, "value": v} for at, keys, v in impact.cells()]
            print(json.dumps({"target": target, "notes": impact.notes, "cells": cells}, indent=1, default=str))
        else:
            _print_summary(impact, results)
