"""Kaminota's durations: the area under a curve fitted to each group alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.methods.base import Floats, NotEstimable, floats, log_normal_limits, normal_quantile
from renalflow.methods.distributions import DISTRIBUTIONS
from renalflow.methods.duration import Correction, duration_draws, expected_duration
from renalflow.methods.excess_curves import general_hazard
from renalflow.methods.excess_terms import EDGES, WIDTHS
from renalflow.problems import InputError, number_of
from renalflow.rows import Record, key_of, notes, number, total
from renalflow.study.survival.duration import Duration

_STEEPEST_LAST_DROP = 0.1
_FEW_EVENTS = 20
_LONGEST_LIFE = 110
_MOST_OF_A_LIFE = 0.75
_SAME_FIT = ("distribution", "method", "covariates")


@dataclass(frozen=True)
class FittedCurve:
    distribution: str
    parameters: tuple[float, ...]
    observed_to: float

    @classmethod
    def of(cls, fit: Record, parameters: list[Record], observed_to: float) -> "FittedCurve":
        """`parameters` are the group's rows of survival_parameters, for any of its fits."""
        values = {r["parameter"]: r["estimate"] for r in parameters if key_of(r, _SAME_FIT) == key_of(fit, _SAME_FIT)}
        return cls(fit["distribution"], tuple(values[name] for name in _names(fit)), observed_to)

    @property
    def mean(self) -> float:
        with np.errstate(over="ignore"):
            return DISTRIBUTIONS[self.distribution].mean(*self.parameters)

    def area(self, ageing: Correction, general: LifeTables, sex: str | None, onset_age: float) -> tuple[float, float]:
        """The duration, and the part of it within the data. For both sexes, the weighted mean of each one's."""
        curve = (DISTRIBUTIONS[self.distribution], self.parameters, self.observed_to)
        if ageing == "none":
            return expected_duration(*curve)
        parts = [
            (weight, expected_duration(*curve, ageing, table, onset_age)) for weight, table in general.mixture(sex)
        ]
        return total(w * part.years for w, part in parts), total(w * part.years_within_data for w, part in parts)

    def moved(
        self, shifts: Floats, ageing: Correction, general: LifeTables, sex: str | None, onset_age: float
    ) -> Floats:
        """The duration on a coarser grid: first as it is, then with the parameters moved by each column of `shifts`."""
        points = floats(self.parameters)[:, None] + np.pad(shifts, ((0, 0), (1, 0)))
        tables = [(1.0, None)] if ageing == "none" else general.mixture(sex)
        distribution = DISTRIBUTIONS[self.distribution]
        return floats(sum(w * duration_draws(distribution, points, ageing, table, onset_age) for w, table in tables))

    def hazard(self, ageing: Correction, general: LifeTables, sex: str | None, onset_age: float) -> Floats:
        """The corrected cumulative hazard, by (edge of the pooled model's steps, 1)."""
        own = np.diff(
            np.append(
                0, np.minimum(DISTRIBUTIONS[self.distribution].cumulative_hazard(EDGES[1:], self.parameters), 1e6)
            )
        )
        return cumulative(own, ageing, general, sex, onset_age)


def cumulative(steps: Floats, ageing: Correction, general: LifeTables, sex: str | None, onset_age: float) -> Floats:
    """From a curve's hazard in each step. With none, and `multiply`, it is the general population's."""
    parts = [(1.0, steps)]
    if ageing != "none":
        theirs = [(w, general_hazard(table, floats([onset_age]))[0] * WIDTHS) for w, table in general.mixture(sex)]
        parts = [(w, steps + each if ageing == "multiply" else np.maximum(steps, each)) for w, each in theirs]
    alive = sum(weight * np.exp(-np.minimum(np.cumsum(each), 200)) for weight, each in parts)
    return floats(np.append(0, -np.log(alive))[:, None])


def _names(fit: Record) -> tuple[str, ...]:
    return ("intercept", *DISTRIBUTIONS[fit["distribution"]].extra)


def covariance_of(fit: Record, pairs: list[Record]) -> Floats:
    """From the group's rows of survival_covariance. It is NaN for a curve through published points."""
    own = {
        (r["parameter"], r["other"]): r["covariance"] for r in pairs if key_of(r, _SAME_FIT) == key_of(fit, _SAME_FIT)
    }
    return floats([[number(own.get((one, other))) for other in _names(fit)] for one in _names(fit)])


def correction(settings: Duration, general: LifeTables) -> Correction:
    if settings.ageing in ("floor", "multiply") and not general:
        raise InputError("this correction needs the input table life_table. Add it, or set none.", "duration.ageing")
    return settings.ageing or ("floor" if general else "none")


def observed_area(steps: list[Record], summary: Record, nearly_zero: float) -> float | None:
    """The curve's own area, if it has nearly reached zero.

    Under heavy censoring the last few deaths can drop a curve to zero from far above; that does not count.
    Nor does a curve that late entry lets fall to zero while others are still to be observed.
    """
    known = [step for step in steps if step["survival"] is not None]
    time, alive = (
        np.array([0, *(step["time"] for step in known)]),
        np.array([1, *(step["survival"] for step in known)]),
    )
    if alive[-1] > nearly_zero:
        return None
    if summary["made_from"] == "points":
        return float(np.trapezoid(alive, time))
    if (alive[:-1] == 0).any():
        return None
    low = max(int(np.argmax(alive <= nearly_zero)), 1)
    if summary["events"] < summary["patients"] and alive[low - 1] - alive[low] > _STEEPEST_LAST_DROP:
        return None
    return float(alive[:-1] @ np.diff(time))


def observed_error(steps: list[Record]) -> float:
    """The standard error of the area under a Kaplan-Meier curve: √Σ (area after t)² d / (n (n − d))."""
    known = [step for step in steps if step["survival"] is not None]
    time, alive, at_risk, events = (
        floats([number(step[column]) for step in known]) for column in ("time", "survival", "at_risk", "events")
    )
    after = np.cumsum((alive * np.diff(time, append=time[-1]))[::-1])[::-1]
    some_left = at_risk != events
    return math.sqrt((after**2 * events)[some_left] @ (1 / (at_risk * (at_risk - events))[some_left]))


def observed_duration(area: float, steps: list[Record], confidence: float) -> Record:
    row: Record = {"basis": "observed", "ageing": "none", "years": area, "share_beyond_data": 0}
    if area > 0 and (error := observed_error(steps)) > 0:
        row["lower"], row["upper"] = map(float, log_normal_limits(area, error, confidence))
    return row


@dataclass(frozen=True)
class Extrapolation:
    """One group's curve, carried past its data."""

    curve: FittedCurve
    ageing: Correction
    general: LifeTables
    sex: str | None
    onset_age: float

    def area(self, curve: FittedCurve) -> tuple[float, float]:
        return curve.area(self.ageing, self.general, self.sex, self.onset_age)

    def too_steep(self, summary: Record, years: float) -> bool:
        """A few events that happen to come late make a curve so steep that it kills the many who are still alive."""
        events = summary["events"]
        if not events or events >= min(_FEW_EVENTS, summary["patients"] / 2):
            return False
        constant = FittedCurve("exponential", (math.log(summary["person_years"] / events),), 0)
        return years < min(self.area(constant)[0], _LONGEST_LIFE) / 2

    def outlasts_a_life(self, years: float) -> bool:
        """Whether the mean is longer than any population's, or most of the area lies past the longest life."""
        left = max(_LONGEST_LIFE - np.nan_to_num(self.onset_age), 1)
        return bool(years > _MOST_OF_A_LIFE * left or self.area(replace(self.curve, observed_to=left))[1] < years / 2)

    def limits(self, years: float, covariance: Floats, confidence: float) -> Record:
        """The duration z standard errors either way, along the direction in which the parameters move it most."""
        if np.isnan(covariance).any():
            return {}

        def ratios(shifts: Floats) -> Floats:
            with np.errstate(all="ignore"):
                found = self.curve.moved(shifts, self.ageing, self.general, self.sex, self.onset_age)
                return floats(found[1:] / found[0])

        steps = 1e-3 * np.sqrt(np.diag(covariance))
        slopes = (ratios(np.diag(steps)) - 1) / steps
        if not 0 < (variance := slopes @ covariance @ slopes) < math.inf:
            return {}
        farthest = normal_quantile(confidence) * covariance @ slopes / math.sqrt(variance)
        reached = years * ratios(np.outer(farthest, np.linspace(-1, 1, 9)))
        return {"lower": np.nanmin(reached), "upper": np.nanmax(reached)}


def fitted_duration(
    curve: FittedCurve,
    covariance: Floats,
    row: Record,
    summary: Record,
    general: LifeTables,
    settings: Duration,
    confidence: float,
) -> Record:
    ageing, remark = correction(settings, general), ""
    if ageing != "none" and math.isnan(row["onset_age"]):
        if settings.ageing:
            raise NotEstimable("the ageing correction needs an age at onset; set duration.onset_age")
        ageing, remark = "none", "not corrected for ageing, since the age at onset is unknown; set duration.onset_age"
    if math.isinf(curve.mean):
        raise NotEstimable(
            f"the area under the {curve.distribution} curve is infinite; add weibull to survival.distributions"
        )
    extrapolation = Extrapolation(curve, ageing, general, row.get("sex"), row["onset_age"])
    years, within = extrapolation.area(curve)
    if not years > 0:
        raise NotEstimable("the age at onset is outside the life table")
    if extrapolation.too_steep(summary, years):
        reason = f"{number_of(summary['events'], 'event')} cannot support so steep a curve; use duration.model: pooled"
        return {"distribution": None, "method": None, "uncorrected_years": None, "note": reason}
    if ageing == "none" and not settings.ageing and extrapolation.outlasts_a_life(years):
        raise NotEstimable("the curve goes on far past the longest life; add life_table and an age at onset")
    limits = extrapolation.limits(years, covariance, confidence)
    unbounded = math.isinf(limits.get("upper", 0)) and "the upper limit is infinite"
    return {
        "ageing": ageing,
        "years": years,
        "share_beyond_data": 1 - within / years,
        **limits,
        "note": notes(remark, unbounded),
    }
