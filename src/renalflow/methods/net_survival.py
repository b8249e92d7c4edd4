"""Net survival (Pohar Perme, Stare and Estève 2012).

A patient's weight w is 1 / their survival in the general population, and W is the sum of the weights of those at risk.
Net survival is Π (1 − Σ w of the deaths / W) × exp(∫ Σ w × the population's hazard / W). That integral is the growth
of log W between one exit or entry and the next. Weights are exact at the nodes of a grid and linear between them, so
the work grows as patients + kinds of patient × nodes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.kaplan_meier import Sample

_MOST_HAZARD = 100.0


class NetCurve(NamedTuple):
    """At each node. Events, expected and person-years are those so far; `effective` is W² / Σ w²."""

    survival: Floats
    se: Floats
    events: Floats
    expected: Floats
    person_years: Floats
    effective: Floats


def pohar_perme(sample: Sample, kind: NDArray[np.intp], nodes: Floats, general: Floats) -> NetCurve:
    """`general` is the population's cumulative hazard by (kind, node), and `kind` is each row's. `nodes` rise from 0.

    The variance is Greenwood's with weights, so a population without deaths gives the Kaplan-Meier curve and error.
    """
    count, late = sample.count * sample.observed, sample.entry > 0
    # An entry is the exit of a negative count. Whoever outlasts the grid leaves at its end, alive.
    moved = np.minimum(np.append(sample.time, sample.entry[late]), nodes[-1])
    died = np.append(count * sample.event * (sample.time <= nodes[-1]), np.zeros(late.sum()))
    leaving, kind = np.append(count, -count[late]), np.append(kind, kind[late])
    times = np.unique(np.append(moved, nodes))
    place, at_nodes, steps = np.searchsorted(times, moved), np.searchsorted(times, nodes), len(nodes) - 1
    step = np.maximum(np.searchsorted(nodes, times) - 1, 0)
    share = (times - nodes[step]) / np.diff(nodes)[step]
    cell = kind * steps + step[place]

    def by_time(values: Floats) -> Floats:
        return floats(np.bincount(place, values, len(times)))

    left = np.bincount(cell, leaving, len(general) * steps).reshape(-1, steps)
    staying = left[:, ::-1].cumsum(axis=1)[:, ::-1] - left

    def over_those_at_risk(values: Floats) -> Floats:
        """Just before each time, the sum of `values`, which are by (kind, step)."""
        later = np.append(by_time(leaving * values.ravel()[cell])[::-1].cumsum()[::-1], 0.0)
        return floats((staying * values).sum(axis=0)[step] + later[:-1] - later[at_nodes[step + 1] + 1])

    weights = np.exp(np.minimum(general, _MOST_HAZARD))
    start, growth = np.ascontiguousarray(weights[:, :-1]), np.diff(weights)
    at_risk, deaths = by_time(leaving)[::-1].cumsum()[::-1], by_time(died)
    growing, elapsed = over_those_at_risk(growth), np.diff(times, prepend=0.0)
    passed = elapsed / np.diff(nodes)[step]
    total = np.where(at_risk > 0, over_those_at_risk(start) + growing * share, 0.0)
    own = start.ravel()[cell] + growth.ravel()[cell] * share[place]
    surviving = np.where(at_risk > deaths, total - by_time(died * own), 0.0)
    survival = np.cumprod(divide(surviving, np.where(at_risk > 0, total - growing * passed, 0.0), 1.0))
    variance = np.cumsum(divide(by_time(died * own**2), total * surviving, 0.0))
    expected = np.cumsum(over_those_at_risk(np.diff(general)) * passed)
    effective = divide(total**2, over_those_at_risk(weights[:, 1:] ** 2), 0.0)
    sums = deaths.cumsum(), expected, np.cumsum(at_risk * elapsed), effective
    return NetCurve(*(floats(each[at_nodes]) for each in (survival, survival * np.sqrt(variance), *sums)))
