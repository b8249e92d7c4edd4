"""A small table in memory, as the analyses take and give it. A missing value is None."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

from renalflow import sql

Record = dict[str, Any]
Key = tuple[Any, ...]


@dataclass(frozen=True)
class Rows:
    name: str
    columns: list[str]
    records: list[Record]
    _parts: "dict[str, dict[Any, Rows]]" = field(default_factory=dict, init=False, repr=False, compare=False)
    """By column and value, the rows that `where` has divided it into."""

    @classmethod
    def query(cls, name: str, connection: sql.Connection, query: str) -> "Rows":
        found = connection.execute(query)
        columns = [column[0] for column in found.description]
        return cls(name, columns, list(map(dict, map(zip, repeat(columns), found.fetchall()))))

    def __iter__(self) -> Iterator[Record]:
        return iter(self.records)

    def __len__(self) -> int:
        return len(self.records)

    def has(self, column: str) -> bool:
        """Whether any row has a value in the column."""
        return column in self.columns and any(record[column] is not None for record in self.records)

    def where(self, **values: Any) -> "Rows":
        kept = self
        for name, value in values.items():
            if name not in kept._parts:
                parts = grouped(kept.records, [name]).items()
                kept._parts[name] = {each: Rows(self.name, self.columns, rows) for (each,), rows in parts}
            kept = kept._parts[name].get(value) or Rows(self.name, self.columns, [])
        return Rows(self.name, self.columns, list(kept.records))

    def distinct(self, column: str) -> list[Any]:
        return sorted(set(map(dict.get, self.records, repeat(column))) - {None})


class StoredRows(Rows):
    """Rows that stay in DuckDB until they are used. Of a long table, `where` fetches only those that it names."""

    _LONG = 5000

    def __init__(self, name: str, connection: sql.Connection, source: str) -> None:
        described = connection.execute(f"FROM {source} LIMIT 0").description
        vars(self).update(name=name, columns=[column[0] for column in described], _parts={})
        self._connection, self._source = connection, source
        self._texts = {column[0] for column in described if str(column[1]) == "VARCHAR"}
        self._fetched: dict[str, Rows] = {}

    @cached_property
    def records(self) -> list[Record]:
        return Rows.query(self.name, self._connection, f"FROM {self._source}").records

    @cached_property
    def _is_long(self) -> bool:
        return sql.count(self._connection, self._source) > self._LONG

    def where(self, **values: Any) -> Rows:
        condition = " AND ".join(
            f"{sql.name(name)} {'IS NULL' if value is None else '= ' + sql.text(value)}"
            for name, value in values.items()
            if name in self._texts and isinstance(value, str | None)
        )
        if not condition or "records" in vars(self) or not self._is_long:
            return super().where(**values)
        if condition not in self._fetched:
            self._fetched[condition] = Rows.query(self.name, self._connection, f"FROM {self._source} WHERE {condition}")
        return self._fetched[condition].where(**values)


def key_of(record: Record, columns: Iterable[str]) -> Key:
    return tuple(map(record.get, columns))


def grouped(records: Iterable[Record], by: Sequence[str]) -> dict[Key, list[Record]]:
    records = list(records)
    keys = zip(*(map(dict.get, records, repeat(name)) for name in by), strict=True) if by else repeat(())
    groups: dict[Key, list[Record]] = defaultdict(list)
    for key, record in zip(keys, records, strict=False):
        groups[key].append(record)
    return dict(groups)


def groups_of(records: Iterable[Record], by: Sequence[str]) -> Iterator[tuple[Record, list[Record]]]:
    """Each group's labels, and its records."""
    return ((dict(zip(by, key, strict=True)), members) for key, members in grouped(records, by).items())


def number(value: float | None) -> float:
    """NaN for a missing value, so that whatever is worked out from it is missing too."""
    return math.nan if value is None else float(value)


def total(values: Iterable[float | None]) -> float:
    """An exact sum, which the order of the rows cannot change. It is NaN if any value is missing."""
    values = list(values)
    return math.nan if None in values else math.fsum(values)  # type: ignore[arg-type]


def spread(labels: Record, **columns: Iterable[Any]) -> list[Record]:
    """One record for each position of the columns, all with the same labels."""
    return [labels | dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def notes(*parts: object) -> str:
    return "; ".join(dict.fromkeys(str(part) for part in parts if part))
