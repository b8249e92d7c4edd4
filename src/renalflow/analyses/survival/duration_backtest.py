"""How well the earlier half of each cohort's follow-up predicts the later half."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from renalflow.analyses.limits import limits_of, sampled_errors
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import describe
from renalflow.analyses.survival.durations import FittedCurve
from renalflow.analyses.survival.pooled import POOLED, Model, having
from renalflow.analyses.survival.times import Group
from renalflow.methods.base import Floats, NotEstimable
from renalflow.methods.excess_curves import area_until, at_times
from renalflow.methods.kaplan_meier import Sample, kaplan_meier
from renalflow.methods.parametric import fit_distribution
from renalflow.problems import caution
from renalflow.rows import Record, notes, number

_FEWEST_AT_RISK = 20
_LEAST_SHARE_AT_RISK = 0.02
_LARGE_MISS = 0.1


def _whole_years(sample: Sample) -> list[int]:
    """Those at which enough patients are still observed to judge by."""
    years = np.arange(1, math.floor(sample.time.max()) + 1)
    enough = sample.at_risk(years) >= max(_FEWEST_AT_RISK, _LEAST_SHARE_AT_RISK * sample.subjects)
    return [int(year) for year in years[enough]]


def cuts(groups: list[Group]) -> dict[str, float]:
    """For each cohort that has any such year, half the last of them, to the year or half year below."""
    last: dict[str, int] = {}
    for group in groups:
        if years := _whole_years(group.sample):
            last[group.labels["cohort"]] = max(years[-1], last.get(group.labels["cohort"], 0))
    return {cohort: year // 2 if year > 5 else year / 2 for cohort, year in last.items()}


def _from_curve(group: Group, duration: Record, cut: float, general: LifeTables) -> Floats:
    sample = group.sample.rows(group.sample.entry < cut)
    early = Sample.of(np.minimum(sample.time, cut), sample.event * (sample.time <= cut), sample.entry, sample.count)
    fit = fit_distribution(duration["distribution"], early)
    curve = FittedCurve(duration["distribution"], tuple(fit.estimates), cut)
    return curve.hazard(duration["ageing"] or "none", general, duration.get("sex"), number(duration["onset_age"]))


def _predicted(
    group: Group, duration: Record, cut: float, models: Mapping[str, Model], general: LifeTables
) -> Floats | None:
    """The cumulative hazard by (edge, draw), from the method of the group's duration on the data up to `cut`."""
    if duration["basis"] != POOLED:
        with suppress(NotEstimable):
            return _from_curve(group, duration, cut, general) if duration["distribution"] else None
    elif model := models.get(duration["cohort"]):
        patients = having(model.patients, {name: level for name, level in group.labels.items() if name != "cohort"})
        return (
            model.hazards(patients, sampled_errors, until=group.sample.time.max())[1][0]
            if patients.count.any()
            else None
        )
    return None


def backtest(
    group: Group, duration: Record, cut: float, models: Mapping[str, Model], general: LifeTables, confidence: float
) -> Iterator[Record]:
    """`duration` is the group's row of durations, and `models` are fitted up to `cut`."""
    later = [year for year in _whole_years(group.sample) if year > cut]
    if not later or (hazard := _predicted(group, duration, cut, models, general)) is None:
        return
    curve = kaplan_meier(group.sample)
    alive, lower, upper = (np.append(1, values) for values in (curve.survival, *curve.limits(confidence)))
    for year in later:
        step, predicted = curve.step_at([year])[0] + 1, np.exp(-at_times(hazard, np.full((1, 1), year)))[0]
        row = {"time": year, "fitted_to": cut, "basis": POOLED if duration["basis"] == POOLED else "fitted"}
        row |= {"observed": alive[step], "observed_lower": lower[step], "observed_upper": upper[step]}
        row |= {"predicted": predicted[0], **limits_of(predicted[1:], confidence, "predicted_")}
        row |= {
            "observed_years": curve.restricted_mean(year).value,
            "predicted_years": area_until(hazard[:, :1], year)[0],
        }
        yield group.labels | row | {"note": notes(_misses(row) and "the prediction misses what was observed")}


def _misses(row: Record) -> bool:
    """Whether the two ranges lie apart."""
    low, high = (row.get(f"predicted_{end}", row["predicted"]) for end in ("lower", "upper"))
    return bool(high < row["observed_lower"] or low > row["observed_upper"])


def warn_of_misses(rows: list[Record], strata: list[str]) -> None:
    if wrong := [row for row in rows if _misses(row) and abs(row["predicted"] - row["observed"]) > _LARGE_MISS]:
        worst = max(wrong, key=lambda row: abs(row["predicted"] - row["observed"]))
        caution(
            "The earlier follow-up does not predict the later, so durations may be wrong too (worst:"
            f" {describe({name: worst.get(name) for name in ('cohort', *strata)})}, at {worst['time']} years). See"
            " duration_backtest."
        )
