"""The results that depend on a setting, a raw file, or some of its lines and columns."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from renalflow import sql
from renalflow.audit.dependencies import Dependents, Place
from renalflow.audit.raw_cells import LISTED
from renalflow.audit.record import BuildRecord
from renalflow.audit.selectors import selecting_columns, selects
from renalflow.audit.snapshot import ID, Snapshot
from renalflow.catalog.tables import TABLES
from renalflow.names import CELLS, SOURCE, column_name
from renalflow.problems import InputError, listed, nearest, number_of, suggest
from renalflow.rows import Record

_PART = re.compile(r"(?::(\d{1,15})(?:-(\d{1,15}))?)?(?::+(.+))?")


@dataclass
class Impact:
    """`sizes` counts the dependent cells of each result column. `notes` say what became of lines that were not used."""

    snapshot: Snapshot
    target: str
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._record, self._found = BuildRecord(self.snapshot.results), Dependents(self.snapshot)
        self._choose()
        reached = self._found.spread().cells.sizes
        self.sizes: dict[Place, int] = {
            (table, column): reached[table, column]
            for table in self.snapshot.results.tables
            if table in TABLES
            for column in self.snapshot.layout(table)
            if (table, column) in reached
        }
        if hidden := sorted(self._found.unseen):
            self.notes.append(
                f"The rows of {listed(hidden, 3)} can be read only with this build's intermediate files, so these are"
                " the results that depend on any of them."
            )

    def cells(self) -> Iterator[tuple[Place, Record, object]]:
        """Each dependent cell's place, keys and value."""
        for place in self.sizes:
            keys = self.snapshot.keys(place[0])
            for row in self.snapshot.records(f"FROM {self._found.cells.rows(place)} ORDER BY {ID}"):
                yield place, {key: row[key] for key in keys if row[key] not in (None, "")}, row[place[1]]

    def _choose(self) -> None:
        sources = sorted({source for _, source, _ in self.snapshot.headers})
        files = sorted({*self._record.files("raw"), *sources})
        text = self.target.replace("\\", "/")
        for end in sorted({len(text), *(at for at, mark in enumerate(text) if mark == ":")}, reverse=True):
            if (file := self._file(text[:end], files)) and (part := _PART.fullmatch(text[end:])):
                sheets = [source for source in sources if source == file or source.startswith(f"{file}[")]
                lines = (int(part[1]), int(part[2] or part[1])) if part[1] else None
                self._choose_cells(file, sheets, lines, part[3])
                return
        settings = self.snapshot.settings
        self._found.settings = {key for key in settings if f"{key}.".startswith(f"{self.target}.")}
        if not self._found.settings:
            close = nearest(text.partition(":")[0], [*files, *settings])
            sections = dict.fromkeys(key.partition(".")[0] for key, s in settings.items() if s.value is not None)
            raise InputError(
                f'"{self.target}" is no file or setting of {self.snapshot.results.paths.name}.'
                + (f' Did you mean "{close}"?' if close else "")
                + f"\n  Files, as FILE[:LINE[-LINE]][:COLUMN]: {listed(files, 30) or 'none'}"
                + f"\n  Settings are under: {listed(sections, 40)}"
            )
        self._choose_unread()

    def _choose_unread(self) -> None:
        """No formula names a setting that chooses files, so all that is read with it depends on it."""
        snapshot, keys = self.snapshot, self._found.settings
        named = {parent for *_, table, parent in self._record.rows("column_edges") if table is None}
        inputs = [table for table in snapshot.writers if table not in TABLES]
        whole = {table for table in inputs for key in keys if re.fullmatch(rf"{table}(\.\d+)?\.path", key)}
        if any(key.startswith("simulation.") for key in keys):
            whole |= {table for table in inputs if self._record.follows.get(snapshot.writers[table])}
        for table in whole:
            self._add(table, snapshot.columns(table), "true")
        tasks = {task for key in keys for task in self._record.readers(key)} - {snapshot.writers["data_quality"]}
        if tasks and not whole and not keys & named:
            self.notes.append(
                f"No formula names {self.target}, but it can change which rows these steps give:"
                f" {listed(sorted(tasks))}."
            )

    def _file(self, name: str, files: list[str]) -> str | None:
        """A file may be named by its whole path, or by the end of it."""
        project = self.snapshot.results.paths.project
        same = [file for file in files if name and (project / file).resolve() == (project / name).resolve()]
        found = same or [file for file in files if name and file.endswith(f"/{name}")]
        if len(found) > 1 and not same:
            raise InputError(f'Several files are called "{name}". Say which: {listed(found, 30)}.')
        return found[0] if found else None

    def _add(self, table: str, columns: list[str], condition: str) -> None:
        if rows := self.snapshot.rows(table):
            self._found.cells.add(table, set(columns) - set(SOURCE), f"SELECT {ID} FROM {rows} WHERE {condition}")
        else:
            self._found.unseen.add(table)

    def _choose_cells(self, file: str, sheets: list[str], lines: tuple[int, int] | None, column: str | None) -> None:
        if lines and not 1 <= lines[0] <= lines[1]:
            raise InputError("Lines count from 1, and a range starts with its first line, as in FILE:7-9.")
        headers = {key: theirs for key, theirs in self.snapshot.headers.items() if key[1] in sheets}
        for table in {key[0] for key in headers}:  # a column that only filters is not among those read
            selecting = selecting_columns(self.snapshot, table).items()
            headers = {(table, path, ours): theirs for (path, theirs), ours in selecting if path in sheets} | headers
        chosen = [key for key, theirs in headers.items() if not column or column_name(theirs) == column_name(column)]
        if column and not (chosen := chosen or [key for key in headers if key[2] == column_name(column)]):
            choices = dict.fromkeys(headers.values())
            raise InputError(f'No column "{column}" was read from {file}. {suggest(column, choices)}')
        for table, sheet in dict.fromkeys(key[:2] for key in chosen):
            between = f"BETWEEN {lines[0]} AND {lines[1]}" if lines else "IS NOT NULL"
            condition = f"source_file = {sql.text(sheet)} AND source_line {between}"
            if CELLS in self.snapshot.columns(table):
                among = f"[cell FOR cell IN {LISTED} IF cell.file = {sql.text(sheet)} AND cell.line {between}]"
                condition = f"({condition} OR len({among}) > 0)"
            columns = (
                [key[2] for key in chosen if key[:2] == (table, sheet)] if column else self.snapshot.columns(table)
            )
            self._add(table, [name for name in columns if name in self.snapshot.columns(table)], condition)
            if lines:
                self.notes += self._unused(table, sheet, condition, *lines)
            self._choose_selectors(table, sheet, lines, column)

    def _choose_selectors(self, table: str, sheet: str, lines: tuple[int, int] | None, column: str | None) -> None:
        """A line is taken to stay its patient's, unless a selecting column is named: else every line would give all."""
        names = [theirs for path, theirs in selecting_columns(self.snapshot, table) if path == sheet]
        if selects(self.snapshot, table, sheet, lines, column):
            self._found.reselected.add(table)
            if lines or column:
                self.notes.append(
                    "An edit here can give a patient a row or take one away, so all the results made from"
                    f" {table.removeprefix('inputs.')} are listed."
                )
        elif names and not column:
            self.notes.append(f"An edit of {listed(names)} can change more results. Add :COLUMN to list them.")

    def _rejections(self, sheet: str, first: int, last: int) -> dict[int, str]:
        folders = filter(None, map(self.snapshot.folder, set(self.snapshot.writers.values())))
        found = {}
        for path in sorted(path for folder in folders for path in folder.glob("rejected.csv")):
            with path.open(encoding="utf-8", newline="") as file:
                for row in csv.DictReader(file):
                    if row["file"] == sheet and row["line"].isdigit() and first <= int(row["line"]) <= last:
                        found[int(row["line"])] = f"{row['column']} {row['reason']}".strip()
        return found

    def _unused(self, table: str, sheet: str, condition: str, first: int, last: int) -> Iterator[str]:
        name = table.removeprefix("inputs.")
        readings = {
            key: value for each, path, key, value in self._record.rows("readings") if (each, path) == (name, sheet)
        }
        header = int(readings.get("header_line", 0))
        if first <= header <= last:
            yield f"Line {header} is the header of {sheet}. For all that it names, give the file without a line."
        if first < header:
            yield f"The lines before {header} are above the header, and are not read."
        if not (rows := self.snapshot.rows(table)):
            return
        query = f"SELECT source_line FROM {rows} WHERE {condition}"
        if CELLS in self.snapshot.columns(table):
            query += f" UNION SELECT unnest([cell.line FOR cell IN {LISTED}]) FROM {rows} WHERE {condition}"
        used = {row["source_line"] for row in self.snapshot.records(query)}
        end = _count_lines(self.snapshot.results.paths.project / sheet)
        if end and first > end and not used:
            raise InputError(f"{sheet} has only {number_of(end, 'line')}.")
        rejected = self._rejections(sheet, first, last)
        yield from (f"Line {line} was rejected: {rejected[line]}." for line in sorted(rejected)[:10])
        if len(rejected) > 10:
            yield f"{number_of(len(rejected) - 10, 'more line')} rejected."
        lines = range(max(first, header + 1), min(last, end or max(used, default=first)) + 1)
        if others := [line for line in lines if line not in used and line not in rejected]:
            quality = self.snapshot.results.rows("data_quality").where(input=name).records[0]
            fates = [
                *(["filtered out by `where` or `period`"] if quality["rows_filtered"] else []),
                *(["set aside as a total of other rows"] if quality["rows_totals"] else []),
                "not a row (blank, a note, or past the end)",
            ]
            yield f"Not used: line {listed(others)}, being {' or '.join(fates)}."


def _count_lines(path: Path) -> int | None:
    """None unless the file is at hand, and plain text."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return None
    with path.open(encoding="latin-1") as file:
        return sum(1 for _ in file)
