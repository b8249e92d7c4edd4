"""Result tables of death rates and remaining lifetime."""

from renalflow.catalog.disclosure import FEW_EVENTS, RESTS_ON_THEM, WITHIN, Count, Follows
from renalflow.catalog.registry.events import (
    AT_RISK,
    AT_RISK_SETTINGS,
    DEATH,
    FEW_AT_RISK,
    SIGMA_INTEGRATED,
    SMOOTHED_RATE,
    TIME_AT_RISK,
    UNIT,
    beside_smoothed,
    from_patients,
)
from renalflow.catalog.registry.histories import HISTORY, PRELIMINARY, USRDS
from renalflow.catalog.schema import (
    AGE,
    COHORT,
    NOTE,
    SELF,
    STRATA_KEYS,
    YEAR,
    Derivation,
    Latest,
    NondiabeticBelow,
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
from renalflow.catalog.step import Step, has_input

_CELL = "cohort ..."
_CELLS = "death_rates.by death_rates.ages death_rates.nondiabetic_below"
_EVENT = key("event", "The event whose rate is modelled")
_FROM_TIMES = over("inputs.survival_times", "time event entry age frequency_weight", "cohort ... !age")
_FROM_PATIENTS = method(
    "summed over the patients at risk, one calendar year at a time", *HISTORY, settings=AT_RISK, source=USRDS
).where(made_from="patients")

_MODELLED = {
    "deaths": over("death_rates", "deaths person_years", "cohort"),
    "events / dispersion": over("event_rates", "events person_years dispersion", "cohort event"),
}
_DEATH_FIT, _EVENT_FIT = (
    method(
        f"Laplace maximum likelihood for {count} ~ Poisson(time at risk × exp(x'β + u)), u ~ N(0, σ²)",
        cells,
        settings="death_rates.model death_rates.unsmoothed death_rates.random_effect death_rates.fit_years",
        source=f"{USRDS}, stabilized rates",
    )
    for count, cells in _MODELLED.items()
)
_FIT = (_DEATH_FIT.where(event="death"), _EVENT_FIT)
_FROM_FIT = (
    over("rate_model_terms", "estimate", "cohort", event="death"),
    same("rate_models", "terms sigma", "cohort", event="death"),
)
LIFETIME = "remaining_life.max_age remaining_life.rates"
IF_OBSERVED = {"remaining_life.rates": "observed"}
_LIFE_TABLE = "general_population.deaths general_population.max_age"
CHOSEN_YEAR = Latest("general_population.year")
_SEXES = over(SELF, "years", "year age")


def _supplied(column: str) -> Derivation:
    rows = over("inputs.exposure", column, _CELL, diabetes=NondiabeticBelow("death_rates.nondiabetic_below"))
    return calc(f"sum({column})", rows, settings=_CELLS).where(made_from="exposure")


def _lifetime(rate: str) -> Derivation:
    return method(
        "the area under exp(−∫rate) up to max_age, pooling cells' rates by person-years",
        over("death_rates", f"{rate} person_years", "cohort ... age>="),
        settings=LIFETIME,
        source=f"{USRDS}, expected remaining lifetime",
    )


TABLES = (
    Table(
        "exposure",
        "tabulate_exposure",
        "Deaths and time at risk in each cell.",
        (
            COHORT,
            STRATA_KEYS,
            value("days", "days", "Days at risk", _FROM_PATIENTS, calc("person_years * 365.25")),
            value(
                "person_years",
                "person-years",
                "Years at risk",
                calc("days / 365.25").where(made_from="patients"),
                _supplied("person_years"),
                method(
                    "the sum of each patient's time at risk while at these ages",
                    _FROM_TIMES,
                    settings=f"{_CELLS} survival.time_unit",
                ),
            ),
            value(
                "deaths",
                "deaths",
                "Deaths",
                _FROM_PATIENTS,
                _supplied("deaths"),
                method("the events at these ages", _FROM_TIMES, settings=f"{_CELLS} survival.time_unit"),
            ),
            label("made_from", "The input table that the cell was made from"),
            NOTE,
        ),
    ),
    Table(
        "death_rates",
        "smooth_death_rates",
        "Observed and smoothed death rates, for every fitted year.",
        (
            COHORT,
            STRATA_KEYS,
            value("deaths", "deaths", "Deaths", calc("sum(deaths)", same("exposure", "deaths", _CELL))),
            value(
                "person_years",
                "person-years",
                "Years at risk",
                calc("sum(person_years)", same("exposure", "person_years", _CELL)),
            ),
            value("observed_rate", UNIT, "Observed rate", calc("1000 * deaths / person_years")),
            value(
                "model_rate",
                UNIT,
                "Rate from the fixed terms alone",
                method("1000 × exp(x'β), x being the cell's terms", _FROM_FIT[0], source=USRDS),
            ),
            value(
                "random_effect",
                "log rate",
                "Conditional mode of the cell's random effect",
                method(
                    "the u that solves σ² × (deaths − expected × exp(u)) = u over its group",
                    own("deaths person_years model_rate"),
                    *_FROM_FIT,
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
                calc("sqrt(sum(loading**2))", same("death_rate_errors", "loading", _CELL)),
            ),
            *limits(
                UNIT,
                method("exact Poisson limit", own("deaths person_years")).where(limits_from="poisson"),
                method("rate × exp(∓z × se / rate)", own("rate se")),
            ),
            label("limits_from", "poisson for exact limits of the observed rate, or model"),
            PRELIMINARY,
            NOTE,
        ),
    ),
    Table(
        "death_rate_errors",
        "smooth_death_rates",
        "Errors of the death rates, split into independent components. Two rates' covariance is the sum of "
        "the products of their loadings on the components they share.",
        (
            COHORT,
            STRATA_KEYS,
            key("component", "An independent standard normal error, numbered within the cohort", "INTEGER"),
            value(
                "loading",
                UNIT,
                "The change in the rate for one unit of that error",
                method(
                    f"the rate's share of {SIGMA_INTEGRATED}; 1000 × √deaths / person_years for an observed rate",
                    over("death_rates", "deaths person_years", "cohort"),
                    *_FROM_FIT,
                ),
            ),
        ),
    ),
    Table(
        "rate_models",
        "smooth_death_rates",
        "The model fitted to each cohort.",
        (
            COHORT,
            _EVENT,
            label("terms", "The fixed terms"),
            label("random_effect", "subgroup or cell"),
            tally(
                "cells",
                "cells",
                "Cells with time at risk",
                method("the cells with person-years", over("death_rates", "person_years", "cohort")).where(
                    event="death"
                ),
                method("the cells with person-years", over("event_rates", "person_years", "cohort event")),
            ),
            value("sigma", "log rate", "Standard deviation of the random effect", *_FIT),
            value("sigma_se", "log rate", "Its standard error; NULL at σ = 0", *_FIT),
            value("loglik", "log-likelihood", "Laplace log-likelihood", *_FIT),
            tally("parameters", "parameters", "Estimated parameters, σ among them", *_FIT),
            value("aic", "log-likelihood", "Akaike's criterion", calc("2 * parameters - 2 * loglik")),
            NOTE,
        ),
    ),
    Table(
        "rate_model_terms",
        "smooth_death_rates",
        "The fixed effects of each model.",
        (
            COHORT,
            _EVENT,
            key("term", "A column of the design; a:b is a product"),
            value("estimate", "log rate per person-year", "Coefficient", *_FIT),
            value("se", "log rate per person-year", "Standard error, from the joint Hessian of β and σ", *_FIT),
            NOTE,
        ),
    ),
    Table(
        "life_expectancy",
        "build_life_table",
        "The general population's life expectancy.",
        (
            key("sex", "Sex; NULL means both"),
            YEAR,
            AGE,
            value(
                "hazard",
                "per person-year",
                "Death rate, constant within the band; NULL in a mean of the sexes",
                method(
                    "−log(1 − qx) / width; in the open band, the rate that gives back the years left under"
                    " Gompertz's law, fitted to the 10 years before it",
                    over("inputs.life_table", "qx", "sex year"),
                    settings=_LIFE_TABLE,
                ).where(open_rate_from="gompertz"),
                method(
                    "mx, or −log(1 − qx) / width, or the rate that gives back ex",
                    same("inputs.life_table", "qx mx", "sex year age"),
                    same("inputs.life_table", "ex", "sex year age>="),
                    settings=_LIFE_TABLE,
                ),
            ),
            value(
                "survivors",
                "proportion",
                "Share of those alive at the table's first age who reach the band",
                method(
                    "exp(−Σ hazard × width) over the younger bands",
                    same(SELF, "hazard", "sex year age<"),
                    same("inputs.life_table", "age", "sex year age"),
                ),
            ),
            value(
                "years",
                "years",
                "Life expectancy at the band's start",
                method("the weighted mean of the sexes", _SEXES, settings="general_population.sex_weights").where(
                    made_from="sexes"
                ),
                calc("ex", same("inputs.life_table", "ex", "sex year age")).where(made_from="ex"),
                method(
                    "the years lived from this age on, per survivor, the open band's at its hazard",
                    same("inputs.life_table", "qx", "sex year age>="),
                    same(SELF, "hazard", "sex year age>="),
                    settings=_LIFE_TABLE,
                ).where(open_rate_from=("ex", "mx", "gompertz")),
                method(
                    "the years lived from this age on, per survivor",
                    same("inputs.life_table", "qx mx", "sex year age>="),
                    settings=_LIFE_TABLE,
                ),
            ),
            label("made_from", "qx, mx or ex; or sexes, for their mean"),
            label(
                "open_rate_from",
                "In a table made from qx whose last qx is 1, what gives that band its rate: ex, mx or gompertz",
            ),
            label("last_age", "The age that nobody outlives; NULL if the last rate goes on", type="DOUBLE"),
        ),
    ),
    Table(
        "remaining_life",
        "project_remaining_life",
        "Expected remaining lifetime at the start of each age band.",
        (
            COHORT,
            STRATA_KEYS,
            AGE,
            value(
                "years",
                "years",
                "Expected remaining lifetime",
                _lifetime("observed_rate").where(**IF_OBSERVED),
                _lifetime("rate"),
            ),
            value(
                "se",
                "years",
                "Standard error",
                method(
                    "the delta method, the deaths of each cell being Poisson",
                    over("death_rates", "deaths person_years", "cohort ... age>="),
                    settings=LIFETIME,
                ).where(**IF_OBSERVED),
                method(
                    "the delta method, with the covariance of the rates",
                    over("death_rates", "rate person_years", "cohort ... age>="),
                    over("death_rate_errors", "loading", "cohort ... age>="),
                    settings=LIFETIME,
                ),
            ),
            *limits(
                "years",
                method(
                    "normal limit for the log odds of years / (max_age − age)",
                    own("years se"),
                    settings="remaining_life.max_age",
                ),
            ),
            value(
                "general_years",
                "years",
                "The general population's life expectancy at that age",
                method(
                    "interpolated in the life table of this sex and year, or else of the chosen year",
                    same("life_expectancy", "years", "sex? year? age~age_from", year=CHOSEN_YEAR),
                    settings="general_population.year",
                ),
            ),
            NOTE,
        ),
    ),
)

STEPS = (
    Step(
        "tabulate_exposure",
        "death_rates",
        (*AT_RISK_SETTINGS, "survival.time_unit", "disjoint"),
        needs=(("inputs.exposure", "inputs.survival_times", "inputs.patients"),),
        splits=from_patients,
    ),
    Step(
        "smooth_death_rates", "death_rates", ("death_rates", "events.pooled_by", "events.smooth_causes", "confidence")
    ),
    Step("build_life_table", None, ("general_population",), when=has_input("life_table")),
    Step("project_remaining_life", "remaining_life", ("remaining_life", "general_population", "confidence")),
)

_UNSMOOTHED = """bool_and(other.rate = other.observed_rate)
    OR EXISTS (FROM lineage.settings WHERE key = 'remaining_life.rates' AND value = '"observed"')"""
_LITTLE_SMOOTHED = "bool_or(other.cohort IN (SELECT cohort FROM rate_models WHERE event = 'death' AND sigma > 0.15))"
"""One death then moves a rate by over 2%, which the digits of a lifetime could show."""
_OF_THESE_ALONE = rf"""min(pow(other.se / other.rate, 2)) * sum(other.deaths) > {RESTS_ON_THEM} AND bool_or(EXISTS (
    FROM rate_models WHERE cohort = other.cohort AND event = 'death'
        AND (contains(terms, other.age) OR regexp_matches(terms, '\(age\)|[ :]age([ :]|$)'))))"""
"""The band has a term of its own, which rests on these deaths."""

COUNTS = (
    Count("exposure", "deaths", "events", DEATH, TIME_AT_RISK, few=FEW_AT_RISK),
    Count("death_rates", "deaths", "events", DEATH, f"{TIME_AT_RISK} {SMOOTHED_RATE}", few=FEW_AT_RISK),
)
FOLLOWS = (
    Follows("exposure", where=FEW_AT_RISK),
    *beside_smoothed("death_rates", "deaths"),
    Follows("death_rate_errors", "death_rates.deaths"),
    # The lifetimes at the two ends of a band give its death rate, and each lifetime follows from a younger one.
    Follows(
        "remaining_life",
        "death_rates.deaths",
        "years se lower upper",
        on="cohort",
        where=f"{WITHIN} AND own.age_from <= other.age_from",
        having=f"count(*) = 1 AND ({_UNSMOOTHED} OR {_LITTLE_SMOOTHED})"
        f" OR sum(other.deaths) > 0 AND sum(other.deaths) < $threshold AND ({_UNSMOOTHED} OR {_OF_THESE_ALONE})",
    ),
    Follows("rate_model_terms", where=FEW_EVENTS),
)
WITHOUT_COUNTS = ("life_expectancy", "rate_models", "inputs.life_table")
