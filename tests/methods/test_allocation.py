from itertools import combinations

import numpy as np
import pytest

from renalflow.methods.allocation import allocate


def best_corner(benefits, uses, limits):
    """Brute force: the most benefit at any point where as many limits meet as there are activities."""
    sets = np.array(list(combinations(range(len(limits)), len(benefits))))
    sets = sets[np.abs(np.linalg.det(uses[sets])) > 1e-9]
    corners = np.linalg.solve(uses[sets], limits[sets][..., None])[..., 0]
    return (corners[(corners @ uses.T <= limits + 1e-9).all(axis=1)] @ benefits).max()


@pytest.mark.parametrize("seed", range(30))
def test_benefit_and_shadow_prices_agree_with_brute_force(seed):
    """Small whole numbers often make more limits meet than there are activities."""
    random = np.random.default_rng(seed)
    benefits, shared = random.integers(-1, 9, 3).astype(float), random.integers(0, 4, (3, 3))
    least = random.integers(0, 2, 3)
    uses = np.vstack([shared, np.eye(3), -np.eye(3)])
    limits = np.concatenate([shared @ least + random.integers(0, 7, 3), least + random.integers(0, 4, 3), -least]) * 1.0
    found, best = allocate(benefits, uses, limits), best_corner(benefits, uses, limits)
    assert (uses @ found.levels <= limits + 1e-9).all()
    assert benefits @ found.levels == pytest.approx(best)
    gains = [(best_corner(benefits, uses, limits + 1e-4 * eased) - best) / 1e-4 for eased in np.eye(len(limits))]
    assert found.shadow_prices == pytest.approx(gains, abs=1e-6)
    assert list(found.binds) == list(np.isclose(uses @ found.levels, limits))


@pytest.mark.parametrize("money", [1e-9, 1, 1e12])
def test_the_unit_of_money_does_not_matter(money):
    uses = np.array([[2 * money, 5 * money], [1, 0], [-1, 0], [0, -1]])
    found = allocate(np.array([6, 10]) * money, uses, np.array([100 * money, 20, 0, 0]))
    assert found.levels == pytest.approx([20, 12])
    assert found.shadow_prices / [1, money, 1, 1] == pytest.approx([2, 2, 0, 0])
