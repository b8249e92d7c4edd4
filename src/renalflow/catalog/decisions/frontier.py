"""Result tables that compare options, from whichever analysis they come."""

from renalflow.catalog.disclosure import Follows
from renalflow.catalog.schema import NOTE, SELF, Derivation, Table, calc, key, label, method, over, own, same, value
from renalflow.catalog.step import Step

OPTION_TABLES: tuple[str, ...] = (
    # Each model's table of analysis, strategy, cost, effect, effect_unit.
    # Its function is in analyses/decisions/models.py.
    "pathways_options",
    "model_options",
    "caseload_options",
    "prevention_options",
)

SUPPLIED, DALYS = "strategies", "dalys"
"""With the names in OPTION_TABLES, what an option can be `made_from`."""

IN_MONEY = "money"
"""The `effect_unit` of benefits that are already valued, so that their threshold is 1."""

MONEY, EFFECT, RATIO = "{currency}", "units of effect", "{currency} per unit of effect"
ANALYSIS = key("analysis", "A set of options that exclude each other")
STRATEGY = key("strategy", "The option")
OPTION = "analysis strategy"
THRESHOLDS = "frontier.threshold economics.threshold"


def _taken(column: str, table: str, per_patient: str) -> list[Derivation]:
    supplied = over("inputs.strategies", column, OPTION)
    return [
        *(calc(column, same(name, column, OPTION)).where(made_from=name) for name in OPTION_TABLES),
        calc("0").where(made_from=DALYS, treatment=None),
        calc(per_patient, same(table, per_patient, "treatment age")).where(made_from=DALYS),
        calc(f"sum({column}) / count({column})", supplied),
    ]


def _increment(column: str) -> Derivation:
    return method(
        f"its {column} less that of `compared_with`",
        own(f"{column} status"),
        same(SELF, column, "analysis strategy=compared_with"),
    )


TABLES = (
    Table(
        "frontier",
        "find_frontier",
        "The options of each analysis, and which of them can be the best buy. Of supplied draws it takes the means.",
        (
            ANALYSIS,
            STRATEGY,
            value("cost", MONEY, "Cost; in the DALY analysis, per patient", *_taken("cost", "costs", "per_patient")),
            value(
                "effect", EFFECT, "Effect, of which more is better", *_taken("effect", "dalys", "averted_per_patient")
            ),
            label(
                "status",
                "frontier, dominated or extendedly_dominated; NULL if the cost or effect is unknown",
                method("the lower convex hull of the analysis's options", over(SELF, "cost effect", "analysis")),
            ),
            label("compared_with", "On the frontier, the next cheaper option on it"),
            value("incremental_cost", MONEY, "On the frontier, the added cost", _increment("cost")),
            value("incremental_effect", EFFECT, "On the frontier, the added effect", _increment("effect")),
            value("icer", RATIO, "Incremental cost-effectiveness ratio", calc("incremental_cost / incremental_effect")),
            value(
                "average_ratio",
                RATIO,
                "Average cost per unit of effect; NULL if the cost is negative or the effect is not positive",
                calc("cost / effect"),
            ),
            value(
                "threshold",
                RATIO,
                "The most that a unit of effect may cost",
                method(
                    "1 for money; else that of `frontier`; else, for DALYs and QALYs, that of `economics`",
                    settings=THRESHOLDS,
                ),
            ),
            value("net_benefit", MONEY, "Net monetary benefit", calc("threshold * effect - cost")),
            label(
                "optimal",
                "Whether it has the most net benefit; of two that tie, the more effective",
                method("the last on the frontier within the threshold", over(SELF, "icer threshold", "analysis")),
                type="BOOLEAN",
            ),
            label("effect_unit", "What the effect counts"),
            label("made_from", "The table that the option is from"),
            label("treatment", "In the DALY analysis, the treatment"),
            label("age", "In the DALY analysis, the age band; NULL means all ages"),
            NOTE,
        ),
    ),
)

STEPS = (Step("find_frontier", "frontier", ("frontier", "economics.threshold")),)

INCREMENTS = "incremental_cost incremental_effect icer"

FOLLOWS = (
    Follows("frontier", "dalys.patients", on="treatment age"),
    Follows(  # doing nothing, in an age band where no treatment can be shown
        "frontier",
        "frontier.cost",
        on="analysis",
        where="own.made_from = 'dalys' AND own.treatment IS NULL",
        having="count(*) = any_value((SELECT count(treatment) FROM frontier WHERE analysis = own.analysis))",
    ),
    Follows("frontier", "pathways_options.cost"),
    Follows("frontier", "frontier.cost", INCREMENTS, on="analysis"),
)
WITHOUT_COUNTS = ("inputs.strategies",)
