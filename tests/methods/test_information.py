"""EVPPI against its exact value, where the net benefit's expectation given the group is known."""

import numpy as np
import pytest

from renalflow.methods.information import Learning

DRAWS = 10_000
SHAPES = {
    "a parabola, which no line fits": (1, lambda x: x[0] ** 2 - 1.2),
    "a step": (1, lambda x: np.tanh(4 * x[0]) + 0.3),
    "a product": (2, lambda x: x[0] * x[1]),
    "a product of skewed ones": (3, lambda x: np.exp(0.5 * x[0]) * np.exp(0.3 * x[1]) - 1.3 + 0.2 * x[2]),
    "eight, with an interaction": (8, lambda x: 0.3 * x.sum(axis=0) + x[0] * x[5]),
    "sixty, through their sum": (60, lambda x: np.exp(x.sum(axis=0) / 12) - 1.3),
}


def value(parameters, benefit):
    return Learning(parameters, np.zeros((2, len(benefit))), np.array([0 * benefit, benefit])).value(1)


@pytest.mark.parametrize("shape", SHAPES)
def test_it_is_the_value_of_knowing_the_expectation(shape):
    random, (count, expectation) = np.random.default_rng(1), SHAPES[shape]
    many = expectation(random.standard_normal((count, 200_000)))
    exact = np.maximum(many, 0).mean() - max(many.mean(), 0)
    parameters = random.standard_normal((count, DRAWS))
    found, se = value(parameters, expectation(parameters) + random.standard_normal(DRAWS))
    assert abs(found - exact) < 3 * se < 0.2 * exact


@pytest.mark.parametrize("count", [0, 1, 4, 100])
def test_parameters_that_bear_on_nothing_are_worth_next_to_nothing(count):
    random = np.random.default_rng(2)
    found = [value(random.standard_normal((count, 1000)), 0.05 + random.standard_normal(1000))[0] for _ in range(10)]
    assert np.mean(found) < 0.01  # the EVPI is 0.37


def test_a_parameter_of_two_values_and_a_constant_one():
    parameters = np.array([np.arange(1000) % 2, np.ones(1000)], float)
    assert value(parameters, 3 * parameters[0] - 1)[0] == pytest.approx(0.5, rel=1e-6)
