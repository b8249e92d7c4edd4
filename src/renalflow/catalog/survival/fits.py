"""Result tables of fitted survival curves."""

from renalflow.catalog.disclosure import Follows
from renalflow.catalog.schema import (
    COHORT,
    NOTE,
    SELF,
    STRATA_KEYS,
    Table,
    calc,
    key,
    label,
    limits,
    method,
    over,
    own,
    same,
    tally,
    value,
)
from renalflow.catalog.step import Step
from renalflow.catalog.survival.curves import GROUP, GROUPING, POINTS, TIME, TIMES

_STEP = "fit_survival"
_FIT_KEYS = (
    COHORT,
    STRATA_KEYS,
    key("distribution", "The distribution fitted"),
    key("method", "maximum_likelihood, two_points or least_squares"),
)
_COVARIATES = key("covariates", "The terms of a regression; NULL for a fit without any")
_FIT = f"{GROUP} distribution method"
_PARAMETERS = same("survival_parameters", "estimate", _FIT, covariates=None)
_COVARIANCE = same("survival_covariance", "covariance", _FIT, covariates=None)
_FITTED = (
    method(
        "maximum likelihood, with right censoring and late entry; rounded times are intervals",
        TIMES,
        settings=f"{GROUPING} survival.time_rounding survival.distributions",
    ).where(method="maximum_likelihood", covariates=None),
    method(
        "maximum likelihood, the location being linear in the covariates",
        over("inputs.survival_times", "*", "cohort"),
        settings="survival.time_unit survival.time_rounding survival.distributions survival.covariates",
    ).where(method="maximum_likelihood"),
    method(
        "the line of log(−log survival) on log time, through two points or by least squares",
        POINTS,
        settings=f"{GROUPING} survival.through",
        source="Kaminota 2001",
    ),
)
CHOSEN = same("survival_fits", "chosen", GROUP, covariates=None)
AGEING = "duration.ageing general_population.year general_population.sex_weights"

TABLES = (
    Table(
        "survival_fits",
        _STEP,
        "Each distribution fitted to each group.",
        (
            *_FIT_KEYS,
            _COVARIATES,
            tally("patients", "patients", "Patients in the fit", *_FITTED),
            tally("parameters", "parameters", "Estimated parameters", *_FITTED),
            value("loglik", "log-likelihood", "Log-likelihood, with time in years", *_FITTED),
            value("aic", "log-likelihood", "Akaike's criterion", calc("2 * parameters - 2 * loglik")),
            value(
                "bic",
                "log-likelihood",
                "Schwarz's criterion",
                calc("parameters * log(patients) - 2 * loglik"),
            ),
            label(
                "chosen",
                "Whether this is the group's chosen fit; durations use the one without covariates",
                method(
                    "the lowest criterion among the group's fits of finite area, or the one named",
                    same(SELF, "aic bic mean", f"{GROUP} covariates"),
                    settings="survival.choose survival.through",
                ),
                type="BOOLEAN",
            ),
            value("median", "years", "Median of the fitted curve", method("closed form", _PARAMETERS)),
            value("mean", "years", "Area under the whole fitted curve", method("closed form", _PARAMETERS)),
            NOTE,
        ),
    ),
    Table(
        "survival_parameters",
        _STEP,
        "The parameters of each fit, both as estimated (intercept, log_sigma) and under their usual names.",
        (
            *_FIT_KEYS,
            _COVARIATES,
            key("parameter", "The parameter or term"),
            value("estimate", "varies, with time in years", "Estimate", *_FITTED),
            value(
                "se",
                "as the estimate",
                "Standard error",
                calc(
                    "sqrt(covariance)",
                    same("survival_covariance", "covariance", f"{_FIT} covariates parameter other=parameter"),
                ),
            ),
            *limits(
                "as the estimate",
                method("Wald limit, on the log scale if it must be positive", own("estimate se")),
            ),
        ),
    ),
    Table(
        "survival_covariance",
        _STEP,
        "The covariance of each pair of parameters: the inverse of the observed information.",
        (
            *_FIT_KEYS,
            _COVARIATES,
            key("parameter", "One parameter"),
            key("other", "The other"),
            value("covariance", "as the two estimates", "Covariance", *_FITTED),
        ),
    ),
    Table(
        "fitted_survival",
        _STEP,
        "Each fitted curve at the study's `times`.",
        (
            *_FIT_KEYS,
            TIME,
            value(
                "survival",
                "proportion",
                "Share surviving",
                method("S(time)", _PARAMETERS, settings="survival.times"),
            ),
            *limits("proportion", method("delta method for log(−log survival)", _PARAMETERS, _COVARIANCE)),
            value("restricted_mean", "years", "Area under the curve so far", method("∫ S(t) dt", _PARAMETERS)),
        ),
    ),
)

STEPS = (Step(_STEP, "survival", ("survival", "confidence")),)

OF_BAND = (
    "own.cohort = other.cohort AND own.age_from <= coalesce(other.age_to, 999) AND other.age_from <="
    " coalesce(own.age_to, 999)"
)
"""With a band's duration its DALYs and cost per patient can be worked out, and from the totals its patients."""

FOLLOWS = (
    *(Follows(table.name, f"survival_summary.{name}") for table in TABLES for name in ("patients", "events")),
    *(Follows(table.name, "cohorts.patients", on="", where=OF_BAND, beside_exact=True) for table in TABLES),
)
FOLLOWING_COUNTS = (("survival_fits", "patients"),)
