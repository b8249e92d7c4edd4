"""The survival of a standard patient, from each cohort's Cox model."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from renalflow.analyses.strata import matching, refuse_own_columns, stored_names
from renalflow.analyses.survival.cox_kinds import CoxKinds, covariates_in
from renalflow.analyses.survival.kinds import cohorts_of
from renalflow.analyses.survival.times import Times
from renalflow.analyses.terms import Values, levels_of
from renalflow.methods.base import NotEstimable
from renalflow.methods.kaplan_meier import snap
from renalflow.methods.proportions import log_log_limits
from renalflow.names import UNKNOWN, column_name
from renalflow.problems import InputError, caution, suggest
from renalflow.rows import Record, notes
from renalflow.study.survival.curves import Cox, Survival

_SETTING = "survival.cox.at"
_MOST_VALUES, _MOST_PATIENTS = 10, 10_000
_NEAR = 0.1
"""The share of a covariate's range by which a value may lie outside it."""


def _is_text(values: Values) -> bool:
    return values.dtype.kind == "U"


def _is_category(model: CoxKinds, name: str) -> bool:
    called = (re.fullmatch(r"(?:C|factor)\(\s*`?(.*?)`?\s*\)", factor) for term in model.terms for factor in term)
    return _is_text(model.columns[name]) or any(found and column_name(found[1]) == name for found in called)


def _given(times: Times, cox: Cox) -> tuple[dict[str, str], list[str]]:
    """The standard patient's values by column, and the covariates that are left out."""
    covariates, given = covariates_in(times, cox.terms), {}
    for name, value in (cox.at or {}).items():
        if not (column := matching(name, covariates)):
            raise InputError(f'the model has no covariate "{name}". {suggest(name, covariates)}', f"{_SETTING}.{name}")
        given[column] = value
    free = [name for name in covariates if name not in given]
    stored_names(times.name, times.columns, free, _SETTING)
    refuse_own_columns("cox_survival", free, _SETTING)
    return given, free


def _value(model: CoxKinds, name: str, written: str) -> Any:
    if _is_text(model.columns[name]):
        return matching(written, levels_of(model.columns[name])) or written
    try:
        return float(written)
    except ValueError:
        return math.nan


def _check(models: Mapping[str, CoxKinds], given: Mapping[str, str]) -> None:
    """Each value must be a number, or a level that one cohort at least has."""
    for name, written in given.items():
        texts = [model.columns[name] for model in models.values() if _is_text(model.columns[name])]
        levels = list(dict.fromkeys(level for values in texts for level in levels_of(values)))
        numbers = (_value(model, name, written) for model in models.values() if not _is_text(model.columns[name]))
        if not matching(written, levels) and not any(map(math.isfinite, numbers)):
            problem = f'has no level "{written}". {suggest(written, levels)}' if levels else "must be a number."
            raise InputError(f"{name} {problem}", f"{_SETTING}.{name}")


def _levels(model: CoxKinds, name: str) -> list[Any]:
    values = model.columns[name][model.known]
    if _is_text(values):
        return levels_of(values)
    numbers = np.unique(values[~np.isnan(values)])
    if (len(numbers) > _MOST_VALUES and not _is_category(model, name)) or (name == "age" and (numbers % 1).any()):
        raise InputError(f"{name} is a number with many values. Give the standard patient one of them.", _SETTING)
    return list(numbers.tolist())


def _outside(model: CoxKinds, patient: Record) -> tuple[str, str]:
    """A reason to give no estimate, and a remark, for numbers that lie outside the cohort's."""
    far, near = [], []
    for name in (name for name in patient if not _is_category(model, name)):
        values = model.columns[name][model.known]
        beyond = max(np.nanmin(values) - patient[name], patient[name] - np.nanmax(values))
        if not beyond <= _NEAR * (np.nanmax(values) - np.nanmin(values)):
            far.append(f"the standard patient's {name} is far outside the cohort's")
        elif beyond > 0:
            near.append(f"the standard patient's {name} is just outside the cohort's")
    return notes(*far), notes(*near)


def _followed_to(model: CoxKinds, free: list[str]) -> dict[tuple[Any, ...], float]:
    """The longest follow-up for each combination of these covariates' values."""
    longest = np.zeros(model.size)
    np.maximum.at(longest, model.kind, model.sample.time)
    codes = np.column_stack(
        [np.zeros(model.size), *(np.unique(model.columns[n], return_inverse=True)[1] for n in free)]
    )
    order = np.argsort(-longest)
    kinds = order[np.unique(codes[order], axis=0, return_index=True)[1]]
    return {tuple(model.columns[name][kind].item() for name in free): longest[kind] for kind in kinds}


def _label(name: str, level: Any) -> Any:
    return level if isinstance(level, str) else int(level) if name == "year" else f"{level:.12g}"


def _cohort(
    model: CoxKinds, given: Mapping[str, str], free: list[str], settings: Survival, confidence: float
) -> Iterator[Record]:
    assert settings.cox
    choices = [_levels(model, name) for name in free]
    if math.prod(map(len, choices)) > _MOST_PATIENTS:
        raise InputError(f"what it leaves out has over {_MOST_PATIENTS:,} combinations. Give more values.", _SETTING)
    fixed, combinations = {name: _value(model, name, value) for name, value in given.items()}, list(product(*choices))
    patients = [fixed | dict(zip(free, levels, strict=True)) for levels in combinations]
    sample, asked = model.sample, snap(settings.times, np.append(model.sample.time, model.sample.entry))
    columns = {name: np.append(own, [patient[name] for patient in patients]) for name, own in model.columns.items()}
    try:
        if not patients or not model.known.any():
            raise NotEstimable("nobody's covariates are known")
        design = model.design(columns, model.size + len(patients))
        survival, se = model.fit(sample, design[: model.size], settings.cox.ties).survival(design[model.size :], asked)
        failure, near = _outside(model, fixed)
    except NotEstimable as reason:
        survival = se = np.full((len(patients), len(asked)), np.nan)
        failure, near = str(reason), ""
    lower, upper = log_log_limits(survival, se, confidence)
    last, first_entry = sample.time.max(initial=0), sample.entry.min(initial=np.inf)
    unobserved = 0 < first_entry < np.inf and f"nobody is observed before {first_entry:.3g} years"
    died, followed_to = sample.time[(sample.event > 0) & sample.observed], _followed_to(model, free)
    counts = [
        {"at_risk": at_risk, "events": (died <= at).sum()}
        for at, at_risk in zip(asked, sample.at_risk(asked), strict=True)
    ]
    for (place, levels), (step, at) in product(enumerate(combinations), enumerate(asked)):
        row = {name: _label(name, level) for name, level in zip(free, levels, strict=True)}
        row |= {"time": settings.times[step], **counts[step]}
        if why := failure or (np.isnan(survival[place, step]) and "patients with these values have no events"):
            remark = f"not estimable: {why}"
        elif (at > last and not settings.carry_forward) or (unobserved and at <= first_entry):
            remark = notes(at > last and "past the longest follow-up", unobserved)
        else:
            estimates = {"survival": survival, "se": se, "lower": lower, "upper": upper}
            row |= {name: values[place, step] for name, values in estimates.items()}
            remark = notes(
                at > last and "carried forward from the longest follow-up",
                last >= at > followed_to.get(levels, 0) and "nobody in this group is followed so long",
                near,
                unobserved,
            )
        yield row | {"note": notes(remark, model.note)}


def standard_survival(times: Times, settings: Survival, confidence: float) -> tuple[list[Record], list[str]]:
    """The rows of cox_survival, and its strata."""
    assert settings.cox
    given, free = _given(times, settings.cox)
    models = {
        cohort: CoxKinds(times.of_cohort(cohort), settings.cox.terms, "survival.cox", settings.start_years)
        for cohort in cohorts_of(times, settings.cox.cohorts, "survival.cox.cohorts")
    }
    _check(models, given)
    described = ", ".join(f"{name} {value or UNKNOWN}" for name, value in given.items()) or None
    rows: list[Record] = [
        {"cohort": cohort, "standard_patient": described} | row
        for cohort, model in models.items()
        for row in _cohort(model, given, free, settings, confidence)
    ]
    if lacking := [row for row in rows if row["note"].startswith("not estimable")]:
        caution(
            f"Some rows of cox_survival are NULL. The first, of the cohort {lacking[0]['cohort']}, is"
            f" {lacking[0]['note'].partition(';')[0]}."
        )
    return rows, free
