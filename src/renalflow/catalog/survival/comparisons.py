"""Result tables of competing risks, hazard ratios and adjusted survival."""

from dataclasses import replace

from renalflow.catalog.disclosure import FEW_EVENTS, Count, Follows
from renalflow.catalog.registry.counts import STARTERS
from renalflow.catalog.schema import (
    COHORT,
    GROUPED_BY,
    NOTE,
    SELF,
    STRATA_KEYS,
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
    tally,
    value,
)
from renalflow.catalog.step import Step, has_input, keys_of
from renalflow.catalog.survival.curves import ESTIMATE, GROUP, GROUPING, OBSERVED, TIME, TIMES, TIMES_TABLES


def _patients(columns: str, on: str = GROUP) -> tuple[Parent, ...]:
    """These columns of the patients' rows."""
    return (replace(TIMES, columns=tuple(columns.split()), on=tuple(on.split())),)


_OUTCOMES = _patients("time event entry outcome outcome_time frequency_weight")
_AT_TIMES = f"{OBSERVED} survival.times"
_ESTIMATED = f"{_AT_TIMES} survival.carry_forward"
_OUTCOMES_COUNTED = method("counted from the survival times", *_OUTCOMES, settings=_AT_TIMES)

_COX = "survival.cox survival.start_years"
_FITTED = method("maximum partial likelihood", *_patients("*", "cohort"), settings=_COX, source="Cox 1972")
_IN_FIT = method("counted among the patients in the fit", *_patients("*", "cohort"), settings=_COX)
_TERM = key("term", "A covariate, or one level of it against the reference level")
_COEFFICIENTS = same("hazard_ratios", "coefficient", "cohort")

_CELLS = "adjusted_survival_cells"
_SAME_FIGURE = f"{GROUP} grouped_by time"
_IN_CELLS = f"{_ESTIMATED} survival.adjust"
_CELL_TIMES = _patients("time event entry frequency_weight")


def _estimated_cells(columns: str) -> Parent:
    return over(_CELLS, columns, _SAME_FIGURE, estimated=True)


TABLES = (
    Table(
        "cumulative_incidence",
        "estimate_competing_risks",
        "The chance of having had each of the competing outcomes, or none, at the study's `times`.",
        (
            COHORT,
            STRATA_KEYS,
            key("outcome", "The outcome that came first, or event_free for none"),
            TIME,
            tally("at_risk", "patients", "Under observation at this time", _OUTCOMES_COUNTED),
            tally("events", "events", "Outcomes of this kind so far; for event_free, of any kind", _OUTCOMES_COUNTED),
            value(
                "probability",
                "proportion",
                "Cumulative incidence; a group's outcomes and event_free add up to 1",
                method("the Kaplan-Meier estimate for any outcome", *_OUTCOMES, settings=_ESTIMATED).where(
                    outcome="event_free"
                ),
                method(
                    "Σ (share event-free just before) × outcomes / at risk, over the times so far",
                    *_OUTCOMES,
                    settings=_ESTIMATED,
                    source="Aalen and Johansen 1978",
                ),
            ),
            value(
                "se",
                "proportion",
                "Standard error",
                method(
                    "infinitesimal jackknife: √Σ (∂ probability / ∂ a patient's weight)²",
                    *_OUTCOMES,
                    settings=_ESTIMATED,
                ),
            ),
            *limits("proportion", method("normal limit for log(−log probability)", own("probability se"))),
            NOTE,
        ),
    ),
    Table(
        "hazard_ratios",
        "fit_hazard_ratios",
        "The terms of each cohort's Cox model. For a cohort with no rows here, `cox_models` says why.",
        (
            COHORT,
            _TERM,
            label("model_term", "The term of the model that this row is part of, as in `cox_tests`"),
            label("reference", "The level that this one is compared with; NULL for a number"),
            value("coefficient", "log ratio", "Log hazard ratio for one unit of the term", _FITTED),
            value(
                "se",
                "log ratio",
                "Standard error of the coefficient",
                calc("sqrt(covariance)", same("cox_covariance", "covariance", "cohort term other=term")),
            ),
            value("hazard_ratio", "ratio", "Hazard ratio", calc("exp(coefficient)")),
            *limits("ratio", method("exp(coefficient ∓ z × se)", own("coefficient se"))),
            value(
                "p", "probability", "Two-sided P value", method("Wald test of coefficient / se", own("coefficient se"))
            ),
            NOTE,
        ),
    ),
    Table(
        "cox_models",
        "fit_hazard_ratios",
        "Each cohort's Cox model as a whole.",
        (
            COHORT,
            label("terms", "The model's terms"),
            label("ties", "efron or breslow"),
            tally("patients", "patients", "Patients in the fit", _IN_FIT),
            tally("events", "events", "Their events", _IN_FIT),
            tally("degrees_of_freedom", "count", "Coefficients estimated", method("counted", _COEFFICIENTS)),
            value("loglik_null", "log-likelihood", "Log partial likelihood with every coefficient 0", _FITTED),
            value("loglik", "log-likelihood", "Log partial likelihood at its maximum", _FITTED),
            value("likelihood_ratio_test", "statistic", "Test that all are 0", calc("2 * (loglik - loglik_null)")),
            value(
                "p",
                "probability",
                "Its P value",
                method("chi-square tail", own("likelihood_ratio_test degrees_of_freedom")),
            ),
            value("score_test", "statistic", "Score test that all are 0", _FITTED),
            value(
                "wald_test",
                "statistic",
                "Wald test that all are 0",
                method(
                    "coefficients × inverse covariance × coefficients",
                    _COEFFICIENTS,
                    same("cox_covariance", "covariance", "cohort"),
                ),
            ),
            value(
                "concordance",
                "proportion",
                "Harrell's C",
                method(
                    "the share of comparable pairs in which the earlier event has the higher hazard; equal hazards"
                    " count half",
                    _COEFFICIENTS,
                    *_patients("*", "cohort"),
                ),
            ),
            NOTE,
        ),
    ),
    Table(
        "cox_tests",
        "fit_hazard_ratios",
        "Tests that hazards are proportional. A small P value says that a term's hazard ratio changes with time.",
        (
            COHORT,
            key("term", "A term of the model, with all its levels; NULL for all the terms together"),
            value(
                "statistic",
                "statistic",
                "Chi-square",
                method(
                    "score test, at the fitted coefficients, for adding term × (1 − Kaplan-Meier just before the time)",
                    *_patients("*", "cohort"),
                    settings=_COX,
                    source="Grambsch and Therneau 1994",
                ),
            ),
            tally("degrees_of_freedom", "count", "Coefficients tested", _IN_FIT),
            value("p", "probability", "P value", method("chi-square tail", own("statistic degrees_of_freedom"))),
            NOTE,
        ),
    ),
    Table(
        "cox_covariance",
        "fit_hazard_ratios",
        "The covariance of each pair of coefficients: the inverse of the observed information.",
        (
            COHORT,
            _TERM,
            key("other", "The other term"),
            value("covariance", "as the two coefficients", "Covariance", _FITTED),
        ),
    ),
    Table(
        _CELLS,
        "adjust_survival",
        "The cells and weights behind each adjusted survival figure.",
        (
            COHORT,
            GROUPED_BY,
            STRATA_KEYS,
            TIME,
            tally(
                "patients",
                "patients",
                "The group's patients in this cell",
                method("counted from the survival times", *_CELL_TIMES, settings=f"{GROUPING} survival.adjust"),
            ),
            tally(
                "standard_patients",
                "patients",
                "The standard's patients in this cell",
                method(
                    "the cohort's patients of the standard years, in any group, with this cell's values of the factors"
                    " adjusted for",
                    *_patients("*", "cohort"),
                    settings="survival.adjust survival.ages survival.standard_years",
                    source="USRDS 1998",
                ),
            ),
            value(
                "standard_weight",
                "proportion",
                "The cell's share of the standard",
                method(
                    "standard_patients over their sum in the group's cells",
                    own("standard_patients"),
                    over(SELF, "standard_patients", "cohort grouped_by time"),
                ),
            ),
            label("estimated", "Whether the cell has an estimate at this time", type="BOOLEAN"),
            value(
                "survival",
                "proportion",
                "Share surviving",
                method("Π (1 − events / at risk)", *_CELL_TIMES, settings=_IN_CELLS, source="Kaplan and Meier 1958"),
            ),
            value(
                "se",
                "proportion",
                "Standard error",
                method(
                    "survival × √Σ events / (at risk × (at risk − events))",
                    *_CELL_TIMES,
                    settings=_IN_CELLS,
                    source="Greenwood 1926",
                ),
            ),
            NOTE,
        ),
    ),
    Table(
        "adjusted_survival",
        "adjust_survival",
        "Survival at the study's `times`, had each group the standard's mix of patients.",
        (
            COHORT,
            GROUPED_BY,
            STRATA_KEYS,
            TIME,
            label("adjusted_for", "The factors of `survival.adjust` that are not in this grouping"),
            label("standard_years", "The years whose patients are the standard, or all"),
            tally(
                "patients",
                "patients",
                "Patients followed",
                calc("sum(patients)", over(_CELLS, "patients", _SAME_FIGURE)),
            ),
            value(
                "standard_covered",
                "proportion",
                "The share of the standard in cells that have an estimate",
                calc("sum(standard_weight)", _estimated_cells("standard_weight")),
            ),
            value(
                "survival",
                "proportion",
                "Adjusted share surviving",
                calc(
                    "sum(standard_weight * survival) / standard_covered",
                    _estimated_cells("standard_weight survival"),
                    settings="survival.max_missing_standard",
                    source="USRDS 1998",
                ),
            ),
            value(
                "se",
                "proportion",
                "Standard error, the weights being taken as fixed",
                calc("sqrt(sum((standard_weight * se)**2)) / standard_covered", _estimated_cells("standard_weight se")),
            ),
            *limits("proportion", method("normal limit for log(−log survival)", own("survival se"))),
            NOTE,
        ),
    ),
)

_REPORTED = ("confidence", *keys_of("survival", "by ages time_unit times start_years carry_forward"))

STEPS = (
    Step("estimate_competing_risks", "survival", _REPORTED, when=has_input("survival_times", "patients")),
    Step(
        "fit_hazard_ratios",
        "survival",
        (*keys_of("survival", "cox time_unit start_years"), "confidence"),
        needs=(TIMES_TABLES,),
        when=lambda study: bool(study.survival.cox),
    ),
    Step(
        "adjust_survival",
        "survival",
        (*_REPORTED, *keys_of("survival", "adjust standard_years max_missing_standard")),
        needs=(TIMES_TABLES,),
        when=lambda study: bool(study.survival.adjust),
    ),
)

COUNTS = (
    Count(
        "cumulative_incidence",
        "events",
        keys={"outcome": "nullif(outcome, 'event_free')"},
        copies="survival.events",
        worth=-0.7,
    ),
    Count("cumulative_incidence", "at_risk", keys={"outcome": "NULL"}, hides="at_risk", copies="survival.at_risk"),
    Count(
        "adjusted_survival", "patients", "cases", STARTERS | {"time": "NULL"}, apart="grouped_by", national="figures"
    ),
    Count("cox_models", "patients", copies="survival_summary.patients", national="figures"),
    Count(
        "cox_models",
        "events",
        keeps="patients",
        copies="survival_summary.events",
        national="figures",
        few="patients - events BETWEEN 1 AND $threshold - 1",
    ),
)
FOLLOWS = (
    Follows("cumulative_incidence", "survival_summary.patients"),
    Follows("cumulative_incidence", "survival.at_risk", "at_risk"),
    Follows("cumulative_incidence", "cumulative_incidence.at_risk", "at_risk", but="outcome"),
    Follows("cumulative_incidence", columns="probability se lower upper", where="at_risk BETWEEN 1 AND $threshold - 1"),
    Follows("adjusted_survival", "survival.survival", ESTIMATE),
    Follows(
        "adjusted_survival_cells",
        where="$merged OR EXISTS (FROM adjusted_survival_cells WHERE patients BETWEEN 1 AND $threshold - 1)",
    ),
    Follows(
        "adjusted_survival",
        "adjusted_survival_cells.patients",
        "standard_covered",
        "cohort",
        where="own.standard_covered < 0.999999",
    ),
    Follows("hazard_ratios", "cox_models.events"),
    Follows("hazard_ratios", where=f"se IS NULL OR {FEW_EVENTS}"),
    Follows("cox_covariance", "hazard_ratios.se", on="cohort", where="other.term IN (own.term, own.other)"),
    Follows("cox_tests", "cox_models.events"),
    Follows("cox_tests", "hazard_ratios.se", on="cohort", where="own.term IS NULL OR own.term = other.model_term"),
)
FOLLOWING_COUNTS = (("adjusted_survival_cells", "patients"), ("adjusted_survival_cells", "standard_patients"))
