"""Result tables of a standard patient's survival, net survival, half-lives and facilities' survival."""

from dataclasses import replace

from renalflow.catalog.disclosure import Count, Follows
from renalflow.catalog.registry.counts import STARTERS
from renalflow.catalog.schema import (
    COHORT,
    NOTE,
    SELF,
    STRATA_KEYS,
    Column,
    Table,
    calc,
    label,
    limits,
    method,
    over,
    own,
    same,
    tally,
    value,
)
from renalflow.catalog.step import Step, keys_of
from renalflow.catalog.survival.curves import GROUP, OBSERVED, TIME, TIMES, TIMES_TABLES

_COHORT_ROWS = replace(TIMES, columns=("*",), on=("cohort",))

_COX = "survival.cox survival.time_unit survival.start_years survival.times survival.carry_forward"
_IN_FIT = method("counted among the patients in the fit", _COHORT_ROWS, settings=_COX)

_COX_SURVIVAL = Table(
    "cox_survival",
    "predict_survival",
    "Survival of the standard patient of `survival.cox.at`, for each level of the covariates that it leaves out.",
    (
        COHORT,
        STRATA_KEYS,
        TIME,
        label("standard_patient", "The values of the other covariates"),
        tally("at_risk", "patients", "Under observation at this time, in the whole cohort", _IN_FIT),
        tally("events", "events", "Events so far, in the whole cohort", _IN_FIT),
        value(
            "survival",
            "proportion",
            "Share surviving",
            method(
                "exp(−Σ the patient's risk / the sum of the risks of those at risk), over the events so far; risks are"
                " from the cohort's Cox model",
                _COHORT_ROWS,
                settings=_COX,
                source="Breslow 1972; Efron 1977",
            ),
        ),
        value(
            "se",
            "proportion",
            "Standard error",
            method(
                "delta method, for the errors of both the baseline hazard and the coefficients",
                _COHORT_ROWS,
                settings=_COX,
                source="Tsiatis 1981",
            ),
        ),
        *limits("proportion", method("normal limit for log(−log survival)", own("survival se"))),
        NOTE,
    ),
)

_NET = f"{OBSERVED} survival.net survival.times survival.carry_forward"
_MATCHED = f"{_NET} survival.entry_day registry.entry_day general_population.year general_population.sex_weights"
_AGED = TIMES, replace(TIMES, columns=("age", "outcome"), on=("cohort",))
_WITH_LIFE_TABLE = *_AGED, replace(TIMES, columns=("*",)), over("life_expectancy", "hazard")
_OF_KNOWN_AGE = method("counted among the patients of known age", *_AGED, settings=_NET)
_PER_1000 = "per 1,000 person-years"

_NET_SURVIVAL = Table(
    "net_survival",
    "estimate_net_survival",
    "Survival had the general population's deaths been removed, and the excess death rate, up to the study's `times`.",
    (
        COHORT,
        STRATA_KEYS,
        TIME,
        value(
            "survival",
            "proportion",
            "Net survival. It passes 1 where fewer die than the life table expects",
            method(
                "Π (1 − weighted deaths / weighted at risk) × exp(∫ the weighted mean of the life table's hazards); a"
                " patient's weight is 1 / the life table's survival for their age, sex and year",
                *_WITH_LIFE_TABLE,
                settings=_MATCHED,
                source="Pohar Perme, Stare and Estève 2012",
            ),
        ),
        value(
            "se",
            "proportion",
            "Standard error",
            method(
                "survival × √Σ weight² / (weighted at risk × (weighted at risk − weighted deaths)), over the deaths",
                *_WITH_LIFE_TABLE,
                settings=_MATCHED,
            ),
        ),
        *limits("proportion", method("normal limit for log survival", own("survival se"))),
        tally("events", "events", "Deaths so far", _OF_KNOWN_AGE),
        value(
            "expected",
            "events",
            "Deaths expected so far, at the life table's rates",
            method("Σ the life table's hazard × time at risk", *_WITH_LIFE_TABLE, settings=_MATCHED),
        ),
        value("person_years", "person-years", "Time at risk so far", _OF_KNOWN_AGE),
        value("excess_rate", _PER_1000, "Excess death rate so far", calc("(events - expected) / person_years * 1000")),
        *limits(
            _PER_1000,
            method("the same for the exact Poisson limit of the deaths", own("events expected person_years")),
            prefix="excess_rate_",
        ),
        NOTE,
    ),
)

_HALF_LIFE = f"{OBSERVED} survival.half_life"


def _half_life(name: str, description: str, suffix: str) -> Column:
    return value(
        name,
        "years",
        description,
        calc(f"median{suffix}", same("survival_summary", f"median{suffix}", GROUP)).where(basis="observed"),
        calc(f"projected_years{suffix}"),
    )


_HALF_LIVES = Table(
    "half_lives",
    "estimate_half_lives",
    "The time in which half of the grafts end. Compare only figures of one `basis`, or those of `projected_years`.",
    (
        COHORT,
        STRATA_KEYS,
        label("basis", "observed, if the curve reaches one half and `years` is its median; or else projected"),
        _half_life("years", "The half-life", ""),
        _half_life("lower", "Lower confidence limit", "_lower"),
        _half_life("upper", "Upper confidence limit", "_upper"),
        value(
            "projected_years",
            "years",
            "The further years in which half of those that last the first year would end, at a constant rate",
            method("log 2 × time at risk after the first year / events after it", TIMES, settings=_HALF_LIFE),
        ),
        *limits(
            "years",
            method("the same for the exact Poisson limit of the events", TIMES, settings=_HALF_LIFE),
            prefix="projected_years_",
        ),
        NOTE,
    ),
)

_FUNNEL = "survival.funnel survival.time_unit survival.start_years"
_COMPARED = method("counted among the patients whose covariates are known", _COHORT_ROWS, settings=_FUNNEL)
_PEERS = over(SELF, "events expected", "cohort")


def _funnel(name: str, words: str, *, overdispersed: bool = False) -> tuple[Column, ...]:
    way = method(
        f"overall_survival to the power of the ratio's {words}",
        own("overall_survival expected"),
        *([_PEERS] if overdispersed else []),
        source="Spiegelhalter 2005",
    )
    return tuple(
        value(f"{name}_{side}", "proportion", f"The funnel's {side} {words}", way) for side in ("lower", "upper")
    )


_FACILITY_SURVIVAL = Table(
    "facility_survival",
    "compare_facility_survival",
    "Each facility's survival, adjusted for its mix of patients, with the limits of a funnel plot.",
    (
        COHORT,
        STRATA_KEYS,
        TIME,
        label("adjusted_for", "The terms of the model"),
        tally("patients", "patients", "Patients followed", _COMPARED),
        tally("events", "events", "Events by this time", _COMPARED),
        value(
            "expected",
            "events",
            "Events expected of such patients in the whole cohort",
            method(
                "Σ each patient's cumulative hazard while at risk, by a Cox model of the follow-up to this time",
                _COHORT_ROWS,
                settings=_FUNNEL,
            ),
        ),
        value("ratio", "ratio", "Observed over expected", calc("events / expected")),
        value(
            "overall_survival",
            "proportion",
            "The whole cohort's survival",
            method("Π (1 − events / at risk)", _COHORT_ROWS, settings=_FUNNEL, source="Kaplan and Meier 1958"),
        ),
        value("survival", "proportion", "Adjusted survival", calc("overall_survival ** ratio")),
        *limits(
            "proportion",
            method("the same for the exact Poisson limit of the events", own("overall_survival events expected")),
        ),
        *_funnel("funnel", "95% Poisson limit"),
        *_funnel("alarm", "99.8% Poisson limit"),
        label("position", "Survival against those limits: very_low, low, within, high or very_high"),
        *_funnel("overdispersed_alarm", "99.8% limit, allowing for overdispersion", overdispersed=True),
        NOTE,
    ),
)

TABLES = (_COX_SURVIVAL, _NET_SURVIVAL, _HALF_LIVES, _FACILITY_SURVIVAL)
ON_REQUEST = tuple(table.name for table in TABLES)

STEPS = (
    Step(
        "predict_survival",
        "survival",
        (*_COX.split(), "confidence"),
        needs=(TIMES_TABLES,),
        when=lambda study: bool(study.survival.cox) and study.survival.cox.at is not None,
    ),
    Step(
        "estimate_net_survival",
        "survival",
        (*_MATCHED.split(), *keys_of("survival", "time_rounding"), "confidence"),
        needs=(TIMES_TABLES, ("inputs.life_table",)),
        when=lambda study: bool(study.survival.net),
    ),
    Step(
        "estimate_half_lives",
        "survival",
        (*_HALF_LIFE.split(), "survival.times", "confidence"),
        needs=(TIMES_TABLES,),
        when=lambda study: bool(study.survival.half_life),
    ),
    Step(
        "compare_facility_survival",
        "survival",
        (*_FUNNEL.split(), "survival.times", "confidence"),
        needs=(TIMES_TABLES,),
        when=lambda study: bool(study.survival.funnel),
    ),
)

_FEW = "BETWEEN 1 AND $threshold - 1"
_EXCESS = "events expected person_years excess_rate excess_rate_lower excess_rate_upper"
_PROJECTED = "projected_years projected_years_lower projected_years_upper"
_FROM_EVENTS = "ratio survival lower upper position"

COUNTS = (
    Count("facility_survival", "patients", "cases", STARTERS | {"time": "NULL"}, hides=f"events {_FROM_EVENTS}"),
    Count("facility_survival", "events", "ended", hides=_FROM_EVENTS, few=f"patients - events {_FEW}"),
)
FOLLOWS = (
    Follows("cox_survival", columns="at_risk events"),
    Follows("cox_survival", "cox_models.events"),
    # The variance of a log cumulative hazard is at least 1 / the events that it rests on.
    Follows("cox_survival", where="se * se * $threshold > pow(survival * ln(nullif(survival, 0)), 2)"),
    Follows("cox_survival", where=f"at_risk {_FEW} OR events {_FEW}"),
    Follows(
        "cox_survival",
        where="EXISTS (FROM cox_survival AS other WHERE other.cohort = own.cohort"
        f" AND own.events - other.events {_FEW})",
        beside_exact=True,
    ),
    Follows("net_survival", "survival.events"),
    Follows("net_survival", "survival.survival"),
    # The deaths of those left out would follow by subtraction from `survival`.
    Follows(
        "net_survival",
        columns=_EXCESS,
        where="cohort IN (SELECT cohort FROM net_survival WHERE note LIKE '%no age%')",
        beside_exact=True,
    ),
    Follows("half_lives", "survival_summary.events"),
    Follows("half_lives", "survival.events", _PROJECTED, where="other.time = 1"),
    Follows("half_lives", "half_lives.projected_years", "years lower upper", where="own.basis = 'projected'"),
    Follows(
        "facility_survival",
        "facility_survival.events",
        "overdispersed_alarm_lower overdispersed_alarm_upper",
        on="cohort",
        having="count(*) < 3",
        beside_exact=True,
    ),
    Follows(
        "facility_survival", "facility_survival.events", on="cohort", where="other.expected IS NULL", beside_exact=True
    ),
)
FOLLOWING_COUNTS = (("cox_survival", "at_risk"), ("cox_survival", "events"), ("net_survival", "events"))
