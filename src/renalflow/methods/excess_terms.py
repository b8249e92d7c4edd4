"""The terms of the pooled model of excess hazard, and what is believed of each before any data are seen.

With x the attained age and t the time since onset, both in years:

    log excess = level + a line in x that may bend + a sum of terms that fade with t + the terms of each stratum

The only term in t that keeps its pace past the data is a fall, so a few late deaths cannot make the excess run away.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from renalflow.methods.base import Floats, floats

EDGES = floats([0, 1 / 12, 2 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, *range(3, 30), *range(30, 121, 2)])
"""Years since onset. The hazard is constant from one edge to the next, in fitting and in prediction."""

WIDTHS = np.diff(EDGES)
MIDDLES = EDGES[:-1] + WIDTHS / 2

Labels = NDArray[np.str_]

_CENTRE = 60
_TREND_YEARS = 15
_MOST_LEVELS_WITH_A_SHAPE = 30


class Term(NamedTuple):
    """The terms of one `family` share a normal prior about `mean`. Its spread is estimated, starting from `spread`.

    That start counts as `weight` observed terms. A term with a `chance` has that spread with that chance, and is
    otherwise all but absent. The prior of one that is `negative` is the lower half of the normal.
    """

    family: str
    name: str
    spread: float
    mean: float = 0.0
    chance: float = 0.0
    weight: float = 1.0
    negative: bool = False


def _smooth(age: Floats, time: Floats) -> dict[Term, Floats]:
    decades = (age - _CENTRE) / 10

    def trend(start: float) -> Floats:
        """Rises by 1 a decade from `start`, and levels off."""
        return floats(-np.expm1(-np.maximum(time - start, 0) / _TREND_YEARS) * _TREND_YEARS / 10)

    def bend(knot: float) -> Floats:
        return np.maximum(age - knot if knot >= _CENTRE else knot - age, 0) / 10

    return {
        Term("level", "at age 60", 2.0, np.log(0.03)): np.ones_like(age),
        Term("age", "per decade", 0.25, 0.2): decades,
        Term("infancy", "fades in 2 years", 0.5): np.exp(-age / 2),
        **{Term("age bend", f"at {knot}", 0.05): bend(knot) for knot in range(10, 100, 10)},
        **{
            Term("time", f"fades in {years:g} years", 1.0, chance=chance): np.exp(-time / years)
            for years, chance in ((0.1, 0.5), (0.3, 0.5), (0.7, 0.5), (1.5, 0.2), (3, 0.1))
        },
        Term("time", "power of time", 0.4, chance=0.05): np.log(time + 0.05),
        Term("time", "slow trend", 0.3, chance=0.3): trend(0),
        Term("time", "dies away", 5.0, chance=0.05, negative=True): time / 10,
        **{Term("time bend", f"at {knot}", 0.1): trend(knot) for knot in (5, 10, 20)},
        **{
            Term("age by time", f"fades in {years:g} years", 0.1): decades * np.exp(-time / years)
            for years in (0.3, 1.5)
        },
    }


SMOOTH_TERMS = list(_smooth(np.zeros(1), np.zeros(1)))
_SHAPES = (("", 0.3), (" by age", 0.04), (" by time", 0.15))
"""A stratum's level moves the excess as a whole, its slope in age, and its first year."""


def designs(onset_ages: Floats, steps: int) -> tuple[Floats, Floats]:
    """By (onset age, step, column): the smooth terms, and what each of a level's three terms is multiplied by."""
    age, time = np.broadcast_arrays(onset_ages[:, None] + MIDDLES[:steps], MIDDLES[:steps])
    shapes = (np.ones_like(age), (age - _CENTRE) / 10, np.exp(-time))
    return np.stack(list(_smooth(age, time).values()), axis=-1), np.stack(shapes, axis=-1)


class Strata:
    """The levels of each stratum that a model has terms for. A level that it lacks counts as an average one."""

    def __init__(self, levels: Mapping[str, Sequence[str]]) -> None:
        self.levels = {name: sorted(own) for name, own in sorted(levels.items()) if len(own) > 1}
        pairs = [(name, level) for name, own in self.levels.items() for level in own]
        self.used = np.array(
            [
                not ending or len(self.levels[name]) <= _MOST_LEVELS_WITH_A_SHAPE
                for ending, _ in _SHAPES
                for name, _ in pairs
            ],
            dtype=bool,
        )
        every = [
            Term(f"stratum {name}{ending}", level, spread, weight=3)
            for ending, spread in _SHAPES
            for name, level in pairs
        ]
        self.terms = [term for term, used in zip(every, self.used, strict=True) if used]

    def indicators(self, labels: Mapping[str, Labels], rows: int) -> sparse.csr_array:
        """By (row, level)."""
        blocks = [sparse.csr_array((rows, 0))]
        for name, levels in self.levels.items():
            given = labels.get(name, np.full(rows, ""))
            known = np.flatnonzero(np.isin(given, levels))
            at = np.searchsorted(levels, given[known])
            blocks.append(sparse.csr_array((np.ones(len(known)), (known, at)), shape=(rows, len(levels))))
        return sparse.hstack(blocks, format="csr")

    def by_shape(self, coefficients: Floats) -> Floats:
        """The coefficients of `terms`, by (level, shape)."""
        every = np.zeros(len(self.used))
        every[self.used] = coefficients
        return every.reshape(len(_SHAPES), -1).T
