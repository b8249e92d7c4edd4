import math

import numpy as np
import pytest

from renalflow.methods.funnel import funnel_limits, overdispersed_limits, overdispersion

EXPECTED = [0.001, 0.05, 0.7, 3, 3.7, 12.5, 100, 2500.3]


def slow_quantile(probability, mean):
    count, before = 0, 0.0
    while (reached := before + math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))) < probability:
        count, before = count + 1, reached
    return count - (reached - probability) / (reached - before)


def share_outside(observed, expected, limits):
    return np.mean((observed / expected < limits[0]) | (observed / expected > limits[1]))


@pytest.mark.parametrize("coverage", [0.8, 0.95, 0.998])
def test_limits_match_summed_poisson_terms(coverage):
    lower, upper = funnel_limits(EXPECTED, coverage)
    assert lower == pytest.approx([max(slow_quantile((1 - coverage) / 2, e) / e, 0) for e in EXPECTED])
    assert upper == pytest.approx([max(slow_quantile((1 + coverage) / 2, e) / e, 1) for e in EXPECTED])


def test_nothing_expected_has_no_limits():
    assert np.isnan(funnel_limits([0, np.nan], 0.95)).all()
    assert np.isnan(overdispersed_limits([0, np.nan], 0.1, 0.95)).all()


def test_overdispersion_by_hand():
    # z = −5, −2, 0, 3, 20; the quartiles pull the ends in to −2 and 3. The last unit has nothing expected.
    phi, tau_squared = overdispersion([50, 80, 25, 40, 300, 1], [100, 100, 25, 25, 100, 0], winsorise=0.25)
    assert phi == pytest.approx(26 / 5)
    assert tau_squared == pytest.approx((26 - 4) / (350 - 31250 / 350))


def test_no_overdispersion_from_close_or_few_units():
    assert overdispersion([99, 100, 101], [100] * 3).tau_squared == 0
    for units in range(3):
        phi, tau_squared = overdispersion([500] * units, [100] * units)
        assert math.isnan(phi)
        assert tau_squared == 0


def test_overdispersed_limits_grow_from_the_exact_ones():
    exact = funnel_limits(EXPECTED, 0.95)
    assert np.array_equal(overdispersed_limits(EXPECTED, 0, 0.95), exact)
    for tau_squared in (1e-30, 0.01, 4):
        lower, upper = overdispersed_limits(EXPECTED, tau_squared, 0.95)
        assert ((lower >= 0) & (lower <= exact[0]) & (upper >= exact[1])).all()
    margin = 1.959964 * math.sqrt(1e-4 + 0.01)
    assert overdispersed_limits(1e4, 0.01, 0.95) == pytest.approx((1 - margin, 1 + margin), abs=1e-4)


def test_simulated_units_fall_outside_about_one_time_in_twenty():
    random = np.random.default_rng(1)
    expected = random.uniform(30, 300, 10_000)
    exact = funnel_limits(expected, 0.95)
    assert share_outside(random.poisson(expected), expected, exact) == pytest.approx(0.05, abs=0.008)
    observed = random.poisson(expected * random.gamma(50, 0.02, len(expected)))
    tau_squared = overdispersion(observed, expected, winsorise=0).tau_squared
    assert tau_squared == pytest.approx(0.02, rel=0.06)
    assert share_outside(observed, expected, exact) > 0.25
    widened = overdispersed_limits(expected, tau_squared, 0.95)
    assert share_outside(observed, expected, widened) == pytest.approx(0.05, abs=0.008)
    assert overdispersion(observed, expected).tau_squared < 0.7 * tau_squared
