"""Result tables of expected durations, and of the pooled model behind them."""

from renalflow.catalog.disclosure import GRID, Follows
from renalflow.catalog.rates.death_rates import CHOSEN_YEAR
from renalflow.catalog.schema import (
    COHORT,
    KNOWN,
    NOTE,
    STRATA_KEYS,
    Derivation,
    Parent,
    Table,
    calc,
    key,
    label,
    limits,
    method,
    over,
    own,
    same,
    value,
)
from renalflow.catalog.step import Step, has_input, keys_of
from renalflow.catalog.survival.curves import GROUP, GROUPING, TIME, TIMES, TIMES_TABLES
from renalflow.catalog.survival.fits import AGEING, CHOSEN, OF_BAND

_FIT_STEP, _STEP = "fit_duration_model", "integrate_durations"
_LIFE_TABLE = "general_population.year general_population.sex_weights"
_SPLIT = f"{GROUPING} survival.time_rounding duration.model"
GENERAL_HAZARD = over("life_expectancy", "hazard last_age", year=CHOSEN_YEAR)
_COHORT_TIMES = over("inputs.survival_times", "time event entry age outcome frequency_weight", "cohort")
_FITTED = method(
    "penalised Poisson likelihood of the cohort's follow-up, split by time since onset, with the hazard being the life"
    " table's plus exp(Σ term × estimate)",
    _COHORT_TIMES,
    GENERAL_HAZARD,
    settings=f"{_SPLIT} {_LIFE_TABLE}",
)
_TERM = (
    COHORT,
    key("event", "any; or, for grafts whose end has a known cause, death or failure"),
    key("position", "The term's place in the model, from 1", "INTEGER"),
)

_FIT = (CHOSEN, same("survival_fits", "aic mean", GROUP, covariates=None))
_PARAMETERS = same("survival_parameters", "estimate", GROUP, covariates=None)
_GENERAL = over("life_expectancy", "hazard", "sex? age>=onset_age", year=CHOSEN_YEAR)
_OBSERVED = same("survival_curves", "survival", GROUP)
_COUNTS = same("survival_summary", "patients events person_years", GROUP)
_PATIENTS = over("duration_patients", "patients", GROUP)
_POOLED_SETTINGS = f"duration.model duration.onset_age {_LIFE_TABLE}"
_CURVE_SETTINGS = f"duration.model {AGEING} duration.nearly_zero survival.start_years"


_AREA = "the area under the pooled model's survival curves, averaged over the group's own patients"
_MODEL = (over("duration_terms", "estimate", "cohort"), _PATIENTS, GENERAL_HAZARD)
_DRAWN = method(
    "a percentile of the area, over 1,000 seeded draws of the model's terms",
    own("years"),
    over("duration_covariance", "covariance", "cohort"),
).where(basis="pooled")


def _of_duration(columns: str) -> Parent:
    return same("durations", columns, GROUP)


def _backtest(formula: str) -> Derivation:
    return method(
        f"{formula}, by the method of the group's duration on the follow-up up to fitted_to",
        _COHORT_TIMES,
        _of_duration("years onset_age"),
        GENERAL_HAZARD,
        settings=f"{GROUPING} survival.time_rounding {_LIFE_TABLE}",
    )


def _observed(formula: str) -> Derivation:
    return method(formula, TIMES, settings=GROUPING)


TABLES = (
    Table(
        "duration_patients",
        _FIT_STEP,
        "Each cohort's patients by age at onset, sex and stratum: those over whom a duration is averaged.",
        (
            COHORT,
            STRATA_KEYS,
            key("onset_age", "Completed years at onset, plus the cohort's mean part of a year", "DOUBLE", "years"),
            value(
                "patients",
                "patients",
                "Patients",
                method(
                    "counted from the survival times",
                    over("inputs.survival_times", "age frequency_weight", "cohort"),
                    settings=_SPLIT,
                ),
            ),
        ),
        confidential=True,
    ),
    Table(
        "duration_terms",
        _FIT_STEP,
        "The pooled model of each cohort's hazard in excess of the life table's. Its terms add up to the log excess.",
        (
            *_TERM,
            key("family", "The terms that are shrunk together"),
            key("term", "The term, or the stratum's level"),
            value("estimate", "log hazard", "Estimate", _FITTED),
            value("se", "log hazard", "Standard error", _FITTED),
        ),
    ),
    Table(
        "duration_covariance",
        _FIT_STEP,
        "The covariance of each pair of those terms.",
        (
            *_TERM,
            key("other", "The other term's place, which is no earlier", "INTEGER"),
            value("covariance", "log hazard, squared", "Covariance", _FITTED),
        ),
        confidential=True,
    ),
    Table(
        "durations",
        _STEP,
        "Expected duration: the area under each group's survival curve.",
        (
            COHORT,
            STRATA_KEYS,
            label("basis", "pooled; or for a curve of its own fitted, or observed where that has nearly reached zero"),
            label("distribution", "The distribution of a curve of its own"),
            label("method", "How it was fitted"),
            label("ageing", "The correction applied to such a curve: floor, multiply or none"),
            value(
                "onset_age",
                "years",
                "Age at onset",
                method("as set, or else the patients' mean age", _PATIENTS, settings="duration.onset_age").where(
                    basis="pooled"
                ),
                method(
                    "as set, or else the patients' mean age",
                    same("survival_summary", "mean_age", GROUP),
                    settings="duration.onset_age",
                ).where(age=None),
                method(
                    "the patients' mean age, or else the band's midpoint",
                    same("survival_summary", "mean_age", GROUP),
                    settings="survival.ages",
                ),
            ),
            value(
                "observed_to",
                "years",
                "The end of the group's data",
                calc("observed_to", same("survival_summary", "observed_to", GROUP)),
            ),
            value(
                "uncorrected_years",
                "years",
                "Area under a curve of its own, as it was fitted",
                method("∫ S(t) dt", *_FIT, _PARAMETERS, _COUNTS),
            ),
            value(
                "years",
                "years",
                "Expected duration",
                method(
                    f"{_AREA}; a graft's curve is never above its patient's",
                    *_MODEL,
                    over("duration_terms", "estimate", "cohort=recipients_cohort"),
                    settings=_POOLED_SETTINGS,
                ).where(recipients_cohort=KNOWN),
                method(_AREA, *_MODEL, settings=_POOLED_SETTINGS).where(basis="pooled"),
                method(
                    "the area under the observed curve", _OBSERVED, settings="duration.model duration.nearly_zero"
                ).where(basis="observed"),
                calc(
                    "uncorrected_years",
                    settings="duration.model duration.ageing duration.nearly_zero survival.start_years",
                ).where(ageing="none"),
                method(
                    "the area under the fitted curve, its hazard added to (multiply) or never below (floor) "
                    "the general population's",
                    *_FIT,
                    _PARAMETERS,
                    _COUNTS,
                    own("onset_age"),
                    _GENERAL,
                    settings=_CURVE_SETTINGS,
                    source="after Kaminota 2001",
                ),
            ),
            *limits(
                "years",
                _DRAWN,
                method(
                    "log-normal, with the error of the area under a Kaplan-Meier curve",
                    own("years"),
                    same("survival_curves", "at_risk events", GROUP),
                ).where(basis="observed"),
                method(
                    "the area with the parameters moved in the direction that changes it most; the choice of curve is"
                    " taken to be right",
                    own("years"),
                    same("survival_covariance", "covariance", GROUP, covariates=None),
                ),
            ),
            value(
                "share_beyond_data",
                "proportion",
                "The share of that area past the end of the data",
                method("the area after observed_to, over years", own("years observed_to")),
            ),
            value(
                "general_years",
                "years",
                "The years that the general population has left, at the same ages",
                method(
                    "the area under the life table's curves, averaged over the group's own patients",
                    _PATIENTS,
                    GENERAL_HAZARD,
                    settings=_POOLED_SETTINGS,
                ).where(basis="pooled"),
                method("the area under the life table's curve", own("onset_age"), GENERAL_HAZARD, settings=_LIFE_TABLE),
            ),
            value(
                "pooled_years",
                "years",
                "For a curve of its own: the duration by the pooled model, to compare with",
                method(
                    _AREA,
                    over("duration_terms", "estimate"),
                    _PATIENTS,
                    GENERAL_HAZARD,
                    settings=_POOLED_SETTINGS,
                ),
            ),
            label(
                "recipients_cohort", "For grafts under the pooled model: the cohort whose survival theirs cannot pass"
            ),
            NOTE,
        ),
    ),
    Table(
        "duration_curves",
        _STEP,
        "The curve whose area is each duration, beside the general population's.",
        (
            COHORT,
            STRATA_KEYS,
            TIME,
            value(
                "survival",
                "proportion",
                "Share surviving",
                method("the curve whose area is the duration", _of_duration("years")),
            ),
            *limits(
                "proportion",
                method(
                    "for the pooled model, a percentile of the same draws as the duration's",
                    _of_duration("lower upper"),
                ),
            ),
            value(
                "general_survival",
                "proportion",
                "Share surviving in the general population, from the same ages",
                method("the curve whose area is general_years", _of_duration("general_years")),
            ),
        ),
    ),
    Table(
        "duration_backtest",
        "backtest_durations",
        "Survival in the later half of follow-up, as observed and as predicted from the earlier half alone.",
        (
            COHORT,
            STRATA_KEYS,
            TIME,
            label("basis", "pooled, or fitted for a curve of the group's own"),
            value(
                "fitted_to",
                "years",
                "The follow-up that the prediction is from",
                method(
                    "half the last whole year at which 20 patients, and 2% of a group, are still observed",
                    over("inputs.survival_times", "time entry frequency_weight", "cohort"),
                    settings=GROUPING,
                ),
            ),
            value("observed", "proportion", "Share surviving", _observed("Kaplan-Meier")),
            *limits("proportion", _observed("normal limit for log(−log survival)"), prefix="observed_"),
            value("predicted", "proportion", "Share predicted to survive", _backtest("S(time)")),
            *limits(
                "proportion", _backtest("for the pooled model, a percentile of draws of S(time)"), prefix="predicted_"
            ),
            value(
                "observed_years", "years", "Mean years lived so far", _observed("the area under the Kaplan-Meier curve")
            ),
            value("predicted_years", "years", "Mean years predicted", _backtest("∫ S(t) dt up to time")),
            NOTE,
        ),
    ),
)

_SPLIT_SETTINGS = ("general_population", *keys_of("survival", "by ages time_unit time_rounding cohorts"))
_has_times = has_input("survival_times", "patients")

STEPS = (
    Step(
        "fit_duration_model",
        "survival",
        (*_SPLIT_SETTINGS, "duration.model"),
        needs=(TIMES_TABLES,),
        when=lambda study: _has_times(study) or study.duration.model == "pooled",
    ),
    Step(
        "integrate_durations",
        "survival",
        ("duration", "general_population", "survival.ages", "survival.start_years", "survival.cohorts", "confidence"),
    ),
    Step("backtest_durations", "survival", (*_SPLIT_SETTINGS, "confidence"), when=_has_times),
)

FOLLOWS = (
    Follows("durations", "survival_summary.patients"),
    Follows("durations", "survival_summary.observed_to", "observed_to"),
    Follows("duration_terms", "survival_summary.events", on="cohort"),
    *(Follows(table, "survival_summary.events") for table in ("duration_curves", "duration_backtest")),
    Follows("durations", "cohorts.patients", on="", where=OF_BAND, beside_exact=True),
    *(Follows(table, "durations.years") for table in ("duration_curves", "duration_backtest")),
)

ON_MERGED_CURVES = Follows(
    "duration_backtest",
    columns="observed observed_lower observed_upper observed_years",
    where=f"""observed < 1 AND NOT EXISTS (FROM {GRID} AS other
        WHERE other.cohort = own.cohort AND other.time <= own.time * (1 + 1e-9) AND other.survival = own.observed)""",
)
"""Once a curve's steps are merged, a Kaplan-Meier value is shown elsewhere only if the curve still has it."""
