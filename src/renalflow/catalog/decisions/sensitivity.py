"""Result tables of scenarios, sweeps, tornado ranges, grids and break-even values."""

from renalflow.catalog.schema import (
    ADDRESSED,
    EVERYTHING,
    NOTE,
    SELF,
    Table,
    calc,
    key,
    label,
    method,
    over,
    tally,
    value,
)
from renalflow.catalog.step import Step

STEP = "vary_assumptions"

USUAL_OUTCOMES = (
    "increments.incremental_net_benefit",
    "cost_effectiveness.ratio",
    "cost_benefit.present_value",
    "steady_state.patients",
    "frontier.cost",
    "frontier.effect",
    "frontier.icer",
)
NET_BENEFITS = (
    "increments.incremental_net_benefit",
    "cost_benefit.present_value[item=net_benefit]",
    "cost_effectiveness.net_benefit[age=all]",
)

_AS_OUTCOME, _AS_PARAMETER = "as the outcome", "as the parameter, or a multiple of it"
_OUTCOME = (
    key("outcome", "The result column followed"),
    key("keys", "Its row, as key=value"),
    label("option", "That row's treatment, strategy or scenario"),
    label("detail", "Its other keys, such as the age band; NULL for a total"),
)
_RERUN = method("the outcome, after rerunning every step that the change touches", over(EVERYTHING, "*"))
_GIVEN = method("as set", settings="sensitivity")
_BASE = value(
    "base", _AS_OUTCOME, "The outcome with nothing changed", method("as in its own table", over(ADDRESSED, "*"))
)
_SCALED = label("is_multiple", "Whether the parameter's values are multiples of its own", type="BOOLEAN")

TABLES = (
    Table(
        "sensitivity",
        STEP,
        "The outcomes under each named scenario, and at each point of a sweep or grid.",
        (
            key("kind", "scenario, sweep or grid"),
            key("name", "The scenario's or grid's name, or the parameter swept"),
            *_OUTCOME,
            key("point", "The place in the sweep or grid, from 1", "INTEGER"),
            label("changes", "What was changed, in words"),
            value(
                "value",
                _AS_PARAMETER,
                "The swept parameter's value, or a grid's first; NULL if it is no number",
                _GIVEN,
            ),
            value("second_value", _AS_PARAMETER, "A grid's second parameter's value", _GIVEN),
            value("result", _AS_OUTCOME, "The outcome", _RERUN),
            _BASE,
            value("change", _AS_OUTCOME, "The difference that it makes", calc("result - base")),
            NOTE,
        ),
    ),
    Table(
        "tornado",
        STEP,
        "Each outcome at a low and a high value of each parameter.",
        (
            *_OUTCOME,
            key("parameter", "The setting or cells varied"),
            value("low", _AS_PARAMETER, "Its low value; NULL if it is no number", _GIVEN),
            value("high", _AS_PARAMETER, "Its high value", _GIVEN),
            _SCALED,
            value("at_low", _AS_OUTCOME, "The outcome at the low value", _RERUN),
            value("at_high", _AS_OUTCOME, "The outcome at the high value", _RERUN),
            _BASE,
            value(
                "swing",
                _AS_OUTCOME,
                "The width of the range",
                calc("max(at_low, at_high, base) - min(at_low, at_high, base)"),
            ),
            tally(
                "rank",
                "place",
                "1 for the parameter with the widest range",
                method("by swing", over(SELF, "swing", "outcome keys")),
            ),
            NOTE,
        ),
    ),
    Table(
        "break_even",
        STEP,
        "The value of a parameter at which an outcome reaches its target, all else staying as it is.",
        (
            key("parameter", "The setting or cells solved for"),
            *_OUTCOME,
            value("target", _AS_OUTCOME, "The target", _GIVEN),
            _BASE,
            value(
                "own_value",
                _AS_PARAMETER,
                "The parameter's value in the study",
                method("as given", over(EVERYTHING, "*")),
            ),
            value(
                "value",
                _AS_PARAMETER,
                "The break-even value nearest to that",
                method("Brent's method, rerunning every step that the parameter touches", over(EVERYTHING, "*")),
            ),
            _SCALED,
            NOTE,
        ),
    ),
)

STEPS = (Step(STEP, "sensitivity", ("sensitivity",)),)

ANALYSED = ("sensitivity", "tornado", "break_even")
"""Their rows name a cell of another table, and are hidden with it."""
