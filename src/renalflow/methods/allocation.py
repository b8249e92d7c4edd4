"""The levels of activities that give the most benefit within linear limits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from renalflow.methods.base import Floats

_INFEASIBLE, _UNBOUNDED = 2, 3
_ROUNDING = 1e-9


class NoAllocation(ValueError):
    """No levels meet the limits, or the benefit has no end."""


class Allocation(NamedTuple):
    """The level of each activity; and for each limit whether it binds, and its shadow price."""

    levels: Floats
    binds: NDArray[np.bool_]
    shadow_prices: Floats


def _maximise(benefits: Floats, uses: Floats, limits: Floats) -> Floats:
    """The solver's tolerances are absolute, so each row and the benefits are scaled to a largest value of 1."""
    rows = np.abs(uses).max(axis=1)
    rows[rows == 0] = 1
    found = linprog(-benefits / (np.abs(benefits).max() or 1), uses / rows[:, None], limits / rows, bounds=(None, None))
    if found.status in (_INFEASIBLE, _UNBOUNDED):
        raise NoAllocation("infeasible" if found.status == _INFEASIBLE else "unbounded")
    if not found.success:
        raise ArithmeticError(found.message)
    return np.asarray(found.x, dtype=np.float64)


def allocate(benefits: Floats, uses: Floats, limits: Floats) -> Allocation:
    """Maximise benefits @ x, subject to uses @ x ≤ limits. Bounds on x are rows of `uses` like any other.

    A shadow price is the benefit gained for each unit by which one limit is eased, at the margin. Where more limits
    bind than there are activities, the solver's dual values may overstate that. So each price is the best gain along
    any direction that eases this limit by 1 and keeps to the others that bind.
    """
    levels = _maximise(benefits, uses, limits)
    binds = limits - uses @ levels <= _ROUNDING * np.maximum(np.abs(uses) @ np.abs(levels), np.abs(limits))
    prices = np.zeros(len(limits))
    for row, eased in zip(np.flatnonzero(binds), np.eye(binds.sum()), strict=True):
        step = np.abs(uses[row]).max() or 1
        prices[row] = max(float(benefits @ _maximise(benefits, uses[binds], eased * step) / step), 0.0)
    return Allocation(levels, binds, prices)
