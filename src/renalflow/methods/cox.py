"""Cox's proportional hazards model.

Each sum over a risk set is a running sum over the event times, so the work grows only as the number of subjects does.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from renalflow.methods.base import Floats, NotEstimable, floats
from renalflow.methods.kaplan_meier import Sample, kaplan_meier
from renalflow.methods.newton import Maximum, maximise, orthogonal_basis

Whole = NDArray[np.intp]


class Drift(NamedTuple):
    """The score for letting each coefficient change with time, and its variance given the fitted coefficients.

    Both are in well-scaled coordinates, in which `directions` has a column for each coefficient.
    """

    score: Floats
    variance: Floats
    directions: Floats

    def test(self, places: Sequence[int]) -> float:
        """Chi-square for proportional hazards in the coefficients at these places (Grambsch and Therneau 1994).

        It is the score test for adding x × (1 − Kaplan-Meier just before t), as in R's cox.zph since survival 3.0.
        """
        axes = np.linalg.qr(self.directions[:, list(places)])[0]
        score, variance = axes.T @ self.score, axes.T @ self.variance @ axes
        if np.linalg.eigvalsh(variance).min() <= 1e-10 * (1 + np.trace(self.variance)):
            raise NotEstimable("the events are at too few times to show a change")
        return float(score @ np.linalg.solve(variance, score))


class CoxFit(NamedTuple):
    """`kept` lists the design's columns that have a coefficient: those that the earlier ones do not give."""

    kept: list[int]
    coefficients: Floats
    covariance: Floats
    loglik_null: float
    loglik: float
    score_test: float
    wald_test: float
    concordance: float
    drift: Drift | None = None


def _risk_sets(sample: Sample, times: Floats) -> tuple[Whole, Whole, Whole]:
    """Each subject's row, and the numbers of the first and last of the event `times` at which they are at risk."""
    first = np.where(sample.entry > 0, np.searchsorted(times, sample.entry, side="right"), 0)
    last = np.searchsorted(times, sample.time, side="right") - 1
    rows = np.repeat(np.arange(len(last)), np.where(first <= last, sample.count, 0).astype(int))
    return rows, first[rows], last[rows]


class _PartialLikelihood:
    """Σ over events of x'β − log(R − f × D), where R sums exp(x'β) over those at risk and D over the tied events.

    The k-th of d tied events, counted from 0, has f = k / d by Efron's method, and f = 0 by Breslow's.
    """

    def __init__(self, x: Floats, first: Whole, last: Whole, died: NDArray[np.bool_], efron: bool) -> None:
        self.x, self.first, self.last, self.died = x, first, last, np.flatnonzero(died)
        self.late = np.flatnonzero(first)
        tied = np.bincount(last[died])
        self.times, self.when = len(tied), np.repeat(np.arange(len(tied)), tied)
        self.fraction = efron * (np.arange(len(self.when)) - (tied.cumsum() - tied)[self.when]) / tied[self.when]

    def _sums(self, values: Floats) -> tuple[Floats, Floats]:
        """At each event time, over those at risk and over those with an event."""
        changes = np.bincount(self.last, values, self.times)
        changes = changes - np.bincount(self.first[self.late] - 1, values[self.late], self.times)
        return floats(changes[::-1].cumsum()[::-1]), floats(np.bincount(self.last[self.died], values[self.died]))

    def _risks(self, point: Floats) -> tuple[Floats, Floats]:
        """Each subject's log risk, less the highest; and each event's R − f × D."""
        linear = self.x @ point
        linear -= linear.max()
        at_risk, tied = self._sums(np.exp(linear))
        return linear, at_risk[self.when] - self.fraction * tied[self.when]

    def value(self, point: Floats) -> float:
        linear, totals = self._risks(point)
        value = float(linear[self.died].sum() - np.log(totals).sum())
        return value if np.isfinite(value) else -np.inf

    def derivatives(self, point: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """The gradient and Hessian, each event time's part of them being multiplied by its weight."""
        weights = np.ones(self.times) if weights is None else weights
        linear, totals = self._risks(point)
        risk, weight = np.exp(linear), weights[self.when]
        hazard = np.append(0, np.bincount(self.when, weight / totals).cumsum())
        exposed = hazard[self.last + 1] - hazard[self.first]
        exposed[self.died] -= np.bincount(self.when, weight * self.fraction / totals)[self.last[self.died]]
        expected = risk * exposed
        at_risk, tied = np.stack([self._sums(risk * column) for column in self.x.T], axis=-1)
        means = (at_risk[self.when] - self.fraction[:, None] * tied[self.when]) / totals[:, None]
        observed = weights[self.last[self.died]] @ self.x[self.died]
        return observed - expected @ self.x, means.T * weight @ means - self.x.T * expected @ self.x

    def drift(self, best: Maximum, clock: Floats, directions: Floats) -> Drift:
        """`clock` is the transformed time at each event time."""
        centred = clock - clock[self.when].mean()
        score, mixed = self.derivatives(best.at, centred)
        information = -self.derivatives(best.at, centred**2)[1]
        return Drift(score, information - mixed @ best.covariance @ mixed, directions)


def _later_pairs(rank: Whole, place: Whole, own_rank: Whole, own_place: Whole) -> Floats:
    """Among pairs with `place` > `own_place`: how many have a lower rank, the same rank, and any rank."""
    width = int(max(place.max(), own_place.max())) + 1

    def within(block: Whole, own_block: Whole, after: Whole) -> int:
        keys, start = np.sort(block * width + place), own_block * width
        ends = np.searchsorted(keys, np.sort(start + width)).sum()
        return int(ends - np.searchsorted(keys, np.sort(start + after), side="right").sum())

    lower = 0
    for bit in range(int(own_rank.max()).bit_length()):
        odd = (own_rank >> bit) % 2 == 1
        lower += within(rank >> bit, (own_rank[odd] >> bit) - 1, own_place[odd])
    return floats([lower, within(rank, own_rank, own_place), within(rank * 0, own_rank * 0, own_place)])


def _concordance(risk: Floats, first: Whole, last: Whole, died: NDArray[np.bool_]) -> float:
    """Harrell's C: of the pairs of an event and someone at risk who outlasts it, the share ranked rightly."""
    rank = np.unique(risk, return_inverse=True)[1]
    pairs = _later_pairs(rank, 2 * last + ~died, rank[died], 2 * last[died])
    if first.any():
        pairs -= _later_pairs(rank, first, rank[died], last[died])
    return float((pairs[0] + pairs[1] / 2) / pairs[2]) if pairs[2] else np.nan


def fit_cox(sample: Sample, design: Floats, ties: Literal["efron", "breslow"] = "efron") -> CoxFit:
    """Maximise the partial likelihood (Cox 1972). The design has no intercept, and counts are whole numbers."""
    if not sample.events:
        raise NotEstimable("there are no events")
    curve = kaplan_meier(sample)
    rows, first, last = _risk_sets(sample, curve.time[curve.events > 0])
    share_before = 1 - np.append(1.0, curve.survival[:-1])[curve.events > 0]
    died, with_intercept = sample.event[rows] > 0, np.column_stack([np.ones(len(rows)), design[rows]])
    basis = orthogonal_basis(with_intercept)
    kept, to_coefficients = [column - 1 for column in basis.kept[1:]], basis.to_coefficients[1:, 1:]
    if not kept:
        raise NotEstimable("no term varies among those at risk")

    likelihood = _PartialLikelihood(basis.of(with_intercept)[:, 1:], first, last, died, ties == "efron")
    null = np.zeros(len(kept))
    score, hessian = likelihood.derivatives(null)
    if np.linalg.eigvalsh(-hessian).min() <= 1e-10 * died.sum():
        raise NotEstimable("a term does not vary among those at risk at the same time")
    best = maximise(likelihood.value, likelihood.derivatives, null)
    # Far out on a plateau the score can round to 0 while a trace of curvature is left.
    if np.linalg.eigvalsh(best.covariance @ -hessian @ best.covariance).max() > 1e8 * np.trace(best.covariance):
        raise NotEstimable("the likelihood has no maximum in these data")
    coefficients = to_coefficients @ best.at
    return CoxFit(
        kept,
        coefficients,
        to_coefficients @ best.covariance @ to_coefficients.T,
        likelihood.value(null),
        best.value,
        float(score @ np.linalg.solve(-hessian, score)),
        float(best.at @ np.linalg.solve(best.covariance, best.at)),
        _concordance((design[rows][:, kept] * coefficients).sum(axis=1), first, last, died),
        likelihood.drift(best, share_before, floats(np.linalg.inv(to_coefficients))),
    )
