"""What differs between two builds upstream of their results: raw cells and files, settings, code and libraries."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from renalflow.audit.differences import Pair, input_changes
from renalflow.audit.key import reads_confidential
from renalflow.audit.raw_cells import cells_of
from renalflow.audit.record import BuildRecord, shown
from renalflow.audit.snapshot import NUMBER, Snapshot
from renalflow.audit.stamps import KEY, changed
from renalflow.audit.withheld import WITHHELD
from renalflow.catalog.tables import TABLES
from renalflow.problems import listed, number_of
from renalflow.results import Results

_OTHER_KEYS = " (the builds have different keys, so their hashes cannot be compared)"


class Build:
    """One side of a comparison. It knows the database alone."""

    def __init__(self, results: Results) -> None:
        self.snapshot, self.record = Snapshot(results), BuildRecord(results)


@dataclass
class Cause:
    """`tasks` are those that it bears on directly. It is followed from `rows` of the input `table`, from the whole
    of `tables`, and from `settings`."""

    kind: Literal["cell", "row", "file", "setting", "code", "version", "edit"]
    source: str
    text: str
    tasks: set[str]
    details: list[dict[str, Any]] = field(default_factory=list)
    table: str = ""
    rows: list[tuple[Pair, list[str]]] = field(default_factory=list)
    tables: set[str] = field(default_factory=set)
    settings: set[str] = field(default_factory=set)


def _value(value: object) -> str:
    return "blank" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _detail(old: Build, new: Build, table: str, pair: Pair, column: str | None) -> dict[str, Any]:
    before, after = pair[0] or {}, pair[1] or {}
    file = (after or before)["source_file"]
    header = (old.snapshot.headers | new.snapshot.headers).get((table, file, column or ""), column)
    for was, now in zip(cells_of(before, column or ""), cells_of(after, column or ""), strict=False):
        if was["value"] != now["value"]:
            places = {key: now[key] for key in ("file", "line", "column")}
            return places | {"old_line": was["line"], "old": was["value"], "new": now["value"]}
    return {
        "file": file,
        "line": after.get("source_line"),
        "old_line": before.get("source_line"),
        "column": header,
        "old": before.get(column or ""),
        "new": after.get(column or ""),
    }


def _words(details: list[dict[str, Any]]) -> str:
    first, lines = details[0], list(dict.fromkeys(each["line"] or each["old_line"] for each in details))
    where = f"{first['file']}, {'lines' if len(lines) > 1 else 'line'} {listed(lines)}"
    if not first["column"]:
        return f"{where}: added" if first["line"] else f"{where} of the old file: removed"
    if len(details) == 1:
        return f"{where}, {first['column']}: {_value(first['old'])} -> {_value(first['new'])}"
    return f"{where}, {first['column']}: {number_of(len(details), 'cell')} changed, followed together"


def _cells(old: Build, new: Build, table: str, files: set[str], most: int) -> Iterator[Cause]:
    """Rows of files that did not change differ through a setting or the code, and are no cause themselves."""
    singles: list[tuple[Pair, list[str], dict[str, Any]]] = []
    for pair, columns in input_changes(old.snapshot, new.snapshot, table):
        if any(row and row["source_file"].startswith(tuple(files)) for row in pair):
            if all(pair):
                singles += [(pair, [column], _detail(old, new, table, pair, column)) for column in columns]
            else:
                singles.append((pair, columns, _detail(old, new, table, pair, None)))
    singles.sort(key=lambda each: (each[2]["file"], each[2]["line"] or each[2]["old_line"]))
    groups: dict[Hashable, list[tuple[Pair, list[str], dict[str, Any]]]] = defaultdict(list)
    for at, (pair, columns, detail) in enumerate(singles):
        key = (detail["file"], detail["column"], not pair[1]) if len(singles) > most else at
        groups[key].append((pair, columns, detail))
    tasks = {side.snapshot.writers[table] for side in (old, new) if table in side.snapshot.writers}
    for group in groups.values():
        details = [detail for *_, detail in group]
        rows = [(pair, columns) for pair, columns, _ in group]
        kind: Literal["cell", "row"] = "cell" if details[0]["column"] else "row"
        yield Cause(kind, details[0]["file"], _words(details), tasks, details, table, rows)


def _written(old: Build, new: Build, tasks: set[str]) -> set[str]:
    """The tables of these tasks. A task that writes raw files instead stands for those that read them."""
    tables = set()
    for side in (old, new):
        fileless = tasks - set(side.snapshot.writers.values())
        for table, task in side.snapshot.writers.items():
            if task in tasks or (table not in TABLES and fileless & side.record.follows.get(task, set())):
                tables.add(table)
    return tables


def _users(old: Build, new: Build, path: str) -> set[str]:
    return old.record.users.get(path, set()) | new.record.users.get(path, set())


def _other_keys(old: Build, new: Build) -> bool:
    return bool(old.record.results.about.get(KEY) != new.record.results.about.get(KEY))


def _inputs(old: Build, new: Build, most: int) -> Iterator[Cause]:
    before, after = old.record.files("raw"), new.record.files("raw")
    files = sorted(changed(before, after))
    tables = {file: _written(old, new, _users(old, new, file)) for file in files}
    held = {
        t for each in tables.values() for t in each if all(t in side.snapshot.results.tables for side in (old, new))
    }
    found = [cause for table in sorted(held) for cause in _cells(old, new, table, set(files), most)]
    yield from found
    for file in files:
        what = "added" if file not in before else "removed" if file not in after else "changed"
        if what == "changed" and reads_confidential(_users(old, new, file)) and _other_keys(old, new):
            what = f"perhaps changed{_OTHER_KEYS}"
        if whole := tables[file] - held:
            yield Cause("file", file, f"{file}: {what}", _users(old, new, file), tables=whole)
        elif not any(cause.source.startswith(file) for cause in found):
            yield Cause("file", file, f"{file}: {what}, but not in any cell that is used", _users(old, new, file))


def _sections(key: str) -> list[str]:
    """Those that hold a setting, outermost first."""
    return [key[:at] for at, mark in enumerate(key) if mark == "."]


def _settings(old: Build, new: Build) -> Iterator[Cause]:
    """A section or input table that only one build has is one change."""
    before, after = old.record.settings, new.record.settings
    keys = sorted(changed(before, after))
    groups: dict[str, set[str]] = defaultdict(set)
    sections = [{section for key in side for section in _sections(key)} for side in (before, after)]
    for key in keys:
        groups[next((section for section in _sections(key) if not all(section in s for s in sections)), key)].add(key)
    for key, members in groups.items():
        tasks = {task for side in (old, new) for member in members for task in side.record.readers(member)}
        was, now = (
            shown(side[key]) if key in side else "set" if members & set(side) else "not set" for side in (before, after)
        )
        details = [{"key": member, "old": before.get(member), "new": after.get(member)} for member in sorted(members)]
        read = {table for table in _written(old, new, tasks) if table not in TABLES}
        doubt = _OTHER_KEYS if WITHHELD in was and WITHHELD in now and _other_keys(old, new) else ""
        yield Cause("setting", key, f"{key}: {was} -> {now}{doubt}", tasks, details, tables=read, settings=members)


def _software(old: Build, new: Build) -> Iterator[Cause]:
    """Code that only one of the builds ran did not change. Files that the same tasks run are one change."""
    before, after = old.record.files("code"), new.record.files("code")
    groups: dict[frozenset[str], list[str]] = defaultdict(list)
    for path in sorted(path for path in changed(before, after) if path in before and path in after):
        groups[frozenset(_users(old, new, path))].append(path)
    for tasks, paths in groups.items():
        details = [{"file": path, "old": before[path], "new": after[path]} for path in paths]
        tables = _written(old, new, set(tasks))
        yield Cause("code", paths[0], f"code: {listed(paths)}", set(tasks), details, tables=tables)
    every = {task for side in (old, new) for task in side.snapshot.writers.values()}
    for name in changed(old.record.versions, new.record.versions):
        was, now = (side.record.versions.get(name, "absent") for side in (old, new))
        yield Cause("version", name, f"{name}: version {was} -> {now}", every, [{"old": was, "new": now}])


def find_causes(old: Build, new: Build, most: int) -> list[Cause]:
    """Beyond `most` changed cells and rows in one input table, they are grouped by file and column."""
    edits = [
        Cause("edit", table, f"in the {name} database, {table} {what}", set())
        for name, side in (("old", old), ("new", new))
        for table, what in side.record.altered().items()
    ]
    return [*_inputs(old, new, most), *_settings(old, new), *_software(old, new), *edits]


def row_numbers(rows: list[tuple[Pair, list[str]]], side: int) -> dict[str, list[int]]:
    """By column, the changed rows' numbers in the old database (0) or the new (1)."""
    found = defaultdict(list)
    for pair, columns in rows:
        for column in columns if (row := pair[side]) else ():
            found[column].append(row[NUMBER])  # type: ignore[index]
    return found
