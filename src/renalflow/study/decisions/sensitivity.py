"""The `sensitivity` section. Whatever it varies is named as study/addresses.py describes."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from renalflow.study.base import OneOrMore, Rising, Section

MOST_VARIANTS = 5000

Value = Annotated[float | str, Field(union_mode="left_to_right")]
Pair = Annotated[list[float], Field(min_length=2, max_length=2), Rising]


class Change(Section):
    """One change. A plain value is short for `{to: value}`."""

    to: Any = None
    """The new value, which may be a mapping."""
    times: float | None = None
    """Multiply by this: each of the cells, or each item of a list."""

    @model_validator(mode="before")
    @classmethod
    def _from_value(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Change) else {"to": value}

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.to is not None and self.times is not None:
            raise ValueError("give `to` or `times`, not both")
        return self


class Sweep(Section):
    """The values to try. A plain list is short for `{values: […]}`."""

    values: list[Value] = []
    """Each in turn."""
    times: list[float] = []
    """Multiply by each of these in turn."""
    between: Pair | None = None
    """Evenly from the first to the second."""
    points: Annotated[int, Field(ge=2, le=MOST_VARIANTS)] = 11
    """How many values `between` gives."""

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, value: Any) -> Any:
        return {"values": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(map(bool, (self.values, self.times, self.between))) != 1:
            raise ValueError("give a list of values, or one of `times` and `between`")
        return self

    @property
    def changes(self) -> list[Change]:
        values = self.values
        if self.between:
            low, high = self.between
            values = [float(f"{low + (high - low) * at / (self.points - 1):.12g}") for at in range(self.points)]
        return [*(Change(to=value) for value in values), *(Change(times=factor) for factor in self.times)]


class BreakEven(Section):
    """The value of a parameter at which an outcome reaches a target."""

    outcome: str | None = None
    """A result column, and perhaps its rows. By default the net benefit of prevention, or else of each treatment."""
    equals: float = 0
    """The target."""
    between: Pair | None = None
    """Where to look. By default from 0 to 1,024 times the parameter's own value."""


class Sensitivity(Section):
    """How the results move with the assumptions. Each variant reruns the real steps that its change touches."""

    outcomes: Annotated[list[str], OneOrMore] = []
    """The result columns to follow, and perhaps their rows. By default the main ones of each analysis."""
    scenarios: dict[str, Annotated[dict[str, Change], Field(min_length=1)]] = {}
    """By name: the settings or cells to change together, each with its new value."""
    sweeps: dict[str, Sweep] = {}
    """By setting or cells: the values to try, one at a time."""
    tornado: dict[str, Sweep] = {}
    """By setting or cells: a low and a high value."""
    grids: dict[str, Annotated[dict[str, Sweep], Field(min_length=2, max_length=2)]] = {}
    """By name: two settings or cells, whose values are tried in every pair."""
    break_even: dict[str, BreakEven | None] = {}
    """By setting or cells: what to solve for."""

    @model_validator(mode="after")
    def _within_reason(self) -> Self:
        for name, sweep in self.tornado.items():
            if len(sweep.values or sweep.times or sweep.between or ()) != 2:
                raise ValueError(f"in the tornado, {name} needs exactly a low and a high value")
        pairs = [[len(sweep.changes) for sweep in grid.values()] for grid in self.grids.values()]
        count = (
            len(self.scenarios)
            + sum(len(sweep.changes) for sweep in self.sweeps.values())
            + sum(a * b for a, b in pairs)
        )
        if count > MOST_VARIANTS:
            raise ValueError(f"these are {count:,} variants, over the limit of {MOST_VARIANTS:,}; use fewer values")
        return self
