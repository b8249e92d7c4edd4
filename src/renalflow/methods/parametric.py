"""Fitting survival distributions: by maximum likelihood to times, and Weibull to published points."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import DAYS_PER_YEAR, Floats, NotEstimable, floats
from renalflow.methods.distributions import DISTRIBUTIONS, Distribution
from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.newton import maximise, orthogonal_basis

HALF_A_DAY = 0.5 / DAYS_PER_YEAR

# Beyond this a generalised gamma is all but a power law with a sharp edge, and the climb never ends.
_LARGEST_Q = 50.0


@dataclass(frozen=True)
class Fit:
    """`estimates` holds one coefficient of the location per design column, then the distribution's extras."""

    distribution: Distribution
    estimates: Floats
    covariance: Floats
    loglik: float = np.nan
    subjects: float = np.nan

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """With the number of subjects as the sample size."""
        return float(len(self.estimates) * np.log(self.subjects) - 2 * self.loglik)

    def transform(self, function: Callable[[Floats], ArrayLike]) -> tuple[Floats, Floats]:
        """A function of the estimates, and its covariance by the delta method."""
        with np.errstate(all="ignore"):
            steps = 1e-6 * np.eye(len(self.estimates))
            slopes = np.array(
                [floats(function(self.estimates + h)) - floats(function(self.estimates - h)) for h in steps]
            )
            return floats(function(self.estimates)), slopes.T @ self.covariance @ slopes / 2e-6**2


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


def fit_distribution(name: str, sample: Sample, design: ArrayLike | None = None) -> Fit:
    """Maximum likelihood with right censoring and late entry; the covariance is the inverse information.

    `design` has a row per row of the sample and includes the intercept. A time of 0 counts as half a day.
    """
    distribution = DISTRIBUTIONS[name]
    terms = np.ones((len(sample.time), 1)) if design is None else floats(design)
    # With the events first, they and the rest are slices, which cost nothing to take.
    rows = np.concatenate([np.flatnonzero(sample.observed & (sample.event == event)) for event in (1, 0)])
    sample, terms = sample.rows(rows), terms[rows]
    time = np.where(sample.time > 0, sample.time, HALF_A_DAY)
    events, late = np.count_nonzero(sample.event), np.flatnonzero(sample.entry)
    died, censored = slice(events), slice(events, None)
    if not events:
        raise NotEstimable("there are no events")
    if distribution.extra and time[died].min() == time.max():
        raise NotEstimable("the only events are at the longest time")
    basis = orthogonal_basis(terms)
    if len(basis.kept) < terms.shape[1]:
        raise NotEstimable("some covariates can be worked out from the others")
    x, width = basis.of(terms), terms.shape[1]
    units = np.array([1 / time.max() if extra == "shape" else 1.0 for extra in distribution.extra])

    def contributions(location: Floats, extra: Floats) -> Floats:
        rest = extra * units
        each = np.empty(len(time))
        each[died] = distribution.log_density(time[died], (location[died], *rest))
        each[censored] = distribution.log_survival(time[censored], (location[censored], *rest))
        if len(late):
            each[late] -= distribution.log_survival(sample.entry[late], (location[late], *rest))
        return each * sample.count

    def derivatives(point: Floats) -> tuple[Floats, Floats]:
        location, extra = x @ point[:width], point[width:]
        steps = np.full(1 + len(extra), 2e-3)
        if "log_sigma" in distribution.extra:
            steps[0] *= np.exp(extra[0])
        if "shape" in distribution.extra:
            steps[1] *= max(1.0, -extra[0])
        if "q" in distribution.extra and abs(extra[1]) > _LARGEST_Q:
            raise NotEstimable("the likelihood has no maximum in these data: q grows without limit")
        first, second = _differences(lambda move: contributions(location + move[0], extra + move[1:]), steps)
        mixed = second[0, 1:] @ x
        hessian = np.block([[x.T * second[0, 0] @ x, mixed.T], [mixed, second[1:, 1:].sum(axis=2)]])
        return np.r_[first[0] @ x, first[1:].sum(axis=1)], hessian

    location, *extra = distribution.start(sample.events / float((time - sample.entry) @ sample.count))
    best = maximise(
        lambda point: float(contributions(x @ point[:width], point[width:]).sum()),
        derivatives,
        np.r_[location * x.mean(axis=0), extra],
    )
    if "q" in distribution.extra and best.covariance[-1, -1] > _LARGEST_Q**2:
        raise NotEstimable("the likelihood is flat in q in these data")
    back = np.diag(np.r_[np.ones(width), units])
    back[:width, :width] = basis.to_coefficients
    return Fit(distribution, back @ best.at, back @ best.covariance @ back.T, best.value, sample.count.sum())


def weibull_from_points(times: ArrayLike, survival: ArrayLike) -> Fit:
    """Least squares of log(−log S) on log t, which passes exactly through two points (Kaminota 2001).

    Points at time 0, or with a survival of 0 or 1, are not on that plot and are passed over. Points of one
    curve are not independent, so there is no covariance.
    """
    time, alive = floats(times), floats(survival)
    usable = (time > 0) & (alive > 0) & (alive < 1)
    if len(np.unique(time[usable])) < 2:
        raise NotEstimable("a Weibull curve needs two points with survival between 0 and 1")
    b, log_a = np.polyfit(np.log(time[usable]), np.log(-np.log(alive[usable])), 1)
    if b < 1e-9:
        raise NotEstimable("survival does not fall between the points")
    return Fit(DISTRIBUTIONS["weibull"], np.array([-log_a / b, -np.log(b)]), np.full((2, 2), np.nan))
