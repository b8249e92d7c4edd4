"""Running a declared model: each strategy's trace and totals."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from renalflow.analyses.decisions.model_declaration import Declaration, Schedule, by_exact_age, declarations
from renalflow.analyses.options import Case, Option
from renalflow.methods import transitions
from renalflow.methods.base import Floats, floats
from renalflow.methods.rewards import Reward, accrued, present_values
from renalflow.problems import InputError, listed
from renalflow.rows import Record
from renalflow.study.decisions.declared import DeclaredModel

ANALYSIS = "model"
_PEOPLE = ("start", "entrants")
_CHANCES = ("probability", "rate", "ratio")
_LOWEST = {"year": "the first year is", "age": "the youngest are aged", "time_in_state": "it starts at"}


def _changes(schedule: Schedule) -> bool:
    """From one cycle to the next. Time in a state is an axis of its own."""
    return bool(schedule.starts("age") or schedule.starts("year"))


class Run:
    """One strategy on the engine. If anything depends on age, its groups are the people born in each year."""

    def __init__(self, name: str, declared: Declaration, settings: DeclaredModel) -> None:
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
        self._check_first_steps()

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
        return min(max(math.ceil(last * self.per_year - 1e-9), 0), self.cycles) + 1

    def _check_first_steps(self) -> None:
        lowest = {"year": self.settings.first_year, "age": self.youngest, "time_in_state": 0}
        checked = [(s, lowest) for item, s in self.declared.items() if item not in _PEOPLE]
        checked += [(part, lowest | {"age": math.inf}) for parts in self.joining.values() for _, part in parts]
        for schedule, clocks in checked:
            if np.isnan(schedule.at(clocks)).any():
                used = [clock for clock in clocks if schedule.starts(clock) and clocks[clock] < math.inf]
                facts = " and ".join(f"{_LOWEST[clock]} {clocks[clock]:g}" for clock in used)
                raise schedule.fault(f"the steps by {listed(used)} begin too late: {facts}. Add a step from there.")
            last = self.settings.first_year + self.settings.years - 1
            if self.settings.first_year == 1 and max(schedule.starts("year"), default=0) > max(last, 1800):
                raise schedule.fault("these are calendar years, but the first year is 1. Set model.first_year.")

    def _clocks(self, state: str | None, cycle: int) -> dict[str, Any]:
        years = cycle / self.per_year
        return {
            "year": self.settings.first_year + years,
            "age": np.maximum(floats(self.first_ages) + years, self.youngest).reshape(1, -1, 1),
            "time_in_state": (np.arange(self.times[state] if state else 1) / self.per_year).reshape(-1, 1, 1),
        }

    def _varying(self, schedule: Schedule, state: str | None, scale: float = 1) -> transitions.Varying:
        def value(cycle: int) -> Floats:
            return scale * schedule.at(self._clocks(state, cycle))

        return value if _changes(schedule) else value(0)

    def _people(self, item: str, state: str, cycle: int) -> Floats:
        year, within = divmod(cycle, self.per_year)
        people = np.zeros((1, len(self.first_ages), 1))
        for age, part in () if within else self.joining[item, state]:
            group = (floats(self.first_ages) == self._group(age, year)).reshape(1, -1, 1)
            people = people + group * part.at(self._clocks(None, cycle) | {"age": math.inf})
        return people

    def _chances(self, state: str, cycle: int) -> dict[str, Floats]:
        clocks, ways = self._clocks(state, cycle), self._ways_out(state)
        rates, chances = (
            {
                target: items[kind].at(clocks) * (items["ratio"].at(clocks) if "ratio" in items else 1)
                for target, items in ways.items()
                if kind in items
            }
            for kind in ("rate", "probability")
        )
        if (most := np.max(sum(chances.values(), floats(0)))) > 1 + 1e-9:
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

    def _model(self) -> transitions.Model:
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
                    partial(chance, *pair) if pair[0] in changing else chance(*pair, 0),
                    declared.limited_by.get(pair),
                )
                for pair in declared.transitions
            ],
            {state: self._people(item, state, 0) for item, state in self.joining if item == "start"},
            {state: partial(self._people, item, state) for item, state in self.joining if item == "entrants"},
            {name: self._varying(size, None, 1 / self.per_year) for name, size in declared.supplies.items()},
        )

    def _rewards(self, states: Iterable[str]) -> dict[str, Reward]:
        """The cost and the effect of these states, and of the ways out of them."""
        own = {state: self.declared.states[state] for state in states}
        ways = {pair: items for pair, items in self.declared.transitions.items() if pair[0] in own}

        def of_states(item: str, scale: float = 1) -> dict[str, transitions.Varying]:
            return {state: self._varying(items[item], state, scale) for state, items in own.items() if item in items}

        return {
            item: Reward(
                of_states(item, 1 / self.per_year),
                {pair: self._varying(items[item], pair[0]) for pair, items in ways.items() if item in items},
                of_states(f"start_{item}"),
                rate,
            )
            for item, rate in self.rates.items()
        }

    def option(self) -> Option:
        """The totals of the trace, without its rows."""
        totals = present_values(
            self._model(), self.cycles, self._rewards(self.times), self.settings.counting, 1 / self.per_year
        )
        return Option(ANALYSIS, self.name, totals["cost"].sum(0), totals["effect"].sum(0))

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
                    **{
                        item: accrued(model, cycle, reward, settings.counting, 1 / self.per_year).sum(0)
                        for item, reward in own.items()
                    },
                }

    def _labels(self, state: str, cycle: int) -> Record:
        return {"strategy": self.name, "cycle": cycle, "state": state, "time": cycle / self.per_year}


def _runs(case: Case) -> list[Run]:
    if not (settings := case.study.model):
        return []
    declared = declarations(settings, case.read("inputs.model_states"), case.read("inputs.model_transitions"))
    return [Run(name, declaration, settings) for name, declaration in declared.items()]


def options(case: Case) -> list[Option]:
    return [run.option() for run in _runs(case)]


def tables(case: Case, settings: DeclaredModel) -> dict[str, list[Record]]:
    runs = _runs(case)
    trace = [row for run in runs for row in run.trace()]
    totals = [vars(run.option()) | {"effect_unit": settings.effect_unit, "counting": settings.counting} for run in runs]
    return {
        name: [
            {key: cell.item() if isinstance(cell, np.ndarray) else cell for key, cell in row.items()} for row in rows
        ]
        for name, rows in (("model_trace", trace), ("model_options", totals))
    }
