"""Expected duration for each group, from its chosen curve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renalflow.analyses.banding import middles
from renalflow.analyses.life_tables import LifeTables
from renalflow.analyses.strata import describe
from renalflow.methods.base import NotEstimable
from renalflow.methods.distributions import DISTRIBUTIONS
from renalflow.methods.duration import Correction, expected_duration
from renalflow.problems import InputError, caution, counted
from renalflow.rows import Record, Rows, grouped, key_of, notes, number, total
from renalflow.study.duration import Duration

_STEEPEST_LAST_DROP = 0.1


@dataclass(frozen=True)
class FittedCurve:
    distribution: str
    parameters: tuple[float, ...]
    observed_to: float

    @classmethod
    def of(cls, fit: Record, parameters: list[Record], observed_to: float) -> "FittedCurve":
        """`parameters` are the group's rows of survival_parameters, for any of its fits."""
        same = ("distribution", "method", "covariates")
        values = {row["parameter"]: row["estimate"] for row in parameters if key_of(row, same) == key_of(fit, same)}
        names = ("intercept", *DISTRIBUTIONS[fit["distribution"]].extra)
        return cls(fit["distribution"], tuple(values[name] for name in names), observed_to)

    def area(self, ageing: Correction, general: LifeTables, sex: str | None, onset_age: float) -> tuple[float, float]:
        """The duration, and the part of it within the data. For both sexes, the weighted mean of each one's."""
        curve = (DISTRIBUTIONS[self.distribution], self.parameters, self.observed_to)
        if ageing == "none":
            return expected_duration(*curve)
        parts = [
            (weight, expected_duration(*curve, ageing, table, onset_age)) for weight, table in general.mixture(sex)
        ]
        return total(w * part.years for w, part in parts), total(w * part.years_within_data for w, part in parts)


def correction(settings: Duration, general: LifeTables) -> Correction:
    if settings.ageing in ("floor", "multiply") and not general:
        raise InputError("this correction needs the input table life_table. Add it, or set none.", "duration.ageing")
    return settings.ageing or ("floor" if general else "none")


def _observed_area(steps: list[Record], summary: Record, nearly_zero: float) -> float | None:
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


def _percent(share: float) -> str:
    """Some of the area always lies within the data, so rounding must not claim all of it."""
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def _fitted_area(
    curve: FittedCurve, row: Record, ageing: Correction, general: LifeTables, settings: Duration
) -> Record:
    remark = ""
    if ageing != "none" and math.isnan(row["onset_age"]):
        if settings.ageing:
            raise NotEstimable("the ageing correction needs an age at onset; set duration.onset_age")
        ageing, remark = (
            "none",
            "not corrected for ageing, since the age at onset is unknown; set duration.onset_age",
        )
    years, within = curve.area(ageing, general, row.get("sex"), row["onset_age"])
    if not 0 < years < math.inf:
        raise NotEstimable(
            "the area is infinite without an ageing correction"
            if years > 0
            else "the age at onset is outside the life table"
        )
    beyond = 1 - within / years
    far = beyond > settings.warn_beyond_data and f"{_percent(beyond)} of the duration is extrapolated past the data"
    return {"ageing": ageing, "years": years, "share_beyond_data": beyond, "note": notes(remark, far)}


def durations(
    summaries: Rows,
    curves: Rows,
    fits: Rows,
    parameters: Rows,
    strata: list[str],
    general: LifeTables,
    settings: Duration,
) -> Iterator[Record]:
    keys, ageing = ["cohort", *strata], correction(settings, general)
    steps, estimates = grouped(curves, keys), grouped(parameters, keys)
    chosen = {key_of(fit, keys): fit for fit in fits.where(chosen=True, covariates=None)}
    middle = {
        cohort: middles(row.get("age") for row in rows) for cohort, rows in grouped(summaries, ["cohort"]).items()
    }
    for summary in summaries:
        key = key_of(summary, keys)
        onset = settings.onset_age if summary.get("age") is None else middle[key[:1]].get(summary["age"])
        onset = number(summary["mean_age"]) if math.isnan(number(onset)) else onset
        row = dict(zip(keys, key, strict=True)) | {"onset_age": onset, "observed_to": summary["observed_to"]}
        curve = FittedCurve.of(chosen[key], estimates[key], summary["observed_to"]) if key in chosen else None
        if curve:
            row |= {"distribution": curve.distribution, "method": chosen[key]["method"]}
            row["uncorrected_years"] = curve.area("none", general, None, math.nan)[0]
        try:
            if (area := _observed_area(steps[key], summary, settings.nearly_zero)) is not None:
                yield row | {"basis": "observed", "ageing": "none", "years": area, "share_beyond_data": 0}
            elif curve:
                yield row | {"basis": "fitted"} | _fitted_area(curve, row, ageing, general, settings)
            else:
                raise NotEstimable("no curve could be fitted")
        except NotEstimable as reason:
            yield row | {"basis": "fitted", "note": reason}


def warn_of_extrapolation(rows: list[Record], strata: list[str], settings: Duration) -> None:
    far = [row for row in rows if row.get("share_beyond_data", 0) > settings.warn_beyond_data]
    if far:
        most = max(far, key=lambda row: row["share_beyond_data"])
        uncorrected = sum(row["ageing"] == "none" for row in far)
        caution(
            f"In {len(far):,} of {counted(len(rows), 'duration')}, over {settings.warn_beyond_data:.0%} of the area"
            f" lies past the data (most: {_percent(most['share_beyond_data'])},"
            f" {describe({name: most[name] for name in ('cohort', *strata)})})."
            + bool(uncorrected)
            * (
                f" {uncorrected:,} of them have no ageing correction, and may outlast a life. The correction needs the"
                " input table life_table, and an age at onset."
            )
        )
