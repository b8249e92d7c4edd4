"""Result tables of DALYs, costs and cost-effectiveness."""

from dataclasses import replace
from typing import Any

from renalflow.catalog.disclosure import TOTAL_ROW, Count, Follows
from renalflow.catalog.inputs import WEIGHT_STATISTICS
from renalflow.catalog.rates.death_rates import CHOSEN_YEAR, IF_OBSERVED, LIFETIME
from renalflow.catalog.schema import (
    AGE,
    NOTE,
    SELF,
    Column,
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
    tally,
    value,
)
from renalflow.catalog.step import Step, has_input, keys_of
from renalflow.catalog.survival.durations import GENERAL_HAZARD
from renalflow.catalog.survival.fits import AGEING

_KAMINOTA = "Kaminota 2001"
_MONEY = "{currency}"
_KEYS = (key("treatment", "The treatment"), AGE)
_BAND = "treatment age"
_DISCOUNT = "economics.discount_rate"
_VALUATION = f"{_DISCOUNT} economics.age_weight.k economics.age_weight.beta economics.age_weight.c"
_PER_PATIENT = "DALYs per patient"
_OWN = "economics.treatments.[treatment]"
_DURATION_FROM = f"duration.model economics.duration_from {_OWN}.duration_from {_OWN}.cohort"
_AGE_GIVEN = same("inputs.cohorts", "age", _BAND)
_ANSWERS = over("inputs.trade_offs", "equivalent healthy", "health_state")
NO_UNIT_COST = "unit_costs has no row for this treatment and age"
_UNCOSTED = method("NULL, since none of these rows applies", over("inputs.unit_costs", "treatment")).where(
    note=NO_UNIT_COST
)


def _cohort(columns: str) -> Parent:
    return same("cohorts", columns, _BAND)


def _given(column: str) -> Derivation:
    return calc(column, same("inputs.cohorts", column, _BAND)).where(**{f"{column}_from": "cohorts"})


def _origin(column: str, otherwise: str) -> Column:
    return label(f"{column}_from", f"Where `{column}` is from: cohorts, {otherwise}")


def _total(column: str) -> Derivation:
    return calc(f"sum({column})", over(SELF, column, _BAND)).where(age=None)


def _mean(column: str) -> Derivation:
    return calc(f"sum(patients * {column}) / sum(patients)", over(SELF, f"patients {column}", _BAND)).where(age=None)


def _life(column: str, age: str) -> Column:
    general = same("life_expectancy", "years", f"age~{age}", sex=None, year=CHOSEN_YEAR)
    return value(
        column,
        "years",
        f"The general population's life expectancy at `{age}`",
        _given(column),
        method("interpolated in the life table", own(age), general, settings="general_population.year"),
    )


def _lifetime(rate: str) -> Derivation:
    return method(
        "remaining lifetime at the onset age, all strata pooled",
        own("onset_age"),
        over("death_rates", f"{rate} person_years", "cohort year=rates_of age>=onset_age"),
        settings=f"{_DURATION_FROM} economics.year {LIFETIME}",
    )


def _unit_cost(column: str, description: str, *timings: str) -> Column:
    rows = over("inputs.unit_costs", "amount share", "treatment age", when=timings)
    ways = [calc("sum(amount * share)", rows)]
    if column != "once":
        from_claims = over("unit_costs", "amount", "treatment", when=timings)
        ways.insert(0, calc("sum(amount)", from_claims).where(from_claims=True))
    return value(column, _MONEY, description, _UNCOSTED, *ways)


def _along_curve(formula: str, columns: str, settings: str, *parents: Parent) -> Derivation:
    return method(
        f"the mean of {formula}, over the band's patients and the times of death on their survival curves",
        _cohort(columns),
        *parents,
        over("life_expectancy", "years", sex=None, year=CHOSEN_YEAR),
        settings=f"{settings} general_population.year",
    ).where(along_curve=True)


DRAWN_DURATIONS = (
    over("durations", "years onset_age"),
    over("duration_terms", "estimate"),
    over("duration_covariance", "covariance"),
    over("duration_patients", "patients"),
    over("survival_parameters", "estimate"),
    over("survival_covariance", "covariance"),
    over("survival_curves", "survival at_risk events"),
    over("death_rates", "rate observed_rate person_years"),
    over("death_rate_errors", "loading"),
    over("life_expectancy", "years hazard last_age"),
)
"""All that the draws of a treatment's duration may follow from."""

DURATION_SETTINGS = "duration general_population remaining_life"
_OWN_COHORTS = over("cohorts", "patients onset_age duration life_at_onset life_at_exit", "treatment")
_OWN_COSTS = (over("inputs.unit_costs", "amount share", "treatment"), over("unit_costs", "amount se", "treatment"))
_ALONG_CURVE = label(
    "along_curve", "Whether it is a mean along the pooled model's survival curves; NULL in a total", type="BOOLEAN"
)


def _limits(unit: str, column: str, *parents: Parent, prefix: str = "", settings: str = "") -> tuple[Column, ...]:
    """NULL where nothing is estimated: a duration that is supplied, or from published points, has no error."""
    formula = f"a percentile of {column}, over 1,000 seeded draws of the estimates behind the duration"
    if _OWN_COSTS[1] in parents:
        formula += " and a registry's unit costs"
    way = method(
        formula, own(column), _OWN_COHORTS, *DRAWN_DURATIONS, *parents, settings=f"{DURATION_SETTINGS} {settings}"
    )
    ends = limits(unit, way, prefix=prefix)
    return tuple(
        replace(end, description=f"{side} confidence limit of `{column}`")
        for side, end in zip(("Lower", "Upper"), ends, strict=True)
    )


_PATIENTS = value(
    "patients",
    "patients",
    "Patients starting in a year",
    _total("patients"),
    calc("patients", _cohort("patients")),
)

TABLES = (
    Table(
        "cohorts",
        "assemble_cohorts",
        "The patients starting each treatment, how long it lasts, and the life that they stand to lose.",
        (
            *_KEYS,
            value(
                "patients",
                "patients",
                "Patients starting in a year",
                _given("patients"),
                calc(
                    "sum(cases)",
                    over("inputs.counts", "cases", "measure year=counted_in age treatment"),
                    _AGE_GIVEN,
                    settings=f"economics.year economics.ages economics.patients_from {_OWN}.measure",
                ).where(patients_from="counts"),
                calc(
                    "sum(patients)",
                    same("survival_summary", "patients", "cohort age ..."),
                    _AGE_GIVEN,
                    settings=f"economics.ages economics.patients_from {_OWN}.cohort",
                ),
            ),
            value(
                "onset_age",
                "years",
                "Age at onset",
                _given("onset_age"),
                method(
                    "the mean age of the band's patients in the cohort followed",
                    over("duration_patients", "patients", "cohort"),
                    _AGE_GIVEN,
                    settings=f"economics.ages {_DURATION_FROM}",
                ).where(onset_age_from="patients"),
                method(
                    "the band's midpoint; an open band is taken to be as wide as the one before",
                    over("inputs.cohorts", "age", "treatment"),
                    settings="economics.ages",
                ).where(age_to=None),
                method("the band's midpoint", _AGE_GIVEN, settings="economics.ages"),
            ),
            value(
                "duration",
                "years",
                "Expected time on the treatment",
                _given("duration"),
                method(
                    "cut off where the life table ends",
                    own("onset_age"),
                    same("inputs.cohorts", "duration", _BAND),
                    same("life_expectancy", "last_age", "age~exit_age", sex=None, year=CHOSEN_YEAR),
                    settings="general_population.max_age general_population.year",
                ).where(duration_from="capped"),
                method(
                    "the area under the pooled model's curves for the band's patients, as in `durations` if it has the"
                    " band",
                    own("onset_age"),
                    same("durations", "years", "cohort age ..."),
                    over("duration_terms", "estimate"),
                    over("duration_patients", "patients", "cohort"),
                    GENERAL_HAZARD,
                    settings=f"{_DURATION_FROM} general_population.year general_population.sex_weights",
                ).where(duration_from="pooled"),
                method(
                    "linear in the onset age, between the onset ages of the curves' age bands",
                    own("onset_age"),
                    same("durations", "years", "cohort ... age~~onset_age"),
                    settings=_DURATION_FROM,
                    source=_KAMINOTA,
                ).where(duration_from="survival_by_age"),
                method(
                    "the area under the cohort's one curve, corrected for ageing from this onset age",
                    own("onset_age"),
                    same("durations", "years", "cohort ...", age=None),
                    same("survival_parameters", "estimate", "cohort ...", age=None, covariates=None),
                    over("life_expectancy", "hazard", "age>=onset_age", year=CHOSEN_YEAR),
                    settings=f"{_DURATION_FROM} {AGEING}",
                ).where(duration_from="survival"),
                _lifetime("observed_rate").where(**IF_OBSERVED),
                _lifetime("rate"),
            ),
            value("exit_age", "years", "Age at its end", calc("onset_age + duration")),
            _life("life_at_onset", "onset_age"),
            _life("life_at_exit", "exit_age"),
            _origin("patients", "counts or survival"),
            _origin("onset_age", "patients or midpoint"),
            _origin("duration", "pooled, survival_by_age, survival, remaining_life or capped"),
            _origin("life_at_onset", "or life_table"),
            _origin("life_at_exit", "or life_table"),
            label("cohort", "The cohort whose curves or death rates were used"),
            label("measure", "The measure whose counts were used"),
            label("counted_in", "The year of those counts", type="INTEGER"),
            label("rates_of", "The year of those death rates", type="INTEGER"),
            NOTE,
        ),
    ),
    Table(
        "disability_weights",
        "count_dalys",
        "The disability weight of each health state that was surveyed or published.",
        (
            key("health_state", "The state valued"),
            tally("answers", "answers", "Answers summarised", calc("count(equivalent)", _ANSWERS)),
            *(
                value(
                    name,
                    "proportion",
                    f"The {name.replace('_', ' ')} of the answers",
                    calc(name, same("inputs.disability_weights", name, "health_state")).where(answers=None),
                    method(
                        f"the {name.replace('_', ' ')} of 1 − healthy / equivalent",
                        _ANSWERS,
                        source=_KAMINOTA,
                    ),
                )
                for name in WEIGHT_STATISTICS
            ),
        ),
    ),
    Table(
        "dalys",
        "count_dalys",
        "DALYs averted by each treatment, against death at onset. F(a, L) is the L years from age a, "
        "age-weighted and discounted. In a total, figures per patient are means.",
        (
            *_KEYS,
            _PATIENTS,
            value(
                "disability_weight",
                "proportion",
                "From 0, full health, to 1, death",
                calc("disability_weight", settings=f"{_OWN}.disability_weight").where(health_state=None),
                method(
                    "the chosen summary of the answers",
                    same("disability_weights", "[weight_statistic]", "health_state"),
                    settings=f"economics.weight_statistic {_OWN}.health_state",
                ),
            ),
            value(
                "yll",
                _PER_PATIENT,
                "Years of life lost at the treatment's end",
                _mean("yll"),
                _along_curve(
                    "F(exit age, life left then) / (1 + discount_rate)^time",
                    "exit_age life_at_exit duration",
                    _VALUATION,
                ),
                calc(
                    "F(exit_age, life_at_exit) / (1 + discount_rate)**duration",
                    _cohort("exit_age life_at_exit duration"),
                    settings=_VALUATION,
                    source=_KAMINOTA,
                ),
            ),
            value(
                "yld",
                _PER_PATIENT,
                "Years lived with disability during it",
                _mean("yld"),
                _along_curve(
                    "disability_weight × F(onset age, time)", "onset_age duration", _VALUATION, own("disability_weight")
                ),
                calc(
                    "disability_weight * F(onset_age, duration)",
                    _cohort("onset_age duration"),
                    settings=_VALUATION,
                    source=_KAMINOTA,
                ),
            ),
            value("with_treatment", _PER_PATIENT, "DALYs with the treatment", calc("yll + yld")),
            value(
                "without_treatment",
                _PER_PATIENT,
                "Years of life lost by death at onset",
                _mean("without_treatment"),
                _along_curve("F(onset age, life left then)", "onset_age life_at_onset duration", _VALUATION),
                calc(
                    "F(onset_age, life_at_onset)",
                    _cohort("onset_age life_at_onset"),
                    settings=_VALUATION,
                    source=_KAMINOTA,
                ),
            ),
            value(
                "averted_per_patient",
                _PER_PATIENT,
                "DALYs averted",
                calc("without_treatment - with_treatment"),
            ),
            *_limits(_PER_PATIENT, "averted_per_patient", prefix="per_patient_"),
            value(
                "averted",
                "DALYs",
                "DALYs averted in all",
                _total("averted"),
                calc("patients * averted_per_patient"),
            ),
            *_limits("DALYs", "averted"),
            _ALONG_CURVE,
            label("health_state", "The state whose weight was used; NULL if the study file gives the weight"),
            label("weight_statistic", "The summary of that state's answers that was used"),
            NOTE,
        ),
    ),
    Table(
        "costs",
        "discount_costs",
        "The lifetime cost of each treatment, as a present value at onset.",
        (
            *_KEYS,
            _PATIENTS,
            _unit_cost("first_year", "Cost per patient of the first year", "first_year", "every_year"),
            _unit_cost("later_years", "Cost per patient of each later year", "later_years", "every_year"),
            _unit_cost("once", "One-off cost per patient", "once"),
            value(
                "programme",
                _MONEY,
                "Each patient's share of the yearly programme budget",
                _UNCOSTED,
                method(
                    "the sum of amount × share, over the patients that it applies to",
                    over("inputs.unit_costs", "amount share", "treatment age", when=("programme",)),
                    over("cohorts", "patients", "treatment"),
                    source=_KAMINOTA,
                ).where(has_programme=True),
                calc("0"),
            ),
            value(
                "discounted_years",
                "years",
                "The duration's present value, each year being paid for at its start",
                _UNCOSTED,
                _along_curve("(1 − (1 + discount_rate)^−time) / (1 − 1 / (1 + discount_rate))", "duration", _DISCOUNT),
                calc("duration", _cohort("duration"), settings=_DISCOUNT).where(**{_DISCOUNT: 0}),
                calc(
                    "(1 - (1 + discount_rate)**-duration) / (1 - 1 / (1 + discount_rate))",
                    _cohort("duration"),
                    settings=_DISCOUNT,
                ),
            ),
            value(
                "discounted_first_year",
                "years",
                "The part of it that is in the first year",
                _UNCOSTED,
                _along_curve("the lesser of 1 and that present value", "duration", _DISCOUNT),
                calc("min(discounted_years, 1)"),
            ),
            value(
                "per_patient",
                _MONEY,
                "Cost per patient",
                _mean("per_patient"),
                calc(
                    "first_year * discounted_first_year + later_years * (discounted_years - discounted_first_year)"
                    " + once + programme",
                ).where(along_curve=True),
                calc(
                    "first_year * min(discounted_years, 1) + later_years * max(discounted_years - 1, 0)"
                    " + once + programme",
                    source=_KAMINOTA,
                ),
            ),
            *_limits(_MONEY, "per_patient", *_OWN_COSTS, prefix="per_patient_"),
            value("total", _MONEY, "Cost of all patients", _total("total"), calc("patients * per_patient")),
            *_limits(_MONEY, "total", *_OWN_COSTS),
            _ALONG_CURVE,
            label("from_claims", "Whether the yearly costs are the registry's", type="BOOLEAN"),
            label("has_programme", "Whether a programme budget applies", type="BOOLEAN"),
            NOTE,
        ),
    ),
    Table(
        "cost_effectiveness",
        "compare_costs_with_dalys",
        "Cost per DALY averted, each treatment against none.",
        (
            *_KEYS,
            value("cost", _MONEY, "Cost of all patients", calc("total", same("costs", "total", _BAND))),
            value("averted", "DALYs", "DALYs averted in all", calc("averted", same("dalys", "averted", _BAND))),
            value(
                "ratio",
                "{currency} per DALY",
                "Cost per DALY averted; NULL, never negative, where the verdict is no_benefit or cost_saving",
                calc("cost / averted", source=_KAMINOTA).where(age=None),
                calc(
                    "per_patient / averted_per_patient",
                    same("costs", "per_patient", _BAND),
                    same("dalys", "averted_per_patient", _BAND),
                    source=_KAMINOTA,
                ),
            ),
            *_limits(
                "{currency} per DALY",
                "ratio",
                *_OWN_COSTS,
                over("disability_weights", "*"),
                settings=f"{_VALUATION} economics.treatments economics.weight_statistic",
            ),
            value(
                "net_benefit",
                _MONEY,
                "The DALYs averted valued at the threshold, less the cost",
                calc("threshold * averted - cost", settings="economics.threshold"),
            ),
            label(
                "verdict",
                "within_threshold, over_threshold, cost_saving or no_benefit",
                method(
                    "the ratio against the threshold",
                    own("ratio cost averted"),
                    settings="economics.threshold",
                ),
            ),
            NOTE,
        ),
    ),
)

VALUATION = keys_of("economics", "discount_rate age_weight")
_WEIGHT_SETTINGS = keys_of("economics", "treatments weight_statistic")
_LIMIT_SETTINGS = (*DURATION_SETTINGS.split(), "confidence")


def _counts_dalys(study: Any) -> bool:
    """Beside a model or options of its own, the section may be there only for its currency, threshold and rate."""
    has_options = study.model or study.pathways or study.caseload or study.prevention or "strategies" in study.inputs
    return bool(study.economics.treatments or has_input("cohorts", "patients")(study) or not has_options)


def _has_costs(study: Any) -> bool:
    return _counts_dalys(study) and has_input("unit_costs", "claims")(study)


STEPS = (
    Step(
        "assemble_cohorts",
        "economics",
        (
            *keys_of("economics", "treatments duration_from patients_from year ages"),
            *DURATION_SETTINGS.split(),
            "disjoint",
        ),
        when=_counts_dalys,
    ),
    Step("count_dalys", "economics", (*VALUATION, *_WEIGHT_SETTINGS, *_LIMIT_SETTINGS), when=_counts_dalys),
    Step("discount_costs", "economics", ("economics.discount_rate", *_LIMIT_SETTINGS), when=_has_costs),
    Step(
        "compare_costs_with_dalys",
        "economics",
        ("economics.threshold", *VALUATION, *_WEIGHT_SETTINGS, *_LIMIT_SETTINGS),
        when=_has_costs,
    ),
)

COUNTS = (
    Count(
        "cohorts",
        "patients",
        "cases",
        {"treatment": "NULL", "measure": "coalesce(measure, 'treatment ' || treatment)", "year": "counted_in"},
        apart="treatment",
        copies="survival_summary.patients",
    ),
    Count("inputs.cohorts", "patients", copies="cohorts.patients"),
    Count("dalys", "patients", keeps="disability_weight", copies="cohorts.patients", national="rounded"),
    Count("costs", "patients", keeps="first_year later_years once", copies="dalys.patients", national="rounded"),
    Count("disability_weights", "answers", hides="minimum maximum"),
)
FOLLOWS = (
    Follows("costs", "unit_costs.amount", "first_year later_years once", on="treatment"),
    Follows("cohorts", "survival_summary.patients", "onset_age exit_age life_at_onset life_at_exit", "cohort age"),
    Follows(
        "dalys",
        "dalys.patients",
        "yll yld with_treatment without_treatment",
        on="treatment",
        where=TOTAL_ROW,
        beside_exact=True,
    ),
    Follows("costs", "costs.patients", "discounted_years", on="treatment", where=TOTAL_ROW, beside_exact=True),
    Follows("cost_effectiveness", "dalys.patients"),
)
WITHOUT_COUNTS = ("inputs.unit_costs", "inputs.disability_weights")
