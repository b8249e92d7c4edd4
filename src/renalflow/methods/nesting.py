"""Finding levels of a table that are sums of other levels, as a country is of its regions."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, combinations, pairwise
from typing import NamedTuple

import numpy as np

from renalflow.methods.base import Floats

_ROUNDING = 2e-3
"""Offices round each figure, so a sum may be this far off."""

_MOST_TO_COMBINE = 12
_MOST_TO_FIT = 300
_LEAST_BY_ITSELF = 1000


class Sum(NamedTuple):
    """Level `whole` holds the levels `parts`, perhaps several times over.

    It is `certain` if the parts are unlike in their cells. Levels that are all in proportion can add up by chance.
    """

    whole: int
    parts: list[int]
    certain: bool


def _equal(whole: Floats, parts: Floats) -> bool:
    """Over enough cells, or in a figure large enough, for it to be no accident."""
    enough = (whole > 0).sum() >= 4 or whole.max() >= _LEAST_BY_ITSELF
    return bool(enough and np.allclose(parts, whole, rtol=_ROUNDING, atol=0) | _equal_but_for_small(whole, parts))


def _equal_but_for_small(whole: Floats, parts: Floats) -> bool:
    """Small cells of a large table may be rounded or perturbed by a few people."""
    return bool(whole.sum() > 1e5 and np.abs(parts - whole).sum() <= _ROUNDING * whole.sum() / 10)


def unlike(rows: Floats) -> bool:
    """Whether the levels' shares of each cell differ by more than rounding to whole people would give."""
    expected = np.outer(rows.sum(axis=1), rows.sum(axis=0)) / rows.sum()
    return bool((np.abs(rows - expected) > 3 + 0.02 * expected).any())


def _runs(totals: Floats) -> Iterator[tuple[int, list[int]]]:
    """Each level, with the two or more just after it or just before it whose totals add up to its own."""
    so_far = np.append(0, np.cumsum(totals))
    for whole, total in enumerate(totals):
        after = int(np.searchsorted(so_far, so_far[whole + 1] + total * (1 - _ROUNDING)))
        before = int(np.searchsorted(so_far, so_far[whole] - total * (1 - _ROUNDING), side="right")) - 1
        for first, stop in ((whole + 1, after), (before, whole)):
            in_range = first >= 0 and first + 2 <= stop <= len(totals)
            if in_range and abs(so_far[stop] - so_far[first] - total) <= _ROUNDING * total:
                yield whole, list(range(first, stop))


def _among_the_largest(amounts: Floats) -> Iterator[tuple[int, list[int]]]:
    """Each of the largest levels, with any of the next largest that add up to it, and with those that fit it best."""
    from scipy.optimize import nnls  # slow to import

    totals = amounts.sum(axis=1)
    by_size = np.argsort(-totals, kind="stable").tolist()
    for place, whole in enumerate(by_size[: min(_MOST_TO_COMBINE, len(totals) - 2)]):
        smaller = by_size[place + 1 : _MOST_TO_COMBINE]
        for parts in (parts for size in range(2, len(smaller) + 1) for parts in combinations(smaller, size)):
            if abs(totals[list(parts)].sum() - totals[whole]) <= _ROUNDING * totals[whole]:
                yield whole, list(parts)
        smaller = by_size[place + 1 : _MOST_TO_FIT]
        with suppress(RuntimeError):  # the fit did not settle
            shares = nnls(amounts[smaller].T, amounts[whole])[0]
            if len(fitting := [level for level, share in zip(smaller, shares, strict=True) if share > 0.5]) > 1:
                yield whole, fitting


def find_sum(amounts: Floats) -> Sum | None:
    """`amounts` are by (level, cell), the levels being in the file's order and none of them all zero.

    A sum of only some of the levels is found only if it is certain.
    """
    if len(amounts) < 3:
        return None
    totals = amounts.sum(axis=1)
    largest = int(np.argmax(totals))
    others = [level for level in range(len(totals)) if level != largest]
    times = round(totals[others].sum() / totals[largest])
    above_the_rest = totals[others].max() < (1 - _ROUNDING) * totals[largest]
    if above_the_rest and times and _equal(amounts[largest], amounts[others].sum(axis=0) / times):
        return Sum(largest, others, unlike(amounts[others]))
    if not unlike(amounts):
        return None
    for whole, parts in chain(_runs(totals), _among_the_largest(amounts)):
        if _equal(amounts[whole], amounts[parts].sum(axis=0)) and unlike(amounts[parts]):
            return Sum(whole, parts, True)
    return None


def find_copy(amounts: Floats) -> tuple[int, int] | None:
    """Two levels that have the same amount in every cell."""
    order = np.argsort(amounts.sum(axis=1), kind="stable").tolist()
    return next(((one, other) for one, other in pairwise(order) if _equal(amounts[one], amounts[other])), None)
