"""Solving large sparse positive definite systems whose last few thousand rows fill in."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.csgraph import connected_components

from renalflow.methods.base import Floats, floats

_FULL, _WORTH_A_ROUND = 0.2, 0.03
_WORTH_ITS_OWN = 300
"""Smaller parts are solved together."""


def _unconnected(matrix: Any) -> Any:
    """Rows that share no entry with each other, the shortest first."""
    size = matrix.shape[0]
    free, chosen = np.ones(size, bool), np.zeros(size, bool)
    for row in np.argsort(np.diff(matrix.indptr), kind="stable")[: size * 2 // 3]:
        if free[row]:
            chosen[row] = True
            free[matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]] = False
    return chosen


def _block_cholesky(matrix: Any) -> Callable[[Floats], Floats]:
    """Unconnected rows are eliminated together, round by round, and the rest is factored as dense.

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


def solver(matrix: Any) -> Callable[[Floats], Floats]:
    """Each large part that shares no entry with the others is factored by itself, and solved only where it must be."""
    matrix = sparse.csr_array(matrix)
    part = connected_components(matrix, connection="strong")[1]
    part[np.bincount(part)[part] < _WORTH_ITS_OWN] = -1
    parts = [np.flatnonzero(part == each) for each in np.unique(part)]
    solvers = [_block_cholesky(matrix[rows][:, rows]) for rows in parts]

    def solve(right: Floats) -> Floats:
        found = np.zeros(right.shape)
        for rows, own in zip(parts, solvers, strict=True):
            if right[rows].any():
                found[rows] = own(right[rows])
        return found

    return solve
