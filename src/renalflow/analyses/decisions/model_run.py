"""Running one strategy of a declared model."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from renalflow.analyses.decisions.model_declaration import NOT_NEGATIVE, Declaration, by_exact_age
from renalflow.analyses.decisions.model_estimates import Estimates
from renalflow.analyses.decisions.model_schedules import ALWAYS, ESTIMATED, Schedule
from renalflow.analyses.options import Case, Option
from renalflow.methods import transitions
from renalflow.methods.base import Floats, floats
from renalflow.methods.rewards import Reward, accrued, present_values
from renalflow.names import TOTAL
from renalflow.problems import InputError, listed
from renalflow.rows import Record
from renalflow.study.decisions.declared import DeclaredModel, Estimate

ANALYSIS = "model"
OTHER_COSTS = "other"
MOST_CELLS = 20_000
"""Of times in state × years of birth, where a formula or a curve tells every time apart."""

_PEOPLE = ("start", "entrants")
_ROUNDING = 1e-9
_CHANCES = ("probability", "rate", "ratio")
_LOWEST = {"year": "the first year is", "age": "the youngest are aged", "time_in_state": "it starts at"}


def _changes(schedule: Schedule) -> bool:
    """From one cycle to the next. Time in a state is an axis of its own."""
    return bool(schedule.starts("age") or schedule.starts("year"))


def _by_item(values: Mapping[tuple[str, str], Floats]) -> dict[str, Floats]:
    """The cost and the effect, over all categories."""
    return {
        item: transitions.summed([v for (own, _), v in values.items() if own == item]) for item in ("cost", "effect")
    }


class Run:
    """One strategy on the engine. If anything depends on age, its groups are the people born in each year.

    `case` has the study's own estimates, if the model takes any.
    """

    def __init__(self, name: str, declared: Declaration, settings: DeclaredModel, case: Case | None = None) -> None:
        self.name, self.declared, self.settings = name, declared, settings
        self.per_year = settings.cycles_per_year
        self.cycles = settings.years * self.per_year
        self.rates = {"cost": settings.cost_discount_rate, "effect": settings.effect_discount_rate}
        self.ageing = next((s for item, s in declared.items() if item not in _PEOPLE and s.starts("age")), None)
        self.joining = {
            (item, state): [(self._age(item, age), part) for age, part in by_exact_age(items[item]).items()]
            for state, items in declared.states.items()
            for item in _PEOPLE
            if item in items
        }
        ages = [(item, age) for (item, _), parts in self.joining.items() for age, _ in parts]
        self.youngest = min(age for _, age in ages)
        self.first_ages = sorted(
            {self._group(age, year) for item, age in ages for year in range(1 if item == "start" else settings.years)}
        )
        self.times = {state: self._times(state) for state in declared.states}
        self.also_used: set[str] = set()
        """The parameters of other numbers than the model's own, which `by_year` was asked for."""
        self._check_first_steps()
        self._check_size()
        oldest = max(age for _, age in ages) + settings.years
        self._estimates = case and Estimates(case, (self.youngest, oldest), self.cycles, 1 / self.per_year)
        for _, schedule in declared.items():
            self._check_estimates(schedule)

    def _age(self, item: str, stated: float | None) -> float:
        entry_age = self.settings.entry_age if item == "entrants" else None
        age = next((age for age in (stated, entry_age, self.settings.start_age) if age is not None), None)
        if age is None and self.ageing:
            raise self.ageing.fault("this depends on age, but the people have none. Set model.start_age.")
        return age or 0

    def _group(self, age: float, year: int) -> float:
        return age - year if self.ageing else 0

    def _ways_out(self, state: str) -> dict[str, dict[str, Schedule]]:
        return {target: items for (source, target), items in self.declared.transitions.items() if source == state}

    def _times(self, state: str) -> int:
        parts = (self.declared.states[state], *self._ways_out(state).values())
        last = max((t for items in parts for s in items.values() for t in s.starts("time_in_state")), default=0)
        return max(math.ceil(min(last * self.per_year, self.cycles) - 1e-9), 0) + 1

    def _check_size(self) -> None:
        endless = [s for _, s in self.declared.items() if ALWAYS in s.starts("time_in_state")]
        if endless and (cells := sum(self.times.values()) * len(self.first_ages)) > MOST_CELLS:
            raise endless[0].fault(
                f"following each time in state, for each year of birth, takes {cells:,} cells, and the limit is"
                f" {MOST_CELLS:,}. Use fewer cycles_per_year, years or starting ages."
            )

    def _check_estimates(self, schedule: Schedule) -> None:
        for part in schedule.parts:
            for estimate in (step.value for step in part.steps if isinstance(step.value, Estimate)):
                try:
                    self._estimated(estimate, self._clocks(None, 0))
                except InputError as error:
                    raise (schedule if estimate.name == TOTAL else part).fault(str(error)) from None

    def _estimated(self, estimate: Estimate, clocks: Mapping[str, Any]) -> Floats:
        if not self._estimates:
            raise InputError("this needs the study's results.")
        return self._estimates[estimate].at(clocks["age"], clocks["time_in_state"])

    def estimates(self) -> Iterator[Record]:
        """A row for each of the study's own rates that the strategy takes."""
        first = {"age": np.full((1, 1, 1), float(self.youngest)), "time_in_state": np.zeros((1, 1, 1))}
        for estimate in (each for _, schedule in self.declared.items() for each in schedule.estimates):
            assert self._estimates
            yield self._estimates[estimate].about | {"kind": estimate.kind, "rate": self._estimated(estimate, first)}

    def _check_first_steps(self) -> None:
        lowest = {"year": self.settings.first_year, "age": self.youngest, "time_in_state": 0}
        checked = [(s, lowest) for item, s in self.declared.items() if item not in _PEOPLE]
        checked += [(part, lowest | {"age": math.inf}) for parts in self.joining.values() for _, part in parts]
        for schedule, clocks in checked:
            self._check_begun(schedule, clocks)

    def _check_begun(self, schedule: Schedule, clocks: Mapping[str, float]) -> None:
        last = self.settings.first_year + self.settings.years - 1
        for part in schedule.parts:
            years = [step.since.get("year", 0) for step in part.steps]
            if not part.has_begun(clocks):
                used = [c for c in clocks if any(c in step.since for step in part.steps) and clocks[c] < math.inf]
                facts = " and ".join(f"{_LOWEST[clock]} {clocks[clock]:g}" for clock in used)
                raise part.fault(f"the steps by {listed(used)} begin too late: {facts}. Add a step from there.")
            if self.settings.first_year == 1 and max(years) > max(last, 1800):
                raise part.fault("these are calendar years, but the first year is 1. Set model.first_year.")

    def _clocks(self, state: str | None, cycle: int, most_cycles: float = math.inf) -> dict[str, Any]:
        """A time in the state that nobody can have is cut to `most_cycles`, since a formula need not hold for it."""
        years, times = cycle / self.per_year, np.minimum(np.arange(self.times[state] if state else 1), most_cycles)
        clocks = {
            "year": self.settings.first_year + years,
            "age": np.maximum(floats(self.first_ages) + years, self.youngest).reshape(1, -1, 1),
            "time_in_state": (times / self.per_year).reshape(-1, 1, 1),
        }
        return clocks | {ESTIMATED: partial(self._estimated, clocks=clocks)}

    def _value(self, item: str, schedule: Schedule, clocks: Mapping[str, Any]) -> Floats:
        value = schedule.at(clocks)
        least = -_ROUNDING if item in NOT_NEGATIVE else -sys.float_info.max
        if least <= value.min() and value.max() < math.inf:
            return np.maximum(value, 0) if item in NOT_NEGATIVE else value
        value, *moments = np.broadcast_arrays(transitions.at(value, 0), *(clocks[clock] for clock in _LOWEST))
        first = np.unravel_index((~np.isfinite(value) | (value < least)).argmax(), value.shape)
        when = "".join(f", {c} {at[first]:g}" for c, at in zip(_LOWEST, moments, strict=True) if schedule.starts(c))
        if np.isfinite(value[first]):
            raise schedule.fault(
                f"{item} cannot be negative, but comes to {value[first]:.6g} (strategy {self.name}{when})."
            )
        raise schedule.fault(
            f"{item} comes to no number (strategy {self.name}{when}). Look for a division by 0, or the log or root of a"
            " negative number."
        )

    def _varying(self, item: str, schedule: Schedule, state: str | None, scale: float = 1) -> transitions.Varying:
        def value(cycle: int) -> Floats:
            return scale * self._value(item, schedule, self._clocks(state, cycle, cycle + 1))

        return value if _changes(schedule) else scale * self._value(item, schedule, self._clocks(state, 0))

    def _people(self, item: str, state: str, shares: Floats | None, cycle: int) -> Floats:
        year, within = divmod(cycle, self.per_year)
        people = np.zeros((1, len(self.first_ages), 1))
        for age, part in () if within else self.joining[item, state]:
            group = (floats(self.first_ages) == self._group(age, year)).reshape(1, -1, 1)
            people = people + group * self._value(item, part, self._clocks(None, cycle) | {"age": math.inf})
        return people if shares is None else people * shares[year]

    def _chances(self, state: str, cycle: int) -> dict[str, Floats]:
        clocks, ways = self._clocks(state, cycle, cycle), self._ways_out(state)
        rates, chances = (
            {
                target: self._value(kind, items[kind], clocks)
                * (self._value("ratio", items["ratio"], clocks) if "ratio" in items else 1)
                for target, items in ways.items()
                if kind in items
            }
            for kind in ("rate", "probability")
        )
        if (most := np.max(sum(chances.values(), floats(0)))) > 1 + _ROUNDING:
            raise self._past_one(state, cycle, float(most), chances)
        if not rates:
            return chances
        taken = dict(zip(rates, transitions.from_rates(list(rates.values()), 1 / self.per_year), strict=True))
        left = np.maximum(1 - sum(taken.values()), 0)
        return taken | {target: chance * left for target, chance in chances.items()}

    def _past_one(self, state: str, cycle: int, most: float, chances: dict[str, Floats]) -> InputError:
        summed = transitions.at(sum(chances.values()), 0)
        time, group, _ = np.unravel_index(summed.argmax(), summed.shape)
        clocks = self._clocks(state, cycle)
        clocks |= {"age": clocks["age"][0, group, 0], "time_in_state": time / self.per_year}
        schedules = [self.declared.transitions[state, target]["probability"] for target in chances]
        places = [
            [step for step in s.steps if all(clocks[c] >= at - 1e-9 for c, at in step.since.items())][-1].place
            for s in schedules
            if not s.setting
        ]
        when = "".join(f", {clock} {at:g}" for clock, at in clocks.items() if any(s.starts(clock) for s in schedules))
        message = (
            f"the probabilities of leaving {state} add up to {most:.6g} (strategy {self.name}{when}). Lower them to 1"
            " or less in all, or give them as rates."
        )
        setting = max((s.setting for s in schedules if s.setting), key=lambda key: ".strategies." in key, default=None)
        return InputError(f"{'; '.join(places)}: {message}" if places else message, setting)

    def _model(self, shares: Floats | None = None) -> transitions.Model:
        """`shares` are those of each year's starters and entrants who are followed. By default all are."""
        declared, chances = self.declared, lru_cache(len(self.times))(self._chances)

        def chance(source: str, target: str, cycle: int) -> Floats:
            return chances(source, cycle)[target]

        changing = {
            source
            for (source, _), items in declared.transitions.items()
            if any(_changes(items[item]) for item in _CHANCES if item in items)
        }
        return transitions.Model(
            self.times,
            [
                transitions.Transition(
                    *pair,
                    partial(chance, *pair) if pair[0] in changing else chance(*pair, self.cycles - 1),
                    declared.limited_by.get(pair),
                )
                for pair in declared.transitions
            ],
            {state: self._people(item, state, shares, 0) for item, state in self.joining if item == "start"},
            {state: partial(self._people, item, state, shares) for item, state in self.joining if item == "entrants"},
            {name: self._varying("supply", size, None, 1 / self.per_year) for name, size in declared.supplies.items()},
        )

    def _rewards(self, states: Iterable[str], discounted: bool = True) -> dict[tuple[str, str], Reward]:
        """The effect and each category's cost of these states, and of the ways out of them."""
        own = {state: self.declared.states[state] for state in states}
        ways = {pair: items for pair, items in self.declared.transitions.items() if pair[0] in own}

        def of_states(item: str, scale: float = 1) -> dict[str, transitions.Varying]:
            return {name: self._varying(item, items[item], name, scale) for name, items in own.items() if item in items}

        named = sorted(
            {item for items in (*own.values(), *ways.values()) for item in items if item.startswith("costs.")}
        )
        found = {("cost", OTHER_COSTS): "cost", ("effect", ""): "effect"} | {
            ("cost", item.partition(".")[2]): item for item in named
        }
        return {
            key: Reward(
                of_states(item, 1 / self.per_year),
                {pair: self._varying(item, items[item], pair[0]) for pair, items in ways.items() if item in items},
                of_states(f"start_{item}"),
                self.rates[key[0]] if discounted else 0.0,
            )
            for key, item in found.items()
        }

    def _present_values(self, rewards: list[Reward]) -> list[Floats]:
        named = {str(at): reward for at, reward in enumerate(rewards)}
        found = present_values(self._model(), self.cycles, named, self.settings.counting, 1 / self.per_year)
        return [value.sum(0) for value in found.values()]

    def totals(self, discounted: bool = True) -> dict[tuple[str, str], Floats]:
        """By cost or effect, and by category."""
        rewards = self._rewards(self.times, discounted)
        return dict(zip(rewards, self._present_values(list(rewards.values())), strict=True))

    def option(self, discounted: bool = True) -> Option:
        """The totals of the trace, without its rows."""
        return Option(ANALYSIS, self.name, **_by_item(self.totals(discounted)))

    def years_in(self, states: Iterable[str], discounted: bool = True) -> Floats:
        rate = self.rates["effect"] if discounted else 0.0
        return self._present_values([Reward(dict.fromkeys(states, 1 / self.per_year), discount_rate=rate)])[0]

    def by_year(self, item: str, given: Schedule, years: int) -> Floats:
        """Another number that may use the strategy's parameters, in each of the first years."""
        schedule = self.declared.parameters.bound(given)
        self.also_used |= set(schedule.parameters)
        if schedule.starts("age") or schedule.starts("time_in_state"):
            raise schedule.fault(f"{item} can depend only on the year.")
        self._check_begun(schedule, {"year": self.settings.first_year})
        return floats([self._value(item, schedule, self._clocks(None, year * self.per_year)) for year in range(years)])

    def spending(self, shares: Floats) -> Floats:
        """Each year's cost, not discounted, of these shares of each year's starters and entrants."""
        model, spent = self._model(shares), np.zeros(len(shares))
        costs = [reward for (item, _), reward in self._rewards(self.times, discounted=False).items() if item == "cost"]
        for cycle in transitions.run(model, len(shares) * self.per_year):
            spent[cycle.number // self.per_year] += sum(
                accrued(model, cycle, cost, self.settings.counting).sum() for cost in costs
            )
        return spent

    def trace(self) -> Iterator[Record]:
        """A row for each state at the start, as cycle 0, and at each cycle's end. Values are by draw."""
        model, settings = self._model(), self.settings
        rewards = {state: self._rewards([state]) for state in self.times}
        nobody = np.zeros((1, 1, 1))
        for state in self.times:
            people = floats(model.start.get(state, nobody)).sum(axis=(0, 1))
            yield self._labels(state, 0) | {"people": people} | dict.fromkeys(("entrants", *self.rates), np.zeros(1))
        for cycle in transitions.run(model, self.cycles):
            for state, own in rewards.items():
                yield self._labels(state, cycle.number + 1) | {
                    "people": cycle.end[state].sum(axis=(0, 1)),
                    "entrants": cycle.entrants.get(state, nobody).sum(axis=(0, 1)),
                    **_by_item(
                        {
                            key: accrued(model, cycle, reward, settings.counting, 1 / self.per_year).sum(0)
                            for key, reward in own.items()
                        }
                    ),
                }

    def _labels(self, state: str, cycle: int) -> Record:
        return {"strategy": self.name, "cycle": cycle, "state": state, "time": cycle / self.per_year}
