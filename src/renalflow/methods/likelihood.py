"""The likelihood of a survival distribution, with right censoring, late entry and rounded times."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from renalflow.methods.base import DAYS_PER_YEAR, Floats, NotEstimable, floats
from renalflow.methods.distributions import Distribution
from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.rounding import Rounding

HALF_A_DAY = 0.5 / DAYS_PER_YEAR

# Beyond this a generalised gamma is all but a power law with a sharp edge, and the climb never ends.
LARGEST_Q = 50.0


def _differences(function: Callable[[Floats], Floats], steps: Floats) -> tuple[Floats, Floats]:
    """First and second derivatives at 0 of each element of `function`, by Richardson's extrapolation."""
    centre = function(np.zeros(len(steps)))

    def central(sizes: Floats) -> tuple[Floats, Floats]:
        moves = np.diag(sizes)
        up, down = np.array([function(m) for m in moves]), np.array([function(-m) for m in moves])
        bends = up + down - 2 * centre
        second = np.empty((len(sizes), *bends.shape))
        for i, size in enumerate(sizes):
            second[i, i] = bends[i] / size**2
        for i, j in combinations(range(len(sizes)), 2):
            both = function(moves[i] + moves[j]) + function(-moves[i] - moves[j]) - 2 * centre
            second[i, j] = second[j, i] = (both - bends[i] - bends[j]) / (2 * sizes[i] * sizes[j])
        return (up - down) / (2 * sizes[:, None]), second

    fine, coarse = central(steps), central(2 * steps)
    return (4 * fine[0] - coarse[0]) / 3, (4 * fine[1] - coarse[1]) / 3


class Likelihood:
    """Σ count × log(L / S(entry)), where L is S(time) for the censored and the density f(time) for an event.

    With `rounding`, an event's L is S(start of its unit) − S(end of its unit). The sample has its events first, so
    that they and the rest are slices, which cost nothing to take. A point is the coefficients of the columns of `x`,
    which give the location, and then the distribution's extras divided by `units`.
    """

    def __init__(self, distribution: Distribution, sample: Sample, x: Floats, rounding: Rounding | None) -> None:
        self.distribution, self.x, self.count = distribution, x, sample.count
        events = np.count_nonzero(sample.event)
        self.died, self.censored, self.late = slice(events), slice(events, None), np.flatnonzero(sample.entry)
        time, self.entry = sample.time, sample.entry
        self.since: Floats | None = None
        if rounding:
            self.since, until = rounding.bounds(sample.time[self.died])
            time, self.entry = np.r_[until, rounding.censored_at(sample)[self.censored]], rounding.entry(sample)
        self.time = np.where(time > 0, time, HALF_A_DAY)
        self.units = np.array([1 / self.time.max() if extra == "shape" else 1.0 for extra in distribution.extra])

    def _events(self, location: Floats, rest: Floats) -> Floats:
        time = self.time[self.died]
        if self.since is None:
            return self.distribution.log_density(time, (location, *rest))
        later, before = self.since > 0, np.zeros(len(time))
        before[later] = self.distribution.log_survival(self.since[later], (location[later], *rest))
        return before + np.log(-np.expm1(self.distribution.log_survival(time, (location, *rest)) - before))

    def _contributions(self, location: Floats, extra: Floats) -> Floats:
        rest, log_survival = extra * self.units, self.distribution.log_survival
        each = np.empty(len(self.time))
        each[self.died] = self._events(location[self.died], rest)
        each[self.censored] = log_survival(self.time[self.censored], (location[self.censored], *rest))
        if len(self.late):
            each[self.late] -= log_survival(self.entry[self.late], (location[self.late], *rest))
        return each * self.count

    def _split(self, point: Floats) -> tuple[Floats, Floats]:
        width = self.x.shape[1]
        return self.x @ point[:width], point[width:]

    def value(self, point: Floats) -> float:
        """−∞ where a term overflows. Far from the data S(entry) rounds to 0, which would otherwise give +∞."""
        value = float(self._contributions(*self._split(point)).sum())
        return value if np.isfinite(value) else -np.inf

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        x, names, (location, extra) = self.x, self.distribution.extra, self._split(point)
        steps = np.full(1 + len(extra), 2e-3)
        if "log_sigma" in names:
            steps[0] *= np.exp(extra[0])
        if "shape" in names:
            steps[1] *= max(1.0, -extra[0])
        if "q" in names and abs(extra[1]) > LARGEST_Q:
            raise NotEstimable("the likelihood has no maximum in these data: q grows without limit")
        first, second = _differences(lambda move: self._contributions(location + move[0], extra + move[1:]), steps)
        mixed = second[0, 1:] @ x
        hessian = np.block([[x.T * second[0, 0] @ x, mixed.T], [mixed, second[1:, 1:].sum(axis=2)]])
        return np.r_[first[0] @ x, first[1:].sum(axis=1)], hessian

    def start(self) -> Floats:
        """Close to a constant hazard."""
        rate = self.count[self.died].sum() / float((self.time - self.entry) @ self.count)
        location, *extra = self.distribution.start(rate)
        return floats(np.r_[location * self.x.mean(axis=0), extra])
