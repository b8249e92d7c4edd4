"""Smoothed event rates: a Poisson model with one normal random effect per group (USRDS 1998, ch. XIII).

    events ~ Poisson(person_years × exp(x'β + u)),  u ~ N(0, σ²)

The estimates are by Laplace maximum likelihood. The rates' errors integrate σ out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from renalflow.methods.base import Floats, NotEstimable, floats
from renalflow.methods.newton import orthogonal_basis
from renalflow.methods.poisson_likelihood import Likelihood
from renalflow.methods.smoothing_errors import Errors, integrated_errors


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


class _ErrorsOnDemand(SmoothedRates):
    """The errors take longer than the fit, and a model that is not chosen needs none."""

    def __init__(self, **fields: object) -> None:
        vars(self).update(fields)

    find_errors: Callable[[], Errors]

    @cached_property
    def _errors(self) -> Errors:
        return self.find_errors()

    @cached_property
    def shared_error(self) -> Floats:
        return self._errors.shared

    @cached_property
    def group_error(self) -> Floats:
        return self._errors.group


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


def smooth_rates(
    events: ArrayLike,
    person_years: ArrayLike,
    design: ArrayLike,
    groups: ArrayLike,
    design_effect: float = 1.0,
    effect_on_terms: float = 1.0,
) -> SmoothedRates:
    """Fit the model; `groups` labels the cells that share a random effect. Rates are per person-year.

    A cell with no person-years, or with NaN events, takes no part in the fit and gets the predicted rate
    if the fitted cells determine it. Where a term covers only cells without events its estimate is
    minus infinity: those cells get a rate of 0 and the rest are fitted without them.

    `design_effect` is how many times the Poisson variance a group's total has. Where it is different groups
    that err alike, `effect_on_terms` multiplies the variance of β instead. Both move only the rates' errors.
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
    likelihood = Likelihood(y[fitted], years[fitted], x[fitted], group[fitted], len(labels))
    best = likelihood.maximum()
    sigma, mode = best.at[-1], likelihood.at(best.at).mode[group]
    linear = np.where(determined, x @ best.at[:-1], np.where(zero, -np.inf, np.nan))

    def find_errors() -> Errors:
        worth = Likelihood(
            y[fitted] / design_effect, years[fitted] / design_effect, x[fitted], group[fitted], len(labels)
        )
        estimates = (linear + mode)[determined]
        found = integrated_errors(worth, best.at, x[determined], group[determined], estimates, effect_on_terms)
        shared, own = np.full((len(y), found.shared.shape[1]), np.nan), np.full(len(y), np.nan)
        shared[determined], own[determined] = found
        return Errors(shared, own)

    coefficients, errors = np.full((2, terms.shape[1]), np.nan)
    back = basis.to_coefficients
    coefficients[basis.kept] = back @ best.at[:-1]
    errors[basis.kept] = np.sqrt(np.diag(back @ best.covariance[:-1, :-1] @ back.T))
    # With nothing to fit in a reference level, the intercept would quietly stand for another level.
    unknown = np.array(whole.kept)[~_unmoved(whole.to_coefficients, free)]
    coefficients[unknown] = errors[unknown] = np.nan
    return _ErrorsOnDemand(
        coefficients=coefficients,
        standard_errors=errors,
        sigma=float(abs(sigma)),
        sigma_se=float(np.sqrt(best.covariance[-1, -1])) if sigma else np.nan,
        loglik=best.value + likelihood.saturated,
        parameters=len((orthogonal_basis(terms[fitted | zero]) if zero.any() else basis).kept) + 1,
        model_rate=np.exp(linear),
        mode=mode,
        find_errors=find_errors,
    )
