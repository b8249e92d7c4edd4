"""The cost-effectiveness frontier: the lower convex hull of the options, from the cheapest to the most effective."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import Floats, floats

FRONTIER, DOMINATED, EXTENDED = "frontier", "dominated", "extendedly_dominated"

ROUNDING = 1e-12
"""Numbers that differ by less than this share of their size are equal."""


class Frontier(NamedTuple):
    """By option. `against` is the next cheaper option on the frontier, for one that is on it (None for the cheapest);
    the option that dominates it; or, under extended dominance, the dearer of the two whose mix does."""

    status: list[str]
    against: list[int | None]
    path: list[int]


def _levelled(values: Floats) -> Floats:
    """Values that differ by rounding alone become one, so that 0.1 + 0.2 ties with 0.3."""
    level = values.copy()
    order = np.argsort(values, kind="stable")
    for before, at in pairwise(order):
        if values[at] - level[before] <= ROUNDING * abs(values[at]):
            level[at] = level[before]
    return level


def _above_chord(cost: Floats, effect: Floats, low: int, middle: int, high: int) -> bool:
    share = (effect[middle] - effect[low]) / (effect[high] - effect[low])
    slope = (cost[high] - cost[low]) / (effect[high] - effect[low])
    size = abs(cost[low]) + abs(cost[high]) + slope * (abs(effect[low]) + abs(effect[high]))
    return bool(cost[middle] - cost[low] - share * (cost[high] - cost[low]) > ROUNDING * size / 100)


def frontier(costs: ArrayLike, effects: ArrayLike) -> Frontier:
    """An option is dominated if another costs no more and does no less; of exact duplicates the first stands.

    It is extendedly dominated if a mix of two others does as much for less. One that lies on their line stays.
    """
    cost, effect = _levelled(floats(costs)), _levelled(floats(effects))
    status = [FRONTIER] * len(cost)
    against: list[int | None] = [None] * len(cost)
    path: list[int] = []
    for at in map(int, np.lexsort((-effect, cost))):
        if path and effect[at] <= effect[path[-1]]:
            status[at], against[at] = DOMINATED, path[-1]
            continue
        while len(path) > 1 and _above_chord(cost, effect, path[-2], path[-1], at):
            status[path.pop()] = EXTENDED
        against[at] = path[-1] if path else None
        path.append(at)
    for at in (at for at, found in enumerate(status) if found == EXTENDED):
        against[at] = next(other for other in path if effect[other] > effect[at])
    return Frontier(status, against, path)
