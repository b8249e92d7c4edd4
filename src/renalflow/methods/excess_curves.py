"""Survival curves from the pooled model, averaged over a group's own patients, and their draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import exprel

from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.excess import Excess, Patients
from renalflow.methods.excess_terms import EDGES, WIDTHS, designs
from renalflow.methods.lifetime import LifeTable

General = Callable[[Patients], Floats]
"""The general population's hazard, by (kind of patient, step)."""

_AGES_TOGETHER = 5
_KINDS_AT_ONCE = 20_000
_NOBODY_LEFT = 200.0


def general_hazard(table: LifeTable, onset_ages: Floats, closed: bool = True) -> Floats:
    """The table's mean hazard by (onset age, step). It is 0 below the table's ages, where the excess is all of it.

    If `closed`, nobody outlives the table.
    """
    ages = np.append(table.ages, table.ages[-1] + 1000)
    so_far = np.append(0, np.cumsum(table.hazards * np.diff(ages)))
    reached = onset_ages[:, None] + EDGES
    hazard = np.diff(np.interp(reached, ages, so_far)) / WIDTHS
    return floats(np.where(closed & (reached[:, :-1] + WIDTHS / 2 > table.end), _NOBODY_LEFT, hazard))


def steps_until(time: float) -> int:
    return min(int(np.searchsorted(EDGES, time)), len(WIDTHS))


def _so_far(rates: Floats) -> Floats:
    """From rates by (row, step, …) to their integrals by (row, edge, …)."""
    steps = rates * WIDTHS[: rates.shape[1]].reshape(-1, *[1] * (rates.ndim - 2))
    return floats(np.concatenate([0 * steps[:, :1], np.cumsum(steps, axis=1)], axis=1))


def areas(hazard: Floats) -> Floats:
    """The area under a curve in each step, from its cumulative hazard by (…, edge, draw)."""
    return floats(np.exp(-hazard[..., :-1, :]) * WIDTHS[:, None] * exprel(-np.diff(hazard, axis=-2)))


def at_times(hazard: Floats, times: Floats) -> Floats:
    """A cumulative hazard by (edge, draw) at other times, by (time, draw). A time may also differ by draw."""
    times = np.minimum(times, EDGES[len(hazard) - 1])
    step = np.clip(np.searchsorted(EDGES, times, side="right") - 1, 0, len(hazard) - 2)
    draws = np.arange(hazard.shape[1])
    before, after = hazard[step, draws], hazard[step + 1, draws]
    return floats(before + (after - before) * (times - EDGES[step]) / WIDTHS[step])


def area_until(hazard: Floats, time: float) -> Floats:
    """The area under a curve up to a time, by draw."""
    times = np.minimum(EDGES[: len(hazard)], time)[:, None]
    so_far = at_times(hazard, times)
    return floats((np.exp(-so_far[:-1]) * np.diff(times, axis=0) * exprel(-np.diff(so_far, axis=0))).sum(axis=0))


@dataclass(frozen=True)
class Curves:
    """A group's patients in a few bands of onset age. Arrays are by (band, edge).

    `hazard` is −log of the band's mean survival, and `excess` the part of it that the model estimates. `slopes` are
    those of log excess on each coefficient, so a draw scales the excess and leaves the general hazard alone.
    """

    shares: Floats
    ages: Floats
    hazard: Floats
    excess: Floats
    slopes: Floats

    def together(self) -> "Curves":
        """One band for all. Each counts by its patients still alive."""
        alive = self.shares[:, None] * np.exp(-self.hazard)
        weights = alive * self.excess / alive.sum(axis=0)
        slopes = divide(np.einsum("be,bec->ec", weights, self.slopes), weights.sum(axis=0)[:, None], 0)
        hazard = -np.log(alive.sum(axis=0))
        return Curves(np.ones(1), self.shares[None] @ self.ages, hazard[None], weights.sum(axis=0)[None], slopes[None])

    def drawn(self, shifts: Floats) -> Floats:
        """Cumulative hazards by (band, edge, draw), with the coefficients moved by `shifts`: (coefficient, draw)."""
        moved = self.excess[..., None] * np.expm1(np.minimum(self.slopes @ shifts, 20))
        return floats(np.maximum.accumulate(self.hazard[..., None] + moved, axis=1))


def curves(parts: Sequence[Excess], patients: Patients, general: General, steps: int = len(WIDTHS)) -> Curves:
    """The curves under the general hazard and the sum of the parts. Errors are those of each band's mean patient."""
    _, band = np.unique(patients.age // _AGES_TOGETHER, return_inverse=True)
    totals, kinds = np.bincount(band, patients.count), np.arange(len(band))
    mean = sparse.csc_array((patients.count / totals[band], (band, kinds)))
    alive, excess = np.zeros((2, len(totals), steps + 1))
    for chosen in np.array_split(kinds, len(kinds) // _KINDS_AT_ONCE + 1):
        some = patients.rows(chosen)
        own = _so_far(sum((part.hazard(some, steps) for part in parts), np.zeros((len(chosen), steps))))
        own = np.minimum(own, _NOBODY_LEFT)
        surviving = np.exp(-own - np.minimum(_so_far(general(some)[:, :steps]), _NOBODY_LEFT))
        alive += mean[:, chosen] @ surviving
        excess += mean[:, chosen] @ (surviving * own)
    ages = mean @ patients.age
    smooth, shapes = designs(ages, steps)
    changes, whole = [np.zeros((*alive.shape, 0))], np.zeros(alive.shape)
    for part in parts:
        levels = (mean @ part.strata.indicators(patients.labels, len(band))).toarray()
        of_strata = np.einsum("bks,bl->bksl", shapes, levels).reshape(*shapes.shape[:2], -1)[..., part.strata.used]
        design = np.concatenate([smooth, of_strata], axis=2)
        rates = np.exp(np.minimum(design @ part.coefficients, 5))
        changes.append(_so_far(rates[..., None] * design))
        whole += _so_far(rates)
    slopes = divide(np.concatenate(changes, axis=2), whole[..., None], 0)
    return Curves(totals / totals.sum(), ages, -np.log(np.minimum(alive, 1)), excess / alive, slopes)


def square_root(covariance: Floats) -> Floats:
    """The symmetric root, which turns independent standard errors into correlated ones."""
    sizes, axes = np.linalg.eigh(covariance)
    return floats(axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T)
