"""Result tables of admissions, transplants and deaths by cause, and of facilities' ratios."""

from dataclasses import replace
from typing import Any

from renalflow.catalog.disclosure import Count, Follows
from renalflow.catalog.registry.histories import HISTORY, PRELIMINARY, USRDS, of_patient
from renalflow.catalog.schema import (
    COHORT,
    NOTE,
    SELF,
    STRATA_KEYS,
    Column,
    Derivation,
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
from renalflow.catalog.step import Step, keys_of

UNIT = "per 1,000 person-years"
SIGMA_INTEGRATED = "the model's errors, averaged over σ by its restricted likelihood"
AT_RISK = (
    "death_rates.by death_rates.ages death_rates.nondiabetic_below death_rates.entry_day registry.entry_day"
    " registry.settled_days events.excluded_causes events.censored_causes events.censor_at"
)
_OTHERS = (
    f"{AT_RISK} registry.payment_delay_days events.days_before_transplant events.days_after_graft_failure"
    " events.transplant_under_age events.admissions_need_claims"
)
_CARE = (
    *HISTORY,
    of_patient("stays", "discharge_date"),
    of_patient("paid_spans", "end_date"),
    of_patient("secondary_spans", "end_date"),
    of_patient("last_claims", "last_claim_date"),
    over("registry_period", "claims_from claims_to admissions_from admissions_to"),
)
_EVENT = key("event", "first_admission, admission, hospital_day or first_transplant")
_ANY_EVENT = replace(_EVENT, description=f'death, "death: <cause>", {_EVENT.description}')
_CELL = "cohort event ..."
_YEARS = value("person_years", "person-years", "Years at risk", calc("days / 365.25"))
_TALLIED = method(
    "summed over the patients at risk, one calendar year at a time", *_CARE, settings=_OTHERS, source=USRDS
)
_AFTER = method(
    "summed over the patients' time since their transplant",
    *HISTORY,
    settings=f"{AT_RISK} events.year_days events.transplant_years",
    source=USRDS,
)
_DISPERSION = value(
    "dispersion",
    "ratio",
    "The count's variance over a Poisson count's; 1 but for admissions and hospital days",
    calc("1").where(event="death"),
    method(
        "Σ scatter / Σ events over the cohort's cells, and at least 1",
        over("event_exposure", "scatter events", "cohort event"),
    ).where(event=("admission", "hospital_day")),
    calc("1"),
)
_YEAR_CORRELATION = value(
    "year_correlation",
    "ratio",
    "The correlation of a subgroup's counts in two years, since it keeps its patients; 0 but for admissions and"
    " hospital days",
    method(
        "1 − Pearson's X² / df / dispersion, about rates of subgroup × year; from 0 to 1 − 1 / dispersion",
        own("dispersion"),
        over("event_exposure", "events person_years", "cohort event"),
        settings="death_rates.fit_years death_rates.model",
    ).where(event=("admission", "hospital_day")),
    calc("0"),
)
_POOLED = "cohort ... year year>=pooled_from"
_FIT = (over("rate_model_terms", "estimate", "cohort event"), same("rate_models", "terms sigma", "cohort event"))
_INFLATION = "dispersion year_correlation years_pooled"
_PEERS = over(SELF, f"observed expected {_INFLATION}", "kind event")
_SPIEGELHALTER = "Spiegelhalter 2005"
_OF_UNIT = method(
    "summed over the unit's patients at risk, in the years of the national rates",
    *_CARE,
    settings=f"{_OTHERS} facilities.by facilities.cohort",
    source=USRDS,
)


def _sum(column: str, of_deaths: str, on: str) -> tuple[Derivation, ...]:
    """A sum of the cells of a death, of another event, or of a cause of death."""
    others = ("first_admission", "admission", "hospital_day", "first_transplant")
    settings = "death_rates.fit_years events.pooled_by"
    by_cause = over("deaths_by_cause" if column == "events" else "exposure", of_deaths, on)
    return (
        calc(f"sum({of_deaths})", over("exposure", of_deaths, on), settings=settings).where(event="death"),
        calc(f"sum({column})", over("event_exposure", column, f"{on} event"), settings=settings).where(event=others),
        method("summed over the cells, for this cause", by_cause, settings=settings),
    )


def _funnel(prefix: str, words: str, operands: str) -> tuple[Column, ...]:
    way = method(words, own(operands), source=_SPIEGELHALTER)
    names = {
        f"{prefix}{name}_{side}": f"The {side} {share} funnel limit"
        for name, share in (("funnel", "95%"), ("alarm", "99.8%"))
        for side in ("lower", "upper")
    }
    return (
        *(
            value(name, "ratio", description + (", with overdispersion" if prefix else ""), way)
            for name, description in names.items()
        ),
        label(
            f"{prefix}position",
            "very_low, low, within, high or very_high, against those limits",
            method("the ratio against the limits", own(" ".join(["ratio", *names]))),
        ),
    )


TALLIES = (
    Table(
        "event_exposure",
        "tally_events",
        "Admissions, hospital days and first transplants, and the time at risk of each. First transplants are by year"
        " and age only.",
        (
            COHORT,
            _EVENT,
            STRATA_KEYS,
            tally("days", "days", "Days at risk", _TALLIED),
            _YEARS,
            tally("events", "events", "Events", _TALLIED),
            value("scatter", "events²", "Σ (events − rate × days)² × n / (n − 1), over the n patient-years", _TALLIED),
        ),
    ),
    Table(
        "deaths_by_cause",
        "tally_events",
        "The deaths of `exposure`, by cause. A cell with none has no row.",
        (
            COHORT,
            key("death_cause", "The cause"),
            STRATA_KEYS,
            tally(
                "deaths",
                "deaths",
                "Deaths",
                method("the deaths in the time at risk", *HISTORY, settings=AT_RISK, source=USRDS),
            ),
        ),
    ),
    Table(
        "transplant_death_rates",
        "tally_events",
        "Death rates in the first year after a transplant and in the next two, by year and age at the transplant.",
        (
            COHORT,
            key("phase", "year_1 or years_2_3"),
            STRATA_KEYS,
            tally("patients", "patients", "Patients with time at risk in the phase", _AFTER),
            tally("days", "days", "Days at risk", _AFTER),
            _YEARS,
            tally("deaths", "deaths", "Deaths", _AFTER),
            value("rate", UNIT, "Observed rate", calc("1000 * deaths / person_years")),
            *limits(UNIT, method("exact Poisson limit", own("deaths person_years"))),
        ),
    ),
)

RATES = (
    Table(
        "event_rates",
        "smooth_death_rates",
        "Observed and smoothed rates of events other than all deaths, for every fitted year.",
        (
            COHORT,
            _ANY_EVENT,
            STRATA_KEYS,
            value("events", "events", "Events", *_sum("events", "deaths", "cohort ...")[1:]),
            value(
                "person_years", "person-years", "Years at risk", *_sum("person_years", "person_years", "cohort ...")[1:]
            ),
            _DISPERSION,
            _YEAR_CORRELATION,
            value("observed_rate", UNIT, "Observed rate", calc("1000 * events / person_years")),
            value(
                "model_rate",
                UNIT,
                "Rate from the fixed terms alone",
                method("1000 × exp(x'β), x being the cell's terms", _FIT[0], source=USRDS),
            ),
            value(
                "random_effect",
                "log rate",
                "Conditional mode of the cell's random effect",
                method(
                    "the u that solves σ² × (events − expected × exp(u)) / dispersion = u over its group",
                    own("events person_years dispersion model_rate"),
                    *_FIT,
                ),
            ),
            value(
                "rate",
                UNIT,
                "Smoothed rate; the observed rate where there is no model",
                calc("observed_rate", settings="death_rates.model death_rates.unsmoothed").where(model_rate=None),
                calc("model_rate * exp(random_effect)", source=USRDS),
            ),
            value(
                "se",
                UNIT,
                "Standard error of the rate",
                method(
                    f"from {SIGMA_INTEGRATED}, or from the count's variance",
                    own("rate events person_years dispersion year_correlation"),
                    over(SELF, "events person_years dispersion", "cohort event"),
                    *_FIT,
                ),
            ),
            *limits(
                UNIT,
                method("exact Poisson limit of events / dispersion", own("events person_years dispersion")).where(
                    limits_from="poisson"
                ),
                method("rate × exp(∓z × se / rate)", own("rate se")),
            ),
            label("limits_from", "poisson for exact limits of the observed rate, or model"),
            PRELIMINARY,
            NOTE,
        ),
    ),
    Table(
        "pooled_rates",
        "smooth_death_rates",
        "Observed rates of every event, pooled over cells. A row with no year pools the fitted years.",
        (
            COHORT,
            _ANY_EVENT,
            STRATA_KEYS,
            label("pooled_from", "The first year pooled", type="INTEGER"),
            label("pooled_to", "The last year pooled", type="INTEGER"),
            value("events", "events", "Events", *_sum("events", "deaths", _POOLED)),
            value("person_years", "person-years", "Years at risk", *_sum("person_years", "person_years", _POOLED)),
            _DISPERSION,
            _YEAR_CORRELATION,
            value("rate", UNIT, "Observed rate", calc("1000 * events / person_years")),
            *limits(
                UNIT,
                method(
                    "exact Poisson limit of events / (dispersion × (1 + (years pooled − 1) × year_correlation))",
                    own("events person_years dispersion year_correlation"),
                ),
            ),
            PRELIMINARY,
            NOTE,
        ),
    ),
    Table(
        "facility_ratios",
        "compare_facilities",
        "Standardised mortality, admission and transplant ratios of each facility or region.",
        (
            key("kind", "The kind of unit, such as facility or region"),
            replace(_EVENT, description="death, first_admission, admission or first_transplant"),
            key("unit", "The unit that the patient was in at the start of each year's time at risk"),
            label("cohort", COHORT.description),
            value("person_years", "person-years", "Years at risk", _OF_UNIT),
            tally("observed", "events", "Events observed", _OF_UNIT),
            value(
                "expected",
                "events",
                "Events expected at the national rates",
                method(
                    "Σ the unit's years at risk in each cell × the national rate",
                    *_CARE,
                    over("death_rates", "rate observed_rate", "cohort"),
                    settings=f"{_OTHERS} facilities",
                    source=USRDS,
                ).where(event="death"),
                method(
                    "Σ the unit's years at risk in each cell × the national rate",
                    *_CARE,
                    over("event_rates", "rate observed_rate", "cohort event"),
                    settings=f"{_OTHERS} facilities",
                    source=USRDS,
                ),
            ),
            value("ratio", "ratio", "Standardised ratio", calc("observed / expected")),
            _DISPERSION,
            value(
                "year_correlation",
                "ratio",
                "The correlation of a unit's counts in two years, taken to be a national subgroup's",
                calc("0").where(event="death"),
                method("that of the national rates", over("event_rates", "year_correlation", "cohort event")),
            ),
            tally(
                "years_pooled", "years", "Calendar years with time at risk; 1 if the cells are not by year", _OF_UNIT
            ),
            *limits(
                "ratio",
                method(
                    "exact Poisson limit of observed / v, v being dispersion × (1 + (years_pooled − 1) ×"
                    " year_correlation)",
                    own(f"observed expected {_INFLATION}"),
                ),
            ),
            *_funnel(
                "",
                "the interpolated Poisson quantile of expected / v, over that; v is as for lower",
                f"expected {_INFLATION}",
            ),
            value(
                "phi",
                "ratio",
                "The units' mean squared z-score",
                method("after winsorising", _PEERS, settings="facilities.winsorise", source=_SPIEGELHALTER),
            ),
            value(
                "tau_squared",
                "ratio²",
                "The variance of the units' true ratios",
                method("by the method of moments", _PEERS, settings="facilities.winsorise", source=_SPIEGELHALTER),
            ),
            *_funnel(
                "overdispersed_",
                "1 ∓ √(d² + z² × tau_squared), d being the exact limit's distance from 1",
                f"expected {_INFLATION} tau_squared",
            ),
            NOTE,
        ),
    ),
)

TABLES = (*TALLIES, *RATES)

AT_RISK_SETTINGS = (
    *keys_of("death_rates", "by ages nondiabetic_below entry_day"),
    *keys_of("registry", "entry_day settled_days payment_delay_days"),
    "events",
)


def from_patients(study: Any) -> bool:
    """Supplied exposure takes the place of the registry's."""
    return "patients" in study.inputs and "exposure" not in study.inputs


STEPS = (
    Step("tally_events", "death_rates", (*AT_RISK_SETTINGS, "confidence"), when=from_patients, splits=from_patients),
    Step(
        "compare_facilities",
        "death_rates",
        (*AT_RISK_SETTINGS, "facilities", "confidence"),
        when=from_patients,
        splits=from_patients,
    ),
)

TIME_AT_RISK = "days person_years"
FEW_AT_RISK = "person_years <= $threshold - 1"
SMOOTHED_RATE = "rate se lower upper"
DEATH = {"event": "'death'"}
_EVENT_KEYS = {
    "event": "if(event LIKE 'death: %', 'death', event)",
    "cause": "if(event LIKE 'death: %', event[8:], NULL)",
}
_FUNNEL = "funnel_lower funnel_upper alarm_lower alarm_upper"


def beside_smoothed(table: str, count: str) -> tuple[Follows, ...]:
    """A smoothed rate stays when its count and time at risk go. An observed one does not."""
    return (
        Follows(table, columns=f"{count} person_years observed_rate model_rate random_effect note", where=FEW_AT_RISK),
        Follows(table, f"{table}.{count}", f"{SMOOTHED_RATE} limits_from", where="own.limits_from <> 'model'"),
    )


_OVERDISPERSED = "phi tau_squared " + " ".join(f"overdispersed_{name}" for name in (*_FUNNEL.split(), "position"))

COUNTS = (
    Count("deaths_by_cause", "deaths", "events", DEATH | {"death_cause": "NULL", "cause": "death_cause"}, working=True),
    Count("event_exposure", "events", "events", _EVENT_KEYS, TIME_AT_RISK, few=FEW_AT_RISK),
    Count(
        "event_rates", "events", "events", _EVENT_KEYS, f"{TIME_AT_RISK} dispersion {SMOOTHED_RATE}", few=FEW_AT_RISK
    ),
    Count(
        "pooled_rates",
        "events",
        "events",
        _EVENT_KEYS,
        f"{TIME_AT_RISK} dispersion",
        few=FEW_AT_RISK,
        national="rounded",
    ),
    Count(
        "facility_ratios",
        "observed",
        "events",
        {"cohort": "cohort", "kind": "NULL", "unit": "kind || unit"},
        hides="ratio lower upper position overdispersed_position",
        apart="kind",
        few=FEW_AT_RISK,
    ),
    Count("transplant_death_rates", "patients"),
    Count("transplant_death_rates", "deaths", keeps="patients", few="patients - deaths BETWEEN 1 AND $threshold - 1"),
)
FOLLOWS = (
    *(Follows(table, where=FEW_AT_RISK) for table in ("event_exposure", "pooled_rates", "facility_ratios")),
    *beside_smoothed("event_rates", "events"),
    # The overdispersion sums over the facilities, so it gives back one or two that are hidden, but not several.
    Follows(
        "facility_ratios",
        "facility_ratios.observed",
        _OVERDISPERSED,
        on="kind event",
        having="count(*) < 3",
        beside_exact=True,
    ),
)
