"""Newton's method for likelihoods, and the linear algebra that keeps it well conditioned.

scipy's optimisers stop on a small gradient, which a likelihood with no maximum also has far out on its
plateau. Here convergence means that the Newton step itself has vanished, so such a fit is refused.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from renalflow.methods.base import Floats, NotEstimable, floats

Derivatives = Callable[[Floats], tuple[Floats, Floats]]

_LONGEST_STEP = 5.0
_CONVERGED = 1e-7


class Maximum(NamedTuple):
    at: Floats
    value: float
    covariance: Floats


def maximise(value: Callable[[Floats], float], derivatives: Derivatives, start: Floats) -> Maximum:
    """Climb from `start`. `derivatives` gives the gradient and Hessian; parameters should be of order 1."""
    with np.errstate(all="ignore"):
        point, height = start, value(start)
        for _ in range(200):
            gradient, hessian = derivatives(point)
            if not (np.isfinite(height) and np.isfinite(gradient).all() and np.isfinite(hessian).all()):
                break
            curvature, axes = np.linalg.eigh(-hessian)
            flat = 1e-12 * max(np.abs(curvature).max(), 1e-3)
            step = axes @ (axes.T @ gradient / np.maximum(np.abs(curvature), flat))
            length = np.abs(step).max()
            if length < _CONVERGED:
                if curvature.min() <= flat:
                    break
                return Maximum(point + step, value(point + step), axes / curvature @ axes.T)
            step /= max(1.0, (np.abs(step) / np.maximum(np.abs(point), _LONGEST_STEP)).max())
            rounding = 1e-11 * (1 + abs(height))
            for _ in range(30):
                if (reached := value(point + step)) >= height - rounding:
                    break
                step /= 2
            else:
                break
            point, height = point + step, reached
    raise NotEstimable("the likelihood has no maximum in these data")


class Basis(NamedTuple):
    """Well-scaled, uncorrelated columns that span a design: `design[:, kept] @ to_coefficients`."""

    kept: list[int]
    to_coefficients: Floats

    def of(self, design: Floats) -> Floats:
        return design[:, self.kept] @ self.to_coefficients


def orthogonal_basis(design: Floats) -> Basis:
    """Drop each column that the earlier ones already give, and rescale the rest to unit variance."""
    if not np.isfinite(design).all():
        raise NotEstimable("a covariate has a missing or infinite value")
    kept: list[int] = []
    axes = np.empty(design.T.shape)
    for index, column in enumerate(np.ascontiguousarray(design.T)):
        spanned = axes[: len(kept)]
        rest = column - spanned @ column @ spanned
        rest -= spanned @ rest @ spanned
        if (size := np.sqrt(rest @ rest)) > 1e-9 * np.sqrt(column @ column):
            axes[len(kept)] = rest / size
            kept.append(index)
    triangle = axes[: len(kept)] @ design[:, kept]
    return Basis(kept, floats(np.linalg.inv(triangle) * np.sqrt(len(design))))
