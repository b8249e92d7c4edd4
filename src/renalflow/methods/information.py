"""The expected value of partial perfect information, by regression (Strong, Oakley and Brennan 2014).

Net benefit is regressed on the draws of a group of parameters, which estimates its expectation once they are known.
"""

from itertools import combinations

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import svd

from renalflow.methods.base import Floats, floats

_MOST_TO_CROSS = 12
_MOST_DIRECTIONS = 4
_PENALTIES = np.append(10.0 ** np.arange(-10, 4.1, 0.25), np.inf)
_STRICTNESS = 1.4
"""Generalised cross-validation alone now and then fits noise (Kim and Gu 2004)."""


def _standardised(columns: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    spread = centred.std(axis=0)
    varies = spread > 1e-12 * np.abs(columns).max(axis=0, initial=0)
    return floats(centred[:, varies] / spread[varies])


def _splines(values: Floats, pieces: int) -> Floats:
    """Cubic B-splines with knots at the quantiles, by (draw, spline)."""
    edges = np.unique(np.quantile(values, np.linspace(0, 1, pieces + 1)))
    return floats(BSpline.design_matrix(values, np.pad(edges, 3, "edge"), 3).toarray())


def _crossed(one: Floats, other: Floats) -> Floats:
    return floats((one[:, :, None] * other[:, None, :]).reshape(len(one), -1))


def _curved_terms(columns: Floats) -> Floats:
    """A spline of each column, and their interactions: as splines among a few, and as products among more."""
    count, each = columns.shape[1], list(columns.T)
    terms = [_splines(values, 12 if count == 1 else 6 if count <= _MOST_DIRECTIONS else 3) for values in each]
    for one, other in combinations(each, 2):
        terms.append((one * other)[:, None] / 4)
        terms += [_crossed(_splines(one, 2), _splines(other, 2))] if count <= _MOST_DIRECTIONS else []
    terms += [np.prod(three, axis=0)[:, None] / 8 for three in combinations(each, 3) if count <= _MOST_DIRECTIONS]
    stacked = np.hstack(terms)
    return floats(stacked - stacked.mean(axis=0))


class _Ridge:
    """Each response gets the penalty that cross-validates best, so terms that explain nothing count for nothing."""

    def __init__(self, terms: Floats, least: float = 0) -> None:
        axes, sizes, _ = svd(
            terms, full_matrices=False, lapack_driver="gesvd"
        )  # the usual one can fail on repeated terms
        kept = sizes > max(1e-8 * sizes.max(initial=0), least)
        self.axes, squares = axes[:, kept], sizes[kept] ** 2
        self._shrinkage = squares / (squares + _PENALTIES[:, None] * len(terms))

    def fitted(self, responses: Floats) -> Floats:
        """By (draw, response), for responses of mean 0."""
        along, draws = self.axes.T @ responses, len(responses)
        outside = np.maximum((responses**2).sum(axis=0) - (along**2).sum(axis=0), 0)
        freedom = draws - 1 - _STRICTNESS * self._shrinkage.sum(axis=1, keepdims=True)
        errors = np.where(freedom > 0, (outside + (1 - self._shrinkage) ** 2 @ along**2) / freedom**2, np.inf)
        return floats(self.axes @ (self._shrinkage[errors.argmin(axis=0)].T * along))


class Learning:
    """Of a group of parameters, by (parameter, draw). `cost` and `effect` are by (option, draw).

    The fit is linear first, and then curved in what that leaves. Among many parameters, it is curved only in the few
    combinations of them that bear most on the costs and effects.
    """

    def __init__(self, parameters: Floats, cost: Floats, effect: Floats) -> None:
        self._cost, self._effect = (cost - cost[0]).T, (effect - effect[0]).T
        columns = _standardised(parameters.T)
        self._fits = [_Ridge(columns)]
        if columns.shape[1] > _MOST_TO_CROSS:
            explained = self._fits[0].fitted(_standardised(np.hstack([self._cost, self._effect])))
            columns = _standardised(_Ridge(explained).axes[:, :_MOST_DIRECTIONS])
        if columns.size:
            curved, linear = _curved_terms(columns), self._fits[0].axes
            self._fits.append(_Ridge(curved - linear @ (linear.T @ curved), least=1e-8))

    def value(self, threshold: float) -> tuple[float, float]:
        """EVPPI and its Monte Carlo error: the mean of each draw's best fitted net benefit, less the best mean."""
        benefit = threshold * self._effect - self._cost
        expected = np.tile(benefit.mean(axis=0), (len(benefit), 1))
        for fit in self._fits:
            expected += fit.fitted(benefit - expected)
        draws, best = np.arange(len(benefit)), benefit.mean(axis=0).argmax()
        gain = benefit[draws, expected.argmax(axis=1)] - benefit[:, best]
        return float((expected.max(axis=1) - expected[:, best]).mean()), float(gain.std(ddof=1) / np.sqrt(len(gain)))
