"""Trends that turn: straight lines in the log rate that join at some of the years (Kim et al. 2000)."""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc, stdtrit

from renalflow.methods.base import Floats, NotEstimable, divide, floats

FALSE_TURNS = 0.05
"""The most often that a straight trend is given a joinpoint."""

_FROM_AN_END, _APART, _YEARS_EACH = 2, 3, 5


class Segment(NamedTuple):
    """`change` and its limits are in per cent a year."""

    first: float
    last: float
    change: float
    lower: float
    upper: float


class _Best(NamedTuple):
    """The least weighted sum of squares, with joinpoints at these places, among so many `tried`."""

    squares: float
    places: list[int]
    tried: int


def most_joinpoints(years: int) -> int:
    """One needs 7 years with a rate, and each further one 5 more."""
    return max((years - 2) // _YEARS_EACH, 0)


def _search(year: Floats, log_rate: Floats, root_weight: Floats, most: int) -> list[_Best]:
    """For each number of joinpoints from 0, the best of all the places for them."""
    line = np.linalg.qr(np.vander(year - year.mean(), 2) * root_weight[:, None])[0]
    weighted = np.column_stack([np.maximum(year[:, None] - year, 0), log_rate]) * root_weight[:, None]
    rest = weighted - line @ (line.T @ weighted)
    products = rest.T @ rest
    found = [_Best(products[-1, -1], [], 1)]
    for count in range(1, most + 1):
        free = range(_FROM_AN_END, len(year) - _FROM_AN_END - (count - 1) * (_APART - 1))
        places = np.array(list(combinations(free, count))) + (_APART - 1) * np.arange(count)
        with_rate = products[places, -1]
        turns = np.linalg.solve(products[places[:, :, None], places[:, None, :]], with_rate[..., None])[..., 0]
        squares = products[-1, -1] - (turns * with_rate).sum(axis=1)
        found.append(_Best(squares.min(), places[squares.argmin()].tolist(), len(places)))
    return found


def _chosen(fits: list[_Best], years: int) -> list[int]:
    """The fewest joinpoints that no greater number beats in an F test, with Bonferroni's correction for all tried.

    The variance is that of the residuals, so that it allows for overdispersion, but never less than Poisson's.
    """

    def beats(more: _Best, fewer: _Best) -> bool:
        added, freedom = len(more.places) - len(fewer.places), years - 2 - len(more.places)
        statistic = max(fewer.squares - more.squares, 0) / added / max(more.squares / freedom, 1)
        return bool(fdtrc(added, freedom, statistic) * more.tried * (len(fits) - 1) < FALSE_TURNS)

    return next(fit for at, fit in enumerate(fits) if not any(beats(more, fit) for more in fits[at + 1 :])).places


def joinpoint_segments(
    years: ArrayLike, rates: ArrayLike, standard_errors: ArrayLike, most: int, confidence: float = 0.95, fewest: int = 0
) -> list[Segment]:
    """Least squares of log rate on rising `years`, with weights (rate / se)², with `fewest` to `most` joinpoints.

    The limits take the joinpoints as estimated too (Muggeo 2003): the errors are those of lines that need not join,
    with the residual variance and t on n − 2 × segments degrees of freedom.
    """
    year, rate = floats(years), floats(rates)
    if len(year) < 2:
        raise NotEstimable("a trend needs rates for two years or more")
    if not (rate > 0).all():
        raise NotEstimable("a year's rate is 0, which has no logarithm")
    log_rate, root_weight = np.log(rate), rate / floats(standard_errors)
    fits = _search(year, log_rate, root_weight, min(most, most_joinpoints(len(year))))
    ends = year[[0, *_chosen(fits[fewest:], len(year)), -1]]
    spent = np.clip(year[:, None] - ends[:-1], 0, np.diff(ends))
    joined = np.column_stack([spent, np.ones(len(year))]) * root_weight[:, None]
    apart = np.column_stack([joined, (year[:, None] > ends[1:-1]) * root_weight[:, None]])
    coefficients = np.linalg.lstsq(joined, log_rate * root_weight, rcond=None)[0]
    residuals, freedom = log_rate * root_weight - joined @ coefficients, len(year) - apart.shape[1]
    se = np.sqrt(divide(residuals @ residuals, freedom) * np.diag(np.linalg.inv(apart.T @ apart)))
    margins = stdtrit(max(freedom, 1), (1 + confidence) / 2) * se
    return [
        Segment(first, last, *(100 * np.expm1([slope, slope - margin, slope + margin])).tolist())
        for (first, last), slope, margin in zip(pairwise(ends.tolist()), coefficients, margins, strict=False)
    ]
