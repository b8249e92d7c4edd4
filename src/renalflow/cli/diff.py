"""renalflow diff"""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from renalflow.audit.diff import Diff
from renalflow.audit.differences import Difference
from renalflow.audit.record import DatabaseFile
from renalflow.cli.cells import address, print_csv
from renalflow.cli.console import print_table, say
from renalflow.cli.databases import find_database, is_file_name
from renalflow.figures import precise
from renalflow.problems import InputError, listed, number_of
from renalflow.project import StudyPaths
from renalflow.results import Results

KINDS = ("moved", "appeared", "vanished")
FIELDS = ("table", "column", "keys", "kind", "old", "new", "change", "relative", "traced", "causes")


def two_builds(project: Path, old: str, new: str | None) -> tuple[StudyPaths, StudyPaths]:
    if new:
        return find_database(project, old), find_database(project, new)
    if is_file_name(project, old):
        raise InputError("Name two databases, as in: renalflow diff OLD.duckdb NEW.duckdb; or one study.")
    paths = find_database(project, old)
    if paths.database.is_file() and not paths.previous_database.is_file():
        raise InputError(
            f"{paths.name} has been built only once, so there is nothing to compare. Build it after a change."
        )
    return DatabaseFile(project, paths.name, paths.previous_database), paths


def _line(difference: Difference) -> str:
    if difference.kind != "moved":
        values = precise(difference.old if difference.new is None else difference.new)
    else:
        values = f"{precise(difference.old)} -> {precise(difference.new)}"
        if difference.relative is not None:
            values += f" ({difference.relative * 100:+.3g}%)"
    causes = listed((at + 1 for at in sorted(difference.causes)), 12) or "no recorded change"
    cell = f"{difference.table}.{difference.column} {address(difference.keys)}".strip()
    return f"  {cell}: {values} [{causes}{'' if difference.traced else '; by step'}]"


def _first(diff: Diff, kind: str, top: int) -> list[Difference]:
    """No table takes more than its share of the list, or one of many small differences would hide the rest."""
    differences = [difference for difference in diff.differences if difference.kind == kind]
    share, taken, chosen = -(-top // len({difference.table for difference in differences})), Counter[str](), []
    for difference in differences:
        taken[difference.table] += 1
        if taken[difference.table] <= share or len(differences) <= top:
            chosen.append(difference)
    return chosen[:top]


def _print_summary(diff: Diff, top: int) -> None:
    kinds = Counter(difference.kind for difference in diff.differences)
    others = f"{kinds['appeared']:,} appeared and {kinds['vanished']:,} vanished"
    say(f"{number_of(kinds['moved'], 'number')} moved, {others}." if diff.differences else "No number moved.")
    if diff.within_tolerance:
        say(f"Within the tolerance, and not listed: {diff.within_tolerance:,}.")
    for what, tables in (pair for pair in diff.tables.items() if pair[1]):
        say(f"Tables {what.replace('_', ' ')}: {', '.join(tables)}")
    reach = Counter(at for difference in diff.differences for at in difference.causes)
    say("\nChanges" if diff.causes else "No input, setting, code or library changed.", "bold")
    for at, cause in enumerate(diff.causes):
        say(f"  [{at + 1}] {cause.text} (upstream of {reach[at] or 'none'})")
    if not diff.differences:
        return
    counts = Counter((difference.table, difference.kind) for difference in diff.differences)
    say()
    tables = list(dict.fromkeys(table for table, _ in counts))
    print_table(("table", *KINDS), [(table, *(counts[table, kind] for kind in KINDS)) for table in tables])
    for kind in (kind for kind in KINDS if kinds[kind] and top):
        say("\nLargest moves of each table" if kind == "moved" else f"\n{kind.capitalize()}", "bold")
        say("\n".join(map(_line, _first(diff, kind, top))))
    say("\nList every cell with --csv or --json.", "dim")


def _document(diff: Diff) -> dict[str, Any]:
    return {
        "changes": [
            {"id": at, "kind": cause.kind, "source": cause.source, "text": cause.text, "details": cause.details}
            for at, cause in enumerate(diff.causes, 1)
        ],
        "tables": diff.tables,
        "within_tolerance": diff.within_tolerance,
        "cells": [
            {name: getattr(difference, name) for name in FIELDS}
            | {"causes": [at + 1 for at in sorted(difference.causes)]}
            for difference in diff.differences
        ],
    }


def _row(diff: Diff, difference: Difference) -> list[object]:
    texts = {
        "keys": address(difference.keys),
        "causes": "; ".join(diff.causes[at].text for at in sorted(difference.causes)),
    }
    return [texts.get(name, getattr(difference, name)) for name in FIELDS]


def print_diff(project: Path, old: str, new: str | None, tolerance: float, top: int, trace: int, form: str) -> None:
    """`form` is summary, csv or json."""
    first, second = two_builds(project, old, new)
    with Results(second) as after, Results(first) as before:
        diff = Diff(before, after, tolerance, trace)
    if form == "csv":
        print_csv(FIELDS, (_row(diff, difference) for difference in diff.differences))
    elif form == "json":
        print(json.dumps(_document(diff), indent=1, default=str))
    else:
        _print_summary(diff, top)
