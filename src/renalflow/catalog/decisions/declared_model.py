"""Result tables of a declared model."""

from renalflow.catalog.decisions.frontier import ANALYSIS, EFFECT, MONEY, STRATEGY
from renalflow.catalog.schema import Column, Table, calc, key, label, method, over, value
from renalflow.catalog.step import Step

_STEP = "run_model"
_FLOW = " ".join(
    f"model.{name}"
    for name in (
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


def _traced(name: str, unit: str, description: str, formula: str, *rewards: str, settings: str = "") -> Column:
    states = over("inputs.model_states", " ".join(("start entrants", _STEPS, *rewards)))
    moves = over("inputs.model_transitions", " ".join(("probability rate ratio", _STEPS, *rewards[:1])))
    return value(name, unit, description, method(formula, states, moves, settings=f"{_FLOW} {settings}"))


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


TABLES = (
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
            label("effect_unit", "What the effect counts"),
            label("counting", "The cycle convention: start, end or half"),
        ),
    ),
)

STEPS = (Step(_STEP, "model", ("model",)),)

MODELLED = (*(table.name for table in TABLES), "inputs.model_states", "inputs.model_transitions")
