"""The cells that differ between two databases. Rows are paired by their keys, never by their order or line."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

from renalflow.audit.snapshot import ID, NUMBER, Snapshot
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import TABLES
from renalflow.names import AGE_PARTS, SOURCE
from renalflow.rows import Record

Pair = tuple[Record | None, Record | None]
"""A row in the old database and in the new; None where it is not there."""


@dataclass(slots=True)
class Difference:
    """One cell. `rows` is its row's number in each database. `causes` are places in the list of changes.

    Unless it is `traced`, no formula led from them to the cell: they are upstream of the step that made it.
    """

    table: str
    column: str
    keys: Record
    old: Any
    new: Any
    rows: tuple[int | None, int | None]
    causes: set[int] = field(default_factory=set)
    traced: bool = True

    @property
    def kind(self) -> str:
        return "appeared" if self.old is None else "vanished" if self.new is None else "moved"

    @property
    def change(self) -> float | None:
        numbers = all(type(value) in (int, float) for value in (self.old, self.new))
        return self.new - self.old if numbers else None

    @property
    def relative(self) -> float | None:
        """The change as a share of the old value's size; None from zero, and for text."""
        change = self.change
        return change / abs(self.old) if change is not None and self.old else None


def _records(snapshot: Snapshot, table: str) -> list[Record]:
    return snapshot.records(f"FROM {snapshot.rows(table)} ORDER BY {ID}") if table in snapshot.results.tables else []


def _pair(old: list[Record], new: list[Record], key: Callable[[Record], Hashable]) -> list[Pair]:
    """Rows that share a key are paired in their order."""
    pairs: dict[Hashable, list[Record | None]] = defaultdict(lambda: [None, None])
    for side, rows in enumerate((old, new)):
        seen: Counter[Hashable] = Counter()
        for row in rows:
            seen[label := key(row)] += 1
            pairs[label, seen[label]][side] = row
    return [(before, after) for before, after in pairs.values()]


def result_differences(old: Snapshot, new: Snapshot, table: str) -> Iterator[Difference]:
    """A stratum that one database lacks is "all" there, so totals are compared with totals."""
    layout = {
        name: column
        for side in (new, old)
        if table in side.results.tables
        for name, column in side.layout(table).items()
    }
    keys = [name for name, column in layout.items() if column.role == "key"]
    values = [c.name for c in TABLES[table].columns if c.name in layout and c.role != "key" and c.derivations]
    if not values:
        return
    for before, after in _pair(_records(old, table), _records(new, table), lambda row: tuple(map(row.get, keys))):
        was, now = before or {}, after or {}
        if differing := [column for column in values if was.get(column) != now.get(column)]:
            named = {key: value for key in keys if (value := (now or was).get(key)) not in (None, "")}
            for column in differing:
                yield Difference(
                    table, column, named, was.get(column), now.get(column), (was.get(NUMBER), now.get(NUMBER))
                )


def input_changes(old: Snapshot, new: Snapshot, table: str) -> Iterator[tuple[Pair, list[str]]]:
    """The rows of an input table that differ, with the columns that do.

    Equal rows are paired first, then those with the same labels. Any left over were added or removed.
    """
    stored = [[c for c in side.columns(table) if c not in (*SOURCE, *AGE_PARTS)] for side in (old, new)]
    shared = [column for column in stored[1] if column in stored[0]]
    columns = list(dict.fromkeys([*stored[1], *stored[0]]))
    declared = INPUTS[table.removeprefix("inputs.")]
    labels = [column for column in shared if column == "year" or declared.field(column).kind in ("label", "age")]
    rows = _records(old, table), _records(new, table)
    labels += [c for c in shared if c not in labels and any(isinstance(row[c], str) for row in rows[1])]
    equal = _pair(*rows, lambda row: tuple(row[column] for column in shared))
    gone, come = [a for a, b in equal if a and not b], [b for a, b in equal if b and not a]
    alike = _pair(gone, come, lambda row: tuple(row[column] for column in labels))
    for before, after in (*(pair for pair in equal if all(pair)), *alike):
        differing = [c for c in columns if not (before and after) or before.get(c) != after.get(c)]
        if differing:
            yield (before, after), differing
