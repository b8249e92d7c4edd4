"""The likelihood of a Poisson model with one normal random effect per group, by Laplace's approximation.

A group's cells enter its integral only through their total events Y and total expected events M, so each mode is a
one-dimensional root and the gradient and Hessian have closed forms.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, wrightomega

from renalflow.methods.base import Floats, NotEstimable, divide, floats
from renalflow.methods.newton import Maximum, maximise


@dataclass(frozen=True)
class Groups:
    """Each group at one value of the parameters."""

    cell_share: Floats
    mean_x: Floats
    mode: Floats
    fitted: Floats
    residual: Floats


class Likelihood:
    """The Laplace log-likelihood in (β, σ). It is even in σ, so σ = 0 is an ordinary stationary point."""

    def __init__(self, events: Floats, years: Floats, x: Floats, group: NDArray[np.intp], groups: int):
        self.events, self.offset, self.x, self.group, self.groups = events, np.log(years), x, group, groups
        self.observed = self._total(events)
        self._places = (group[:, None] * x.shape[1] + np.arange(x.shape[1])).ravel()
        # Measured from the saturated model, the terms stay small however many events there are.
        self.log_events = np.log(np.where(events > 0, events, 1))
        self.saturated = float((events * self.log_events - events - gammaln(events + 1)).sum())

    def _total(self, values: Floats) -> Floats:
        return floats(np.bincount(self.group, values, self.groups))

    def _modes(self, expected: Floats, variance: float) -> Floats:
        """The root of Y − M·exp(u) − u/σ², by Wright's omega function and then a Newton step."""
        with np.errstate(divide="ignore"):
            shift = variance * self.observed
            mode = shift - wrightomega(np.log(variance * expected) + shift)
        fitted = expected * np.exp(mode)
        return floats(mode + (variance * (self.observed - fitted) - mode) / (1 + variance * fitted))

    def at(self, point: Floats) -> Groups:
        cells = np.exp(self.offset + self.x @ point[:-1])
        expected = self._total(cells)
        share = divide(cells, expected[self.group], 0.0)
        variance = point[-1] ** 2
        mode = self._modes(expected, variance)
        fitted = expected * np.exp(mode)
        # At the mode these two are equal, and with many events the subtraction is mostly rounding.
        residual = np.where(variance * fitted > 1, divide(mode, variance), self.observed - fitted)
        mean_x = np.bincount(self._places, (share[:, None] * self.x).ravel(), self.groups * self.x.shape[1])
        return Groups(share, floats(mean_x).reshape(self.groups, -1), mode, fitted, residual)

    def _parts(self, point: Floats) -> tuple[float, float]:
        """The log density of the events and of u at its mode, and what integrating over u takes from it."""
        variance = point[-1] ** 2
        linear = self.offset + self.x @ point[:-1]
        mode = self._modes(self._total(np.exp(linear)), variance)
        linear = linear + mode[self.group]
        fitted = np.exp(linear)
        excess = linear - self.log_events
        poisson = np.where(self.events > 0, self.events * (excess - np.expm1(excess)), -fitted).sum()
        at_mode = poisson - divide(mode @ mode, variance, 0.0) / 2
        return float(at_mode), float(np.log1p(variance * self._total(fitted)).sum() / 2)

    def value(self, point: Floats) -> float:
        at_mode, spread = self._parts(point)
        return at_mode - spread

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """By the chain rule through m = log M and v = σ², with w = M·exp(u) and d = 1 + v·w."""
        sigma, groups = point[-1], self.at(point)
        v, w, mean_x = sigma**2, groups.fitted, groups.mean_x
        d, residual = 1 + v * w, groups.residual
        bend = (1 - v * w) / (2 * d**3)
        pull = v * w / (2 * d**2)
        f_v = residual**2 / 2 - w / (2 * d) - pull * residual
        f_mm = -(1 + v * bend) * w / d
        f_mv = f_mm * residual - w * bend
        f_vw = -residual - (1 - v * w) / (2 * d**2) - v * residual * bend
        f_vv = f_vw * w * residual / d + w**2 / (2 * d**2) - w * residual * bend

        # Between and within groups are kept apart, or the far larger terms within would swamp the others.
        within, cells = self.x - mean_x[self.group], (w + pull)[self.group] * groups.cell_share
        gradient = (residual - pull) @ mean_x + (self.events - cells) @ within
        hessian = np.empty((len(point), len(point)))
        hessian[:-1, :-1] = mean_x.T * f_mm @ mean_x - within.T * cells @ within
        hessian[-1, :-1] = hessian[:-1, -1] = 2 * sigma * f_mv @ mean_x
        hessian[-1, -1] = 2 * f_v.sum() + 4 * v * f_vv.sum()
        return np.append(gradient, 2 * sigma * f_v.sum()), hessian

    def restricted(self, sigma: float, start: Floats) -> Maximum:
        """β at the joint mode of β and u for this σ, its covariance, and the log-likelihood over all β and u."""

        def derivatives(beta: Floats) -> tuple[Floats, Floats]:
            groups = self.at(np.append(beta, sigma))
            w, mean_x = groups.fitted, groups.mean_x
            within, cells = self.x - mean_x[self.group], w[self.group] * groups.cell_share
            gradient = groups.residual @ mean_x + (self.events - cells) @ within
            return gradient, -mean_x.T * (w / (1 + sigma**2 * w)) @ mean_x - within.T * cells @ within

        beta, _, covariance = maximise(lambda beta: self._parts(np.append(beta, sigma))[0], derivatives, start)
        return Maximum(beta, self.value(np.append(beta, sigma)) + np.linalg.slogdet(covariance)[1] / 2, covariance)

    def without_random_effect(self) -> Maximum:
        def derivatives(beta: Floats) -> tuple[Floats, Floats]:
            fitted = np.exp(self.offset + self.x @ beta)
            return self.x.T @ (self.events - fitted), -self.x.T * fitted @ self.x

        root = np.sqrt(self.events + 0.5)
        start = np.linalg.lstsq(self.x * root[:, None], (2 * np.log(root) - self.offset) * root)[0]
        plain = maximise(lambda beta: self.value(np.append(beta, 0.0)), derivatives, floats(start))
        return Maximum(np.append(plain.at, 0.0), plain.value, np.pad(plain.covariance, (0, 1)))

    def maximum(self) -> Maximum:
        """σ = 0 can be a peak with a higher one beyond it, so it is accepted only after a second climb."""
        plain = self.without_random_effect()
        for sigma in (0.5, 2.0):
            try:
                mixed = maximise(self.value, self.derivatives, np.append(plain.at[:-1], sigma))
            except NotEstimable:
                continue
            if abs(mixed.at[-1]) > 1e-6 and mixed.value > plain.value:
                return mixed
        # The likelihood can be too flat at σ = 0 to converge there; that is fine if it falls from 0.
        if self.derivatives(plain.at)[1][-1, -1] > 1e-6:
            raise NotEstimable("the likelihood has no maximum in these data")
        return plain
