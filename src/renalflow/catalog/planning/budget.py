"""Tables of the best split of a budget."""

from renalflow.catalog.disclosure import Follows
from renalflow.catalog.schema import NOTE, SELF, Column, Derivation, Table, calc, key, label, method, over, same, value
from renalflow.catalog.step import Step

_STEP = "split_budget"
_MONEY = "{currency}"
_OWN = "budget.programmes.[programme]"
_PROBLEM = "cost_per_unit benefit_per_unit at_least at_most"


def _sourced(name: str, of_scenario: str, of_treatment: Derivation) -> tuple[Derivation, ...]:
    origin = f"{name}_from"
    return (
        calc(of_scenario, same("prevention_summary", of_scenario, "scenario")).where(**{origin: "prevention"}),
        of_treatment.where(**{origin: "economics"}),
        calc(name, settings=f"{_OWN}.{name}"),
    )


def _total(table: str, column: str, formula: str = "", settings: str = "") -> Derivation:
    return calc(formula or column, same(table, column, "treatment", age=None), settings=settings)


def _origin(name: str) -> Column:
    return label(f"{name}_from", f"The section that gives `{name}`: budget, prevention or economics")


def _bound(kind: str, column: str) -> Derivation:
    return calc(column, same("budget_split", column, "programme=name")).where(kind=kind)


def _solved(formula: str, table: str) -> Derivation:
    return method(formula, over(table, _PROBLEM), settings="budget")


TABLES = (
    Table(
        "budget_split",
        _STEP,
        "The split of the budget that gives the most benefit.",
        (
            key("programme", "The programme"),
            value(
                "cost_per_unit",
                _MONEY,
                "The cost of one unit",
                *_sourced("cost", "cost_per_person", _total("costs", "per_patient")),
            ),
            value(
                "benefit_per_unit",
                _MONEY,
                "The benefit of one unit",
                *_sourced(
                    "benefit",
                    "benefit_per_person",
                    _total("dalys", "averted_per_patient", "threshold * averted_per_patient", "economics.threshold"),
                ),
            ),
            value("at_least", "units", "The fewest units", calc("at_least", settings=f"{_OWN}.at_least")),
            value(
                "at_most",
                "units",
                "The most units; NULL if there is no limit",
                *_sourced("at_most", "people", _total("dalys", "patients")),
            ),
            value(
                "units",
                "units",
                "The units funded",
                _solved("the linear programme that maximises Σ units × benefit_per_unit within all limits", SELF),
            ),
            value("spending", _MONEY, "Their cost", calc("units * cost_per_unit")),
            value("share", "proportion", "Its share of the budget", calc("spending / total", settings="budget.total")),
            value("benefit", _MONEY, "Their benefit", calc("units * benefit_per_unit")),
            label("unit", "person screened, or patient; NULL if the study file gives the figures"),
            label("scenario", "The scenario of `prevention` that it stands for"),
            label("treatment", "The treatment of `economics` that it stands for"),
            *map(_origin, ("cost", "benefit", "at_most")),
            NOTE,
        ),
    ),
    Table(
        "budget_limits",
        _STEP,
        "Which limits hold the best split back, and what easing each would gain.",
        (
            key("kind", "budget, resource, at_least or at_most"),
            key("name", "The resource or programme; `total` for the budget"),
            value(
                "amount",
                "the limit's own unit",
                "The limit",
                calc("total", settings="budget.total").where(kind="budget"),
                _bound("at_least", "at_least"),
                _bound("at_most", "at_most"),
                method("the resource's capacity", settings="budget.resources.[name]"),
            ),
            value(
                "used",
                "the limit's own unit",
                "What the best split takes",
                calc("sum(spending)", over("budget_split", "spending")).where(kind="budget"),
                _bound("at_least", "units"),
                _bound("at_most", "units"),
                method("Σ units × what a unit uses", over("budget_split", "units"), settings="budget.programmes"),
            ),
            label("binds", "Whether the limit is reached", type="BOOLEAN"),
            value(
                "shadow_price",
                "{currency} per unit of the limit",
                "The benefit gained, at the margin, by raising the limit; or by lowering an at_least",
                _solved("the slope of the best total benefit as this limit alone is eased", "budget_split"),
            ),
        ),
    ),
)

STEPS = (Step(_STEP, "budget", ("budget", "prevention", "economics.threshold", "economics.discount_rate")),)

FOLLOWS = (
    Follows("budget_split", "dalys.patients", on="treatment", where="other.age IS NULL"),
    Follows("budget_limits", "budget_split.units", on=""),
)
