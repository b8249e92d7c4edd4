"""renalflow explain --patient"""

import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from renalflow.audit.patient import history
from renalflow.audit.snapshot import Snapshot
from renalflow.catalog.tables import TABLES
from renalflow.cli.console import print_table, say
from renalflow.cli.show import built_study, warn_if_stale
from renalflow.figures import precise
from renalflow.pipeline.members import members
from renalflow.problems import number_of
from renalflow.results import Results
from renalflow.rows import Record, grouped

_MOST_RAW_ROWS = 30


def _table(rows: list[Record], without: Record | None = None) -> None:
    """`without` are facts of the patient, which need no column where every row agrees with them."""
    names = [
        name
        for name in dict.fromkeys(name for row in rows for name in row)
        if any(row.get(name) not in (None, (without or {}).get(name)) for row in rows)
    ]
    print_table(names, [[_cell(name, row.get(name)) for name in names] for row in rows], "    ")


def _cell(name: str, value: object) -> object:
    """Every digit is shown, and a year or a line has no separator."""
    if value is None:
        return ""
    return precise(value) if isinstance(value, float) else value if name in ("days", "events") else str(value)


def _folded(rows: list[Record]) -> list[Record]:
    """Rows that differ only in their cohort, or their measure, as one."""
    name = next((name for name in ("cohort", "measure", "kind") if name in rows[0]), None)
    if name is None:
        return rows
    alike: dict[str, Record] = {}
    for row in rows:
        rest = repr(row | {name: ""})
        alike[rest] = row | {name: f"{alike[rest][name]}, {row[name]}"} if rest in alike else row
    return list(alike.values())


def _spans(years: list[int]) -> str:
    runs = ([year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda each: each[1] - each[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _left_out(table: str, rows: list[Record]) -> Iterator[str]:
    """One line for each rule and set of cells, with the years in which it holds."""
    keys = [c.name for c in TABLES[table].columns if c.role == "key" and c.name not in ("year", "age")]
    years: dict[str, list[int]] = {}
    for (rule, year), same in grouped(rows, ["left_out_by", "year"]).items():
        levels = {key: sorted({str(row[key]) for row in same if key in row}) for key in keys}
        cells = "; ".join(f"{key} {', '.join(found)}" for key, found in levels.items() if found)
        years.setdefault(f"{rule} [{cells}]", []).append(year)
    for words, when in sorted(years.items(), key=lambda item: min(item[1])):
        yield f"    Left out in {_spans(when)}: {words}"


def _print_raw(raw: dict[str, list[Record]]) -> None:
    say("\nRaw rows, as read", "bold")
    for name, rows in raw.items():
        for (file,), same in grouped(rows, ["file"]).items():
            say(f"  {name}: {number_of(len(same), 'row')} of {file}")
            shown = [row for at, row in enumerate(same) if at < _MOST_RAW_ROWS or row["rejected"]]
            if read := [{"line": row["line"]} | row["values"] for row in shown if row["values"]]:
                _table(read)
            if len(same) > len(shown):
                say(f"    {len(same) - len(shown):,} more; --json lists them all")
            for row in (row for row in same if row["rejected"]):
                say(f"    Line {row['line']} is rejected: {row['rejected']}", "yellow")


def _print_history(found: Record) -> None:
    say("\nMerged facts", "bold")
    say("\n".join(f"  {name}: {value}" for name, value in found["facts"].items() if value is not None))
    say("\nHistory", "bold")
    for name, rows in found["history"].items():
        if rows:
            say(f"  {name}")
            _table(rows)
    say("\nWhere they count", "bold")
    for name, fates in found["results"].items():
        say(f"  {name}" + ("" if fates["counted"] else ": in no cell"))
        if fates["counted"]:
            _table(_folded(fates["counted"]), found["facts"])
        for line in _left_out(name, fates["left_out"]):
            say(line)


def explain_patient(project: Path, study: str, identifier: str, as_json: bool) -> None:
    paths = built_study(project, study)
    with Results(paths) as results:
        warn_if_stale(paths)
        found = history(Snapshot(results, members), identifier)
    if as_json:
        print(json.dumps(found, indent=1, default=str))
        return
    first, *others = found["identifiers"]
    say(f"Patient {first}{', also ' if others else ''}{', '.join(others)} (confidential)", "bold")
    if found["excluded"]:
        say(f"In no result: {found['excluded']}.")
    _print_raw(found["raw"])
    if not found["excluded"]:
        _print_history(found)
