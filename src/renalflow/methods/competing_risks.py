"""Cumulative incidence of competing outcomes (Aalen and Johansen 1978)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.kaplan_meier import Sample, kaplan_meier


class Incidence(NamedTuple):
    """A column for each time. Row 0 is being free of any event, and row k is having had outcome k."""

    probability: Floats
    se: Floats
    events: Floats


def _so_far(values: Floats) -> Floats:
    """Sums of the first 0, 1, 2, ... values."""
    return np.append(0.0, np.cumsum(values))


def _sum_of_squares(sample: Sample, influence: Floats) -> float:
    count, own = sample.by_subject(influence * sample.observed)
    return float(count @ own**2)


def aalen_johansen(sample: Sample, outcome: ArrayLike, outcomes: int, times: ArrayLike) -> Incidence:
    """F(t) = Σ S(u−) × d(u) / n(u) over u ≤ t, where S is the Kaplan-Meier curve of any event.

    `outcome` numbers each event's kind from 1 to `outcomes`. The variance is the infinitesimal jackknife's:
    the sum over subjects of (∂F / ∂ the subject's weight)². After the last time the estimates stay as they are.
    """
    curve = kaplan_meier(sample)
    count, kind = sample.count * sample.observed, np.asarray(outcome) * sample.event
    leaves = np.searchsorted(curve.time, sample.time)
    enters = np.where(sample.entry > 0, np.searchsorted(curve.time, sample.entry, side="right"), 0)
    share = divide(np.append(1.0, curve.survival[:-1]), curve.at_risk, 0.0)
    steps = curve.step_at(times) + 1

    probability, variance, events = np.zeros((3, outcomes + 1, len(steps)))
    probability[0], events[0] = np.append(1.0, curve.survival)[steps], _so_far(curve.events)[steps]
    for column, step in enumerate(steps):
        counted = share * (np.arange(len(share)) < step)
        of_any = np.zeros(len(count))
        for row in range(1, outcomes + 1):
            own = floats(np.bincount(leaves, count * (kind == row), len(share)))
            incidence = _so_far(counted * own)
            # An event of any kind takes away the chance of having this outcome later.
            later = divide(incidence[-1] - incidence[1:], curve.survival, 0.0)
            while_at_risk = _so_far(counted * divide(own - later * curve.events, curve.at_risk, 0.0))
            influence = counted[leaves] * ((kind == row) - later[leaves] * sample.event)
            influence -= while_at_risk[leaves + 1] - while_at_risk[enters]
            of_any += influence
            alone = own[:step].sum() == events[0, column]
            probability[row, column] = 1 - probability[0, column] if alone else incidence[-1]
            variance[row, column], events[row, column] = _sum_of_squares(sample, influence), own[:step].sum()
        variance[0, column] = _sum_of_squares(sample, of_any)
    inside = (probability > 0) & (probability < 1)
    return Incidence(probability, np.sqrt(variance * inside), events)
