"""A small table in memory, as the analyses take and give it. A missing value is None."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from renalflow import sql

Record = dict[str, Any]
Key = tuple[Any, ...]


@dataclass(frozen=True)
class Rows:
    name: str
    columns: list[str]
    records: list[Record]

    @classmethod
    def query(cls, name: str, connection: sql.Connection, query: str) -> "Rows":
        found = connection.execute(query)
        columns = [column[0] for column in found.description]
        return cls(name, columns, [dict(zip(columns, row, strict=True)) for row in found.fetchall()])

    def __iter__(self) -> Iterator[Record]:
        return iter(self.records)

    def __len__(self) -> int:
        return len(self.records)

    def has(self, column: str) -> bool:
        """Whether any row has a value in the column."""
        return column in self.columns and any(record[column] is not None for record in self.records)

    def where(self, **values: Any) -> "Rows":
        kept = list(self.records)
        for name, value in values.items():
            kept = [row for row in kept if row.get(name) == value]
        return Rows(self.name, self.columns, kept)

    def distinct(self, column: str) -> list[Any]:
        return sorted({record.get(column) for record in self.records} - {None})


def key_of(record: Record, columns: Iterable[str]) -> Key:
    return tuple(map(record.get, columns))


def grouped(records: Iterable[Record], by: Sequence[str]) -> dict[Key, list[Record]]:
    groups: dict[Key, list[Record]] = {}
    for record in records:
        groups.setdefault(key_of(record, by), []).append(record)
    return groups


def groups_of(records: Iterable[Record], by: Sequence[str]) -> Iterator[tuple[Record, list[Record]]]:
    """Each group's labels, and its records."""
    return ((dict(zip(by, key, strict=True)), members) for key, members in grouped(records, by).items())


def number(value: float | None) -> float:
    """NaN for a missing value, so that whatever is worked out from it is missing too."""
    return math.nan if value is None else float(value)


def total(values: Iterable[float | None]) -> float:
    """An exact sum, which the order of the rows cannot change. It is NaN if any value is missing."""
    return math.fsum(map(number, values))


def spread(labels: Record, **columns: Iterable[Any]) -> list[Record]:
    """One record for each position of the columns, all with the same labels."""
    return [labels | dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def notes(*parts: object) -> str:
    return "; ".join(dict.fromkeys(str(part) for part in parts if part))
