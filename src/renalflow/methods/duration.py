"""Expected duration: the area under a fitted survival curve, corrected for ageing (Kaminota 2001)."""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import exprel

from renalflow.methods.base import Floats
from renalflow.methods.distributions import Distribution, GeneralisedGamma
from renalflow.methods.lifetime import LifeTable

Correction = Literal["none", "multiply", "floor"]


class Duration(NamedTuple):
    years: float
    years_within_data: float


def _grid(end: float, breaks: Floats, count: int = 8000) -> Floats:
    """Times from 0 to `end`: dense near 0, where a hazard may be infinite, and by default at most 0.4% apart."""
    points = np.r_[0.0, np.geomspace(1e-9 * min(end, 1.0), end, count), breaks]
    return np.unique(points[(points >= 0) & (points <= end)])


def _areas(times: Floats, hazard_steps: Floats) -> Floats:
    """The area under the curve in each step, taking the hazard to be constant within it."""
    at_start = np.exp(-np.append(0.0, np.cumsum(hazard_steps)[:-1]))
    return np.asarray(at_start * np.diff(times) * exprel(-hazard_steps))


def _hazard_steps(distribution: Distribution, parameters: tuple[float, ...], times: Floats) -> Floats:
    return np.diff(np.minimum(distribution.cumulative_hazard(times, parameters), 1e6))


def _years_left(life_table: LifeTable, onset_age: float) -> float:
    left_at_the_top = 40 / max(life_table.hazards[-1], 1e-3)
    return float(min(life_table.end, max(life_table.ages[-1], onset_age) + left_at_the_top) - onset_age)


@cache
def _quadrature() -> tuple[Floats, Floats, float]:
    """Nodes between 0 and 1 in 240 panels of log time, the weights within a panel, and half a panel's width."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    edges = np.linspace(-30.0, 0.0, 241)
    half = (edges[1] - edges[0]) / 2
    return np.exp((edges[:-1] + half)[:, None] + half * nodes), weights, half


def restricted_mean(distribution: Distribution, parameters: tuple[float, ...], horizon: float) -> float:
    """The area under the fitted curve from 0 to `horizon`, by Gauss-Legendre quadrature in log time."""
    nodes, weights, half = _quadrature()
    times = horizon * nodes
    return float((np.exp(-distribution.cumulative_hazard(times, parameters)) * times @ weights).sum() * half)


def expected_duration(
    distribution: Distribution,
    parameters: tuple[float, ...],
    observed_to: float,
    correction: Correction = "none",
    life_table: LifeTable | None = None,
    onset_age: float = np.nan,
) -> Duration:
    """The area under the curve, and the part of it up to `observed_to`, the end of the data.

    `multiply` multiplies the curve by general-population survival from the onset age. `floor` raises the
    hazard to the general population's wherever it is lower. Both stop where the life table does, and are
    NaN if the onset age is unknown or below the table's first age.
    """
    if correction == "none":
        with np.errstate(over="ignore"):
            whole = distribution.mean(*parameters)
        return Duration(whole, min(restricted_mean(distribution, parameters, observed_to), whole))
    if life_table is None:
        raise ValueError(f"the ageing correction {correction!r} needs a life table")
    if np.isnan(life_table.hazard(onset_age) + life_table.hazards[-1]):
        return Duration(np.nan, np.nan)
    end = _years_left(life_table, onset_age)
    if end <= 0:
        return Duration(0.0, 0.0)
    times = _grid(end, np.append(life_table.ages - onset_age, observed_to))
    fitted = _hazard_steps(distribution, parameters, times)
    general = life_table.hazard(onset_age + (times[:-1] + times[1:]) / 2) * np.diff(times)
    areas = _areas(times, fitted + general if correction == "multiply" else np.maximum(fitted, general))
    return Duration(float(areas.sum()), float(areas[times[1:] <= observed_to].sum()))


def duration_draws(
    distribution: Distribution,
    parameters: Floats,
    correction: Correction = "none",
    life_table: LifeTable | None = None,
    onset_age: float = np.nan,
) -> Floats:
    """`expected_duration` for parameters by (parameter, draw), on a coarser grid."""
    if correction == "none" or life_table is None:
        with np.errstate(over="ignore"):
            return np.array([distribution.mean(*point) for point in parameters.T])
    end = _years_left(life_table, onset_age)
    if not end > 0:
        return np.zeros(parameters.shape[1])
    times = _grid(end, life_table.ages - onset_age, 200)
    if isinstance(distribution, GeneralisedGamma):  # its formula depends on the sign of q, so it does not broadcast
        hazards = np.array([distribution.cumulative_hazard(times, tuple(point)) for point in parameters.T])
    else:
        hazards = distribution.cumulative_hazard(times, tuple(parameters[:, :, None]))
    fitted = np.diff(np.minimum(hazards, 1e6))
    general = life_table.hazard(onset_age + (times[:-1] + times[1:]) / 2) * np.diff(times)
    steps = fitted + general if correction == "multiply" else np.maximum(fitted, general)
    return np.asarray((np.exp(steps - np.cumsum(steps, axis=1)) * np.diff(times) * exprel(-steps)).sum(axis=1))
