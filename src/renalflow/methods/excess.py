"""Fitting the hazard in excess of the general population's: a penalised Poisson model of split follow-up.

    events ~ Poisson(years × (general hazard + exp(terms × coefficients)))

The penalty is a normal prior on each family of terms. Each family's variance is estimated with the coefficients, by
the fixed point of the Laplace marginal likelihood. A weak prior of its own keeps it from 0, so that a term for which
the data show no need still widens the limits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import log_ndtr, softmax

from renalflow.methods.base import Floats, NotEstimable, floats
from renalflow.methods.excess_terms import SMOOTH_TERMS, Labels, Strata, Term, designs

_ABSENT = 0.03
"""The spread of an optional term that is absent."""

_CONVERGED = 1e-4
_LONGEST_STEP = 1.0
_MOST_ROUNDS = 500
_Z = 1.96
_FARTHEST = 50.0


@dataclass(frozen=True)
class Patients:
    """Kinds of patient: how many there are of each, their age at onset, and their level of each stratum."""

    count: Floats
    age: Floats
    labels: Mapping[str, Labels] = field(default_factory=dict)

    def rows(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Patients":
        return Patients(self.count[chosen], self.age[chosen], {name: own[chosen] for name, own in self.labels.items()})

    @property
    def mean_age(self) -> float:
        return float(self.count @ self.age / self.count.sum())

    def aged(self, age: Floats | float) -> "Patients":
        return replace(self, age=np.broadcast_to(floats(age), self.count.shape))

    def labelled(self, stratum: str, level: str) -> "Patients":
        return replace(self, labels={**self.labels, stratum: np.full(len(self.age), level)})

    def tallied(self, strata: Sequence[str]) -> "Patients":
        """With the kinds that differ only in other strata taken together."""
        codes = [np.unique(own, return_inverse=True)[1] for own in (self.age, *(self.labels[name] for name in strata))]
        _, first, kind = np.unique(
            np.ravel_multi_index(codes, np.max(codes, axis=1) + 1), return_index=True, return_inverse=True
        )
        return Patients(
            floats(np.bincount(kind, self.count)), self.age[first], {name: self.labels[name][first] for name in strata}
        )

    @property
    def strata(self) -> Strata:
        return Strata({name: np.unique(own).tolist() for name, own in self.labels.items()})


@dataclass(frozen=True)
class Excess:
    """The coefficients are those of `terms`, and the covariance is their posterior's."""

    strata: Strata
    coefficients: Floats
    covariance: Floats

    @property
    def terms(self) -> list[Term]:
        return [*SMOOTH_TERMS, *self.strata.terms]

    def hazard(self, patients: Patients, steps: int) -> Floats:
        """By (kind of patient, step)."""
        ages, at = np.unique(patients.age, return_inverse=True)
        smooth, shapes = designs(ages, steps)
        common, own = np.split(self.coefficients, [len(SMOOTH_TERMS)])
        effects = self.strata.indicators(patients.labels, len(at)) @ self.strata.by_shape(own)
        logs = (smooth @ common)[at]
        for shape in range(effects.shape[1]):
            logs += shapes[at, :, shape] * effects[:, shape, None]
        return floats(np.exp(np.minimum(logs, 5)))


class _Design:
    """The design of the cells with time at risk. It is never laid out whole, since cells share their rows of it.

    A cell is a point of the grid of onset age and step, with a combination of levels.
    """

    def __init__(self, patients: Patients, strata: Strata, at_risk: NDArray[np.bool_]) -> None:
        kinds, steps = np.nonzero(at_risk)
        ages, age_of = np.unique(patients.age, return_inverse=True)
        self.smooth, self.shapes = (part.reshape(-1, part.shape[2]) for part in designs(ages, at_risk.shape[1]))
        self.points = age_of[kinds] * at_risk.shape[1] + steps
        codes = [np.unique(own, return_inverse=True)[1] for own in (0 * patients.age, *patients.labels.values())]
        _, first, combination_of = np.unique(codes, axis=1, return_index=True, return_inverse=True)
        self.combinations = combination_of.ravel()[kinds]
        self.levels = strata.indicators(patients.rows(first).labels, len(first))
        self.strata, self.own_shapes = strata, self.shapes[self.points]
        self.used = np.r_[np.ones(len(SMOOTH_TERMS), bool), strata.used]

    def times(self, coefficients: Floats) -> Floats:
        common, own = np.split(coefficients, [len(SMOOTH_TERMS)])
        effects = (self.levels @ self.strata.by_shape(own))[self.combinations]
        return floats((self.smooth @ common)[self.points] + np.einsum("ij,ij->i", self.own_shapes, effects))

    def _table(self, values: Floats) -> sparse.coo_array:
        return sparse.coo_array((values, (self.points, self.combinations)), (len(self.smooth), self.levels.shape[0]))

    def summed(self, values: Floats) -> Floats:
        """X' values."""
        table = self._table(values)
        by_level = self.levels.T @ (table.T @ self.shapes)
        return floats(np.r_[table.sum(axis=1) @ self.smooth, by_level.T.ravel()][self.used])

    def squared(self, weights: Floats) -> Floats:
        """X' diag(weights) X."""
        table, shapes = self._table(weights).tocsr(), self.shapes.T
        by_level = (table @ self.levels).toarray()
        mixed = np.hstack([(self.smooth.T * shape) @ by_level for shape in shapes])
        pairs = [
            [(self.levels.T @ (self.levels * (table.T @ (one * other))[:, None])).toarray() for other in shapes]
            for one in shapes
        ]
        whole = np.block([[(self.smooth.T * table.sum(axis=1)) @ self.smooth, mixed], [mixed.T, np.block(pairs)]])
        return floats(whole[np.ix_(self.used, self.used)])


def _averaged(centre: Floats, covariance: Floats, terms: list[Term]) -> tuple[Floats, Floats]:
    """The posterior's mean and covariance over every choice of which optional terms are present.

    `centre` and `covariance` are the posterior's with all of them present. Each choice counts by its chance and its
    marginal likelihood.
    """
    optional = [at for at, term in enumerate(terms) if term.chance]
    spread, chance = floats([(terms[at].spread, terms[at].chance) for at in optional]).T
    own = covariance[np.ix_(optional, optional)]
    inverse = np.linalg.inv(own)
    present = np.array(list(product((True, False), repeat=len(optional))))
    variances = np.where(present, spread, _ABSENT) ** 2
    precisions = inverse + (1 / variances - 1 / spread**2)[:, :, None] * np.eye(len(optional))
    covariances, score = np.linalg.inv(precisions), inverse @ centre[optional]
    centres = covariances @ score
    evidence = (centres @ score - np.linalg.slogdet(precisions)[1] - np.log(variances).sum(axis=1)) / 2
    halved = present & np.array([terms[at].negative for at in optional])
    below_zero = log_ndtr(-centres / np.sqrt(np.einsum("cii->ci", covariances)))
    evidence += np.where(halved, np.log(2) + below_zero, 0).sum(axis=1)
    weights = softmax(evidence + np.log(np.where(present, chance, 1 - chance)).sum(axis=1))
    mean = weights @ centres
    mixed = np.tensordot(weights, covariances, 1) + (centres - mean).T * weights @ (centres - mean)
    carried = covariance[:, optional] @ inverse
    return centre + carried @ (mean - centre[optional]), covariance + carried @ (mixed - own) @ carried.T


def _steepening(events: Floats, expected: Floats, excess: Floats) -> float:
    """The factor by which the information must rise for normal errors to keep the excess near what the events allow.

    An excess near 0 has almost no information on the log scale, and yet the events bound it from above. Unless that
    bound, from the likelihood ratio, has over twice the information, the factor is 1. `expected` are the general
    population's events, and `excess` the fitted ones beyond them.
    """

    def past_the_bound(log_scale: float) -> float:
        more = np.expm1(log_scale) * excess
        return float(more.sum() - events @ np.log1p(more / (expected + excess)) - _Z**2 / 2)

    if past_the_bound(_FARTHEST) < 0:
        return 1.0
    bound = brentq(past_the_bound, 0, _FARTHEST)
    return max(1.0, float((_Z / bound) ** 2 / (2 * excess @ (excess / (expected + excess)))))


def fit_excess(patients: Patients, events: Floats, years: Floats, general: Floats) -> Excess:
    """Events, years at risk and the general hazard are by (kind of patient, step).

    Each round is a step of Fisher scoring, averaged over the optional terms, and then new variances. The steps are
    shortened while they swing to and fro.
    """
    at_risk, strata = years > 0, patients.strata
    if not at_risk.any():
        raise NotEstimable("nobody was followed for any time")
    design = _Design(patients, strata, at_risk)
    events, years, general = events[at_risk], years[at_risk], general[at_risk]
    terms = [*SMOOTH_TERMS, *strata.terms]
    family = np.unique([term.family for term in terms], return_inverse=True)[1]
    mean, spread, chance, weight = floats([(term.mean, term.spread, term.chance, term.weight) for term in terms]).T
    point, variance, pace, last = mean.copy(), spread**2, 1.0, 0 * mean
    point[0] = np.log(max(events.sum() - years @ general, events.sum() / 10, 0.5) / years.sum())
    logs = design.times(point)
    for _ in range(_MOST_ROUNDS):
        excess = np.exp(logs)
        share = excess / (general + excess)
        information = design.squared(years * excess * share)
        covariance = np.linalg.inv(information + np.diag(1 / variance))
        score = design.summed(events * share - years * excess) - (point - mean) / variance
        centre, covariance = _averaged(point + covariance @ score, covariance, terms)
        step = centre - point
        size = step @ (information + np.diag(1 / variance)) @ step
        if size < _CONVERGED**2:
            break
        swinging = step @ information @ last < 0 and size > last @ information @ last / 2
        pace = pace / 2 if swinging else min(1.2 * pace, 1)
        change = design.times(step)
        length = pace / max(1.0, change.max() / _LONGEST_STEP)
        point, logs, last = point + length * step, logs + length * change, step
        found = np.bincount(family, (point - mean) ** 2)[family]
        determined = np.bincount(family, 1 - np.diag(covariance) / variance)[family]
        estimated = (weight * spread**2 + found) / (weight + np.maximum(determined, 0))
        variance = np.where(chance > 0, spread**2, estimated)
    if (factor := _steepening(events, years * general, years * excess)) > 1:
        covariance = np.linalg.inv(np.linalg.inv(covariance) + (factor - 1) * information)
    return Excess(strata, point, (covariance + covariance.T) / 2)
