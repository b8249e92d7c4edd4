"""The `model` section: a state-transition model of the user's own."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from renalflow.methods.formulas import FUNCTIONS, NAME, parse
from renalflow.study.base import Age, OneOrMore, Section
from renalflow.study.economics import DiscountRate

CLOCKS = ("year", "age", "time_in_state")
LIFE_TABLE = "life_table"
"""In a formula, the general population's death rate."""
MOST_PARAMETERS = 500


def _filled(value: Any) -> Any:
    return {name: {} if item is None else item for name, item in value.items()} if isinstance(value, dict) else value


def _number_or_formula(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    with suppress(ValueError):
        return float(value)
    return parse(value).text


def _usable_name(name: str) -> str:
    if name in (*CLOCKS, *FUNCTIONS, LIFE_TABLE):
        raise ValueError(f"formulas already use the name {name}. Choose another")
    if not re.fullmatch(NAME, name) or not isinstance(_number_or_formula(name), str):
        raise ValueError(
            f'formulas cannot use the name "{name}". Start with a letter, and go on with letters, digits or _'
        )
    return name


NameIsEnough = BeforeValidator(_filled)
_Formula = BeforeValidator(_number_or_formula)
Steps = Annotated[dict[int | float, Annotated[float | str, _Formula]], Field(min_length=1)]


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


class Estimate(Section):
    """A rate from the study's own results, such as `{curve: dialysis}`. A probabilistic analysis draws its errors."""

    curve: str | None = None
    """The chosen fit of this cohort as a whole, by the time in the state."""
    pooled: str | None = None
    """This cohort's pooled model, by the age on entering the state and the time since."""
    death_rates: str | None = None
    """This cohort's smoothed death rates in their latest year, by age."""
    life_table: str | None = None
    """The general population's death rate for this sex, by age. The word `life_table` alone is for `all`."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(name is not None for name in vars(self).values()) != 1:
            raise ValueError(f"give one of {', '.join(vars(self))}")
        return self

    @property
    def kind(self) -> str:
        return next(kind for kind, name in vars(self).items() if name is not None)

    @property
    def name(self) -> str:
        return str(getattr(self, self.kind))


def _estimate_or_steps(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    names_one = any(isinstance(item, str) for key, item in value.items() if key not in CLOCKS)
    return (Estimate if names_one else Varies).model_validate(value)


Number = Annotated[float | str | Varies, _mapping_is(Varies), _Formula]
Rate = Annotated[float | str | Varies | Estimate, BeforeValidator(_estimate_or_steps), _Formula]
Named = Annotated[dict[Annotated[str, AfterValidator(_usable_name)], Rate], Field(max_length=MOST_PARAMETERS)]


def _not_other(name: str) -> str:
    if name == "other":
        raise ValueError("the category other is that of `cost`. Give this amount there")
    return name


Costs = dict[Annotated[str, AfterValidator(_not_other)], Number]


class Transition(Varies):
    """A transition. A number, a formula or steps in place of this mapping are its probability."""

    probability: Number | None = None
    """In one cycle, among those who take none of the state's transitions that have a `rate`."""
    rate: Rate | None = None
    """Per person-year. The rates out of one state compete."""
    ratio: Number | None = None
    """Multiplies the probability or rate, as a relative risk or hazard ratio does."""
    cost: Number | None = None
    """Paid once for each person who takes it."""
    costs: Costs = {}
    """More such costs, by category."""
    effect: Number | None = None
    """Gained once by each person who takes it; negative for a loss."""
    supply: str | None = None
    """The one of `supplies` that limits it."""

    @model_validator(mode="after")
    def _one_chance(self) -> Self:
        if self.varies + (self.probability is not None) + (self.rate is not None) > 1:
            raise ValueError("give either a probability or a rate, with any steps under it")
        return self


Chance = Annotated[float | str | Transition, _mapping_is(Transition), _Formula]


class State(Section):
    """A state. Each number may be a formula, or steps by `age`, `year` or `time_in_state`, and is 0 if left out."""

    start: Number | None = None
    """People in it at the start."""
    entrants: Number | None = None
    """People who join it at the start of each year."""
    cost: Number | None = None
    """Of a year in it."""
    costs: Costs = {}
    """More costs of a year in it, by category, such as `{drugs: 900, visits: 250}`."""
    effect: Number | None = None
    """Of a year in it, such as a utility."""
    start_cost: Number | None = None
    """Paid once for each person who starts in it, or joins it as an entrant."""
    to: dict[str, Chance] = {}
    """The transitions out of it, by the state that they lead to. Those who take none stay."""


class Strategy(Section):
    """What one strategy changes. Everything else is as in the model."""

    parameters: Named = {}
    """In place of those of `model.parameters`."""
    states: Annotated[dict[str, State], NameIsEnough] = {}
    """As `model.states`."""
    supplies: dict[str, Number] = {}
    """As `model.supplies`."""


class BudgetImpact(Section):
    """Each year's spending, not discounted, with and without a gradual change of strategy."""

    years: Annotated[int, Field(ge=1, le=200)] = 5
    """How many years to report."""
    current: str = "base"
    """The strategy of everyone without the change, and of the rest with it."""
    uptake: Annotated[dict[str, Number], Field(min_length=1)]
    """For each new strategy, the share of a year's starters and entrants who take it, in steps by `year`."""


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
    parameters: Named = {}
    """Numbers, steps, formulas and the study's own rates, each under a name that any formula may use."""
    sources: dict[str, str] = {}
    """Where each parameter is from, for the table `parameters`."""
    dead: Annotated[list[str], OneOrMore] | None = None
    """The states that life years leave out. By default those with no way out and dead, death or died in their names."""
    states: Annotated[dict[str, State], NameIsEnough] = {}
    """Each state by name. What is given here replaces the same item of the tables."""
    supplies: dict[str, Number] = {}
    """The most people a year who can take the transitions that name each supply."""
    strategies: Annotated[dict[str, Strategy], NameIsEnough] = {}
    """Each strategy by name. Unless one changes nothing, the unchanged model is added as `base`."""
    budget_impact: BudgetImpact | None = None
