"""Result tables of the treatment pathways."""

from renalflow.catalog.decisions.frontier import ANALYSIS, EFFECT, MONEY, STRATEGY
from renalflow.catalog.disclosure import TOTAL_ROW, Count, Follows
from renalflow.catalog.rates.death_rates import CHOSEN_YEAR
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
    method,
    over,
    same,
    value,
)
from renalflow.catalog.step import Step, keys_of
from renalflow.catalog.survival.durations import GENERAL_HAZARD

_STEP = "compare_pathways"
_OWN = "pathways.transplants.[strategy]"
_COURSE = (
    over("cohorts", "onset_age", "age"),
    over("inputs.cohorts", "onset_age", "age"),
    over("death_rates", "rate person_years"),
    over("durations", "onset_age observed_to"),
    over("survival_parameters", "estimate", covariates=None),
    over("duration_terms", "estimate"),
    over("duration_patients", "patients"),
    GENERAL_HAZARD,
    over("transplant_waits", "median_days", year=None),
)
_COURSE_SETTINGS = " ".join(
    [
        *(f"pathways.{name}" for name in ("year", "ageing", "max_age", "years", "cycles_per_year")),
        *(f"pathways.dialysis.{name}" for name in ("treatment", "cohort", "death_rate", "hazard_ratio")),
        *(f"{_OWN}.{name}" for name in ("treatment", "cohort", "death_rate", "hazard_ratio", "wait", "age_limit")),
        *(f"{_OWN}.{name}" for name in ("graft_cohort", "graft_by_age", "failure_rate", "failure_ratio")),
        "economics.year economics.duration_from economics.treatments duration.model",
        "general_population.year general_population.sex_weights",
    ]
)
_DISCOUNT = "pathways.effect_discount_rate economics.discount_rate"
_WEIGHTS = over("dalys", "disability_weight")
_COMPARED = {"cost": MONEY, "life_years": "years", "qalys": "QALYs", "dalys_averted": "DALYs"}


def _of_care(*names: str) -> str:
    return " ".join(f"{section}.{name}" for section in ("pathways.dialysis", _OWN) for name in names)


_VALUED = f"{_DISCOUNT} economics.treatments {_of_care('utility', 'disability_weight')}"


def _outcome(
    name: str,
    unit: str,
    description: str,
    formula: str,
    *parents: Parent,
    settings: str = "",
    before: tuple[Derivation, ...] = (),
) -> Column:
    return value(
        name,
        unit,
        description,
        calc(f"sum(patients * {name}) / sum(patients)", over(SELF, f"patients {name}", "strategy age")).where(age=None),
        *before,
        method(formula, *_COURSE, *parents, settings=f"{_COURSE_SETTINGS} {settings}"),
    )


_BY_NORMS = method(
    "discounted years in each state × its utility × the norm at that age / the norm at utility_age",
    *_COURSE,
    _WEIGHTS,
    over(SELF, "patients onset_age", "strategy"),
    settings=f"{_COURSE_SETTINGS} {_VALUED} pathways.utility_norms pathways.utility_age",
).where(utility_by_age=True)


def _total(name: str) -> tuple[str, Parent]:
    return f"patients * {name}", same("pathways", f"patients {name}", "strategy", age=None)


TABLES = (
    Table(
        "pathways",
        _STEP,
        "Each strategy's outcomes per patient, by age at onset. Costs and effects are present values at onset.",
        (
            STRATEGY,
            AGE,
            value(
                "patients",
                "patients",
                "Patients starting",
                calc("sum(patients)", over(SELF, "patients", "strategy age")).where(age=None),
                method(
                    "as set, or else those who start dialysis",
                    over("cohorts", "patients", "age"),
                    over("inputs.cohorts", "patients", "age"),
                    settings="pathways.patients pathways.dialysis.treatment",
                ),
            ),
            value(
                "onset_age",
                "years",
                "Age at onset",
                method("as set, or else that of `cohorts`", *_COURSE[:2], settings="pathways.patients"),
            ),
            value(
                "wait",
                "years",
                "From onset to the transplant",
                method("as set, or else the registry's median", _COURSE[-1], settings=f"{_OWN}.wait {_OWN}.treatment"),
            ),
            _outcome("transplanted", "proportion", "Share who get a transplant", "those alive at the end of the wait"),
            _outcome("years_on_dialysis", "years", "Years on dialysis, not discounted", "the area under the trace"),
            _outcome("years_with_graft", "years", "Years with a graft, not discounted", "the area under the trace"),
            _outcome(
                "cost",
                MONEY,
                "Cost",
                "discounted years in each state × its yearly cost, plus one-off costs in full",
                over("unit_costs", "amount", when="every_year"),
                over("payments", "per_year", type=None, specialty=None),
                over("inputs.unit_costs", "amount share"),
                over("cohorts", "patients"),
                over("inputs.cohorts", "patients"),
                settings=f"pathways.cost_discount_rate economics.discount_rate {_of_care('yearly_cost', 'start_cost')}",
            ),
            _outcome("life_years", "years", "Life years", "the discounted years alive", settings=_DISCOUNT),
            _outcome(
                "qalys",
                "QALYs",
                "QALYs",
                "discounted years in each state × its utility",
                _WEIGHTS,
                settings=f"{_VALUED} pathways.utility_norms",
                before=(_BY_NORMS,),
            ),
            _outcome(
                "dalys_averted",
                "DALYs",
                "DALYs averted, against death at onset",
                "the life lost by death at onset, less the years lived with disability and the life lost at death",
                _WEIGHTS,
                over("life_expectancy", "years last_age", sex=None, year=CHOSEN_YEAR),
                settings=f"{_VALUED} economics.age_weight general_population",
            ),
            *(
                value(
                    f"added_{name}",
                    unit,
                    f"`{name}` over and above dialysis only",
                    method(
                        f"its {name} less that of dialysis_only",
                        same(SELF, name, "strategy age"),
                        same(SELF, name, "age", strategy="dialysis_only"),
                    ),
                )
                for name, unit in _COMPARED.items()
            ),
            label("utility_by_age", "Whether utilities fall with age", type="BOOLEAN"),
            NOTE,
        ),
    ),
    Table(
        "pathway_trace",
        _STEP,
        "Where each strategy's patients are, each year from onset.",
        (
            STRATEGY,
            AGE,
            key("time", "Whole years from onset", "INTEGER", "years"),
            key("state", "dialysis, graft, dialysis_after_failure or dead"),
            value(
                "share",
                "proportion",
                "Share of the patients in the state",
                method("the state-transition model, linear within a cycle", *_COURSE, settings=_COURSE_SETTINGS),
            ),
            value(
                "people",
                "patients",
                "Their number",
                calc("share * patients", same("pathways", "patients", "strategy age")),
            ),
        ),
    ),
    Table(
        "pathways_options",
        _STEP,
        "Each strategy's totals for all patients. A probabilistic analysis also draws the estimates behind them.",
        (
            ANALYSIS,
            STRATEGY,
            value("cost", MONEY, "Cost of all patients", calc(*_total("cost"))),
            value(
                "effect",
                EFFECT,
                "Effect for all patients",
                *(calc(*_total(name)).where(measure=name) for name in ("life_years", "dalys_averted", "qalys")),
            ),
            label("effect_unit", "What the effect counts"),
            label(
                "measure",
                "The column of `pathways` that the effect is from",
                method("as set", settings="pathways.effect"),
            ),
            label(
                "drawn_from",
                "The tables whose errors a probabilistic analysis draws",
                method(
                    "those that the study has",
                    over("death_rate_errors", "loading"),
                    over("survival_covariance", "covariance"),
                    over("duration_covariance", "covariance"),
                ),
            ),
        ),
    ),
)

STEPS = (
    Step(
        _STEP,
        "pathways",
        (
            "pathways",
            *keys_of("economics", "discount_rate age_weight treatments year duration_from"),
            "general_population",
            "duration.model",
        ),
    ),
)

COUNTS = (
    Count("pathways", "patients", copies="cohorts.patients", national="rounded"),
    Count("pathways", "patients", copies="inputs.cohorts.patients", national="rounded"),
)
FOLLOWS = (
    Follows("pathway_trace", "pathways.patients", on="strategy", where=TOTAL_ROW, beside_exact=True),
    Follows("pathway_trace", "pathways.patients"),
    Follows("pathways_options", "pathways.patients", on="strategy", where="other.age IS NULL"),
)
MODELLED = ("pathway_trace", "pathways_options")
