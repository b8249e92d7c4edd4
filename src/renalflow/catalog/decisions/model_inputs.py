"""The input tables of a declared model."""

from renalflow.catalog.fields import Field, InputTable, quantity

_MONEY, _EFFECT = "{currency}", "units of effect"
_APPLIES = (
    Field("strategy", "label", "The strategy that the row is for; blank for all", required=False),
    quantity("from_age", "years", "The age from which it holds; for people, their exact age", required=False, most=130),
    quantity("from_year", "year", "The year from which it holds", required=False),
    quantity("from_time", "years", "The time in the state from which it holds", required=False),
)

TABLES = (
    InputTable(
        "model_states",
        "The states of `model`. A blank cell gives nothing, so one state may have several rows.",
        (
            Field("state", "label", "The state's name"),
            quantity("start", "people", "People in it at the start", required=False),
            quantity("entrants", "people", "People who join it at the start of each year", required=False),
            quantity("cost", _MONEY, "The cost of a year in it", required=False, least=None),
            quantity("effect", _EFFECT, "The effect of a year in it", required=False, least=None),
            quantity("start_cost", _MONEY, "Paid once for each starter and entrant", required=False, least=None),
            *_APPLIES,
        ),
    ),
    InputTable(
        "model_transitions",
        "The transitions of `model`. Those who take none stay.",
        (
            Field("from", "label", "The state left"),
            Field("to", "label", "The state entered"),
            quantity("probability", "proportion", "Its probability in one cycle", required=False),
            quantity("rate", "per person-year", "Or its rate", required=False),
            quantity("ratio", "ratio", "Multiplies the probability or rate", required=False),
            quantity("cost", _MONEY, "Paid once for each person who takes it", required=False, least=None),
            quantity("effect", _EFFECT, "Gained once by each person who takes it", required=False, least=None),
            Field("supply", "label", "The one of `model.supplies` that limits it", required=False),
            *_APPLIES,
        ),
    ),
)
