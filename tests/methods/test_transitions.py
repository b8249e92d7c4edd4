import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from renalflow.methods.rewards import Reward, present_values
from renalflow.methods.transitions import (
    ImpossibleProbabilities,
    Model,
    Transition,
    from_rates,
    run,
)


def everybody(people):
    return sum(here.sum(axis=(0, 1)) for here in people.values())


@given(st.integers(0, 2**32 - 1))
def test_people_are_conserved_in_every_cycle(seed):
    random = np.random.default_rng(seed)
    states = {f"s{at}": int(random.integers(1, 4)) for at in range(random.integers(1, 5))}
    transitions = []
    for source, times in states.items():
        chances = random.dirichlet(np.ones(len(states) + 1), (6, times, 2, 3))
        transitions += [
            Transition(source, target, lambda cycle, p=chances[..., at]: p[cycle], random.choice(["organs", None]))
            for at, target in enumerate(states)
        ]
    start = {state: random.uniform(0, 100, (times, 2, 1)) for state, times in states.items()}
    model = Model(states, transitions, start, {"s0": lambda cycle: np.full((2, 1), cycle)}, {"organs": 5.0})
    expected = everybody(start)
    for cycle in run(model, 6):
        expected = expected + 2 * cycle.number
        assert everybody(cycle.start) == pytest.approx(expected * np.ones_like(everybody(cycle.start)), rel=1e-12)
        assert everybody(cycle.end) == pytest.approx(expected * np.ones(3), rel=1e-12)
        assert min(here.min() for here in cycle.end.values()) >= 0
        rationed = [flow for way, flow in zip(transitions, cycle.flows, strict=True) if way.supply]
        assert np.all(sum(flow.sum(axis=(0, 1)) for flow in rationed) <= 5 + 1e-9)


def test_time_in_state_moves_on_and_the_last_holds_the_rest():
    dying = np.array([0.5, 0.2, 0.1]).reshape(3, 1, 1)
    model = Model({"ill": 3, "dead": 1}, [Transition("ill", "dead", dying)], entrants={"ill": 100})
    *_, fourth = run(model, 4)
    assert fourth.start["ill"].ravel() == pytest.approx([100, 50, 40 + 36])


@pytest.mark.parametrize(("counting", "years"), [("start", 100 + 50), ("end", 50 + 25), ("half", 75 + 37.5)])
def test_states_follow_the_convention_and_one_off_costs_are_not_halved(counting, years):
    model = Model({"ill": 1, "dead": 1}, [Transition("ill", "dead", 0.5)], {"ill": 100})
    rewards = {"years": Reward({"ill": 1}), "once": Reward(transitions={("ill", "dead"): 10}, on_start={"ill": 1})}
    totals = present_values(model, 2, rewards, counting)
    assert totals["years"].item() == pytest.approx(years)
    assert totals["once"].item() == pytest.approx(75 * 10 + 100)


@pytest.mark.parametrize("counting", ["start", "end", "half"])
@pytest.mark.parametrize("cycles", [1, 2, 7, 16, 61])
def test_a_steady_model_earns_what_it_would_cycle_by_cycle(counting, cycles):
    """With groups, draws, a way back into the same state, and two discount rates. A function hides the steadiness."""
    random = np.random.default_rng(cycles)
    pairs = [("a", "b"), ("a", "c"), ("b", "a"), ("b", "b"), ("b", "c")]
    chances = [random.uniform(0, 0.3, shape) for shape in [(), (4,), (1, 3, 1), (1, 3, 4), ()]]
    start = {"a": random.uniform(1, 9, (1, 3, 1)), "b": 2.0}
    rewards = {
        name: Reward({"a": random.normal(size=4), "c": 3.0}, {("b", "b"): 5, ("a", "c"): 7}, {"b": 11.0}, rate)
        for name, rate in {"cost": 0.04, "effect": random.uniform(0, 0.1, 4), "more": 0.04}.items()
    }
    steady, stepped = (
        present_values(Model(dict.fromkeys("abc", 1), moves, start), cycles, rewards, counting, 0.25)
        for moves in (
            [Transition(*pair, chance) for pair, chance in zip(pairs, chances, strict=True)],
            [Transition(*pair, lambda _, p=chance: p) for pair, chance in zip(pairs, chances, strict=True)],
        )
    )
    for name in rewards:
        assert steady[name] == pytest.approx(stepped[name], rel=1e-12)


def test_each_draw_has_its_own_discount_rate():
    model = Model({"well": 1}, [], {"well": 1})
    totals = present_values(model, 2, {"years": Reward({"well": 1}, discount_rate=np.array([0, 0.25]))}, "half")
    assert totals["years"].ravel() == pytest.approx([2, 0.5 + 0.8 + 0.32])


def test_probabilities_past_one_name_the_state():
    model = Model({"ill": 1, "dead": 1}, [Transition("ill", "dead", 0.7), Transition("ill", "ill", 0.4)], {"ill": 1})
    with pytest.raises(ImpossibleProbabilities, match=r"leaving ill add up to 1\.1 "):
        list(run(model, 1))


def test_competing_rates_share_the_chance_of_leaving():
    assert from_rates([0.1, 0.3], 2) == pytest.approx(np.array([0.25, 0.75]) * (1 - np.exp(-0.8)))
