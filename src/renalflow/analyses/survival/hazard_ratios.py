"""A Cox model for each cohort."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from renalflow.analyses.survival.cox_design import CoxDesign, check_references, cox_design
from renalflow.analyses.survival.kinds import cohorts_of
from renalflow.analyses.survival.survival_fits import cohort_covariates, left_out
from renalflow.analyses.survival.times import Times
from renalflow.analyses.terms import DesignColumn, parse_terms, show_terms
from renalflow.methods.base import NotEstimable, normal_quantile
from renalflow.methods.cox import CoxFit, Drift, fit_cox
from renalflow.problems import listed
from renalflow.rows import Record, notes, spread
from renalflow.study.survival.curves import Cox

Tables = dict[str, list[Record]]

_SETTING = "survival.cox"


def _described(column: DesignColumn) -> Record:
    reference = ":".join(column.reference) or None
    return {"term": column.name, "model_term": show_terms([column.term]), "reference": reference}


def _estimates(design: CoxDesign, fit: CoxFit, confidence: float) -> Tables:
    """Rows for the coefficients that are finite."""
    places = [place for place, at in enumerate(fit.kept) if at not in design.infinite]
    columns = [design.columns[fit.kept[place]] for place in places]
    coefficients, covariance = fit.coefficients[places], fit.covariance[np.ix_(places, places)]
    se, names = np.sqrt(np.diag(covariance)), [column.name for column in columns]
    with np.errstate(over="ignore"):
        ratio, lower, upper = (np.exp(coefficients + side * normal_quantile(confidence) * se) for side in (0, -1, 1))
    p = chdtrc(1, (coefficients / se) ** 2)
    rows = spread({}, coefficient=coefficients, se=se, hazard_ratio=ratio, lower=lower, upper=upper, p=p)
    return {
        "hazard_ratios": [_described(column) | row for column, row in zip(columns, rows, strict=True)],
        "cox_covariance": [
            row
            for name, values in zip(names, covariance, strict=True)
            for row in spread({"term": name}, other=names, covariance=values)
        ],
    }


def _without_estimate(design: CoxDesign, kept: list[int]) -> Iterator[Record]:
    for at, column in enumerate(design.columns):
        if at in design.infinite or at not in kept:
            why = design.infinite.get(at, "it is constant, or follows from earlier terms")
            yield _described(column) | {"note": f"not estimable: {why}"}


def _tests(columns: list[DesignColumn], drift: Drift) -> Iterator[Record]:
    """Of proportional hazards, for each term and then for all. `columns` are those with a coefficient."""
    places: dict[str | None, list[int]] = {}
    for place, column in enumerate(columns):
        places.setdefault(show_terms([column.term]), []).append(place)
    places[None] = list(range(len(columns)))
    for term, own in places.items():
        row: Record = {"term": term, "degrees_of_freedom": len(own)}
        try:
            statistic = drift.test(own)
            row |= {"statistic": statistic, "p": chdtrc(len(own), statistic)}
        except NotEstimable as reason:
            row["note"] = f"not estimable: {reason}"
        yield row


def _model(design: CoxDesign, fit: CoxFit) -> Record:
    sample = design.sample.rows(design.used)
    ratio_test = max(2 * (fit.loglik - fit.loglik_null), 0.0)
    model = {name: getattr(fit, name) for name in ("loglik_null", "loglik", "score_test", "wald_test", "concordance")}
    return model | {
        "patients": sample.subjects,
        "events": sample.events,
        "degrees_of_freedom": len(fit.kept),
        "likelihood_ratio_test": ratio_test,
        "p": chdtrc(len(fit.kept), ratio_test),
        "note": notes(
            left_out(design.sample, design.used, "in levels that have no events"),
            sample.events < 10 * len(fit.kept) and "under 10 events for each coefficient",
        ),
    }


def _not_estimable(design: CoxDesign, reason: object) -> Tables:
    counts = {"patients": design.sample.subjects, "events": design.sample.events}
    return {"cox_models": [counts | {"note": f"not estimable: {reason}"}]}


def _fit(design: CoxDesign, cox: Cox, confidence: float) -> Tables:
    if len(design.columns) > 0.9 * design.sample.subjects - 1:
        return _not_estimable(design, "there are too few patients for so many terms")
    try:
        fit = fit_cox(design.sample.rows(design.used), design.matrix[design.used], cox.ties)
    except NotEstimable as reason:
        if not design.infinite:
            return _not_estimable(design, reason)
        lost = listed(design.columns[at].name for at in design.infinite)
        rows = list(_without_estimate(design, list(range(len(design.columns)))))
        return _not_estimable(design, f"one side of {lost} has no events; without it, {reason}") | {
            "hazard_ratios": rows
        }
    assert fit.drift is not None
    tables = _estimates(design, fit, confidence)
    tables["hazard_ratios"] += _without_estimate(design, fit.kept)
    tables["cox_tests"] = list(_tests([design.columns[at] for at in fit.kept], fit.drift))
    return tables | {"cox_models": [_model(design, fit)]}


def cox_tables(times: Times, cox: Cox, confidence: float, start_years: float | None = None) -> Tables:
    tables: Tables = {"cox_models": [], "hazard_ratios": [], "cox_tests": [], "cox_covariance": []}
    terms, levels = parse_terms(cox.terms, _SETTING), []
    for cohort in cohorts_of(times, cox.cohorts, f"{_SETTING}.cohorts"):
        own = times.of_cohort(cohort)
        ((_, sample, factors),) = cohort_covariates(own, cox.terms, _SETTING)
        design = cox_design(sample.after(start_years), terms, factors, cox.reference)
        levels.append(design.levels)
        found = _fit(design, cox, confidence)
        (model,) = found["cox_models"]
        model |= {"terms": cox.terms, "ties": cox.ties, "note": notes(model["note"], design.note)}
        for name, rows in found.items():
            tables[name] += [{"cohort": cohort} | row for row in rows]
    check_references(cox.reference, levels)
    return tables
