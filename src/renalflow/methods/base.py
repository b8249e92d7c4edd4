"""The types that the methods share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

Floats = NDArray[np.float64]

DAYS_PER_YEAR = 365.25


class NotEstimable(ValueError):
    """The data do not determine the quantity. The message is the reason, fit for a result's note."""


class Estimate(NamedTuple):
    """A value with its standard error and confidence limits; NaN where there is none."""

    value: float
    se: float
    lower: float
    upper: float


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def divide(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """The quotient, and `otherwise` where the denominator is 0."""
    top, bottom = np.broadcast_arrays(floats(numerator), floats(denominator))
    return floats(np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom != 0))


def normal_quantile(confidence: float) -> float:
    """The z that two-sided limits are multiples of: 1.96 for 0.95."""
    return float(ndtri((1 + confidence) / 2))


def log_normal_limits(value: ArrayLike, se: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """Limits for a positive quantity whose logarithm is normal: value × exp(∓z × se / value)."""
    spread = np.exp(np.minimum(normal_quantile(confidence) * divide(se, value), 500))
    return floats(value) / spread, floats(value) * spread
