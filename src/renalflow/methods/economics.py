"""DALYs, disability weights and discounted costs, after Kaminota (2001). Arguments broadcast."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import Floats, floats
from renalflow.methods.integrals import decayed_length, decayed_moment


class AgeWeight(NamedTuple):
    """A year at age x counts for k × c × x × exp(−beta × x) + (1 − k). With k = 0 all ages count alike."""

    k: ArrayLike = 0.0
    beta: ArrayLike = 0.04
    c: ArrayLike = 0.1658


NO_AGE_WEIGHT = AgeWeight()


def weighted_years(
    age: ArrayLike, length: ArrayLike, discount_rate: ArrayLike, age_weight: AgeWeight = NO_AGE_WEIGHT
) -> Floats:
    """F(a, L): the `length` years from `age`, age-weighted and discounted continuously to their start.

    This is Murray and Lopez's formula, arranged so that a discount rate of 0 gives its limit.
    """
    k, beta, c = (floats(value) for value in age_weight)
    if not k.any():
        return (1 - k) * decayed_length(discount_rate, length) + 0 * floats(age)
    decay = floats(discount_rate) + beta
    weighted = floats(age) * decayed_length(decay, length) + decayed_moment(decay, length)
    return k * c * np.exp(-beta * floats(age)) * weighted + (1 - k) * decayed_length(discount_rate, length)


class Dalys(NamedTuple):
    """Per patient, as present values at onset."""

    yll: Floats
    yld: Floats
    without_treatment: Floats

    @property
    def averted(self) -> Floats:
        return self.without_treatment - self.yll - self.yld


def dalys(
    onset_age: ArrayLike,
    duration: ArrayLike,
    life_at_onset: ArrayLike,
    life_at_exit: ArrayLike,
    disability_weight: ArrayLike,
    discount_rate: ArrayLike,
    age_weight: AgeWeight = NO_AGE_WEIGHT,
) -> Dalys:
    """Untreated, a patient dies at onset; treated, lives `duration` years with the disability, then dies.

    The years lost at that later death are brought back to onset by yearly discounting, though the years
    within each span are discounted continuously. The mix is the paper's.
    """
    exit_age = floats(onset_age) + floats(duration)
    return Dalys(
        yll=weighted_years(exit_age, life_at_exit, discount_rate, age_weight)
        / (1 + floats(discount_rate)) ** floats(duration),
        yld=floats(disability_weight) * weighted_years(onset_age, duration, discount_rate, age_weight),
        without_treatment=weighted_years(onset_age, life_at_onset, discount_rate, age_weight),
    )


def discounted_years(duration: ArrayLike, discount_rate: ArrayLike) -> Floats:
    """A = (1 − (1 + r)^−d) / (1 − 1 / (1 + r)): the value of 1 a year for d years, paid in advance."""
    force = np.log1p(floats(discount_rate))
    return decayed_length(force, duration) / decayed_length(force, 1.0)


def lifetime_cost(years: ArrayLike, first_year: ArrayLike, later_years: ArrayLike, once: ArrayLike) -> Floats:
    """first_year × min(A, 1) + later_years × max(A − 1, 0) + once, where A is the discounted years."""
    annuity = floats(years)
    return floats(
        floats(first_year) * np.minimum(annuity, 1) + floats(later_years) * np.maximum(annuity - 1, 0) + floats(once)
    )


def trade_off_weights(equivalent: ArrayLike, healthy: ArrayLike = 1000.0) -> Floats:
    """1 − healthy / equivalent: a year for `equivalent` patients is valued as one for `healthy` people."""
    return 1 - floats(healthy) / floats(equivalent)
