"""How alike a subgroup's counts of a recurrent event are from year to year, because its patients are the same."""

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import divide, floats

_FEWEST_EVENTS = 5
"""In a subgroup, after dividing by the dispersion. With fewer, Pearson's statistic cannot show the dispersion."""


def year_correlation(events: ArrayLike, person_years: ArrayLike, dispersion: float) -> float:
    """The correlation r of the chance errors of two years' counts, from tables by (subgroup, year).

    A count has `dispersion` times the Poisson variance. The part that its subgroup's years share does not show in their
    scatter about rates of subgroup × year, so Pearson's X² / df = dispersion × (1 − r). The Poisson part is never
    shared, so r is kept from 0 to 1 − 1 / dispersion. It is 0 where no degree of freedom is left.
    """
    known = (floats(person_years) > 0) & ~np.isnan(floats(events))
    counts, years = np.where(known, floats(events), 0.0), np.where(known, floats(person_years), 0.0)
    enough = counts.sum(axis=1) >= _FEWEST_EVENTS * dispersion
    counts, expected = counts[enough], years[enough]
    for _ in range(50):
        for axis in (1, 0):
            expected = expected * divide(counts.sum(axis, keepdims=True), expected.sum(axis, keepdims=True), 0.0)
    filled = expected > 0
    freedom = filled.sum() - filled.any(axis=1).sum() - filled.any(axis=0).sum() + 1
    if not (filled.any() and freedom > 0):
        return 0.0
    pearson = divide((counts - expected) ** 2, expected, 0.0).sum() / freedom
    return float(np.clip(1 - pearson / dispersion, 0, 1 - 1 / dispersion))


def design_effect(years: int, correlation: float) -> float:
    """How many times the variance of a sum over so many years is that of independent ones."""
    return 1 + max(years - 1, 0) * correlation
