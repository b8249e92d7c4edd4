"""The errors of smoothed rates, with σ integrated out.

Maximum likelihood puts σ too low, and often at 0, where errors that take it as known leave out the random effect
altogether. So the mean squared error of the log rates is averaged over σ:

    Σ weight(σ) × [covariance(σ) + shift(σ) shift(σ)']

covariance(σ) is that of x'β + u when σ is known, shift(σ) is how far the log rates at that σ lie from the estimates,
and weight(σ) is the restricted likelihood times the prior √σ × exp(−σ² / 2).
"""

import math
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from renalflow.methods.base import Floats, floats
from renalflow.methods.newton import Maximum
from renalflow.methods.poisson_likelihood import Likelihood

_NEGLIGIBLE = 7.0
"""The grid ends where the log weight has fallen by this much."""
_LONGEST_STEP = 0.5
_LARGEST_SCALE = 1.0
_FIRST_WEIGHT = 0.914
"""The midpoint rule overstates ∫√σ near 0. This factor on the first point, 1 − √2 × ζ(−½, ½), cancels that."""
_SHIFT_COMPONENTS = 2


class Errors(NamedTuple):
    """Loadings of each cell's log rate on the components that all cells share, and on that of its group."""

    shared: Floats
    group: Floats


class _Node(NamedTuple):
    sigma: float
    log_weight: float
    fit: Maximum


def _log_prior(sigma: float) -> float:
    """Under a flat prior, 95% limits from 26 cells hold the truth as little as 93.5% of the time; √σ mends that.

    The tail keeps the errors finite where too few groups say anything of σ.
    """
    return (math.log(sigma) - sigma**2) / 2


def _grid(likelihood: Likelihood, best: Floats) -> list[_Node]:
    """Midpoints of even steps in asinh(σ / scale), about one standard error long, outwards from the estimate."""
    estimate, fitted = abs(best[-1]), likelihood.at(best).fitted
    variance_se = math.sqrt(2 / ((fitted / (1 + estimate**2 * fitted)) ** 2).sum())
    scale = min(math.sqrt(variance_se), _LARGEST_SCALE)
    middle = math.asinh(estimate / scale)
    step = min(math.asinh(math.sqrt(estimate**2 + variance_se) / scale) - middle, _LONGEST_STEP)
    first = int(middle / step)
    nodes: list[_Node] = []
    for places in (count(first), range(first - 1, -1, -1)):
        beta = best[:-1]
        for place in places:
            sigma = scale * math.sinh((place + 0.5) * step)
            fit = likelihood.restricted(sigma, beta)
            log_weight = fit.value + _log_prior(sigma) + math.log(math.hypot(scale, sigma))
            if place == 0:
                log_weight += math.log(_FIRST_WEIGHT)
            nodes.append(_Node(sigma, log_weight, fit))
            if not log_weight > max(node.log_weight for node in nodes) - _NEGLIGIBLE:
                break
            beta = fit.at
    return nodes


def integrated_errors(
    likelihood: Likelihood, best: Floats, x: Floats, group: NDArray[np.intp], estimates: Floats, effect_on_terms: float
) -> Errors:
    """The errors of the cells `x` in `group`, about the `estimates` of their log rates. `best` is that of (β, σ).

    The shared components are the mean loadings on β and the main directions of the shifts. The little variance that
    these leave out joins the group's, so that each cell's own is exact.
    """
    nodes = _grid(likelihood, best)
    log_weights = floats([node.log_weight for node in nodes])
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    on_beta, variance, shifts = np.zeros(x.shape), np.zeros(len(x)), []
    for weight, (sigma, _, fit) in zip(weights, nodes, strict=True):
        state = likelihood.at(np.append(fit.at, sigma))
        damping = 1 + sigma**2 * state.fitted
        slopes = x - (state.mean_x * (sigma**2 * state.fitted / damping)[:, None])[group]
        variances, axes = np.linalg.eigh(effect_on_terms * fit.covariance)
        # The symmetric root changes smoothly with σ, so that loadings can be averaged.
        loadings = slopes @ (axes * np.sqrt(variances.clip(0)) @ axes.T)
        shift = x @ fit.at + state.mode[group] - estimates
        on_beta += weight * loadings
        variance += weight * ((loadings**2).sum(axis=1) + (sigma**2 / damping)[group] + shift**2)
        shifts.append(math.sqrt(weight) * shift)
    directions, sizes, _ = np.linalg.svd(np.column_stack(shifts), full_matrices=False)
    shared = np.column_stack([on_beta, (directions * sizes)[:, :_SHIFT_COMPONENTS]])
    return Errors(shared, np.sqrt((variance - (shared**2).sum(axis=1)).clip(0)))
