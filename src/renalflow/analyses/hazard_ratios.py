"""A Cox model for each cohort."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from renalflow import sql
from renalflow.analyses.strata import matching
from renalflow.analyses.survival_fits import INTERCEPT, regression_data
from renalflow.analyses.times import Times
from renalflow.methods.base import Floats, NotEstimable, normal_quantile
from renalflow.methods.cox import CoxFit, fit_cox
from renalflow.methods.kaplan_meier import Sample
from renalflow.problems import InputError, counted, listed, suggest
from renalflow.rows import Record, notes, spread
from renalflow.study.survival import Cox

Tables = dict[str, list[Record]]


def _cohorts(times: Times, wanted: list[str] | None) -> list[str]:
    query = f"SELECT DISTINCT cohort FROM {times.rows} ORDER BY 1"
    present = [cohort for (cohort,) in times.connection.execute(query).fetchall()]
    for name in wanted or []:
        if not matching(name, present):
            raise InputError(f'there is no cohort "{name}". {suggest(name, present)}', "survival.cox.cohorts")
    return [cohort for cohort in present if not wanted or cohort in {matching(name, present) for name in wanted}]


def _without_events(sample: Sample, design: Floats) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """Each yes-or-no column with all the events on one side, and the rows on the other side.

    Its coefficient is infinite. The other coefficients then tend to those of a fit without these rows.
    """
    died = (sample.event > 0) & sample.observed
    for at, column in enumerate(design.T):
        if died.any() and np.ptp(column[died]) == 0 and np.ptp(column) == 1 and np.isin(column, (0, 1)).all():
            yield at, column != column[died][0]


def _estimates(labels: Record, terms: list[str], fit: CoxFit, confidence: float) -> Tables:
    se = np.sqrt(np.diag(fit.covariance))
    with np.errstate(over="ignore"):
        ratio, lower, upper = (
            np.exp(fit.coefficients + side * normal_quantile(confidence) * se) for side in (0, -1, 1)
        )
    p = chdtrc(1, (fit.coefficients / se) ** 2)
    return {
        "hazard_ratios": spread(
            labels, term=terms, coefficient=fit.coefficients, se=se, hazard_ratio=ratio, lower=lower, upper=upper, p=p
        ),
        "cox_covariance": [
            row
            for term, values in zip(terms, fit.covariance, strict=True)
            for row in spread(labels | {"term": term}, other=terms, covariance=values)
        ],
    }


def _fit(labels: Record, sample: Sample, terms: list[str], design: Floats, cox: Cox, confidence: float) -> Tables:
    if len(terms) > 0.9 * sample.count.sum() - 1:
        raise NotEstimable("there are too few patients for so many terms")
    infinite = dict(_without_events(sample, design))
    used = np.ones(len(design), dtype=bool)
    for rows in infinite.values():
        used &= ~rows
    one_sided = infinite and (
        f"leaves out {counted(sample.count[~used].sum(), 'patient')} on the side of "
        f"{listed(terms[at] for at in infinite)} that has no events"
    )
    sample = sample.rows(used)
    try:
        fit = fit_cox(sample, design[used], cox.ties)
    except NotEstimable:
        if infinite:
            raise NotEstimable(f"one side of {listed(terms[at] for at in infinite)} has no events") from None
        raise
    tables = _estimates(labels, [terms[at] for at in fit.kept], fit, confidence)
    for at in sorted(set(range(len(terms))) - set(fit.kept)):
        why = "one side of it has no events" if at in infinite else "it is constant, or follows from earlier terms"
        tables["hazard_ratios"].append(labels | {"term": terms[at], "note": f"not estimable: {why}"})
    ratio_test = max(2 * (fit.loglik - fit.loglik_null), 0.0)
    model = {name: getattr(fit, name) for name in ("loglik_null", "loglik", "score_test", "wald_test", "concordance")}
    model |= {
        "patients": sample.count.sum(),
        "events": sample.events,
        "degrees_of_freedom": len(fit.kept),
        "likelihood_ratio_test": ratio_test,
        "p": chdtrc(len(fit.kept), ratio_test),
        "note": notes(one_sided, sample.events < 10 * len(fit.kept) and "under 10 events for each coefficient"),
    }
    return tables | {"cox_models": [model]}


def cox_tables(times: Times, cox: Cox, confidence: float) -> Tables:
    tables: Tables = {"cox_models": [], "hazard_ratios": [], "cox_covariance": []}
    for cohort in _cohorts(times, cox.cohorts):
        own = times.over(f"(FROM {times.rows} WHERE cohort = {sql.text(cohort)})")
        ((_, sample, (names, design), remark),) = regression_data(own, cox.terms, "survival.cox")
        labels, columns = {"cohort": cohort}, [at for at, name in enumerate(names) if name != INTERCEPT]
        model = labels | {"terms": cox.terms, "ties": cox.ties, "patients": sample.count.sum(), "events": sample.events}
        try:
            found = _fit(labels, sample, [names[at] for at in columns], design[:, columns], cox, confidence)
        except NotEstimable as reason:
            found = {"cox_models": [{"note": f"not estimable: {reason}"}]}
        model |= found.pop("cox_models")[0]
        tables["cox_models"].append(model | {"note": notes(model["note"], remark)})
        for name, rows in found.items():
            tables[name] += rows
    return tables
