"""Integrals of a decaying exponential, exact also where the rate is 0 or nearly so."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, hyp1f1

from renalflow.methods.base import Floats, divide, floats


def decayed_length(rate: ArrayLike, length: ArrayLike) -> Floats:
    """∫ exp(−rate × t) dt from 0 to `length`, which may be infinite."""
    endless = np.isinf(floats(length))
    span = np.where(endless, 1.0, floats(length))
    whole = divide(1, np.where(endless, floats(rate), 1.0), np.inf)
    return np.where(endless, whole, span * exprel(-floats(rate) * span))


def decayed_moment(rate: ArrayLike, length: ArrayLike) -> Floats:
    """∫ t × exp(−rate × t) dt from 0 to a finite `length`."""
    return floats(floats(length) ** 2 / 2 * hyp1f1(2, 3, -floats(rate) * floats(length)))
