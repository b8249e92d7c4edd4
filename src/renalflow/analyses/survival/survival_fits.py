"""Parametric curves for each group, and regressions for each cohort."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from renalflow import sql
from renalflow.analyses.strata import label_columns
from renalflow.analyses.survival.points import PublishedCurve
from renalflow.analyses.survival.times import Times
from renalflow.analyses.terms import INTERCEPT, Factors, as_numbers, design_matrix, parse_terms
from renalflow.methods.base import Floats, NotEstimable, log_normal_limits, normal_quantile
from renalflow.methods.duration import restricted_mean
from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.parametric import Fit, fit_distribution, weibull_from_points
from renalflow.methods.rounding import Rounding
from renalflow.names import UNKNOWN, column_name
from renalflow.problems import number_of
from renalflow.rows import Record, notes, spread
from renalflow.study.survival.curves import Survival

_POSITIVE = ("rate", "shape", "scale", "a", "b", "sdlog", "sigma")


@dataclass
class Attempt:
    """One distribution tried on one group. `terms` names the design's columns in a regression."""

    labels: Record
    fit: Fit | None
    note: str = ""
    terms: list[str] = field(default_factory=list)
    chosen: bool = False


def _has_finite_area(attempt: Attempt) -> bool:
    with np.errstate(over="ignore"):
        return bool(attempt.fit and np.isfinite(attempt.fit.distribution.mean(*attempt.fit.estimates)))


def fit_times(
    labels: Record,
    sample: Sample,
    settings: Survival,
    design: tuple[list[str], Floats] | None = None,
    remark: str = "",
    rounding: Rounding | None = None,
) -> list[Attempt]:
    named = [] if settings.choose in ("aic", "bic") else [settings.choose]
    at_zero = sample.count[sample.time == 0].sum()
    if rounding:
        stopped = len(sample.time) and rounding.stops_at_longest(sample)
        remark = notes(remark, "times are intervals", stopped and "follow-up is taken to stop at the longest time")
    elif at_zero:
        remark = notes(remark, f"{number_of(at_zero, 'time')} of 0 taken as half a day")
    attempts = []
    for name in dict.fromkeys([*settings.distributions, *named]):
        keys = labels | {"distribution": name, "method": "maximum_likelihood"}
        try:
            attempts.append(
                Attempt(
                    keys,
                    fit_distribution(name, sample, design[1] if design else None, rounding),
                    remark,
                    design[0] if design else [],
                )
            )
        except NotEstimable as reason:
            attempts.append(Attempt(keys, None, f"not estimable: {reason}"))
    eligible = [
        attempt for attempt in attempts if attempt.fit and (not named or attempt.labels["distribution"] in named)
    ]
    if design is None:
        eligible = [attempt for attempt in eligible if _has_finite_area(attempt)] or eligible
    if eligible:
        min(eligible, key=lambda attempt: getattr(attempt.fit, "aic" if named else settings.choose)).chosen = True
    return attempts


def fit_points(curve: PublishedCurve, settings: Survival) -> list[Attempt]:
    known = ~np.isnan(curve.survival)
    ways = {"least_squares": known}
    if settings.through:
        ways = {
            "two_points": known & np.isclose(curve.time[:, None], settings.through, rtol=1e-2, atol=0).any(axis=1),
            **ways,
        }
    attempts = []
    for method, used in ways.items():
        keys = curve.labels | {"distribution": "weibull", "method": method}
        try:
            if method == "two_points" and used.sum() != 2:
                raise NotEstimable("the curve lacks a point at one of the two times")
            attempts.append(
                Attempt(
                    keys,
                    weibull_from_points(curve.time[used], curve.survival[used]),
                    "published points give no likelihood or limits",
                )
            )
        except NotEstimable as reason:
            attempts.append(Attempt(keys, None, f"not estimable: {reason}"))
    for attempt in [attempt for attempt in attempts if attempt.fit][:1]:
        attempt.chosen = True
    return attempts


def cohort_covariates(times: Times, formula: str, setting: str) -> Iterator[tuple[str, Sample, Factors]]:
    """For each cohort: its tallies of patients who are alike in the formula's columns, and those columns."""
    words = {column_name(quoted or word) for quoted, word in re.findall(r"`([^`]*)`|(\w+)", formula)}
    names = [name for name in label_columns(times.name, times.columns) if name not in ("cohort", "patient_id")]
    used = {name: sql.name(name) for name in names if name in words}
    if "age" in used and not sql.count(
        times.connection, f"{times.rows} WHERE exact_age IS NULL AND age <> '{UNKNOWN}'"
    ):
        used["age"] = "exact_age"
    selected = ["cohort", times.time, "event", times.entry, "count(*)", times.subject, *used.values()]
    named = ", ".join(f"{value} AS c{at}" for at, value in enumerate(selected))
    query = f"SELECT {named} FROM {times.apart(used.values(), at_onset=False).rows} GROUP BY ALL ORDER BY ALL"
    cohorts, *tallies = map(np.asanyarray, times.connection.execute(query).fetchnumpy().values())
    for cohort in sorted(set(cohorts)):
        own = cohorts == cohort
        time, event, entry, count, subject, *columns = (column[own] for column in tallies)
        values = {name: as_numbers(column.tolist()) for name, column in zip(used, columns, strict=True)}
        sample = Sample.of(time, event, entry, count, subject if times.intervals else None)
        yield cohort, sample, Factors(names, values.__getitem__, setting)


def left_out(sample: Sample, kept: NDArray[np.bool_], why: str) -> str:
    """A note on the patients whose rows are not all kept."""
    wholly = sample.subjects - sample.rows(kept).subjects
    partly = sample.rows(~kept).subjects - wholly
    return notes(
        wholly and f"leaves out {number_of(wholly, 'patient')} {why}",
        partly and f"leaves out {number_of(partly, 'patient')} for their time {why}",
    )


def unknown_covariates(sample: Sample, known: NDArray[np.bool_]) -> str:
    return left_out(sample, known, "with an unknown covariate")


def regression_data(
    times: Times, formula: str, setting: str
) -> Iterator[tuple[Record, Sample, tuple[list[str], Floats], str]]:
    """For each cohort: its labels, sample and design, and a note on patients left out."""
    terms = parse_terms(formula, setting)
    for cohort, sample, factors in cohort_covariates(times, formula, setting):
        names, design = design_matrix(terms, factors, len(sample.time))
        known = np.asarray(~np.isnan(design).any(axis=1))
        labels = {"cohort": cohort, "covariates": formula}
        yield labels, sample.rows(known), (names, design[known]), unknown_covariates(sample, known)


def _parameters(attempt: Attempt, fit: Fit, confidence: float) -> tuple[list[Record], list[Record]]:
    """The parameters as estimated and, without covariates, also under their usual names."""
    names = [*(attempt.terms or [INTERCEPT]), *fit.distribution.extra]
    usual = (
        [] if attempt.terms else [name for name in fit.distribution.natural(*np.zeros(len(names))) if name not in names]
    )
    values, covariance = fit.transform(
        lambda point: [*point, *(fit.distribution.natural(*point)[name] for name in usual)]
    )
    covariance[: len(names), : len(names)] = fit.covariance
    se = np.sqrt(np.diag(covariance))
    positive = np.array([False] * len(names) + [name in _POSITIVE for name in usual])
    margin, logged = normal_quantile(confidence) * se, log_normal_limits(np.abs(values), se, confidence)
    lower, upper = (
        np.where(positive, logged[0], values - margin),
        np.where(positive, logged[1], values + margin),
    )
    names += usual
    pairs = [
        attempt.labels | {"parameter": one, "other": other, "covariance": covariance[i, j]}
        for i, one in enumerate(names)
        for j, other in enumerate(names)
        if not np.isnan(covariance[i, j])
    ]
    return spread(attempt.labels, parameter=names, estimate=values, se=se, lower=lower, upper=upper), pairs


def _curve(attempt: Attempt, fit: Fit, times: list[float], confidence: float) -> list[Record]:
    later = np.array([time for time in times if time > 0])
    log_hazard, covariance = fit.transform(
        lambda point: np.log(fit.distribution.cumulative_hazard(later, tuple(point)))
    )
    with np.errstate(all="ignore"):
        margin = normal_quantile(confidence) * np.sqrt(np.diag(covariance))
        survival, lower, upper = (np.exp(-np.exp(log_hazard + shift)) for shift in (0, margin, -margin))
    areas = [restricted_mean(fit.distribution, tuple(fit.estimates), time) for time in later]
    start = (
        [attempt.labels | {"time": 0, "survival": 1, "lower": 1, "upper": 1, "restricted_mean": 0}]
        if 0 in times
        else []
    )
    return start + spread(
        attempt.labels, time=later, survival=survival, lower=lower, upper=upper, restricted_mean=areas
    )


def fit_tables(attempts: list[Attempt], times: list[float], confidence: float) -> dict[str, list[Record]]:
    tables: dict[str, list[Record]] = defaultdict(list)
    for attempt in attempts:
        row: Record = attempt.labels | {"chosen": attempt.chosen, "note": attempt.note}
        fit = attempt.fit
        if fit:
            row |= {
                "patients": fit.subjects,
                "parameters": len(fit.estimates),
                "loglik": fit.loglik,
                "aic": fit.aic,
                "bic": fit.bic,
            }
            parameters, pairs = _parameters(attempt, fit, confidence)
            tables["survival_parameters"] += parameters
            tables["survival_covariance"] += pairs
        if fit and not attempt.terms:
            with np.errstate(over="ignore"):
                row |= {
                    "median": fit.distribution.median(*fit.estimates),
                    "mean": fit.distribution.mean(*fit.estimates),
                }
            row["note"] = notes(attempt.note, np.isinf(row["mean"]) and "the area under this curve is infinite")
            tables["fitted_survival"] += _curve(attempt, fit, times, confidence)
        tables["survival_fits"].append(row)
    return tables
