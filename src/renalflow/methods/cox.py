"""Cox's proportional hazards model.

Each sum over a risk set is a running sum over the event times, so the work grows only as the number of subjects does.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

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

    The k-th of d tied events, counted from 0, has f = k / d by Efron's method, and f = 0 by Breslow's. `x` has a row
    for each kind of subject. `leaving`, less those who enter, and `dying` count subjects by (event time, kind).
    """

    def __init__(self, x: Floats, kind: Whole, first: Whole, last: Whole, died: NDArray[np.bool_], efron: bool) -> None:
        tied, late = np.bincount(last[died]), np.flatnonzero(first)
        self.x, self.times, self.when = x, len(tied), np.repeat(np.arange(len(tied)), tied)
        self.fraction = efron * (np.arange(len(self.when)) - (tied.cumsum() - tied)[self.when]) / tied[self.when]
        self.starts, shape = tied.cumsum() - tied, (self.times, len(x))
        moves = np.append(last, first[late] - 1), np.append(kind, kind[late])
        self.leaving = csc_array((np.append(np.ones(len(last)), -np.ones(len(late))), moves), shape)
        self.dying = csc_array((np.ones(len(self.when)), (last[died], kind[died])), shape)
        self.events = self.dying.T @ np.ones(self.times)

    def _sums(self, values: Floats) -> tuple[Floats, Floats]:
        """At each event time, over those at risk and over those with an event."""
        return floats((self.leaving @ values)[::-1].cumsum(axis=0)[::-1]), floats(self.dying @ values)

    def _risks(self, point: Floats) -> tuple[Floats, Floats]:
        """Each kind's log risk, less the highest; and each event's R − f × D."""
        linear = self.x @ point
        linear -= linear.max()
        at_risk, tied = self._sums(np.exp(linear))
        return linear, at_risk[self.when] - self.fraction * tied[self.when]

    def _by_time(self, values: Floats, powers: int) -> list[Floats]:
        """The sums of values, values × f, and so on, over each time's events."""
        found = [np.add.reduceat(values, self.starts)]
        for _ in range(powers):
            values = values * self.fraction
            found.append(np.add.reduceat(values, self.starts))
        return found

    def value(self, point: Floats) -> float:
        linear, totals = self._risks(point)
        value = float(self.events @ linear - np.log(totals).sum())
        return value if np.isfinite(value) else -np.inf

    def expected(self, point: Floats, weights: Floats | float = 1.0) -> Floats:
        """Each kind's events by the model: the sum of its subjects' cumulative hazards while at risk."""
        linear, totals = self._risks(point)
        return self._expected(np.exp(linear), 1 / totals, weights)

    def _expected(self, risk: Floats, inverse: Floats, weights: Floats | float) -> Floats:
        hazard, spared = self._by_time(inverse, 1)
        return floats(risk * (self.leaving.T @ (weights * hazard).cumsum() - self.dying.T @ (weights * spared)))

    def derivatives(self, point: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """The gradient and Hessian, each event time's part of them being multiplied by its weight."""
        weights = np.ones(self.times) if weights is None else weights
        linear, totals = self._risks(point)
        risk, inverse = np.exp(linear), 1 / totals
        expected = self._expected(risk, inverse, weights)
        at_risk, tied = self._sums(risk[:, None] * self.x)
        plain, once, twice = (weights * sums for sums in self._by_time(inverse**2, 2))
        mixed = at_risk.T * once @ tied
        means = at_risk.T * plain @ at_risk - mixed - mixed.T + tied.T * twice @ tied
        return (self.dying.T @ weights - expected) @ self.x, means - self.x.T * expected @ self.x

    def hazards(self, best: Maximum, x: Floats, steps: Whole) -> tuple[Floats, Floats]:
        """By (row of `x`, number of event times passed): the cumulative hazard, and its variance (Tsiatis 1981)."""
        linear, totals = self._risks(best.at)
        at_risk, tied = self._sums(np.exp(linear)[:, None] * self.x)
        plain, once = self._by_time(totals**-2.0, 1)
        pieces = np.column_stack([self._by_time(1 / totals, 0)[0], plain, (at_risk.T * plain - tied.T * once).T])
        so_far = np.pad(pieces.cumsum(axis=0), ((1, 0), (0, 0)))[steps]
        slopes = x[:, None] * so_far[:, :1] - so_far[:, 2:]
        risk = np.exp(x @ best.at - (self.x @ best.at).max())[:, None]
        return risk * so_far[:, 0], risk**2 * (so_far[:, 1] + (slopes @ best.covariance * slopes).sum(axis=-1))

    def maximum(self) -> Maximum:
        null = np.zeros(self.x.shape[1])
        hessian = self.derivatives(null)[1]
        if np.linalg.eigvalsh(-hessian).min() <= 1e-10 * len(self.when):
            raise NotEstimable("a term does not vary among those at risk at the same time")
        best = maximise(self.value, self.derivatives, null)
        # Far out on a plateau the score can round to 0 while a trace of curvature is left.
        if np.linalg.eigvalsh(best.covariance @ -hessian @ best.covariance).max() > 1e8 * np.trace(best.covariance):
            raise NotEstimable("the likelihood has no maximum in these data")
        return best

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

    x = basis.of(with_intercept)[:, 1:]
    likelihood = _PartialLikelihood(x, np.arange(len(x)), first, last, died, ties == "efron")
    best, null = likelihood.maximum(), np.zeros(len(kept))
    score, hessian = likelihood.derivatives(null)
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


class CoxCurves:
    """A Cox model's predictions. The design has a row for each kind of subject, and `kind` is each row's of the sample.

    The fit is that of `fit_cox`, without its tests. Where many subjects are alike it is much quicker.
    """

    def __init__(
        self, sample: Sample, kind: Whole, design: Floats, ties: Literal["efron", "breslow"] = "efron"
    ) -> None:
        if not sample.events:
            raise NotEstimable("there are no events")
        self._times = np.unique(sample.time[(sample.event > 0) & sample.observed])
        rows, first, last = _risk_sets(sample, self._times)
        self._seen = np.bincount(kind[rows], minlength=len(design)) > 0
        self._design = np.column_stack([np.ones(len(design)), design])[self._seen]
        self._basis = orthogonal_basis(self._design)
        if len(self._basis.kept) < 2:
            raise NotEstimable("no term varies among those at risk")
        x, place = self._basis.of(self._design)[:, 1:], self._seen.cumsum() - 1
        self._likelihood = _PartialLikelihood(
            x, place[kind[rows]], first, last, sample.event[rows] > 0, ties == "efron"
        )
        self._best = self._likelihood.maximum()

    def expected(self) -> Floats:
        """Each kind's events by the model. They add up to those observed."""
        events = np.zeros(len(self._seen))
        events[self._seen] = self._likelihood.expected(self._best.at)
        return events

    def survival(self, design: Floats, times: Floats) -> tuple[Floats, Floats]:
        """exp(−cumulative hazard) and its standard error, by (row of the design, time), as R's survfit on coxph.

        They are NaN for a row that the fitted ones do not determine, as with a level that none of them has.
        """
        rows = np.column_stack([np.ones(len(design)), design])
        x = self._basis.of(rows)
        implied = x @ (self._basis.of(self._design).T @ self._design) / len(self._design)
        determined = (np.abs(implied - rows) <= 1e-6 * (1 + np.abs(self._design).max(axis=0))).all(axis=1)
        with np.errstate(all="ignore"):
            hazard, variance = self._likelihood.hazards(
                self._best, x[:, 1:], np.searchsorted(self._times, times, "right")
            )
            survival = np.where(determined[:, None], np.exp(-hazard), np.nan)
            return survival, survival * np.sqrt(variance)
