"""The costs and effects that accrue in a state-transition model. Arrays have the axes of transitions.py."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import Floats, floats
from renalflow.methods.transitions import Cycle, Model, Varying, at, probabilities, run, summed

Counting = Literal["start", "end", "half"]

_MOST_STATES_TO_SQUARE = 10
"""Squaring a matrix costs the cube of its size, and a cycle only as much as it has transitions."""


@dataclass(frozen=True)
class Reward:
    """A cost or an effect: for each cycle spent in a state, and once for a transition or for entering the model.

    `on_start` is paid for each of those who are in a state when the model starts, or who join it as entrants.
    """

    states: Mapping[str, Varying] = field(default_factory=dict)
    transitions: Mapping[tuple[str, str], Varying] = field(default_factory=dict)
    on_start: Mapping[str, Varying] = field(default_factory=dict)
    discount_rate: ArrayLike = 0.0


def _worth(pairs: Sequence[tuple[Floats, Floats]]) -> Floats:
    """Σ people × value, by group and draw."""
    parts = [people * value for people, value in pairs]
    return summed([part[0] if len(part) == 1 else part.sum(axis=0) for part in parts]) if parts else np.zeros((1, 1))


def accrued(model: Model, cycle: Cycle, reward: Reward, counting: Counting, cycle_years: float = 1.0) -> Floats:
    """One cycle's reward by group and draw, as a present value at the model's start.

    States are counted at the cycle's start, at its end, or as the mean of both, each discounted from its own time.
    A transition's reward is never halved; it falls at the start, the end or the middle.
    """
    number, factor = cycle.number, (1 + floats(reward.discount_rate)) ** -cycle_years
    late = {"start": 0.0, "end": 1.0, "half": 0.5}[counting]
    values = {state: at(value, number) for state, value in reward.states.items()}
    parts = [
        _worth([(people[state], value) for state, value in values.items()]) * (share * factor ** (number + delay))
        for people, share, delay in ((cycle.start, 1 - late, 0), (cycle.end, late, 1))
        if share
    ]
    on_transitions = [
        (flow, at(reward.transitions[transition.source, transition.target], number))
        for transition, flow in zip(model.transitions, cycle.flows, strict=True)
        if (transition.source, transition.target) in reward.transitions
    ]
    new = cycle.entrants if number else cycle.start
    joining = [(new[state], at(value, number)) for state, value in reward.on_start.items() if state in new]
    parts += [
        _worth(pairs) * factor ** (number + delay) for pairs, delay in ((on_transitions, late), (joining, 0)) if pairs
    ]
    return summed(parts)


def _is_steady(model: Model, rewards: Mapping[str, Reward]) -> bool:
    """Whether every cycle multiplies the people by one small matrix, and pays them the same."""
    values = [transition.probability for transition in model.transitions]
    values += [
        value for reward in rewards.values() for value in (*reward.states.values(), *reward.transitions.values())
    ]
    return (
        not (model.entrants or model.supplies or any(map(callable, values)))
        and set(model.states.values()) == {1}
        and len(model.states) <= _MOST_STATES_TO_SQUARE
    )


def _discounted_people(model: Model, first: Cycle, cycles: int, factor: Floats) -> dict[str, Floats]:
    """In a steady model, Σ factor^n × the people at the start of cycle n. Each round doubles the cycles summed."""
    place, (chances, staying) = {state: n for n, state in enumerate(model.states)}, probabilities(model, 0)
    shape = np.broadcast_shapes(factor.shape, *(each.shape for each in (*chances, *first.start.values())))
    power = np.zeros((len(place), len(place), *shape))
    for state, n in place.items():
        power[n, n] = factor * staying.get(state, 1.0)
    for transition, chance in zip(model.transitions, chances, strict=True):
        power[place[transition.source], place[transition.target]] += factor * chance
    stretch = np.array([np.broadcast_to(first.start[state], shape) for state in place])
    total = np.zeros_like(stretch)
    for bit in range(cycles.bit_length()):
        if bit:
            stretch = stretch + np.einsum("i...,ij...->j...", stretch, power)
            power = np.einsum("ij...,jk...->ik...", power, power)
        if cycles >> bit & 1:
            total = stretch + np.einsum("i...,ij...->j...", total, power)
    return dict(zip(place, total, strict=True))


def _steady_values(
    model: Model, cycles: int, rewards: Mapping[str, Reward], counting: Counting, cycle_years: float
) -> dict[str, Floats]:
    """Rewards are linear in the people, so one cycle of the discounted sum of them all earns as much."""
    (first,) = run(model, 1)
    totals, pooled = {}, dict[bytes, Cycle]()
    for name, reward in rewards.items():
        factor = (1 + at(reward.discount_rate, 0)) ** -cycle_years
        if (key := factor.tobytes()) not in pooled:
            (pooled[key],) = run(replace(model, start=_discounted_people(model, first, cycles, factor)), 1)
        parts = ((pooled[key], replace(reward, on_start={})), (first, Reward(on_start=reward.on_start)))
        totals[name] = summed([accrued(model, cycle, part, counting, cycle_years) for cycle, part in parts])
    return totals


def present_values(
    model: Model, cycles: int, rewards: Mapping[str, Reward], counting: Counting, cycle_years: float = 1.0
) -> dict[str, Floats]:
    """Each reward's total, by group and draw. Only one cycle is held at a time."""
    if cycles and _is_steady(model, rewards):
        return _steady_values(model, cycles, rewards, counting, cycle_years)
    totals = dict.fromkeys(rewards, np.zeros((1, 1)))
    for cycle in run(model, cycles):
        for name, reward in rewards.items():
            totals[name] = totals[name] + accrued(model, cycle, reward, counting, cycle_years)
    return totals
