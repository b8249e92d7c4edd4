"""Tables as columns of numbers: dates are days since 1970, and labels are places in the layout's lists."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Table = dict[str, Array]

BLANK = -(10**6)
"""An empty cell of any kind."""
FEBRUARY_31 = BLANK + 1
DAYS_A_YEAR = 365.25


def new_year(year: ArrayLike) -> Array:
    """1 January of each year."""
    return np.asarray(np.asarray(year) - 1970, dtype="datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def year_of(day: Array) -> Array:
    return day.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970


def month_of(day: Array) -> Array:
    """Months since January 1970."""
    return day.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_of(month: Array) -> Array:
    return month.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def length(table: Table) -> int:
    return len(next(iter(table.values())))


def take(table: Table, rows: Array | slice) -> Table:
    return {name: column[rows] for name, column in table.items()}


def stack(tables: Sequence[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def in_order(table: Table, patient: str, day: str) -> Table:
    """The rows by patient and day. Ties keep their order."""
    return take(table, np.argsort(table[patient] * 2**22 + table[day], kind="stable"))


def expand(counts: Array) -> tuple[Array, Array]:
    """Each row's number as often as its count, and 0, 1, 2 … within each row."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def following(patient: Array, values: Array, otherwise: ArrayLike) -> Array:
    """The value in the same patient's next row, for rows in order."""
    has_next = np.zeros(len(patient), dtype=bool)
    has_next[:-1] = patient[1:] == patient[:-1]
    return np.where(has_next, np.roll(values, -1), otherwise)


def choose(random: np.random.Generator, weights: Array) -> Array:
    """For each column of weights, a row drawn in proportion to them."""
    totals = np.cumsum(weights, axis=0)
    return np.asarray((totals[:-1] <= random.random(weights.shape[1]) * totals[-1]).sum(axis=0))
