"""Two builds compared: the numbers that differ, each with the changes upstream of it.

Each change is followed forward through the catalog, and only through cells that really differ. So a change that
a later step absorbed is not blamed for what moved beyond it.
"""

import json
import math
from collections import defaultdict
from functools import cache

from renalflow import sql
from renalflow.audit.causes import Build, Cause, find_causes, row_numbers
from renalflow.audit.dependencies import Dependents, Place
from renalflow.audit.differences import Difference, input_changes, result_differences
from renalflow.catalog.publishing import quality
from renalflow.catalog.tables import TABLES
from renalflow.results import Results

OLD, NEW = 0, 1


def _numbers(numbers: list[int]) -> str:
    return f"SELECT unnest(from_json({sql.text(json.dumps(numbers))}, '[\"BIGINT\"]'))"


class _Tracer:
    """Follows causes in one of the two builds."""

    def __init__(self, builds: tuple[Build, Build], side: int, differences: list[Difference]) -> None:
        self._builds, self._side, self._snapshot = builds, side, builds[side].snapshot
        self._differences: dict[Place, dict[int, Difference]] = defaultdict(dict)
        for difference in differences:
            # One release may have a column that the other lacks.
            if (row := difference.rows[side]) is not None and difference.column in self._snapshot.layout(
                difference.table
            ):
                self._differences[difference.table, difference.column][row] = difference
        self._places = {place: at for at, place in enumerate(self._differences)}
        self._snapshot.connection.execute("CREATE TABLE memory.main.moved (place INTEGER, id BIGINT)")
        for place, at in self._places.items():
            numbers = _numbers(list(self._differences[place]))
            self._snapshot.connection.execute(f"INSERT INTO memory.main.moved SELECT {at}, * FROM ({numbers})")
        self._known: dict[object, list[Difference]] = {}

    def _within(self, place: Place) -> str | None:
        if place[0] not in TABLES or self._snapshot.layout(place[0])[place[1]].role == "key":
            return None
        return f"SELECT id FROM memory.main.moved WHERE place = {self._places.get(place, -1)}"

    def _start(self, found: Dependents, cause: Cause) -> None:
        inputs = {cause.table: cause.rows} if cause.rows else {}
        for table in cause.tables & set(self._snapshot.writers):
            if not self._snapshot.rows(table):
                found.unseen.add(table)
            elif table in TABLES:
                for place in (place for place in self._differences if place[0] == table):
                    found.cells.add(table, [place[1]], str(self._within(place)))
            else:
                rows = input_changes(self._builds[OLD].snapshot, self._builds[NEW].snapshot, table)
                inputs[table] = [(pair, columns) for pair, columns in rows if self._bears(cause, table, pair, columns)]
        for table, changes in inputs.items():
            for column, numbers in row_numbers(changes, self._side).items():
                found.cells.add(table, [column], _numbers(numbers))
        found.settings = set(cause.settings)

    def _bears(self, cause: Cause, table: str, pair: tuple[object, object], columns: list[str]) -> bool:
        """A setting can add or remove any row, but changes a cell only if it says how that column is read."""
        if cause.kind != "setting" or not all(pair) or cause.source.startswith("simulation"):
            return True
        snapshots = [build.snapshot for build in self._builds]
        reading = {
            s.key for snapshot in snapshots for column in columns for s in snapshot.reading_settings(table, column)
        }
        return bool(reading & cause.settings)

    def reached(self, cause: Cause) -> list[Difference]:
        writers = self._snapshot.writers
        if cause.kind == "setting" and not cause.tables and cause.tasks & set(writers.values()) <= {quality.STEP}:
            return []
        key = (id(cause) if cause.rows else 0, frozenset(cause.tables), frozenset(cause.settings))
        if key not in self._known and self._differences:
            found = Dependents(self._snapshot, self._within)
            self._start(found, cause)
            if found.cells.sizes or found.unseen or found.settings:
                found.spread()
            self._known[key] = [
                difference
                for place in found.cells.sizes
                if place in self._differences
                for (row,) in self._snapshot.connection.execute(found.cells.ids(place)).fetchall()
                if (difference := self._differences[place].get(row))
            ]
            found.cells.close()
        return self._known.get(key, [])


def _trace(builds: tuple[Build, Build], causes: list[Cause], differences: list[Difference]) -> None:
    tracers = [_Tracer(builds, side, differences) for side in (OLD, NEW)]
    same_shape = all(difference.change is not None for difference in differences)
    for at, cause in enumerate(causes):
        if cause.kind == "version":
            reached = differences
        elif cause.kind == "edit":
            reached = [difference for difference in differences if difference.table == cause.source]
        else:
            sides = tracers[NEW:] if same_shape and cause.kind in ("cell", "code") else tracers
            reached = [difference for tracer in sides for difference in tracer.reached(cause)]
        for difference in reached:
            difference.causes.add(at)


def _by_step(builds: tuple[Build, Build], causes: list[Cause], differences: list[Difference]) -> None:
    """Formulas say what a value follows from, but not always why its row exists. There, the steps' order has to do."""
    traced = {at for difference in differences for at in difference.causes}

    @cache
    def upstream(table: str, of_input: object) -> list[int]:
        tasks = set()
        for build in builds:
            task = build.snapshot.writers.get(f"inputs.{of_input}") or build.snapshot.writers.get(table)
            tasks |= build.record.upstream(task) if task else set()
        return [at for at, cause in enumerate(causes) if cause.tasks & tasks]

    for difference in differences:
        if difference.causes and None not in difference.rows:
            continue
        near = upstream(difference.table, difference.keys.get("input")) or upstream(difference.table, None)
        if difference.causes:
            more = [at for at in near if at not in traced and causes[at].kind == "setting"]
        else:
            more = [at for at in near if causes[at].kind != "cell"] or near
        difference.causes.update(more)
        difference.traced = not more


def _size(difference: Difference) -> float:
    return math.inf if difference.relative is None else abs(difference.relative)


class Diff:
    """`moves` are those beyond the tolerance: moved numbers by their relative change, largest first, then the rest."""

    def __init__(self, old: Results, new: Results, tolerance: float = 0.0, most: int = 30) -> None:
        builds = self.builds = Build(old), Build(new)
        differing = [t for t in TABLES if builds[OLD].record.contents.get(t) != builds[NEW].record.contents.get(t)]
        differences = [
            difference
            for table in differing
            for difference in result_differences(builds[OLD].snapshot, builds[NEW].snapshot, table)
        ]
        self.causes = find_causes(*builds, most)
        self.differences = sorted(
            (difference for difference in differences if _size(difference) > tolerance),
            key=lambda difference: (difference.change is None, -_size(difference), -abs(difference.change or 0)),
        )
        self.within_tolerance = len(differences) - len(self.differences)
        self.tables = {
            "added": [t for t in new.tables if t in TABLES and t not in old.tables],
            "removed": [t for t in old.tables if t in TABLES and t not in new.tables],
            "not_compared": sorted(t for t in {*old.tables, *new.tables} - set(TABLES) if "." not in t),
        }
        if self.differences:
            _trace(builds, self.causes, differences)
            _by_step(builds, self.causes, differences)
