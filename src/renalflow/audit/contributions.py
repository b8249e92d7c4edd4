"""How much of one number's change each changed file or setting gave.

The number's formula is worked out with every mix of old and new causes, and each cause is given its Shapley value: its
mean effect over all the orders in which the changes could have been made. The parts add up to the change. Where causes
meet in something that is not arithmetic, such as a fitted model, they stay together as one part.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

from renalflow.audit.arithmetic import Operand, work_out
from renalflow.audit.diff import NEW, OLD, Diff
from renalflow.audit.differences import Difference
from renalflow.audit.links import Branch, Link, branches
from renalflow.audit.snapshot import ID, NUMBER, Snapshot
from renalflow.catalog.tables import TABLES
from renalflow.rows import Record

Part = frozenset[str]
"""The files or settings whose effects cannot be told apart; usually one."""

_MOST_PARTS = 8
_UNTRACED = "no recorded change"


@dataclass(frozen=True)
class _Mixed:
    """`value` gives a number as it would be had only some of `parts` changed."""

    parts: frozenset[Part]
    value: Callable[[frozenset[Part]], Any]


def _either(old: Any, new: Any, sources: set[str]) -> _Mixed:
    if old == new:
        return _Mixed(frozenset(), lambda _: old)
    part = frozenset(sources or {_UNTRACED})
    return _Mixed(frozenset({part}), lambda changed: new if part in changed else old)


def _gives(mixed: _Mixed, difference: Difference) -> bool:
    ends = (mixed.value(frozenset()), difference.old), (mixed.value(mixed.parts), difference.new)
    return all(got is not None and math.isclose(got, stored, rel_tol=1e-9) for got, stored in ends)


class _Formulas:
    def __init__(self, diff: Diff) -> None:
        self._causes = diff.causes
        self._snapshots = [build.snapshot for build in diff.builds]
        self._differences = {
            (difference.table, difference.column, difference.rows[NEW]): difference for difference in diff.differences
        }
        self._known: dict[int, _Mixed] = {}

    def of(self, difference: Difference) -> _Mixed:
        if id(difference) not in self._known:
            sources = {self._causes[at].source for at in difference.causes}
            worked = self._worked(difference) if len(sources) > 1 and difference.change is not None else None
            usable = worked and len(worked.parts) <= _MOST_PARTS and _gives(worked, difference)
            self._known[id(difference)] = (
                worked if worked and usable else _either(difference.old, difference.new, sources)
            )
        return self._known[id(difference)]

    def _worked(self, difference: Difference) -> _Mixed | None:
        """None unless both builds have the number from the same arithmetic on the same rows."""
        in_old, in_new = (_parents(self._snapshots[side], difference, difference.rows[side]) for side in (OLD, NEW))
        if in_old is None or in_new is None:
            return None
        (before, old_rows), (after, new_rows) = in_old, in_new
        if before.way != after.way or list(map(len, old_rows)) != list(map(len, new_rows)):
            return None
        was = {setting.key: setting.value for setting in before.settings}
        settings = {
            s.key.rpartition(".")[2]: _either(was.get(s.key), s.value, self._setting_sources(s.key))
            for s in after.settings
        }
        columns: dict[str, list[_Mixed]] = {}
        for link, olds, news in zip(after.links, old_rows, new_rows, strict=True):
            keys = self._snapshots[NEW].keys(link.table) if link.table in TABLES else []
            if any(old.get(key) != new[key] for old, new in zip(olds, news, strict=True) for key in keys):
                return None
            earlier = link.operands(olds)
            for name, values in link.operands(news).items():
                cells = zip(earlier[name], values, news, strict=True)  # type: ignore[arg-type]
                columns[name] = [self._cell(difference, link, name, *cell) for cell in cells]

        def value(changed: frozenset[Part]) -> float | None:
            operands: dict[str, Operand] = {name: each.value(changed) for name, each in settings.items()}
            operands |= {name: [each.value(changed) for each in cells] for name, cells in columns.items()}
            return work_out(after.way.formula, operands).value

        every = [*settings.values(), *(each for cells in columns.values() for each in cells)]
        return _Mixed(frozenset(part for each in every for part in each.parts), cache(value))

    def _setting_sources(self, key: str) -> set[str]:
        return {cause.source for cause in self._causes if key in cause.settings}

    def _cell(self, child: Difference, link: Link, column: str, old: Any, new: Any, row: Record) -> _Mixed:
        if difference := self._differences.get((link.table, column, row[NUMBER])):
            return self.of(difference)
        causes = [self._causes[at] for at in child.causes]
        reading = self._snapshots[NEW].writers[link.table]
        return _either(old, new, {cause.source for cause in causes if reading in cause.tasks})


def _parents(snapshot: Snapshot, difference: Difference, row: int | None) -> tuple[Branch, list[list[Record]]] | None:
    """The cell's formula, with the rows of each of its parents; None if it is not arithmetic on stored rows."""
    ours = f"(FROM {snapshot.rows(difference.table)} WHERE {ID} = {row})"
    branch = next(branches(snapshot, difference.table, difference.column, ours), None)
    if not (branch and branch.way.arithmetic and all(link.theirs and not link.by_patient for link in branch.links)):
        return None
    return branch, [
        snapshot.records(
            f"SELECT t.* FROM {link.theirs} AS t SEMI JOIN {ours} AS o ON {link.condition} ORDER BY t.{ID}"
        )
        for link in branch.links
    ]


def shapley(parts: frozenset[Part], worth: Mapping[frozenset[Part], float]) -> dict[Part, float]:
    """`worth` has the number for every subset of the parts (Shapley 1953)."""
    size = len(parts)
    return {
        part: math.fsum(
            (worth[others | {part}] - value) / (size * math.comb(size - 1, len(others)))
            for others, value in worth.items()
            if part not in others
        )
        for part in parts
    }


def contributions(diff: Diff, difference: Difference) -> dict[Part, float]:
    """Largest first. `move` is of a number that both builds have, and `diff` must have been made with no tolerance."""
    mixed = _Formulas(diff).of(difference)
    subsets = [frozenset(some) for size in range(len(mixed.parts) + 1) for some in combinations(mixed.parts, size)]
    worth = {subset: mixed.value(subset) for subset in subsets}
    if None in worth.values():  # a mix of old and new divides by zero
        return {frozenset().union(*mixed.parts): difference.new - difference.old}
    return dict(sorted(shapley(mixed.parts, worth).items(), key=lambda item: (-abs(item[1]), sorted(item[0]))))
