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
from renalflow.audit.closure import Dependents, Place
from renalflow.audit.moves import Move, input_changes, result_moves
from renalflow.catalog import quality
from renalflow.catalog.tables import TABLES
from renalflow.results import Results

OLD, NEW = 0, 1


def _numbers(numbers: list[int]) -> str:
    return f"SELECT unnest(from_json({sql.text(json.dumps(numbers))}, '[\"BIGINT\"]'))"


class _Tracer:
    """Follows causes in one of the two builds."""

    def __init__(self, builds: tuple[Build, Build], side: int, moves: list[Move]) -> None:
        self._builds, self._side, self._ledger = builds, side, builds[side].ledger
        self._moves: dict[Place, dict[int, Move]] = defaultdict(dict)
        for move in moves:
            # One release may have a column that the other lacks.
            if (row := move.rows[side]) is not None and move.column in self._ledger.layout(move.table):
                self._moves[move.table, move.column][row] = move
        self._places = {place: at for at, place in enumerate(self._moves)}
        self._ledger.connection.execute("CREATE TABLE memory.main.moved (place INTEGER, id BIGINT)")
        for place, at in self._places.items():
            numbers = _numbers(list(self._moves[place]))
            self._ledger.connection.execute(f"INSERT INTO memory.main.moved SELECT {at}, * FROM ({numbers})")
        self._known: dict[object, list[Move]] = {}

    def _within(self, place: Place) -> str | None:
        if place[0] not in TABLES or self._ledger.layout(place[0])[place[1]].role == "key":
            return None
        return f"SELECT id FROM memory.main.moved WHERE place = {self._places.get(place, -1)}"

    def _start(self, found: Dependents, cause: Cause) -> None:
        inputs = {cause.table: cause.rows} if cause.rows else {}
        for table in cause.tables & set(self._ledger.writers):
            if not self._ledger.rows(table):
                found.unseen.add(table)
            elif table in TABLES:
                for place in (place for place in self._moves if place[0] == table):
                    found.cells.add(table, [place[1]], str(self._within(place)))
            else:
                rows = input_changes(self._builds[OLD].ledger, self._builds[NEW].ledger, table)
                inputs[table] = [(pair, columns) for pair, columns in rows if self._bears(cause, table, pair, columns)]
        for table, changes in inputs.items():
            for column, numbers in row_numbers(changes, self._side).items():
                found.cells.add(table, [column], _numbers(numbers))
        found.settings = set(cause.settings)

    def _bears(self, cause: Cause, table: str, pair: tuple[object, object], columns: list[str]) -> bool:
        """A setting can add or remove any row, but changes a cell only if it says how that column is read."""
        if cause.kind != "setting" or not all(pair) or cause.source.startswith("simulation"):
            return True
        ledgers = [build.ledger for build in self._builds]
        reading = {s.key for ledger in ledgers for column in columns for s in ledger.reading_settings(table, column)}
        return bool(reading & cause.settings)

    def reached(self, cause: Cause) -> list[Move]:
        writers = self._ledger.writers
        if cause.kind == "setting" and not cause.tables and cause.tasks & set(writers.values()) <= {quality.STEP}:
            return []
        key = (id(cause) if cause.rows else 0, frozenset(cause.tables), frozenset(cause.settings))
        if key not in self._known and self._moves:
            found = Dependents(self._ledger, self._within)
            self._start(found, cause)
            if found.cells.sizes or found.unseen or found.settings:
                found.spread()
            self._known[key] = [
                move
                for place in found.cells.sizes
                if place in self._moves
                for (row,) in self._ledger.connection.execute(found.cells.ids(place)).fetchall()
                if (move := self._moves[place].get(row))
            ]
            found.cells.close()
        return self._known.get(key, [])


def _trace(builds: tuple[Build, Build], causes: list[Cause], moves: list[Move]) -> None:
    tracers = [_Tracer(builds, side, moves) for side in (OLD, NEW)]
    same_shape = all(move.change is not None for move in moves)
    for at, cause in enumerate(causes):
        if cause.kind == "version":
            reached = moves
        elif cause.kind == "edit":
            reached = [move for move in moves if move.table == cause.source]
        else:
            sides = tracers[NEW:] if same_shape and cause.kind in ("cell", "code") else tracers
            reached = [move for tracer in sides for move in tracer.reached(cause)]
        for move in reached:
            move.causes.add(at)


def _by_step(builds: tuple[Build, Build], causes: list[Cause], moves: list[Move]) -> None:
    """Formulas say what a value follows from, but not always why its row exists. There, the steps' order has to do."""
    traced = {at for move in moves for at in move.causes}

    @cache
    def upstream(table: str, of_input: object) -> list[int]:
        tasks = set()
        for build in builds:
            task = build.ledger.writers.get(f"inputs.{of_input}") or build.ledger.writers.get(table)
            tasks |= build.record.upstream(task) if task else set()
        return [at for at, cause in enumerate(causes) if cause.tasks & tasks]

    for move in moves:
        if move.causes and None not in move.rows:
            continue
        near = upstream(move.table, move.keys.get("input")) or upstream(move.table, None)
        if move.causes:
            more = [at for at in near if at not in traced and causes[at].kind == "setting"]
        else:
            more = [at for at in near if causes[at].kind != "cell"] or near
        move.causes.update(more)
        move.traced = not more


def _size(move: Move) -> float:
    return math.inf if move.relative is None else abs(move.relative)


class Diff:
    """`moves` are those beyond the tolerance: moved numbers by their relative change, largest first, then the rest."""

    def __init__(self, old: Results, new: Results, tolerance: float = 0.0, most: int = 30) -> None:
        builds = self.builds = Build(old), Build(new)
        differing = [t for t in TABLES if builds[OLD].record.contents.get(t) != builds[NEW].record.contents.get(t)]
        moves = [move for table in differing for move in result_moves(builds[OLD].ledger, builds[NEW].ledger, table)]
        self.causes = find_causes(*builds, most)
        self.moves = sorted(
            (move for move in moves if _size(move) > tolerance),
            key=lambda move: (move.change is None, -_size(move), -abs(move.change or 0)),
        )
        self.within_tolerance = len(moves) - len(self.moves)
        self.tables = {
            "added": [t for t in new.tables if t in TABLES and t not in old.tables],
            "removed": [t for t in old.tables if t in TABLES and t not in new.tables],
            "not_compared": sorted(t for t in {*old.tables, *new.tables} - set(TABLES) if "." not in t),
        }
        if self.moves:
            _trace(builds, self.causes, moves)
            _by_step(builds, self.causes, moves)
