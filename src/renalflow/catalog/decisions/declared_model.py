"""Result tables of a declared model."""

from renalflow.catalog.decisions.frontier import ANALYSIS, EFFECT, MONEY, STRATEGY
from renalflow.catalog.disclosure import Follows
from renalflow.catalog.schema import (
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
    value,
)
from renalflow.catalog.step import Step
from renalflow.catalog.survival.durations import GENERAL_HAZARD

_STEP = "run_model"
_FLOW = " ".join(
    f"model.{name}"
    for name in (
        "parameters",
        "states",
        "supplies",
        "strategies.[strategy]",
        "cycles_per_year",
        "first_year",
        "start_age",
        "entry_age",
    )
)
_STEPS = "from_age from_year from_time"


_ESTIMATES = over("model_estimates", "rate")
_OF_COHORT = "cohort=name"
_WHOLE_RUN = "model.counting model.years"
_FIRST_RATE = "the rise of its cumulative hazard over the first cycle, per year"
_WHEN = "model.cycles_per_year model.start_age"


def _traced(name: str, unit: str, description: str, formula: str, *rewards: str, settings: str = "") -> Column:
    flow = _FLOW.replace("model.strategies.[strategy]", "") if "model.strategies" in settings else _FLOW
    states = over("inputs.model_states", " ".join(("start entrants", _STEPS, *rewards)))
    moves = over("inputs.model_transitions", " ".join(("probability rate ratio", _STEPS, *rewards[:1])))
    return value(name, unit, description, method(formula, states, moves, _ESTIMATES, settings=f"{flow} {settings}"))


def _accrued(name: str, unit: str, *others: str) -> Column:
    return _traced(
        name,
        unit,
        f"The cycle's {name} in the state and on the ways out of it, as a present value at the start",
        f"people × yearly {name} × the cycle's length, counted as `counting` says, plus one-off amounts in full",
        name,
        *others,
        settings=f"model.counting model.{name}_discount_rate",
    )


def _undiscounted(name: str, unit: str, *rewards: str) -> Column:
    return _traced(
        f"undiscounted_{name}",
        unit,
        "The same, not discounted",
        f"as {name}, at a rate of 0",
        *rewards,
        settings=_WHOLE_RUN,
    )


def _spending(name: str, description: str, formula: str) -> Column:
    settings = "model.counting model.strategies model.budget_impact"
    return _traced(name, MONEY, description, formula, "cost", "start_cost", settings=settings)


def _events(*parents: Parent) -> Derivation:
    return method("those of the cohort", *parents)


TABLES = (
    Table(
        "model_estimates",
        _STEP,
        "The study's own rates that the declared model takes. Its results lead back to the patients through these.",
        (
            key("kind", "curve, pooled, death_rates or life_table"),
            key("name", "The cohort, or the life table's sex"),
            value(
                "rate",
                "per person-year",
                "The rate of the youngest in their first cycle. The model takes it at every age and time",
                method(
                    _FIRST_RATE,
                    over("survival_parameters", "estimate", _OF_COHORT, covariates=None),
                    over("survival_fits", "chosen", _OF_COHORT, covariates=None),
                    settings=_WHEN,
                ).where(kind="curve"),
                method(
                    _FIRST_RATE,
                    over("duration_terms", "estimate"),
                    over("duration_patients", "patients"),
                    GENERAL_HAZARD,
                    settings=f"{_WHEN} general_population",
                ).where(kind="pooled"),
                method(_FIRST_RATE, over("death_rates", "rate person_years", _OF_COHORT), settings=_WHEN).where(
                    kind="death_rates"
                ),
                method(_FIRST_RATE, GENERAL_HAZARD, settings=f"{_WHEN} general_population"),
            ),
            value(
                "events",
                "events",
                "The events behind it. This is never published",
                _events(over("death_rates", "deaths", _OF_COHORT)).where(kind="death_rates"),
                _events(over("survival_summary", "events", _OF_COHORT)),
            ),
            label(
                "drawn_from",
                "The table of its errors",
                method(
                    "by its kind",
                    over("survival_covariance", "covariance", _OF_COHORT),
                    over("duration_covariance", "covariance"),
                    over("death_rate_errors", "loading", _OF_COHORT),
                ),
            ),
            NOTE,
        ),
    ),
    Table(
        "model_trace",
        _STEP,
        "The people in each state of the declared model, and what they cost and gain.",
        (
            STRATEGY,
            key("cycle", "The cycle, counted from 1; 0 is the start", "INTEGER"),
            key("state", "The state"),
            value(
                "time",
                "years",
                "Time at the cycle's end",
                calc("cycle / cycles_per_year", settings="model.cycles_per_year"),
            ),
            _traced("entrants", "people", "People who joined at the cycle's start", "as declared for that year"),
            _traced(
                "people",
                "people",
                "People at the cycle's end",
                "those before, plus entrants and arrivals, less leavers",
            ),
            _accrued("cost", MONEY, "start_cost"),
            _accrued("effect", EFFECT),
        ),
    ),
    Table(
        "model_options",
        _STEP,
        "Each strategy's totals in the declared model, as present values.",
        (
            ANALYSIS,
            STRATEGY,
            *(
                value(
                    name,
                    unit,
                    f"The {name} of everyone",
                    calc(f"sum({name})", over("model_trace", name, "strategy"), settings="model.years"),
                )
                for name, unit in (("cost", MONEY), ("effect", EFFECT))
            ),
            _traced(
                "life_years",
                "years",
                "Years alive; NULL if no state is known to be death",
                "the discounted years in the living states",
                settings=f"{_WHOLE_RUN} model.effect_discount_rate model.dead",
            ),
            _undiscounted("cost", MONEY, "cost", "start_cost"),
            _undiscounted("effect", EFFECT, "effect"),
            _traced(
                "undiscounted_life_years",
                "years",
                "The same, not discounted",
                "the years in the living states",
                settings=f"{_WHOLE_RUN} model.dead",
            ),
            label("dead_states", "The states that life years leave out"),
            label("effect_unit", "What the effect counts"),
            label("counting", "The cycle convention: start, end or half"),
        ),
    ),
    Table(
        "model_costs",
        _STEP,
        "Each strategy's cost by category.",
        (
            STRATEGY,
            key("category", "As named under `costs`. The rest is other"),
            _traced(
                "cost",
                MONEY,
                "The present value",
                "as in model_trace, for this category",
                "cost",
                "start_cost",
                settings=f"{_WHOLE_RUN} model.cost_discount_rate",
            ),
            _undiscounted("cost", MONEY, "cost", "start_cost"),
        ),
    ),
    Table(
        "budget_impact",
        _STEP,
        "Each year's spending, not discounted, with and without a gradual change. It is empty without that key.",
        (
            key("year", "The model's year", "INTEGER"),
            value(
                "uptake",
                "proportion",
                "The share of the year's starters and entrants who take a new strategy",
                method("as set", settings="model.budget_impact model.parameters model.strategies model.first_year"),
            ),
            _spending("current_cost", "Without the change", "the year's costs, with everyone on the current strategy"),
            _spending(
                "new_cost", "With it", "the year's costs, with each year's starters and entrants shared by uptake"
            ),
            value("impact", MONEY, "The added spending", calc("new_cost - current_cost")),
            value(
                "cumulative_impact", MONEY, "The same, so far", method("the sum up to this year", over(SELF, "impact"))
            ),
        ),
    ),
)

STEPS = (Step(_STEP, "model", ("model", "general_population", "economics.discount_rate")),)

FOLLOWS = (
    Follows("model_estimates", columns="events"),
    Follows("model_estimates", where="events < $threshold"),
    # A trace gives its rates back.
    *(Follows(table.name, "model_estimates.rate", on="") for table in TABLES[1:]),
    Follows("frontier", "model_options.cost"),
)
FOLLOWING_COUNTS = (("model_estimates", "events"),)
MODELLED = (*(table.name for table in TABLES[1:]), "inputs.model_states", "inputs.model_transitions")
