"""Observed survival: each group's Kaplan-Meier curve, or its published points."""

import numpy as np

from renalflow.analyses.survival.points import PublishedCurve
from renalflow.analyses.survival.times import Group
from renalflow.methods.base import divide, floats, normal_quantile
from renalflow.methods.kaplan_meier import Curve, kaplan_meier, snap
from renalflow.rows import Record, notes, spread
from renalflow.study.survival.curves import Survival

Tables = dict[str, list[Record]]

_FLAT = "limits are undefined where the curve is 0 or 1"


def _beyond(curve: Curve, settings: Survival) -> tuple[float, str]:
    """How far the curve is known, and the note for any time after the longest follow-up."""
    last = float(curve.time[-1])
    if curve.survival[-1] == 0:
        return np.inf, ""
    if settings.carry_forward:
        return np.inf, f"carried forward from the longest follow-up, {last:.3g} years"
    return last, f"past the longest follow-up, {last:.3g} years"


def _summary(group: Group, curve: Curve, settings: Survival, confidence: float) -> Record:
    known_to, beyond = _beyond(curve, settings)
    horizon = float(snap([settings.restricted_mean_years or curve.time[-1]], curve.time)[0])
    median = curve.median(confidence)
    row = {
        "patients": group.sample.subjects,
        "events": group.sample.events,
        "person_years": group.sample.person_years,
        "mean_age": group.mean_age,
        "observed_to": curve.time[-1],
        "median": median.value,
        "median_lower": median.lower,
        "median_upper": median.upper,
        "horizon": horizon,
    }
    if horizon <= known_to:
        names = (f"restricted_mean{suffix}" for suffix in ("", "_se", "_lower", "_upper"))
        row |= dict(zip(names, curve.restricted_mean(horizon, confidence), strict=True))
    first_entry = group.sample.entry.min()
    row["note"] = notes(
        np.isnan(median.value) and "the curve stays over one half",
        horizon > curve.time[-1] and beyond and f"the horizon is {beyond}",
        first_entry > 0 and f"nobody is observed before {first_entry:.3g} years, so survival is among those alive then",
        (curve.survival[:-1] == 0).any() and "the curve falls to 0 before all have entered; count from a later time",
    )
    return row


def from_times(group: Group, settings: Survival, confidence: float) -> Tables:
    curve, labels = kaplan_meier(group.sample), group.labels | {"made_from": "times"}
    lower, upper = curve.limits(confidence)
    estimates = {"survival": curve.survival, "se": curve.se, "lower": lower, "upper": upper}
    columns = {name: getattr(curve, name) for name in ("time", "at_risk", "events", "censored")} | estimates
    columns["note"] = np.where(np.isnan(lower), _FLAT, "")
    steps = spread(labels, **{name: values.tolist() for name, values in columns.items()})
    known_to, beyond = _beyond(curve, settings)
    recorded = snap(settings.times, np.append(curve.time, group.sample.entry))
    so_far = np.append(0, curve.events.cumsum())
    first_entry, reported = group.sample.entry.min(), []
    for time, at, step, at_risk in zip(
        settings.times, recorded, curve.step_at(recorded), group.sample.at_risk(recorded), strict=True
    ):
        row = labels | {"time": time, "at_risk": at_risk, "events": so_far[step + 1]}
        if at <= known_to and not (first_entry > 0 and at <= first_entry):
            row |= (
                {name: steps[step][name] for name in (*estimates, "note")}
                if step >= 0
                else {"survival": 1, "se": 0, "note": _FLAT}
            )
        unobserved = first_entry > 0 and f"nobody is observed before {first_entry:.3g} years"
        reported.append(row | {"note": notes(at > curve.time[-1] and beyond, unobserved, row.get("note"))})
    return {
        "survival_curves": [step for step in steps if step["at_risk"] or not settings.start_years],
        "survival": reported,
        "survival_summary": [labels | _summary(group, curve, settings, confidence)],
    }


def from_points(curve: PublishedCurve, confidence: float) -> Tables:
    labels, alive = curve.labels | {"made_from": "points"}, curve.survival
    se = np.sqrt(divide(alive * (1 - alive), curve.n))
    inside = np.where((alive > 0) & (alive < 1), alive, np.nan)
    power = np.exp(np.minimum(normal_quantile(confidence) * se / inside / -np.log(inside), 500))
    remarks = [
        "the survival is missing"
        if np.isnan(value)
        else "no n is given"
        if np.isnan(error)
        else "the error takes nobody to be censored"
        for value, error in zip(alive, se, strict=True)
    ]
    rows = spread(
        labels,
        time=curve.time,
        survival=alive,
        se=se,
        lower=inside**power,
        upper=inside ** (1 / power),
        note=remarks,
    )
    summary = {
        "patients": np.fmax.reduce(curve.n),
        "observed_to": max(floats(curve.time[~np.isnan(alive)]), default=None),
        "note": "published points give no median or restricted mean; see survival_fits",
    }
    return {"survival_curves": rows, "survival": rows, "survival_summary": [labels | summary]}
