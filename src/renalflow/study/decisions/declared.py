"""The `model` section: a state-transition model of the user's own."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from renalflow.study.base import Age, Section
from renalflow.study.economics import DiscountRate


def _filled(value: Any) -> Any:
    return {name: {} if item is None else item for name, item in value.items()} if isinstance(value, dict) else value


NameIsEnough = BeforeValidator(_filled)
Steps = Annotated[dict[int | float, float], Field(min_length=1)]


class Varies(Section):
    """Steps, for any number of a state, transition or supply: `{age: {0: 0.01, 65: 0.04}}`. Several are multiplied."""

    age: Steps | None = None
    """The value from each age on. For `start` and `entrants`, the people of exactly each age."""
    year: Steps | None = None
    """The value from each year on."""
    time_in_state: Steps | None = None
    """The value from each number of years in the state on, starting with 0."""

    @property
    def varies(self) -> bool:
        return bool(self.age or self.year or self.time_in_state)


def _mapping_is(section: type[Section]) -> BeforeValidator:
    """A fault within a mapping is then not also reported as "this is no number"."""
    return BeforeValidator(lambda value: section.model_validate(value) if isinstance(value, dict) else value)


Number = Annotated[float | Varies, _mapping_is(Varies)]


class Transition(Varies):
    """A transition. A number, or steps, in place of this mapping are its probability."""

    probability: Number | None = None
    """In one cycle, among those who take none of the state's transitions that have a `rate`."""
    rate: Number | None = None
    """Per person-year. The rates out of one state compete."""
    ratio: Number | None = None
    """Multiplies the probability or rate, as a relative risk or hazard ratio does."""
    cost: Number | None = None
    """Paid once for each person who takes it."""
    effect: Number | None = None
    """Gained once by each person who takes it; negative for a loss."""
    supply: str | None = None
    """The one of `supplies` that limits it."""

    @model_validator(mode="after")
    def _one_chance(self) -> Self:
        if self.varies + (self.probability is not None) + (self.rate is not None) > 1:
            raise ValueError("give either a probability or a rate, with any steps under it")
        return self


Chance = Annotated[float | Transition, _mapping_is(Transition)]


class State(Section):
    """A state. Each number may be steps by `age`, `year` or `time_in_state`, and is 0 if left out."""

    start: Number | None = None
    """People in it at the start."""
    entrants: Number | None = None
    """People who join it at the start of each year."""
    cost: Number | None = None
    """Of a year in it."""
    effect: Number | None = None
    """Of a year in it, such as a utility."""
    start_cost: Number | None = None
    """Paid once for each person who starts in it, or joins it as an entrant."""
    to: dict[str, Chance] = {}
    """The transitions out of it, by the state that they lead to. Those who take none stay."""


class Strategy(Section):
    """What one strategy changes. Everything else is as in the model."""

    states: Annotated[dict[str, State], NameIsEnough] = {}
    """As `model.states`."""
    supplies: dict[str, Number] = {}
    """As `model.supplies`."""


class DeclaredModel(Section):
    """A cohort state-transition model, declared here or in the tables `model_states` and `model_transitions`."""

    years: Annotated[int, Field(ge=1, le=200)]
    """The horizon."""
    cycles_per_year: Annotated[int, Field(ge=1, le=52)] = 1
    """12 gives monthly cycles."""
    counting: Literal["start", "end", "half"] = "half"
    """People in a state are counted at each cycle's start, at its end, or as the mean of both."""
    first_year: int = 1
    """The number of the first year, such as 2030."""
    start_age: Age | None = None
    """The age of the people at the start. Needed if anything depends on age."""
    entry_age: Age | None = None
    """The age at which entrants join. By default `start_age`."""
    cost_discount_rate: DiscountRate = 0.03
    """A year, as a proportion."""
    effect_discount_rate: DiscountRate = 0.03
    """A year, as a proportion."""
    effect_unit: str = "QALYs"
    """What the effects count."""
    states: Annotated[dict[str, State], NameIsEnough] = {}
    """Each state by name. What is given here replaces the same item of the tables."""
    supplies: dict[str, Number] = {}
    """The most people a year who can take the transitions that name each supply."""
    strategies: Annotated[dict[str, Strategy], NameIsEnough] = {}
    """Each strategy by name. Unless one changes nothing, the unchanged model is added as `base`."""
