"""Funnel limits for ratios of observed to expected events, about a target of 1 (Spiegelhalter 2005)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import pdtr, pdtrik

from renalflow.methods.base import Floats, floats, normal_quantile

_FEWEST_UNITS = 3


class Overdispersion(NamedTuple):
    """`phi` is the mean squared z-score; `tau_squared` is the variance of the units' true ratios."""

    phi: float
    tau_squared: float


def _interpolated_quantile(probability: float, mean: Floats) -> Floats:
    """r − (F(r) − p) / (F(r) − F(r − 1)), for the least count r whose Poisson probability F(r) reaches p."""
    count = np.ceil(pdtrik(probability, mean))
    reached, before = pdtr(count, mean), np.where(count > 0, pdtr(np.maximum(count - 1, 0), mean), 0.0)
    return floats(count - (reached - probability) / (reached - before))


def funnel_limits(expected: ArrayLike, coverage: float) -> tuple[Floats, Floats]:
    """Exact Poisson limits of the ratio, interpolated between whole counts; NaN where nothing is expected.

    Interpolation can leave the scale when very few events are expected, so the lower limit is kept between
    0 and 1 and the upper at 1 or more. The whole count next beyond a limit is outside it, so with few events
    expected more than 1 − coverage of units lie outside by chance.
    """
    mean = np.where(floats(expected) > 0, floats(expected), np.nan)
    lower, upper = (_interpolated_quantile((1 + side * coverage) / 2, mean) / mean for side in (-1, 1))
    return floats(np.clip(lower, 0.0, 1.0)), floats(np.maximum(upper, 1.0))


def overdispersion(observed: ArrayLike, expected: ArrayLike, winsorise: float = 0.1) -> Overdispersion:
    """φ = mean z², and τ² = (n φ − (n − 1)) / (Σ E − Σ E² / Σ E) or 0, where z = (O − E) / √E.

    The z-scores are first pulled in to their `winsorise` and 1 − `winsorise` quantiles. That keeps outliers
    from widening the limits, and also makes both estimates too small. Units with nothing expected are left
    out. Under three units say nothing of the spread: φ is then NaN and τ² is 0.
    """
    if not 0 <= winsorise < 0.5:
        raise ValueError("the share to winsorise must be from 0 to under one half")
    events, mean = np.broadcast_arrays(floats(observed), floats(expected))
    used = (mean > 0) & np.isfinite(events)
    events, mean, units = events[used], mean[used], int(used.sum())
    if units < _FEWEST_UNITS:
        return Overdispersion(np.nan, 0.0)
    z = (events - mean) / np.sqrt(mean)
    phi = float(np.mean(np.clip(z, np.quantile(z, winsorise), np.quantile(z, 1 - winsorise)) ** 2))
    excess = max(units * phi - (units - 1), 0.0)
    return Overdispersion(phi, excess / float(mean.sum() - mean @ mean / mean.sum()))


def overdispersed_limits(expected: ArrayLike, tau_squared: float, coverage: float) -> tuple[Floats, Floats]:
    """1 ∓ √(d² + z² τ²), where d is the exact limit's distance from 1; the lower limit stops at 0.

    With many events expected this is Spiegelhalter's 1 ∓ z √(1 / E + τ²). With few it keeps the Poisson skew.
    """
    lower, upper = funnel_limits(expected, coverage)
    if tau_squared == 0:
        return lower, upper
    between = normal_quantile(coverage) * np.sqrt(tau_squared)
    wider = 1 - np.hypot(1 - lower, between), 1 + np.hypot(upper - 1, between)
    return floats(np.clip(wider[0], 0.0, lower)), floats(np.maximum(wider[1], upper))
