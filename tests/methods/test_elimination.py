import numpy as np
import pytest
from scipy import sparse

from renalflow.methods.elimination import solver


@pytest.mark.parametrize(("size", "density"), [(1, 1), (2, 0), (40, 0), (300, 0.004), (300, 0.02), (30, 0.9)])
@pytest.mark.parametrize("columns", [(), (2,)])
def test_it_agrees_with_a_dense_solution(size, density, columns):
    random = np.random.default_rng(size)
    terms = sparse.random_array((size, 2 * size), density=density, rng=random)
    matrix = terms @ terms.T + 0.1 * sparse.eye_array(size)
    right = random.normal(size=(size, *columns))
    assert solver(matrix)(right) == pytest.approx(np.linalg.solve(matrix.toarray(), right), abs=1e-10)
