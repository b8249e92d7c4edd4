"""One number of a declared model, as it changes with age, year and time in state, and with the model's parameters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from renalflow.methods.base import Floats, floats
from renalflow.methods.formulas import Formula, parse
from renalflow.problems import InputError, suggest
from renalflow.study.decisions.declared import CLOCKS, LIFE_TABLE, Estimate, Varies

ALWAYS = math.inf
"""Among the starts of a number's steps, this says that it never stops changing."""

ESTIMATED = "estimated rate"
"""Among the clocks: a function from an `Estimate` to its rate at that moment."""

_CLOCKS_OF = {
    "curve": ("time_in_state",),
    "pooled": ("age", "time_in_state"),
    "death_rates": ("age",),
    LIFE_TABLE: ("age",),
}


class Step(NamedTuple):
    """A value, the age, year and time in state from which it holds, and its file and line if it has them.

    The value is a number, an array of draws, a `Formula` or an `Estimate`.
    """

    since: Mapping[str, float]
    value: Any
    place: str = ""

    def has_begun(self, clocks: Mapping[str, Any]) -> Any:
        begun = True
        for clock, since in self.since.items():
            begun = begun & (clocks[clock] >= since - 1e-9)
        return begun

    def worked_out(self, known: Mapping[str, Any]) -> Any:
        if isinstance(self.value, Estimate):
            return known[ESTIMATED](self.value)
        return self.value.evaluate(known) if isinstance(self.value, Formula) else self.value


@dataclass(frozen=True)
class Schedule:
    """The product of its factors. In each, the last step that has begun holds.

    `parameters` are all those that it needs, each coming after those that it needs in turn.
    """

    factors: list[list[Step]]
    setting: str | None = None
    parameters: Mapping[str, "Schedule"] = field(default_factory=dict)

    @property
    def steps(self) -> list[Step]:
        return [step for factor in self.factors for step in factor]

    @property
    def names(self) -> list[str]:
        """The parameters and clocks in its own formulas."""
        return [name for step in self.steps if isinstance(step.value, Formula) for name in step.value.names]

    @property
    def parts(self) -> list["Schedule"]:
        return [*self.parameters.values(), self]

    @property
    def estimates(self) -> list[Estimate]:
        return [step.value for part in self.parts for step in part.steps if isinstance(step.value, Estimate)]

    @property
    def is_only_an_estimate(self) -> bool:
        """Whether it is one of the study's rates as it stands, under whatever name."""
        values = [step.value for part in self.parts for step in part.steps]
        return bool(self.estimates) and all(
            isinstance(v, Estimate) or len(getattr(v, "items", ())) == 1 for v in values
        )

    def starts(self, clock: str) -> list[float]:
        found = {step.since[clock] for part in self.parts for step in part.steps if clock in step.since}
        in_formula = any(clock in part.names for part in self.parts)
        return sorted(
            found | ({ALWAYS} if in_formula or any(clock in _CLOCKS_OF[e.kind] for e in self.estimates) else set())
        )

    def _own(self, known: Mapping[str, Any]) -> Floats:
        product = floats(1.0)
        for factor in self.factors:
            found = floats(math.nan)
            for step in factor:
                found = np.where(step.has_begun(known), step.worked_out(known), found)
            product = product * found
        return product

    def at(self, clocks: Mapping[str, Any]) -> Floats:
        """NaN before the first step."""
        known = dict(clocks)
        for name, parameter in self.parameters.items():
            known[name] = parameter._own(known)
        return self._own(known)

    def has_begun(self, clocks: Mapping[str, Any]) -> bool:
        return all(any(step.has_begun(clocks) for step in factor) for factor in self.factors)

    def fault(self, message: str) -> InputError:
        return InputError(message, self.setting) if self.setting else InputError(f"{self.steps[0].place}: {message}")


def _step(since: Mapping[str, float], given: Any) -> Step:
    return Step(since, parse(given) if isinstance(given, str) else given)


def from_setting(given: Any, setting: str) -> Schedule:
    if not isinstance(given, Varies):
        return Schedule([[_step({}, given)]], setting)
    if not given.varies:
        raise InputError("this is empty. Give a number, or steps by age, year or time_in_state.", setting)
    clocks = {clock: steps for clock in CLOCKS if (steps := getattr(given, clock))}
    return Schedule(
        [[_step({clock: at}, steps[at]) for at in sorted(steps)] for clock, steps in clocks.items()], setting
    )


class Parameters:
    """One strategy's named numbers."""

    def __init__(self, named: Mapping[str, Schedule]) -> None:
        self._named = {LIFE_TABLE: from_setting(Estimate(life_table="all"), "model.states"), **named}
        uses = {name: list(self._used_by(schedule)) for name, schedule in self._named.items()}
        try:
            self._order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            raise self._named[circle[0]].fault(
                f"these parameters need each other: {' needs '.join(circle)}. Give one of them a number of its own."
            ) from None
        self._needs: dict[str, set[str]] = {}
        for name in self._order:
            self._needs[name] = {name}.union(*(self._needs[other] for other in uses[name]))

    def _used_by(self, schedule: Schedule) -> Iterator[str]:
        for name in (name for name in schedule.names if name not in CLOCKS):
            if name not in self._named:
                raise schedule.fault(
                    f'there is no parameter "{name}". {suggest(name, [*self._named, *CLOCKS])} Add it under'
                    " model.parameters, or give a number."
                )
            yield name

    def bound(self, schedule: Schedule) -> Schedule:
        """The schedule with the parameters that it needs."""
        needed = set[str]().union(*(self._needs[name] for name in self._used_by(schedule)))
        return replace(schedule, parameters={name: self._named[name] for name in self._order if name in needed})
