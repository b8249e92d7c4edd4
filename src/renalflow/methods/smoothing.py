"""Smoothed event rates: a Poisson model with one normal random effect per group (USRDS 1998, ch. XIII).

    events ~ Poisson(person_years × exp(x'β + u)),  u ~ N(0, σ²)

The fit is by Laplace maximum likelihood. A group's cells enter its integral only through their total
events Y and total expected events M, so each mode is a one-dimensional root and the gradient and Hessian
have closed forms.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln, wrightomega

from renalflow.methods.base import Floats, NotEstimable, divide, floats
from renalflow.methods.newton import Maximum, maximise, orthogonal_basis


@dataclass(frozen=True)
class SmoothedRates:
    """A fitted model. Cell arrays and coefficients are NaN where the data do not determine them.

    The error of a cell's log rate is `shared_error[cell] @ z + group_error[cell] × z_group`, with all z
    independent standard normal: the first part comes from estimating β and σ, the second from u itself.
    """

    coefficients: Floats
    standard_errors: Floats
    sigma: float
    sigma_se: float
    loglik: float
    parameters: int
    model_rate: Floats
    mode: Floats
    shared_error: Floats
    group_error: Floats

    @property
    def rate(self) -> Floats:
        return self.model_rate * np.exp(self.mode)

    @property
    def log_rate_se(self) -> Floats:
        return floats(np.sqrt((self.shared_error**2).sum(axis=1) + self.group_error**2))

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.loglik


@dataclass(frozen=True)
class _Groups:
    """Each group at one value of the parameters."""

    cell_share: Floats
    mean_x: Floats
    mode: Floats
    fitted: Floats
    residual: Floats


class _Likelihood:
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

    def at(self, point: Floats) -> _Groups:
        cells = np.exp(self.offset + self.x @ point[:-1])
        expected = self._total(cells)
        share = divide(cells, expected[self.group], 0.0)
        variance = point[-1] ** 2
        mode = self._modes(expected, variance)
        fitted = expected * np.exp(mode)
        # At the mode these two are equal, and with many events the subtraction is mostly rounding.
        residual = np.where(variance * fitted > 1, divide(mode, variance), self.observed - fitted)
        mean_x = np.bincount(self._places, (share[:, None] * self.x).ravel(), self.groups * self.x.shape[1])
        return _Groups(share, floats(mean_x).reshape(self.groups, -1), mode, fitted, residual)

    def value(self, point: Floats) -> float:
        variance = point[-1] ** 2
        linear = self.offset + self.x @ point[:-1]
        mode = self._modes(self._total(np.exp(linear)), variance)
        linear = linear + mode[self.group]
        fitted = np.exp(linear)
        excess = linear - self.log_events
        poisson = np.where(self.events > 0, self.events * (excess - np.expm1(excess)), -fitted).sum()
        penalty = divide(mode @ mode, variance, 0.0) + np.log1p(variance * self._total(fitted)).sum()
        return float(poisson - penalty / 2)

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


def _sent_to_zero(events: Floats, x: Floats) -> NDArray[np.bool_]:
    """Cells without events whose rate the terms can drive to 0 without moving any cell that has events."""
    empty = events == 0
    sent = np.zeros(len(events), dtype=bool)
    if empty.any() and (free := _null_space(x[~empty])).size:
        from scipy import optimize, sparse  # slow to import, and seldom needed

        count, directions = int(empty.sum()), free.shape[1]
        moves = x[empty] @ free
        moves[np.abs(moves) < 1e-9] = 0
        pushed = optimize.linprog(
            np.r_[np.zeros(directions), -np.ones(count)],
            A_ub=sparse.hstack([sparse.csr_array(moves), sparse.eye_array(count)]),
            b_ub=np.zeros(count),
            bounds=[(-1e4, 1e4)] * directions + [(0, 1)] * count,
        )
        if not pushed.success:
            raise NotEstimable("there are too few events for so many terms")
        sent[empty] = pushed.x[directions:] > 0.5
    return sent


def _null_space(rows: Floats) -> Floats:
    _, sizes, axes = np.linalg.svd(np.linalg.qr(rows, mode="r"))
    return floats(axes[int((sizes > 1e-9 * sizes.max()).sum()) :].T)


def _unmoved(rows: Floats, directions: Floats) -> NDArray[np.bool_]:
    """The rows whose product with the parameters stays the same along all of `directions`."""
    return np.asarray(np.linalg.norm(rows @ directions, axis=1) <= 1e-7 * np.linalg.norm(rows, axis=1))


def smooth_rates(events: ArrayLike, person_years: ArrayLike, design: ArrayLike, groups: ArrayLike) -> SmoothedRates:
    """Fit the model; `groups` labels the cells that share a random effect. Rates are per person-year.

    A cell with no person-years, or with NaN events, takes no part in the fit and gets the predicted rate
    if the fitted cells determine it. Where a term covers only cells without events its estimate is
    minus infinity: those cells get a rate of 0 and the rest are fitted without them.
    """
    y, years, terms = floats(events), floats(person_years), floats(design)
    labels, group = np.unique(np.asarray(groups), return_inverse=True)
    fitted = (years > 0) & ~np.isnan(y)
    if not y[fitted].sum() > 0:
        raise NotEstimable("there are no events" if fitted.any() else "there are no person-years")
    whole = orthogonal_basis(terms)
    everywhere = whole.of(terms)
    zero = np.zeros(len(y), dtype=bool)
    zero[fitted] = _sent_to_zero(y[fitted], everywhere[fitted])
    fitted &= ~zero
    free = _null_space(everywhere[fitted])
    determined = _unmoved(everywhere, free)

    basis = whole if fitted.all() else orthogonal_basis(terms[fitted])
    x = basis.of(terms)
    likelihood = _Likelihood(y[fitted], years[fitted], x[fitted], group[fitted], len(labels))
    best = likelihood.maximum()
    sigma, state = best.at[-1], likelihood.at(best.at)

    damping = 1 + sigma**2 * state.fitted
    slope_in_beta = x - (state.mean_x * (sigma**2 * state.fitted / damping)[:, None])[group]
    slope_in_sigma = (2 * sigma * state.residual / damping)[group]
    variances, axes = np.linalg.eigh(best.covariance)
    shared_error = np.column_stack([slope_in_beta, slope_in_sigma]) @ (axes * np.sqrt(variances.clip(0)))

    coefficients, errors = np.full((2, terms.shape[1]), np.nan)
    back = basis.to_coefficients
    coefficients[basis.kept] = back @ best.at[:-1]
    errors[basis.kept] = np.sqrt(np.diag(back @ best.covariance[:-1, :-1] @ back.T))
    # With nothing to fit in a reference level, the intercept would quietly stand for another level.
    unknown = np.array(whole.kept)[~_unmoved(whole.to_coefficients, free)]
    coefficients[unknown] = errors[unknown] = np.nan
    linear = np.where(determined, x @ best.at[:-1], np.where(zero, -np.inf, np.nan))
    return SmoothedRates(
        coefficients=coefficients,
        standard_errors=errors,
        sigma=float(abs(sigma)),
        sigma_se=float(np.sqrt(best.covariance[-1, -1])) if sigma else np.nan,
        loglik=best.value + likelihood.saturated,
        parameters=len((orthogonal_basis(terms[fitted | zero]) if zero.any() else basis).kept) + 1,
        model_rate=np.exp(linear),
        mode=state.mode[group],
        shared_error=np.where(determined[:, None], shared_error, np.nan),
        group_error=np.where(determined, (abs(sigma) / np.sqrt(damping))[group], np.nan),
    )
