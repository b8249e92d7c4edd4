"""The frontier and the choice among draws, against slow loops and closed forms."""

from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest

from renalflow.methods.acceptability import choice, ratio_limits
from renalflow.methods.distributions import DISTRIBUTIONS
from renalflow.methods.duration import duration_draws, expected_duration
from renalflow.methods.frontier import frontier
from renalflow.methods.lifetime import life_table_from_mx


def slow_status(points, at):
    cost, effect = points[at]
    for other, (c, e) in enumerate(points):
        if c <= cost and e >= effect and ((c, e) != (cost, effect) or other < at):
            return "dominated"
    for (c0, e0), (c1, e1) in permutations(points, 2):
        if e0 < effect < e1 and c0 + Fraction(effect - e0, e1 - e0) * (c1 - c0) < cost:
            return "extendedly_dominated"
    return "frontier"


def test_the_frontier_is_the_brute_force_hull():
    random, seen = np.random.default_rng(1), set()
    for _ in range(400):
        effects = random.integers(-4, 8, random.integers(1, 10))
        points = list(zip((effects + random.integers(-3, 3, len(effects))).tolist(), effects.tolist(), strict=True))
        expected = [slow_status(points, at) for at in range(len(points))]
        assert frontier([1e4 + c * 0.1 for c, _ in points], [13 + e * 0.01 for _, e in points]).status == expected
        seen |= set(expected)
    assert len(seen) == 3


def test_acceptability_and_evpi_are_those_of_a_loop():
    cost, effect = np.random.default_rng(2).integers(0, 5, (2, 3, 200)).astype(float)
    benefits = [[2 * effect[option, draw] - cost[option, draw] for option in range(3)] for draw in range(200)]
    shares = [sum((row[at] == max(row)) / row.count(max(row)) for row in benefits) / 200 for at in range(3)]
    means = [sum(row[at] for row in benefits) / 200 for at in range(3)]
    found = choice(cost, effect, 2)
    assert found.probability == pytest.approx(shares)
    assert found.best == means.index(max(means))
    assert found.evpi == pytest.approx(sum(map(max, benefits)) / 200 - max(means))


@pytest.mark.parametrize(
    ("odd", "expected"),
    [((-1, 1), (np.nan, 5)), ((1, -1), (5, np.nan)), ((1, 0), (5, np.nan)), ((-5, -1), (np.nan, np.nan))],
)
def test_a_limit_never_comes_from_a_ratio_whose_sign_changes(odd, expected):
    many, few = (np.array([(10, 2)] * (100 - count) + [odd] * count, dtype=float).T for count in (10, 1))
    assert ratio_limits(*many, 0.95) == pytest.approx(expected, nan_ok=True)
    assert ratio_limits(*few, 0.95) == (5, 5)


@pytest.mark.parametrize("correction", ["floor", "multiply"])
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_durations_of_many_draws_are_those_of_each(name, correction):
    distribution, table = DISTRIBUTIONS[name], life_table_from_mx([0, 50, 70, 85], [0.002, 0.01, 0.05, 0.2])
    points = np.array([[2, 0.1, 0.5], [1.5, -0.1, -0.3], [2.5, 0, 0]])[:, : 1 + len(distribution.extra)]
    slow = [expected_duration(distribution, tuple(point), 5, correction, table, 45).years for point in points]
    assert duration_draws(distribution, points.T, correction, table, 45) == pytest.approx(slow, rel=2e-3)
