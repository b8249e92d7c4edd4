"""Change one raw cell or setting, rebuild, and hold what moved against what lists it among its sources.

./run mutations [N [STUDY...]] makes N changes to each study and prints the counts by table. With `columns`
for N, it changes one cell of each column of each file.
"""

import csv
import math
import random
import re
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice
from pathlib import Path

import yaml

from renalflow import sql
from renalflow.audit.dependencies import Dependents
from renalflow.audit.selectors import selects
from renalflow.audit.snapshot import ID, NUMBER, Snapshot
from renalflow.catalog.tables import TABLES
from renalflow.pipeline.members import members
from renalflow.problems import InputError
from renalflow.results import Results
from tests.audit import studies
from tests.harness import Project

ROUNDING = 1e-9
CHOICES = (
    ("median", "mean"),
    ("gamma", "dobson"),
    ("smoothed", "observed"),
    ("who2000", "segi"),
    ("subgroup", "cell"),
    ("mid_year", "constant_rate"),
    ("efron", "breslow"),
    ("aic", "exponential"),
    ("half", "start"),
    ("qalys", "life_years"),
    ("exact", "lognormal"),
)
OTHER_CHOICE = dict(CHOICES) | {second: first for first, second in CHOICES}


@dataclass(frozen=True)
class CellChange:
    file: str
    line: int
    column: str
    to: str

    def make(self, project):
        rows = _lines(project.folder / self.file)
        rows[self.line - 1][rows[0].index(self.column)] = self.to
        with (project.folder / self.file).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)

    def seed(self, dependents):
        snapshot = dependents.snapshot
        for (table, file, ours), theirs in snapshot.headers.items():
            if (file, theirs) == (self.file, self.column):
                where = f"source_file = {sql.text(file)} AND source_line = {self.line}"
                dependents.cells.add(table, [ours], f"SELECT {ID} FROM {snapshot.rows(table)} WHERE {where}")
        for table in {table for table, file, _ in snapshot.headers if file == self.file}:
            if selects(snapshot, table, self.file, (self.line, self.line), self.column):
                dependents.reselected.add(table)

    def is_among(self, sources):
        selecting = {("column", self.file, None, self.column), ("rejected", self.file, self.line, None)}
        return (self.file, self.line, self.column) in set(sources.raw_cells()) or bool(
            selecting & set(sources.selectors())
        )

    @property
    def printed(self):
        return f"cell,{self.file},{self.line},{self.column}"


@dataclass(frozen=True)
class SettingChange:
    key: str
    to: object

    def make(self, project):
        path = project.folder / "config" / f"{project.paths.name}.yaml"
        section = study = yaml.safe_load(path.read_text(encoding="utf-8"))
        parts = self.key.split(".")
        while len(parts) > 1:  # an address has dots of its own
            taken = next((n for n in range(len(parts) - 1, 1, -1) if ".".join(parts[:n]) in section), 1)
            name, parts = ".".join(parts[:taken]), parts[taken:]
            section[name] = section.get(name) or {}
            section = section[name]
            if not isinstance(section, dict):
                raise InputError("the study file has a short form here")
        section[parts[0]] = self.to
        project.set_up(study)

    def seed(self, dependents):
        dependents.settings.add(self.key)

    def is_among(self, sources):
        return self.key in sources.settings

    @property
    def printed(self):
        return f"setting,{self.key},,"


def _lines(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def _other_number(number, draw):
    if isinstance(number, int):
        step = 1 if 1900 < number < 2100 else max(1, round(abs(number) * draw.uniform(0.05, 0.3)))
        return number + draw.choice((-step, step))
    return round(number * draw.uniform(0.7, 0.95), 6) or 0.02


def _other_text(text, column, draw):
    """A date or number nearby, or now and then no date at all; or else, and for a blank, what another row has."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        days = draw.choice((-1, 1)) * draw.choice((3, 40, 400, 0))
        return str(date.fromisoformat(text) + timedelta(days)) if days else "never"
    if re.fullmatch(r"-?\d+(\.\d+)?", text):
        return str(_other_number(float(text) if "." in text else int(text), draw))
    return draw.choice(sorted(set(column) - {text}) or ["other"])


def _other_value(value, draw):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return _other_number(value, draw)
    if isinstance(value, list):
        last = _other_value(value[-1], draw) if value else None
        return None if last is None else [*value[:-1], last]
    return OTHER_CHOICE.get(value) if isinstance(value, str) else None


class Build:
    """A built study, with its numbers by table, column and the values of the row's keys."""

    def __init__(self, project):
        self.project = project
        project.build()
        self.snapshot = snapshot = Snapshot(Results(project.paths), members)
        snapshot.connection.execute("SET threads = 1")
        self.rows = {
            table: {tuple(row[key] for key in keys): row for row in snapshot.records(f"FROM {snapshot.rows(table)}")}
            for table in snapshot.results.tables
            if table in TABLES and (keys := snapshot.keys(table))
        }
        self.numbers = {
            (table, name, key): row[name]
            for table, rows in self.rows.items()
            for name, column in snapshot.layout(table).items()
            if column.role == "value"
            for key, row in rows.items()
        }

    def listing(self, change):
        """The numbers that have what was changed among their sources."""
        dependents = Dependents(self.snapshot)
        change.seed(dependents)
        cells = dependents.spread().cells
        keys = {table: {row[NUMBER]: key for key, row in rows.items()} for table, rows in self.rows.items()}
        found = {
            (*place, keys[place[0]][number])
            for place in cells.sizes
            if place[0] in keys
            for (number,) in self.snapshot.connection.execute(cells.ids(place)).fetchall()
        }
        cells.close()
        return found & self.numbers.keys()

    @property
    def files(self):
        return sorted({file for _, file, _ in self.snapshot.headers if not file.startswith("results/")})

    def cell_change(self, file, draw, at=None):
        header, *rows = _lines(self.project.folder / file)
        line = draw.randrange(len(rows))
        at = draw.randrange(len(header)) if at is None else at
        return CellChange(file, line + 2, header[at], _other_text(rows[line][at], [row[at] for row in rows], draw))

    def some_change(self, draw):
        """Two in three are of a cell: any file, then any of its lines and columns."""
        if self.files and draw.random() < 2 / 3:
            return self.cell_change(draw.choice(self.files), draw)
        read = {
            key
            for task, key in self.snapshot.lineage("step_settings")
            if not task.startswith(("read_", "build_database"))
        }
        others = {key: _other_value(s.value, draw) for key, s in sorted(self.snapshot.settings.items()) if key in read}
        return SettingChange(*draw.choice([pair for pair in others.items() if pair[1] is not None]))


@dataclass
class Trial:
    """`listing` is of the first build. `missed` moved, and lists the change in neither build."""

    change: CellChange | SettingChange
    moved: set
    listing: set
    missed: set


def _differ(old, new):
    return old != new if None in (old, new) else not math.isclose(old, new, rel_tol=ROUNDING, abs_tol=1e-12)


def try_change(before, change):
    """The change is made to a copy. None if the build refuses it."""
    with tempfile.TemporaryDirectory() as folder:
        project = Project(shutil.copytree(before.project.folder, Path(folder) / "copy"), before.project.paths.name)
        try:
            change.make(project)
            after = Build(project)
        except InputError:
            return None
        with after.snapshot.results:
            both = before.numbers.keys() & after.numbers.keys()
            moved = {cell for cell in both if _differ(before.numbers[cell], after.numbers[cell])}
            listing = before.listing(change) & both
            missed = moved - listing
            return Trial(change, moved, listing, missed and missed - after.listing(change))


def trials(build, count, seed):
    """So many changes that the build accepts."""
    draw = random.Random(seed)
    while count:
        if trial := try_change(build, build.some_change(draw)):
            count -= 1
            yield trial


def column_trials(build, seed):
    """For each column of each file, the first of a few changes that the build accepts."""
    draw = random.Random(seed)
    for file in build.files:
        for at in range(len(_lines(build.project.folder / file)[0])):
            tried = (try_change(build, build.cell_change(file, draw, at)) for _ in range(3))
            yield from islice(filter(None, tried), 1)


def main(count="20", *names):
    tallies = defaultdict(Counter)
    for name in names or (*studies.BUNDLED, *studies.OWN, "demo"):
        with tempfile.TemporaryDirectory() as folder:
            build = Build(studies.set_up(Path(folder), name))
            for trial in column_trials(build, name) if count == "columns" else trials(build, int(count), name):
                idle = {cell for cell in trial.listing - trial.moved if build.numbers[cell] is not None}
                for kind, cells in (("moved", trial.moved), ("missed", trial.missed), ("idle", idle)):
                    tallies["study", name][kind] += len(cells)
                    for table, _, _ in cells:
                        tallies["table", table][kind] += 1
                missed = dict(Counter(f"{table}.{column}" for table, column, _ in trial.missed))
                print(name, trial.change, len(trial.moved), "moved", len(idle), "idle", missed or "", file=sys.stderr)
    for kind in ("study", "table"):
        print(f"\n| {kind.title()} | Moved | Of those, not listing it | Listing it, not moved |\n|---|--:|--:|--:|")
        for name, tally in ((name, tally) for (each, name), tally in sorted(tallies.items()) if each == kind):
            print(f"| `{name}` | {tally['moved']:,} | {tally['missed']:,} | {tally['idle']:,} |")
    return any(tally["missed"] for tally in tallies.values())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
