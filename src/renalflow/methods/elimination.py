"""Solving large sparse positive definite systems whose last few thousand rows fill in."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from renalflow.methods.base import Floats, floats

_FULL, _WORTH_A_ROUND = 0.3, 0.03


def _unconnected(matrix: Any) -> Any:
    """Rows that share no entry with each other, the shortest first."""
    size = matrix.shape[0]
    free, chosen = np.ones(size, bool), np.zeros(size, bool)
    for row in np.argsort(np.diff(matrix.indptr), kind="stable")[: size * 2 // 3]:
        if free[row]:
            chosen[row] = True
            free[matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]] = False
    return chosen


def solver(matrix: Any) -> Callable[[Floats], Floats]:
    """Block Cholesky: unconnected rows are eliminated together, round by round, and the rest is factored as dense.

    On the sums of a national registry's tables, scipy's sparse LU takes several times as long.
    """
    matrix, rounds = sparse.csr_array(matrix), []
    while matrix.nnz < _FULL * matrix.shape[0] ** 2 and (first := _unconnected(matrix)).mean() >= _WORTH_A_ROUND:
        inverse, rest = sparse.diags_array(1 / matrix.diagonal()[first]), matrix[~first]
        across = rest[:, first]
        factor = across @ inverse
        rounds.append((first, inverse, factor))
        matrix = sparse.csr_array(rest[:, ~first] - factor @ across.T)
    dense = cho_factor(matrix.toarray(order="F"), overwrite_a=True, check_finite=False)

    def solve(right: Floats, depth: int = 0) -> Floats:
        if depth == len(rounds):
            return floats(cho_solve(dense, right, check_finite=False))
        first, inverse, factor = rounds[depth]
        found = np.empty(right.shape)
        found[~first] = rest = solve(right[~first] - factor @ right[first], depth + 1)
        found[first] = inverse @ right[first] - factor.T @ rest
        return found

    return solve
