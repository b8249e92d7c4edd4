import numpy as np
import pytest

from renalflow.methods.competing_risks import aalen_johansen
from renalflow.methods.kaplan_meier import Sample


def slow(time, outcome, entry, weight, until):
    state = np.array([1.0, 0, 0, 0])
    for now in sorted(set(time[(outcome > 0) & (time <= until)])):
        at_risk = weight[(time >= now) & ((entry < now) | (entry == 0))].sum()
        moving = [state[0] * weight[(time == now) & (outcome == kind)].sum() / at_risk for kind in (1, 2, 3)]
        state += [-sum(moving), *moving]
    return state


@pytest.mark.parametrize("seed", range(6))
def test_ties_and_late_entry_match_a_loop_and_its_numerical_derivatives(seed):
    random = np.random.default_rng(seed)
    time, outcome = random.integers(0, 8, 25), random.integers(0, 4, 25)
    entry, count = random.integers(0, np.maximum(time, 1)) * (seed % 3 > 0), random.integers(1, 4, 25)
    times = [0, 2.5, 4, 9]
    found = aalen_johansen(Sample.of(time, outcome > 0, entry, count), outcome, 3, times)
    for at, until in enumerate(times):
        slopes = [
            (slow(time, outcome, entry, count + nudge, until) - slow(time, outcome, entry, count - nudge, until)) / 2e-5
            for nudge in 1e-5 * np.eye(25)
        ]
        assert found.probability[:, at] == pytest.approx(slow(time, outcome, entry, count, until))
        assert found.se[:, at] == pytest.approx(np.sqrt(count @ np.square(slopes)), abs=1e-8)


def test_a_sole_outcome_that_everyone_has_is_exactly_certain():
    found = aalen_johansen(Sample.of(np.arange(1, 50), 1), np.ones(49), 2, [60])
    assert found.probability[:, 0].tolist() == [0, 1, 0]
    assert not found.se.any()
