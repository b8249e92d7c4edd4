"""A cohort state-transition model, run for many groups and many draws at once.

Every array broadcasts to three axes: (cycles already spent in the state, group, draw). So a plain number serves
everybody, and an array of one axis holds one value for each draw. Groups never mix; they may be age groups, or the
cohorts that enter in different years. Whatever changes with age or year is a function of the cycle, counted from 0.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import Floats, divide, floats

Varying = ArrayLike | Callable[[int], ArrayLike]

_ROUNDING = 1e-9


class ImpossibleProbabilities(ValueError):
    """The ways out of a state are negative, missing or add up to more than 1."""

    def __init__(self, state: str, cycle: int, total: float) -> None:
        super().__init__(f"the probabilities of leaving {state} add up to {total:.6g} in cycle {cycle + 1}")
        self.state, self.cycle, self.total = state, cycle, total


def at(value: Varying, cycle: int) -> Floats:
    """The value in a cycle, with all three axes."""
    found = floats(value(cycle) if callable(value) else value)
    return found.reshape((1,) * (3 - found.ndim) + found.shape)


@dataclass(frozen=True)
class Transition:
    """Those who take no transition stay. One back into its own state starts the time in that state again.

    Transitions with one `supply` are scaled down together when more would take them than it allows; the rest stay.
    """

    source: str
    target: str
    probability: Varying
    supply: str | None = None


@dataclass(frozen=True)
class Model:
    """`states` gives the number of cycles in each state that are told apart; the last holds all later ones.

    `start` and `entrants` are people; along the first axis they give one value, for those new to the state, or
    one for each time in it. Entrants join at the start of each cycle.
    """

    states: Mapping[str, int]
    transitions: Sequence[Transition]
    start: Mapping[str, ArrayLike] = field(default_factory=dict)
    entrants: Mapping[str, Varying] = field(default_factory=dict)
    supplies: Mapping[str, Varying] = field(default_factory=dict)


@dataclass(frozen=True)
class Cycle:
    """The people in each state at the start, entrants included, and at the end; and those taking each transition."""

    number: int
    entrants: dict[str, Floats]
    start: dict[str, Floats]
    flows: list[Floats]
    end: dict[str, Floats]


def _by_time(people: Floats, times: int) -> Floats:
    if len(people) == times:
        return people
    return np.concatenate([people, np.zeros((times - len(people), *people.shape[1:]))])


def summed(parts: Sequence[Floats]) -> Floats:
    return sum(parts[1:], parts[0])


def probabilities(model: Model, cycle: int) -> tuple[list[Floats], dict[str, Floats]]:
    """Each transition's probability, and that of staying in each state that has a way out."""
    chances = [at(transition.probability, cycle) for transition in model.transitions]
    ways: dict[str, list[Floats]] = defaultdict(list)
    for transition, chance in zip(model.transitions, chances, strict=True):
        if not chance.min() >= 0:
            raise ImpossibleProbabilities(transition.source, cycle, float(chance.min()))
        ways[transition.source].append(chance)
    staying = {}
    for state, out in ways.items():
        if (leaving := summed(out)).max() > 1 + _ROUNDING:
            raise ImpossibleProbabilities(state, cycle, float(leaving.max()))
        staying[state] = np.maximum(1 - leaving, 0.0)
    return chances, staying


def _ration(model: Model, cycle: int, flows: list[Floats], stayers: dict[str, Floats]) -> None:
    for name, supply in model.supplies.items():
        sharing = [index for index, transition in enumerate(model.transitions) if transition.supply == name]
        if not sharing:
            continue
        wanted = summed([flows[index].sum(axis=(0, 1), keepdims=True) for index in sharing])
        served = np.minimum(divide(at(supply, cycle), wanted, 1.0), 1.0)
        for index in sharing:
            source = model.transitions[index].source
            stayers[source] = stayers[source] + flows[index] * (1 - served)
            flows[index] = flows[index] * served


def _a_cycle_older(stayers: Floats, arrivals: list[Floats]) -> Floats:
    if len(stayers) == 1:
        return summed([stayers, *arrivals])
    shape = np.broadcast_shapes(stayers.shape, *(people.shape for people in arrivals))
    end = np.zeros(shape)
    end[1:] = stayers[:-1]
    end[-1] += stayers[-1]
    for people in arrivals:
        end[:1] += people
    return end


def run(model: Model, cycles: int) -> Iterator[Cycle]:
    """The cycles in turn. Nobody is created but the entrants, and nobody is lost."""
    groups = max((at(value, 0).shape[1] for value in (*model.start.values(), *model.entrants.values())), default=1)
    nobody = np.zeros((1, groups, 1))
    people = {state: _by_time(nobody + at(model.start.get(state, 0.0), 0), n) for state, n in model.states.items()}
    changing = any(callable(transition.probability) for transition in model.transitions)
    for number in range(cycles):
        if changing or number == 0:
            chances, staying = probabilities(model, number)
        entrants = {
            state: _by_time(nobody + at(value, number), model.states[state]) for state, value in model.entrants.items()
        }
        start = {state: here + entrants[state] if state in entrants else here for state, here in people.items()}
        flows = [
            start[transition.source] * chance for transition, chance in zip(model.transitions, chances, strict=True)
        ]
        stayers = {state: here * staying[state] if state in staying else here for state, here in start.items()}
        _ration(model, number, flows, stayers)
        arrivals: dict[str, list[Floats]] = defaultdict(list)
        for transition, flow in zip(model.transitions, flows, strict=True):
            arrivals[transition.target].append(flow if len(flow) == 1 else flow.sum(axis=0, keepdims=True))
        people = {state: _a_cycle_older(here, arrivals[state]) for state, here in stayers.items()}
        yield Cycle(number, entrants, start, flows, people)


def from_rates(rates: Sequence[ArrayLike], years: float = 1.0) -> list[Floats]:
    """The probabilities of competing transitions with these constant yearly rates, over `years`."""
    each = [floats(rate) for rate in rates]
    overall = summed(each)
    return [divide(rate, overall, 0.0) * -np.expm1(-overall * years) for rate in each]
