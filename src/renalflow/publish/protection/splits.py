"""A standardised rate is a weighted sum of its cells' cases, so trying every split of its total can find them.

The search is made here first: each small cell must have another value that would be published as the same figures.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.spatial import KDTree

from renalflow.publish.counts import cells_of_rates
from renalflow.publish.protection.copy import Copy
from renalflow.publish.sums import Array

_FIGURES = ("rate", "se", "lower", "upper")
_MOST_MOVES = 2000
_DIGITS_LOST = ((0, 0, 0, 0), (0, 1, 1, 1), (1, 1, 1, 1))
"""By each figure, in the order in which that is tried."""


def _moves(cases: Array, least: int) -> Array:
    """Changes that keep the total: none, a case moved to another cell, and where the cells are few, two such moves."""
    sources, targets = np.nonzero((cases > least)[:, None] & ~np.eye(len(cases), dtype=bool))
    chosen = np.random.default_rng(0).permutation(len(sources))[:_MOST_MOVES]
    one = np.eye(len(cases), dtype=np.int8)
    moves = np.vstack([np.zeros(len(cases), np.int8), one[targets[chosen]] - one[sources[chosen]]])
    if len(moves) ** 2 <= 2 * _MOST_MOVES:
        moves = np.unique((moves[:, None] + moves).reshape(-1, len(cases)), axis=0)
    return moves


def _all_in_doubt(cases: Array, small: Array, effects: Array, figures: Array, units: Array) -> bool:
    """Whether each small cell is changed by some two moves that leave every figure as it is printed.

    `effects` has a row for each cell: what one more case there adds to each figure.
    """
    least = int(cases.min() > 0)
    moves = _moves(cases, least)
    shifts, to_middle = moves @ effects / units, np.round(figures / units) - figures / units
    in_doubt = moves[(np.abs(shifts - to_middle) < 0.5).all(axis=1) & (cases + moves >= least).all(axis=1)].any(axis=0)
    if in_doubt[small].all():
        return True
    first = np.flatnonzero(moves[:, small & ~in_doubt].any(axis=1))
    distance, second = KDTree(shifts).query(to_middle - shifts[first], k=3, p=np.inf, distance_upper_bound=0.5)
    fits = np.isfinite(distance)
    both = moves[np.repeat(first, fits.sum(axis=1))] + moves[second[fits]]
    return bool((in_doubt | both[(cases + both >= least).all(axis=1)].any(axis=0))[small].all())


@dataclass(frozen=True)
class _Rate:
    """Its figures, and for each of its hidden cells the cases and what one more would add to the rate."""

    figures: Array
    cases: Array
    weights: Array
    threshold: int

    def is_safe(self, digits_lost: tuple[int, ...]) -> bool:
        """With as many of its figures as there are numbers here."""
        rate, se, lower, upper = self.figures
        to_se, shown = self.weights**2 / (2 * se), len(digits_lost)
        effects = [self.weights, to_se, *(self.weights + to_se * (limit - rate) / se for limit in (lower, upper))]
        units = 10.0 ** (np.floor(np.log10(se)) - 1 + np.array(digits_lost))
        small = (self.cases > 0) & (self.cases < self.threshold)
        return not small.any() or _all_in_doubt(
            self.cases, small, np.column_stack(effects[:shown]), self.figures[:shown], units
        )

    def scaled(self, factor: float) -> "_Rate":
        """It then says nothing of the cases that it leaves out."""
        weighed = self.weights > 0
        return _Rate(self.figures * factor, self.cases[weighed], self.weights[weighed] * factor, self.threshold)


def coarsen_rates_that_give_back_their_cells(copy: Copy) -> None:
    """If fewer digits are not enough, the rate loses its error and limits, and then goes itself.

    A few cases that it leaves out show in its distance from the crude rate, so it is first scaled up to them, if that
    is within half its error. Beside a rounded count the total is in doubt too, and the rate keeps its digits.
    """
    hidden = copy.hidden["rate_cells"]["cases"]
    if not hidden:
        return
    rates = copy.connection.execute(f"SELECT rowid, {', '.join(_FIGURES)} FROM rates WHERE se > 0").fetchall()
    published = {row: np.array(figures, float) for row, *figures in rates if row not in copy.hidden["rates"]["rate"]}
    factors: dict[int, float] = {}
    for row, parts, weights, cases in cells_of_rates(copy.connection, copy.tables):
        if (figures := published.get(row)) is None or not np.isfinite(figures).all():
            continue
        unknown = np.array([part in hidden for part in parts.tolist()])
        rate = _Rate(figures, cases[unknown], (weights * figures[0] / (weights @ cases))[unknown], copy.threshold)
        if rate.is_safe(_DIGITS_LOST[0]):
            continue
        left_out = cases[weights == 0].sum()
        if 0 < left_out < min(copy.threshold, np.sqrt(cases.sum()) / 2):
            factors[row] = cases.sum() / (cases.sum() - left_out)
            rate = rate.scaled(factors[row])
        is_rounded = copy.settings.round_to or row in copy.rounded["rates"]["cases"]
        choices = _DIGITS_LOST[:2] if is_rounded else _DIGITS_LOST
        lost = next(filter(rate.is_safe, choices), None)
        if lost is None and not is_rounded:
            copy.hide("rates", _FIGURES[1:] if rate.is_safe((1,)) else _FIGURES, {row})
        for name in compress(_FIGURES, lost or choices[-1]):
            copy.coarse["rates"][name].add(row)
    copy.connection.register("factors", {"id": np.array(list(factors), int), "by": np.array(list(factors.values()))})
    scaled = ", ".join(f'{name} = {name} * factors."by"' for name in _FIGURES)
    copy.connection.execute(f"UPDATE rates SET {scaled} FROM factors WHERE rates.rowid = factors.id")
    copy.add_note("rates", set(factors), "it is scaled up to the few cases left out, so as not to give them back")
    copy.add_note("rates", copy.coarse["rates"]["se"], "has fewer digits, so as not to give back its cells")
