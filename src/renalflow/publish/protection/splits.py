"""A standardised rate is a weighted sum of its cells' cases, so trying every split of its total can find them.

The search is made here first: each small cell must have another value that would be published as the same figures.
"""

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


def coarsen_rates_that_give_back_their_cells(copy: Copy) -> None:
    """If fewer digits are not enough, the rate loses its error and limits, and then goes itself unless it is national.

    Beside a rounded count the total is in doubt too, so the rate keeps its digits and nothing is hidden.
    """
    hidden = copy.hidden["rate_cells"]["cases"]
    if not hidden:
        return
    rates = copy.connection.execute(f"SELECT rowid, {', '.join(_FIGURES)} FROM rates WHERE se > 0").fetchall()
    published = {row: np.array(figures, float) for row, *figures in rates if row not in copy.hidden["rates"]["rate"]}
    national = copy.where("rates", "grouped_by IN ('', 'year')")
    for row, parts, weights, numbers in cells_of_rates(copy.connection, copy.tables):
        unknown = np.array([part in hidden for part in parts.tolist()])
        cases = numbers[unknown]
        small = (cases > 0) & (cases < copy.threshold)
        if (figures := published.get(row)) is None or not small.any() or not np.isfinite(figures).all():
            continue
        rate, se, lower, upper = figures
        weight = (weights * rate / (weights @ numbers))[unknown]
        to_se = weight**2 / (2 * se)
        effects = np.column_stack([weight, to_se, *(weight + to_se * (limit - rate) / se for limit in (lower, upper))])
        unit = 10.0 ** (np.floor(np.log10(se)) - 1)
        is_rounded = copy.settings.round_to or row in copy.rounded["rates"]["cases"]
        for lost in _DIGITS_LOST[:2] if is_rounded else _DIGITS_LOST:
            units = unit * 10.0 ** np.array(lost)
            if _all_in_doubt(cases, small, effects, figures, units):
                break
        else:
            if not is_rounded:
                alone = _all_in_doubt(cases, small, effects[:, :1], figures[:1], units[:1])
                copy.hide("rates", _FIGURES[1:] if alone or row in national else _FIGURES, {row})
        for name in compress(_FIGURES, lost):
            copy.coarse["rates"][name].add(row)
    copy.add_note("rates", copy.coarse["rates"]["se"], "has fewer digits, so as not to give back its cells")
