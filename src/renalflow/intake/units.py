"""The unit that a column of proportions or death rates fits as a whole. One cell that is out of range shows none."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from statistics import median

from renalflow.catalog.fields import Field
from renalflow.intake.codes import Unreadable
from renalflow.intake.numbers import UNITS, read_number

_FRACTIONS = ("percent", "per_1000", "per_100000")
_STRAYS = 0.05
_AGES = range(40, 80)
_MOST_APART = 4
"""A country's death rates at those ages are within this factor of `_usual_rate`."""


def _usual_rate(age: float) -> float:
    """Gompertz's law, at about the middle of countries' levels: 1.2% a year at 60, doubling in eight years."""
    return 0.012 * 2 ** ((age - 60) / 8)


def figures(cells: Iterable[tuple[str, str]], mark: str) -> list[tuple[float, int | None]]:
    """From the text of each row's figure and age: the figures that do not state a unit, and the age's first year."""
    found = []
    for text, age in cells:
        with suppress(Unreadable):
            if value := read_number(text, mark):
                start = re.search(r"\d+", age)
                found.append((value, int(start[0]) if start else None))
    return found


def _of_life_table(name: str, rows: list[tuple[float, int | None]]) -> str | None:
    """By age, since a table per 1,000 that ends at 80 stays under 100, and most of one in per cent under 1."""
    starts = sorted({age for _, age in rows if age is not None})
    widths = {age: after - age for age, after in pairwise(starts)}
    ratios = []
    for value, age in rows:
        if age in widths and age in _AGES:
            rate = _usual_rate(age + widths[age] / 2)
            ratios.append(value / (rate if name == "mx" else -math.expm1(-rate * widths[age])))
    apart = {unit: abs(math.log(median(ratios) * 10 ** UNITS[unit])) for unit in _FRACTIONS} if ratios else {}
    return min((unit for unit in apart if apart[unit] < math.log(_MOST_APART)), key=apart.__getitem__, default=None)


def fitting_unit(field: Field, rows: list[tuple[float, int | None]]) -> str | None:
    """`rows` are from `figures`."""
    rows = [(value, age) for value, age in rows if value > 0]
    if not rows or not (field.unit == "proportion" or field.name == "mx"):
        return None

    def share_over(limit: float) -> float:
        return sum(value > limit for value, _ in rows) / len(rows)

    if field.name in ("qx", "mx"):
        unit = _of_life_table(field.name, rows)
    elif share_over(100) > 0.5:
        unit = "per_1000"
    else:
        unit = "percent" if share_over(1) > 0.5 and share_over(5) else None
    return unit if unit and share_over((field.most or 1) / 10 ** UNITS[unit]) <= _STRAYS else None
