"""Result tables of observed survival."""

from renalflow.catalog.disclosure import GRID, REFERENCE, Count, Follows
from renalflow.catalog.registry.counts import STARTERS
from renalflow.catalog.schema import (
    COHORT,
    GROUPED_BY,
    NOTE,
    SELF,
    STRATA_KEYS,
    Column,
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

_STEP = "estimate_survival"
GROUP = "cohort ..."
GROUPING = "survival.by survival.ages survival.time_unit"
OBSERVED = f"{GROUPING} survival.start_years"
TIME = key("time", "Time since onset", "DOUBLE", "years")
TIMES = over("inputs.survival_times", "time event entry frequency_weight", GROUP)
POINTS = over("inputs.survival_points", "time survival", GROUP)
_CURVE = same("survival_curves", "at_risk events", GROUP)
_KAPLAN_MEIER = "Kaplan and Meier 1958"
_FROM = label("made_from", "times for a Kaplan-Meier estimate, points for a published one")
_COUNTED = method("counted from the survival times", TIMES, settings=OBSERVED)
_PEERS = over("inputs.survival_times", "time event entry frequency_weight", "cohort")
_LOG_RANK = method("log-rank test between the grouping's groups", _PEERS, settings=OBSERVED, source="Mantel 1966")


def _estimate(steps_so_far: str) -> tuple[Column, ...]:
    steps = same(steps_so_far, "at_risk events", f"{GROUP} time<=")
    return (
        value(
            "survival",
            "proportion",
            "Share surviving",
            method("as published", POINTS, settings=GROUPING).where(made_from="points"),
            calc(
                "product(1 - events / at_risk)",
                steps,
                settings="survival.carry_forward",
                source=_KAPLAN_MEIER,
            ),
        ),
        value(
            "se",
            "proportion",
            "Standard error",
            method(
                "√(survival × (1 − survival) / n), which takes nobody to be censored",
                own("survival"),
                over("inputs.survival_points", "n", GROUP),
            ).where(made_from="points"),
            calc(
                "survival * sqrt(sum(events / (at_risk * (at_risk - events))))",
                steps,
                source="Greenwood 1926",
            ),
        ),
        *limits("proportion", method("normal limit for log(−log survival)", own("survival se"))),
    )


TABLES = (
    Table(
        "survival_curves",
        _STEP,
        "Every step of each Kaplan-Meier curve, and every published point.",
        (
            COHORT,
            STRATA_KEYS,
            TIME,
            tally("at_risk", "patients", "At risk just before this time", _COUNTED),
            tally("events", "events", "Events at this time", _COUNTED),
            tally("censored", "patients", "Censored at this time", _COUNTED),
            *_estimate(SELF),
            _FROM,
            NOTE,
        ),
    ),
    Table(
        "survival",
        _STEP,
        "Survival at the study's `times`; for published curves, at their own points.",
        (
            COHORT,
            STRATA_KEYS,
            TIME,
            tally("at_risk", "patients", "Under observation at this time", _COUNTED),
            tally(
                "events",
                "events",
                "Events so far",
                calc(
                    "sum(events)",
                    same("survival_curves", "events", f"{GROUP} time<="),
                    settings="survival.times",
                ),
            ),
            *_estimate("survival_curves"),
            _FROM,
            NOTE,
        ),
    ),
    Table(
        "survival_summary",
        _STEP,
        "The size, median and restricted mean of each curve.",
        (
            COHORT,
            STRATA_KEYS,
            value(
                "patients",
                "patients",
                "Patients followed",
                method("as published", over("inputs.survival_points", "n", GROUP)).where(made_from="points"),
                _COUNTED,
            ),
            tally("events", "events", "Events", calc("sum(events)", same("survival_curves", "events", GROUP))),
            value("person_years", "person-years", "Time at risk", _COUNTED),
            value(
                "mean_age",
                "years",
                "Mean age at onset, where ages are given as numbers",
                method("the mean of the patients' ages", over("inputs.survival_times", "age frequency_weight", GROUP)),
            ),
            value(
                "observed_to",
                "years",
                "The longest follow-up",
                method("the last time", TIMES, POINTS, settings=OBSERVED),
            ),
            value(
                "median",
                "years",
                "Median survival; NULL if the curve stays over one half",
                method("the first time that the curve reaches one half", _CURVE),
            ),
            *limits(
                "years",
                method("the first time that the curve's limit reaches one half", _CURVE),
                prefix="median_",
            ),
            value(
                "horizon",
                "years",
                "The horizon of the restricted mean",
                method(
                    "as set, or else observed_to",
                    own("observed_to"),
                    settings="survival.restricted_mean_years",
                ),
            ),
            value(
                "restricted_mean",
                "years",
                "Mean survival up to the horizon",
                method("the area under the curve", _CURVE, own("horizon"), settings="survival.carry_forward"),
            ),
            value(
                "restricted_mean_se",
                "years",
                "Its standard error",
                method("√Σ (area after t)² × events / (at_risk × (at_risk − events))", _CURVE, own("horizon")),
            ),
            *limits(
                "years",
                method("restricted_mean ∓ z × se", own("restricted_mean restricted_mean_se horizon")),
                prefix="restricted_mean_",
            ),
            _FROM,
            NOTE,
        ),
    ),
    Table(
        "log_rank",
        _STEP,
        "The log-rank test for each grouping. The test's own figures repeat on each of its rows.",
        (
            COHORT,
            GROUPED_BY,
            STRATA_KEYS,
            tally("observed", "events", "Events observed", _COUNTED),
            value("expected", "events", "Events expected if all groups had one curve", _LOG_RANK),
            value("variance", "events²", "Variance of observed − expected", _LOG_RANK),
            value("chi_square", "statistic", "The test statistic", _LOG_RANK),
            tally("degrees_of_freedom", "count", "Its degrees of freedom", _LOG_RANK),
            value("p", "probability", "P value", method("chi-square tail", own("chi_square degrees_of_freedom"))),
            NOTE,
        ),
    ),
    Table(
        "survival_differences",
        _STEP,
        "Differences in survival between two groups that differ in one stratum.",
        (
            COHORT,
            STRATA_KEYS,
            TIME,
            key("compared", "The stratum in which the two groups differ"),
            key("reference", "The other group's value of that stratum"),
            *(
                value(
                    f"reference_{name}",
                    "proportion",
                    f"The other group's {words}",
                    calc(name, same("survival", name, f"{GROUP} time [compared]=reference")),
                )
                for name, words in (("survival", "survival"), ("se", "standard error"))
            ),
            value(
                "difference",
                "proportion",
                "This group's survival less the other's",
                calc("survival - reference_survival", same("survival", "survival", f"{GROUP} time")),
            ),
            value(
                "difference_se",
                "proportion",
                "Its standard error",
                calc(
                    "sqrt(se**2 + reference_se**2)",
                    same("survival", "se", f"{GROUP} time"),
                    source="USRDS 1998",
                ),
            ),
            value(
                "p",
                "probability",
                "Two-sided P value",
                method(
                    "t-test of difference / difference_se, on both groups' patients − 2 degrees of freedom",
                    own("difference difference_se"),
                    same("survival_summary", "patients", GROUP),
                    same("survival_summary", "patients", f"{GROUP} [compared]=reference"),
                    source="USRDS 1998",
                ),
            ),
            NOTE,
        ),
    ),
)

TIMES_TABLES = ("inputs.survival_times", "follow_up")

STEPS = (Step(_STEP, "survival", ("survival", "confidence"), needs=((*TIMES_TABLES, "inputs.survival_points"),)),)

_IN_ALL = {"time": "'inf'::DOUBLE"}
ESTIMATE = "survival se lower upper"

COUNTS = (
    Count("survival_summary", "patients", "cases", STARTERS, national="figures"),
    Count(
        "survival_summary",
        "events",
        "ended",
        _IN_ALL,
        "patients mean_age observed_to horizon",
        worth=0.2,
        national="figures",
    ),
    Count("log_rank", "observed", "ended", _IN_ALL, "degrees_of_freedom", apart="grouped_by"),
    Count("survival", "events", "ended", national="figures"),
    Count("survival", "at_risk", hides="at_risk"),
    Count(GRID, "events", "ended", worth=-0.4),
    Count("inputs.survival_points", "n", keys={"time": "NULL"}, copies="survival_summary.patients"),
    Count("inputs.survival_points", "survival", keeps="n", value="round(n * (1 - survival))"),
)
FOLLOWS = (
    Follows("survival", "survival_summary.patients"),
    Follows("survival", columns=ESTIMATE, where="at_risk BETWEEN 1 AND $threshold - 1"),
    *(
        Follows(table, "inputs.survival_points.survival", but="time", where="own.survival = other.survival")
        for table in ("survival", "survival_curves")
    ),
    Follows("survival_differences", "survival.survival"),
    Follows("survival_differences", "survival.survival", on="cohort time", where=REFERENCE),
    Follows("log_rank", "survival_summary.patients"),
    Follows("log_rank", "log_rank.observed", "chi_square p", on="cohort grouped_by"),
)
FOLLOWING_COUNTS = tuple(
    (table, name) for table in ("survival_curves", GRID) for name in ("at_risk", "events", "censored")
)
