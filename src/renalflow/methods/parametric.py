"""Fitting survival distributions: by maximum likelihood to times, and Weibull to published points."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import Floats, NotEstimable, floats
from renalflow.methods.distributions import DISTRIBUTIONS, Distribution
from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.likelihood import HALF_A_DAY as HALF_A_DAY
from renalflow.methods.likelihood import LARGEST_Q, Likelihood
from renalflow.methods.newton import Maximum, maximise, orthogonal_basis
from renalflow.methods.rounding import Rounding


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


def _climb(likelihood: Likelihood, start: Floats) -> Maximum:
    best = maximise(likelihood.value, likelihood.derivatives, start)
    if "q" in likelihood.distribution.extra and best.covariance[-1, -1] > LARGEST_Q**2:
        raise NotEstimable("the likelihood is flat in q in these data")
    return best


def _best(likelihood: Likelihood, likelihood_of: Callable[[str], Likelihood]) -> Maximum:
    """From a constant hazard. Failing that, a generalised gamma starts from the fits that it has at q = 1 and 0.

    Its likelihood can level off as q grows, and a climb from a poor start can step past the peak onto that plateau.
    """
    try:
        return _climb(likelihood, likelihood.start())
    except NotEstimable:
        if "q" in likelihood.distribution.extra:
            for name, q in (("weibull", 1.0), ("lognormal", 0.0)):
                nested = likelihood_of(name)
                with suppress(NotEstimable):
                    return _climb(likelihood, np.r_[_climb(nested, nested.start()).at, q])
        raise


def fit_distribution(
    name: str, sample: Sample, design: ArrayLike | None = None, rounding: Rounding | None = None
) -> Fit:
    """Maximum likelihood with right censoring and late entry; the covariance is the inverse information.

    `design` has a row per row of the sample and includes the intercept. With `rounding` each time stands for an
    interval; without it, a time of 0 counts as half a day.
    """
    distribution = DISTRIBUTIONS[name]
    terms = np.ones((len(sample.time), 1)) if design is None else floats(design)
    rows = np.concatenate([np.flatnonzero(sample.observed & (sample.event == event)) for event in (1, 0)])
    sample, terms = sample.rows(rows), terms[rows]
    if not sample.events:
        raise NotEstimable("there are no events")
    if distribution.extra and sample.time[sample.event > 0].min() == sample.time.max():
        raise NotEstimable("the only events are at the longest time")
    basis = orthogonal_basis(terms)
    if len(basis.kept) < terms.shape[1]:
        raise NotEstimable("some covariates can be worked out from the others")
    x, width = basis.of(terms), terms.shape[1]
    likelihood = Likelihood(distribution, sample, x, rounding)
    best = _best(likelihood, lambda name: Likelihood(DISTRIBUTIONS[name], sample, x, rounding))
    back = np.diag(np.r_[np.ones(width), likelihood.units])
    back[:width, :width] = basis.to_coefficients
    return Fit(distribution, back @ best.at, back @ best.covariance @ back.T, best.value, sample.subjects)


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
