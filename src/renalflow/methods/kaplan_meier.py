"""Kaplan-Meier curves, their summaries, and tests of a difference between them. Times are in years."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc, stdtr

from renalflow.methods.base import Estimate, Floats, NotEstimable, divide, floats, normal_quantile

# A time asked for in years meets one recorded in days even if it was typed to only ten digits.
_SAME_TIME = 1e-9


@dataclass(frozen=True)
class Sample:
    """Subjects at risk on (entry, time], `count` of them alike. Entry at 0 includes time 0 itself.

    One who enters late and leaves at that same time is never at risk, so their event is not counted.
    Rows that share a `subject` above 0 are parts of the same subjects' time.
    """

    time: Floats
    event: Floats
    entry: Floats
    count: Floats
    subject: Floats | None = None

    def __post_init__(self) -> None:
        if not ((self.entry >= 0) & (self.time >= self.entry) & np.isfinite(self.time)).all():
            raise ValueError("every time must be known, and no earlier than 0 or than its entry")
        if not (((self.event == 0) | (self.event == 1)) & (self.count >= 0)).all():
            raise ValueError("every event must be 0 or 1, and every count 0 or more")

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        event: ArrayLike,
        entry: ArrayLike = 0.0,
        count: ArrayLike = 1.0,
        subject: ArrayLike | None = None,
    ) -> "Sample":
        time, event, entry, count = np.broadcast_arrays(floats(time), floats(event), floats(entry), floats(count))
        return cls(time, event, entry, count, None if subject is None else floats(subject))

    def by_subject(self, values: Floats) -> tuple[Floats, Floats]:
        """The count of each different subject, and the sum of `values` over its rows."""
        if self.subject is None:
            return self.count, values
        own = np.where(self.subject > 0, self.subject, -np.arange(len(self.subject)))
        _, first, place = np.unique(own, return_index=True, return_inverse=True)
        return self.count[first], floats(np.bincount(place, values))

    @property
    def subjects(self) -> float:
        return float(self.by_subject(self.count)[0].sum())

    def after(self, start: float | None) -> "Sample":
        """The same subjects, at risk only after `start`. Those who have left by then are never at risk."""
        if not start:
            return self
        start = float(snap([start], self.time)[0])
        return replace(self, time=np.maximum(self.time, start), entry=np.maximum(self.entry, start))

    @property
    def observed(self) -> NDArray[np.bool_]:
        """The rows that put somebody at risk."""
        return np.asarray((self.count > 0) & ((self.entry == 0) | (self.time > self.entry)))

    def rows(self, kept: NDArray[np.bool_] | NDArray[np.intp]) -> "Sample":
        subject = None if self.subject is None else self.subject[kept]
        return Sample(self.time[kept], self.event[kept], self.entry[kept], self.count[kept], subject)

    @property
    def events(self) -> float:
        return float(self.event * self.observed @ self.count)

    @property
    def person_years(self) -> float:
        return float((self.time - self.entry) @ self.count)

    def at_risk(self, times: ArrayLike) -> Floats:
        late = self.entry > 0
        return _count_from(self.time, self.count, times) - _count_from(self.entry[late], self.count[late], times)

    def events_at(self, times: Floats) -> Floats:
        """Events at each of `times`, which are sorted and include every event time."""
        died = (self.event > 0) & self.observed
        return floats(np.bincount(np.searchsorted(times, self.time[died]), self.count[died], len(times)))


def _count_from(values: Floats, count: Floats, times: ArrayLike) -> Floats:
    """How many of `values` are at or after each time."""
    order = np.argsort(values, kind="stable")
    from_here = np.append(np.cumsum(count[order][::-1])[::-1], 0.0)
    return floats(from_here[np.searchsorted(values[order], floats(times))])


def snap(times: ArrayLike, recorded: Floats) -> Floats:
    """`times`, with any that differs from a recorded time only by rounding replaced by it."""
    asked, known = floats(times), np.unique(recorded)
    if not len(known):
        return asked
    above = known[np.searchsorted(known, asked * (1 - _SAME_TIME)).clip(max=len(known) - 1)]
    return np.where(np.abs(above - asked) <= _SAME_TIME * asked, above, asked)


@dataclass(frozen=True)
class Curve:
    """A product-limit curve at each distinct exit time. `greenwood` is Σ d / (n × (n − d))."""

    time: Floats
    at_risk: Floats
    events: Floats
    censored: Floats
    survival: Floats
    greenwood: Floats

    @property
    def se(self) -> Floats:
        """Greenwood's standard error; 0 once the curve has reached 0."""
        return self.survival * np.sqrt(np.where(self.survival > 0, self.greenwood, 0.0))

    def limits(self, confidence: float = 0.95) -> tuple[Floats, Floats]:
        """Log-log limits. They are undefined (NaN) where the curve is 0 or 1."""
        inside = np.where((self.survival > 0) & (self.survival < 1), self.survival, np.nan)
        power = np.exp(normal_quantile(confidence) * np.sqrt(self.greenwood) / -np.log(inside))
        return inside**power, inside ** (1 / power)

    def step_at(self, times: ArrayLike) -> NDArray[np.intp]:
        """The index of the step in force at each time, or −1 before the first."""
        return np.asarray(np.searchsorted(self.time, floats(times), side="right") - 1)

    def median(self, confidence: float = 0.95) -> Estimate:
        """Where the curve, and each of its limits, first reaches one half (Brookmeyer and Crowley 1982)."""
        lower, upper = self.limits(confidence)
        lower = np.where(self.survival == 0, 0.0, lower)
        return Estimate(self._halfway(self.survival), np.nan, self._halfway(lower), self._halfway(upper))

    def _halfway(self, values: Floats) -> float:
        """On a stretch that is exactly one half, the middle of that stretch."""
        reached, passed = self.time[values <= 0.5 + 1e-12], self.time[values < 0.5 - 1e-12]
        if not len(reached):
            return np.nan
        return float(reached[0] + (passed[0] if len(passed) else self.time[-1])) / 2

    def restricted_mean(self, horizon: float, confidence: float = 0.95) -> Estimate:
        """The area under the curve up to `horizon`, with variance Σ (area after t)² × d / (n × (n − d))."""
        edges = np.minimum(np.r_[0.0, self.time, np.inf], horizon)
        pieces = np.append(1.0, self.survival) * np.diff(edges)
        after = np.cumsum(pieces[::-1])[::-1]
        terms = divide(self.events, self.at_risk * (self.at_risk - self.events), 0.0)
        area, se = float(after[0]), float(np.sqrt(after[1:] ** 2 @ terms))
        margin = normal_quantile(confidence) * se
        return Estimate(area, se, max(area - margin, 0.0), min(area + margin, horizon))


def kaplan_meier(sample: Sample) -> Curve:
    """S(t) = Π (1 − d / n). At a tied time, those censored are still at risk for the events."""
    time, place = np.unique(sample.time, return_inverse=True)
    count = sample.count * sample.observed
    events = floats(np.bincount(place, count * sample.event))
    at_risk = sample.at_risk(time)
    # Fractional counts leave rounding in the number at risk, which must not take the curve below 0.
    at_risk = np.where(at_risk - events <= 1e-12 * count.sum(), events, at_risk)
    return Curve(
        time=time,
        at_risk=at_risk,
        events=events,
        censored=floats(np.bincount(place, count * (1 - sample.event))),
        survival=floats(np.cumprod(1 - divide(events, at_risk, 0.0))),
        greenwood=np.cumsum(divide(events, at_risk * (at_risk - events), 0.0)),
    )


class LogRank(NamedTuple):
    observed: Floats
    expected: Floats
    variance: Floats
    chi_square: float
    degrees_of_freedom: int
    p: float


def log_rank(samples: list[Sample]) -> LogRank:
    """The log-rank test that all samples have one survival curve, with the hypergeometric variance."""
    times = np.unique(np.concatenate([sample.time[sample.event > 0] for sample in samples]))
    at_risk = np.array([sample.at_risk(times) for sample in samples])
    events = np.array([sample.events_at(times) for sample in samples])
    everyone, deaths = at_risk.sum(axis=0), events.sum(axis=0)
    share = divide(at_risk, everyone, 0.0)
    spread = deaths * divide(everyone - deaths, everyone - 1, 0.0)
    covariance = np.diag(share @ spread) - share * spread @ share.T
    observed, expected = events.sum(axis=1), share @ deaths
    sizes, axes = np.linalg.eigh(covariance)
    informative = sizes > 1e-10 * max(sizes.max(), 1)
    if not informative.any():
        raise NotEstimable("no event happened while two groups were at risk")
    statistic = float(((axes.T @ (observed - expected))[informative] ** 2 / sizes[informative]).sum())
    freedom = int(informative.sum())
    return LogRank(observed, expected, np.diag(covariance), statistic, freedom, float(chdtrc(freedom, statistic)))


def difference_test(
    difference: ArrayLike, first_se: ArrayLike, second_se: ArrayLike, subjects: ArrayLike
) -> tuple[Floats, Floats]:
    """Standard error and two-sided p of the difference between two independent survival estimates.

    The error is the root of the summed squared errors, and the test is a t-test (USRDS 1998), here on
    `subjects` − 2 degrees of freedom.
    """
    se = np.hypot(floats(first_se), floats(second_se))
    return se, floats(2 * stdtr(floats(subjects) - 2, -np.abs(divide(difference, se))))
