"""Each option against a comparator, and the list of parameters."""

from renalflow.catalog.decisions.frontier import ANALYSIS, EFFECT, MONEY, OPTION, RATIO, STRATEGY
from renalflow.catalog.disclosure import Follows
from renalflow.catalog.schema import NOTE, Derivation, Table, calc, key, label, method, own, same, value
from renalflow.catalog.step import Step

DRAWN_SECTIONS = ("caseload", "economics", "model", "pathways", "prevention")


def _added(column: str) -> Derivation:
    return method(
        f"its {column} less that of `compared_with`",
        same("frontier", column, OPTION),
        same("frontier", column, "analysis strategy=compared_with"),
        settings="frontier.comparator",
    )


TABLES = (
    Table(
        "increments",
        "compare_with_comparator",
        "Each option against `frontier.comparator`, whether or not either is on the frontier.",
        (
            ANALYSIS,
            STRATEGY,
            label("compared_with", "The comparator"),
            value("incremental_cost", MONEY, "The added cost", _added("cost")),
            value("incremental_effect", EFFECT, "The added effect", _added("effect")),
            value(
                "icer",
                RATIO,
                "Their ratio; NULL if either option dominates",
                calc("incremental_cost / incremental_effect"),
            ),
            value(
                "threshold",
                RATIO,
                "The most that a unit of effect may cost",
                calc("threshold", same("frontier", "threshold", OPTION)),
            ),
            value(
                "incremental_net_benefit",
                MONEY,
                "The added net monetary benefit",
                calc("threshold * incremental_effect - incremental_cost"),
            ),
            value(
                "incremental_net_health_benefit",
                EFFECT,
                "The same in units of effect",
                calc("incremental_net_benefit / threshold"),
            ),
            label(
                "verdict",
                "dominant (no dearer and no worse), dominated, or else cost_effective or not_cost_effective",
                method(
                    "by dominance, or else the sign of the net benefit",
                    own("incremental_cost incremental_effect incremental_net_benefit"),
                ),
            ),
            NOTE,
        ),
    ),
    Table(
        "parameters",
        "list_parameters",
        "Every parameter that is named in `model.parameters` or drawn in `uncertainty.parameters`.",
        (
            key("parameter", "Its address"),
            value(
                "value",
                "as the parameter",
                "Its value; NULL if it is several numbers, or changes with age or time",
                method("as set, or by its formula", settings=f"uncertainty.parameters {' '.join(DRAWN_SECTIONS)}"),
            ),
            label("formula", "Its formula, steps or estimate, if it is no plain number"),
            label("distribution", "What it is drawn from, if it is"),
            label("source", "Where it is from, as the study file says"),
        ),
    ),
)

STEPS = (
    Step(
        "compare_with_comparator",
        "frontier",
        ("frontier.comparator",),
        when=lambda study: bool(study.frontier.comparator),
    ),
    Step(
        "list_parameters",
        None,
        ("uncertainty.parameters", *DRAWN_SECTIONS),
        when=lambda study: any(part and part.parameters for part in (study.model, study.uncertainty)),
    ),
)

FOLLOWS = (
    Follows("increments", "frontier.cost", on="analysis", where="other.strategy IN (own.strategy, own.compared_with)"),
    Follows("increment_intervals", "increments.incremental_cost"),
)
WITHOUT_COUNTS = ("parameters",)
