"""Crude and standardised rates, their ratios and their trend. Rates are per unit of population."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtri, gammaincinv, stdtrit

from renalflow.methods.base import Estimate, Floats, NotEstimable, divide, floats, log_normal_limits


def poisson_limits(count: ArrayLike, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """Exact limits for a Poisson count (Garwood 1936). A count of 0 has a lower limit of 0."""
    events = floats(count)
    tail = (1 - confidence) / 2
    return np.where(events == 0, 0.0, gammaincinv(events, tail)), floats(gammaincinv(events + 1, 1 - tail))


class WeightedRate(NamedTuple):
    """A weighted sum of Poisson counts. `largest_weight` is the most that one more case could add."""

    rate: float
    variance: float
    largest_weight: float
    cases: float

    def with_one_more_case(self) -> "WeightedRate":
        most = self.largest_weight
        return WeightedRate(self.rate + most, self.variance + most**2, most, self.cases + 1)

    @property
    def shape(self) -> float:
        """Shape of the gamma distribution with this mean and variance."""
        return self.rate**2 / self.variance


def direct_rate(cases: ArrayLike, population: ArrayLike, standard: ArrayLike) -> WeightedRate:
    """Σ w × cases / population, with variance Σ w² × cases / population²; w is the standard's share.

    With a single cell this is the crude rate. A cell with no cases may have an infinite population,
    which says that its rate is known to be 0.
    """
    events, people, weight = np.broadcast_arrays(floats(cases).ravel(), floats(population), floats(standard))
    if not (people.size and (people > 0).all()):
        raise NotEstimable("no population")
    if not weight.sum() > 0:
        raise NotEstimable("the standard population has nobody in these strata")
    per_case = weight / weight.sum() / people
    return WeightedRate(
        float(per_case @ events), float(per_case**2 @ events), float(per_case.max()), float(events.sum())
    )


def rate_limits(rate: WeightedRate, method: Literal["gamma", "dobson"] = "gamma", confidence: float = 0.95) -> Estimate:
    """Gamma limits (Fay and Feuer 1997) or those of Dobson et al. (1991). Both are exact for a crude rate.

    Dobson's are undefined with no cases, where the gamma limits stand in, and are cut off at 0.
    """
    se = float(np.sqrt(rate.variance))
    if method == "dobson" and rate.cases > 0:
        low, high = (
            rate.rate + se / np.sqrt(rate.cases) * (limit - rate.cases)
            for limit in poisson_limits(rate.cases, confidence)
        )
        return Estimate(rate.rate, se, max(float(low), 0.0), float(high))

    def quantile(of: WeightedRate, probability: float) -> float:
        return float(gammaincinv(of.shape, probability)) * of.variance / of.rate if of.rate else 0.0

    tail = (1 - confidence) / 2
    return Estimate(rate.rate, se, quantile(rate, tail), quantile(rate.with_one_more_case(), 1 - tail))


def rate_ratio(rate: WeightedRate, reference: WeightedRate, confidence: float = 0.95) -> Estimate:
    """The ratio of two independent rates, with F limits (Fay 1999), which are exact for crude rates."""
    if reference.rate == 0:
        raise NotEstimable("the reference rate is 0")

    def limit(top: WeightedRate, bottom: WeightedRate, probability: float) -> float:
        if top.rate == 0:
            return 0.0
        return top.rate / bottom.rate * float(fdtri(2 * top.shape, 2 * bottom.shape, probability))

    tail = (1 - confidence) / 2
    ratio = rate.rate / reference.rate
    return Estimate(
        ratio,
        float(np.sqrt(rate.variance + ratio**2 * reference.variance)) / reference.rate,
        limit(rate, reference.with_one_more_case(), tail),
        limit(rate.with_one_more_case(), reference, 1 - tail),
    )


def standardised_ratio(
    observed: float,
    expected: float,
    method: Literal["exact", "lognormal"] = "exact",
    confidence: float = 0.95,
) -> Estimate:
    """Observed over expected cases (an SMR). The expected number is taken to be free of error.

    Log-normal limits, ratio × exp(∓z / √observed), are undefined with no cases; the exact ones stand in.
    """
    if not expected > 0:
        raise NotEstimable("no cases are expected")
    se = float(np.sqrt(observed))
    if method == "lognormal" and observed > 0:
        lower, upper = log_normal_limits(observed, se, confidence)
    else:
        lower, upper = poisson_limits(observed, confidence)
    return Estimate(*(float(value) / expected for value in (observed, se, lower, upper)))


def annual_percent_change(
    years: ArrayLike, rates: ArrayLike, standard_errors: ArrayLike, confidence: float = 0.95
) -> Estimate:
    """100 × (exp(slope) − 1), from least squares of log rate on year with weights (rate / se)².

    The limits use the residual variance and t with n − 2 degrees of freedom, so they need three years.
    """
    year, rate = floats(years), floats(rates)
    if len(np.unique(year)) < 2:
        raise NotEstimable("a trend needs rates for two years or more")
    if np.isnan(rate + floats(standard_errors)).any():
        raise NotEstimable("a year's rate is missing")
    if not (rate > 0).all():
        raise NotEstimable("a year's rate is 0, which has no logarithm")
    weight = (rate / floats(standard_errors)) ** 2
    x = year - np.average(year, weights=weight)
    y = np.log(rate) - np.average(np.log(rate), weights=weight)
    slope = (weight * x) @ y / (weight @ x**2)
    freedom = len(year) - 2
    se = np.sqrt(divide(weight @ (y - slope * x) ** 2, freedom * (weight @ x**2)))
    margin = stdtrit(max(freedom, 1), (1 + confidence) / 2) * se
    change, lower, upper = (100 * float(np.expm1(s)) for s in (slope, slope - margin, slope + margin))
    return Estimate(change, float(100 * np.exp(slope) * se), lower, upper)
