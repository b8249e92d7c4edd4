"""A declared model's numbers, gathered from the study file and the tables, for each strategy."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from renalflow.analyses.decisions.model_schedules import Parameters, from_setting
from renalflow.analyses.decisions.model_schedules import Schedule as Schedule
from renalflow.analyses.decisions.model_schedules import Step as Step
from renalflow.names import TOTAL, UNKNOWN
from renalflow.problems import InputError, place, suggest
from renalflow.rows import Record, Rows, groups_of
from renalflow.study.decisions.declared import DeclaredModel, State, Strategy, Transition

BASE = "base"
MOST_STATES = 200
NOT_NEGATIVE = ("start", "entrants", "probability", "rate", "ratio", "supply", "uptake")
_COLUMNS = {"year": "from_year", "age": "from_age", "time_in_state": "from_time"}
_OF_STATE = ("start", "entrants", "cost", "effect", "start_cost")
_OF_TRANSITION = ("probability", "rate", "ratio", "cost", "effect")


@dataclass
class Declaration:
    """Schedules by state or transition and then by item; and the supply that each transition is `limited_by`.

    The item of a cost in a category is `costs.<category>`.
    """

    states: dict[str, dict[str, Schedule]]
    transitions: dict[tuple[str, str], dict[str, Schedule]] = field(default_factory=dict)
    supplies: dict[str, Schedule] = field(default_factory=dict)
    limited_by: dict[tuple[str, str], str] = field(default_factory=dict)
    parameters: Parameters = field(default_factory=lambda: Parameters({}))

    def bind(self, parameters: Parameters) -> None:
        """Give every schedule the parameters that it needs."""
        self.parameters = parameters
        for items in (*self.states.values(), *self.transitions.values(), self.supplies):
            items |= {name: parameters.bound(schedule) for name, schedule in items.items()}

    def items(self) -> Iterator[tuple[str, Schedule]]:
        for items in (*self.states.values(), *self.transitions.values()):
            yield from items.items()
        yield from (("supply", schedule) for schedule in self.supplies.values())

    def set_transition(self, pair: tuple[str, str], items: dict[str, Schedule]) -> None:
        replaced = ("probability", "rate") if {"probability", "rate"} & set(items) else ()
        self.transitions[pair] = {
            name: old for name, old in self.transitions.get(pair, {}).items() if name not in replaced
        } | items


def _of_section(section: State | Transition, names: Iterable[str], setting: str) -> dict[str, Schedule]:
    given = {name: getattr(section, name) for name in names}
    given |= {f"costs.{category}": cost for category, cost in section.costs.items()}
    return {name: from_setting(value, f"{setting}.{name}") for name, value in given.items() if value is not None}


def _of_rows(rows: list[Record], names: Iterable[str]) -> dict[str, Schedule]:
    found = {}
    for name in names:
        steps: dict[tuple[float, ...], Step] = {}
        for row in (row for row in rows if row.get(name) is not None):
            since = {clock: row[column] for clock, column in _COLUMNS.items() if row.get(column) is not None}
            if (order := tuple(since.get(clock, -math.inf) for clock in _COLUMNS)) in steps:
                raise InputError(
                    f"{place(row)}, {name}: {steps[order].place} already gives this. Remove one, or tell them apart"
                    " by strategy, from_age, from_year or from_time."
                )
            steps[order] = Step(since, row[name], place(row))
        if steps:
            found[name] = Schedule([[steps[order] for order in sorted(steps)]])
    return found


def _fault(message: str, where: str | Record, column: str) -> InputError:
    return InputError(message, where) if isinstance(where, str) else InputError(f"{place(where)}, {column}: {message}")


def _known(kind: str, name: str, choices: Iterable[str], where: str | Record, column: str = "") -> str:
    if name not in choices:
        raise _fault(f'there is no {kind} "{name}". {suggest(name, choices)}', where, column)
    return name


def _pair(model: Declaration, source: str, target: str, where: str | Record) -> tuple[str, str]:
    if source == target:
        raise _fault(f"those who take no transition stay in {source}. Remove this one.", where, "to")
    return _known("state", source, model.states, where, "from"), _known("state", target, model.states, where, "to")


def _add_rows(model: Declaration, states: list[Record], transitions: list[Record], supplies: Iterable[str]) -> None:
    for labels, rows in groups_of(states, ["state"]):
        model.states[_known("state", labels["state"], model.states, rows[0], "state")] |= _of_rows(rows, _OF_STATE)
    for labels, rows in groups_of(transitions, ["from", "to"]):
        pair, items = _pair(model, labels["from"], labels["to"], rows[0]), _of_rows(rows, _OF_TRANSITION)
        if "probability" in items and "rate" in items:
            raise items["rate"].fault(f"{pair[0]} to {pair[1]} has both a probability and a rate. Keep one.")
        model.set_transition(pair, items)
        for row in (row for row in rows if row.get("supply") not in (None, UNKNOWN)):
            model.limited_by[pair] = _known("supply", row["supply"], supplies, row, "supply")


def _add_settings(model: Declaration, part: DeclaredModel | Strategy, setting: str, supplies: Iterable[str]) -> None:
    model.supplies |= {name: from_setting(size, f"{setting}.supplies.{name}") for name, size in part.supplies.items()}
    for name, state in part.states.items():
        here = f"{setting}.states.{name}"
        model.states[_known("state", name, model.states, here)] |= _of_section(state, _OF_STATE, here)
        for target, transition in state.to.items():
            pair = _pair(model, name, target, there := f"{here}.to.{target}")
            items = _of_section(transition, _OF_TRANSITION, there) if isinstance(transition, Transition) else {}
            if not isinstance(transition, Transition) or transition.varies:
                items["probability"] = from_setting(transition, there)
            model.set_transition(pair, items)
            if isinstance(transition, Transition) and transition.supply:
                model.limited_by[pair] = _known("supply", transition.supply, supplies, f"{there}.supply")


def _check(model: Declaration) -> None:
    for (source, target), items in model.transitions.items():
        if not {"probability", "rate"} & set(items):
            message = f"{source} to {target} has no probability or rate. Give it one."
            raise next(iter(items.values())).fault(message) if items else InputError(message, "model.states")
    for name, schedule in model.items():
        if name in NOT_NEGATIVE and any(isinstance(step.value, float) and step.value < 0 for step in schedule.steps):
            raise schedule.fault(f"{name} cannot be negative.")
        if name != "rate" and schedule.is_only_an_estimate:
            raise schedule.fault(f"the study's own estimates are rates, and this is a {name}. Give it as {{rate: …}}.")
        by_age = "age" in schedule.names or any(part.starts("age") for part in schedule.parameters.values())
        if by_age and name in ("start", "entrants"):
            raise schedule.fault(
                f"give the people of each age here, as in {name}: {{age: {{60: 100}}}}, and not by a formula."
            )
        barred = {
            "start": ("year", "time_in_state"),
            "entrants": ("time_in_state",),
            "supply": ("age", "time_in_state"),
        }
        for clock in barred.get(name, ()):
            if schedule.starts(clock) and not (clock == "time_in_state" and schedule.starts(clock) == [0]):
                raise schedule.fault(f"{name} cannot depend on {clock}. Give it apart, without that.")
    if not any("start" in items or "entrants" in items for items in model.states.values()):
        raise InputError("nobody is in the model. Give a state a start, or entrants.", "model.states")


def _parameters(settings: DeclaredModel, name: str, strategy: Strategy) -> Parameters:
    layers = {"model": settings.parameters, f"model.strategies.{name}": strategy.parameters}
    return Parameters(
        {
            own: from_setting(given, f"{at}.parameters.{own}")
            for at, named in layers.items()
            for own, given in named.items()
        }
    )


def _strategy(row: Record) -> str | None:
    return None if row.get("strategy") in (UNKNOWN, TOTAL) else row.get("strategy")


def declarations(settings: DeclaredModel, states: Rows, transitions: Rows) -> dict[str, Declaration]:
    """Later layers replace earlier ones item by item: the tables, the study file, then a strategy's own of each."""
    for table in (states, transitions):
        for clock in (clock for clock in _COLUMNS if table.has(clock)):
            raise InputError(f"name the column {clock} {_COLUMNS[clock]}, and give where each step starts.", table.name)
    for row in states.where(state=UNKNOWN):
        raise _fault("there is no name. Fill it in.", row, "state")
    names = dict.fromkeys([*settings.states, *(row["state"] for row in states if not _strategy(row))])
    if not 0 < len(names) <= MOST_STATES:
        raise InputError(
            f"there are {len(names)} states. Give 1 to {MOST_STATES}, here or in model_states.", "model.states"
        )
    for dead in settings.dead or ():
        _known("state", dead, names, "model.dead")
    tabled = dict.fromkeys(name for row in (*states, *transitions) if (name := _strategy(row)))
    strategies = settings.strategies | {name: Strategy() for name in tabled if name not in settings.strategies}
    if all(part.states or part.supplies or part.parameters or name in tabled for name, part in strategies.items()):
        strategies = {BASE: Strategy()} | strategies
    parts: list[DeclaredModel | Strategy] = [settings, *strategies.values()]
    used = {row.get("supply") for row in transitions} | {
        transition.supply
        for part in parts
        for state in part.states.values()
        for transition in state.to.values()
        if isinstance(transition, Transition)
    }
    supplies = dict.fromkeys(name for part in parts for name in part.supplies)
    found = {}
    for name, strategy in strategies.items():
        model = found[name] = Declaration({state: {} for state in names})
        layers: list[tuple[str | None, DeclaredModel | Strategy]] = [(None, settings), (name, strategy)]
        for layer, part in layers:
            own_states, own_transitions = (
                [row for row in table if _strategy(row) == layer] for table in (states, transitions)
            )
            _add_rows(model, own_states, own_transitions, supplies)
            _add_settings(model, part, f"model.strategies.{layer}" if layer else "model", supplies)
        model.bind(_parameters(settings, name, strategy))
        _check(model)
        used_names = {own for _, schedule in model.items() for own in schedule.parameters}
        for own in (own for own in strategy.parameters if own not in used_names):
            _known("parameter", own, settings.parameters, f"model.strategies.{name}.parameters.{own}")
        for supply in sorted(set(model.supplies) - used):
            raise model.supplies[supply].fault(f"no transition has supply: {supply}. Add that to one, or remove this.")
    return found


def by_exact_age(people: Schedule) -> dict[float | None, Schedule]:
    """Starting people or entrants, apart by age. Those of no stated age are under None."""
    aged = [factor for factor in people.factors if any("age" in step.since for step in factor)]
    if not aged:
        return {None: people}
    rest = [factor for factor in people.factors if factor is not aged[0]]
    return {
        age: replace(people, factors=[*rest, [step for step in aged[0] if step.since.get("age") == age]])
        for age in dict.fromkeys(step.since.get("age") for step in aged[0])
    }
