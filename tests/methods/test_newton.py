import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess

from renalflow.methods.base import NotEstimable
from renalflow.methods.newton import maximise, orthogonal_basis


@pytest.mark.parametrize("start", [[-1.2, 1.0], [0.0, 3.0]], ids=["concave", "not concave"])
def test_climbs_a_curved_ridge(start):
    best = maximise(lambda p: -rosen(p), lambda p: (-rosen_der(p), -rosen_hess(p)), np.array(start))
    assert_allclose(best.at, [1, 1], rtol=1e-10)
    assert_allclose(best.covariance, np.linalg.inv([[802, -400], [-400, 200]]), rtol=1e-5)


def test_reaches_a_distant_maximum():
    best = maximise(lambda p: -((p[0] - 1e5) ** 2) / 2, lambda p: (1e5 - p, -np.eye(1)), np.zeros(1))
    assert_allclose(best.at, [1e5], rtol=1e-12)


def test_a_plateau_is_not_a_maximum():
    with pytest.raises(NotEstimable, match="no maximum"):
        maximise(lambda p: -np.exp(p[0]), lambda p: (-np.exp(p), -np.diag(np.exp(p))), np.zeros(1))


def test_a_saddle_is_not_a_maximum():
    signs = np.array([1.0, -1.0])
    with pytest.raises(NotEstimable, match="no maximum"):
        maximise(lambda p: signs @ p**2 / 2, lambda p: (signs * p, np.diag(signs)), np.zeros(2))


def test_the_basis_drops_redundant_columns_and_is_orthonormal():
    year = np.arange(1990.0, 2000.0)
    design = np.column_stack([year**0, 0 * year, year, year - 1990, year**2])
    basis = orthogonal_basis(design)
    assert basis.kept == [0, 2, 4]
    assert_allclose(basis.of(design).T @ basis.of(design) / 10, np.eye(3), atol=1e-8)


def test_a_column_with_a_missing_value_is_refused_rather_than_dropped():
    with pytest.raises(NotEstimable, match="missing"):
        orthogonal_basis(np.array([[1, 2], [1, np.nan], [1, 5]]))
