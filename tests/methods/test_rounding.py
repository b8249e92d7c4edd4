"""Fits to rounded times, against a likelihood written with scipy and against the truth of simulated patients."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from renalflow.methods.distributions import DISTRIBUTIONS
from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.parametric import fit_distribution
from renalflow.methods.rounding import Rounding
from tests.methods.test_parametric import PLAIN

WAYS = {"down": np.floor, "nearest": np.round, "up": np.ceil}
SHAPE, SCALE = 1.3, 4.0


def whole_years(way, follow_up, size=400_000):
    """Simulated Weibull lifetimes. Follow-up ends at random, or at five years, or half the patients enter late."""
    random = np.random.default_rng(11)
    life, end = SCALE * random.weibull(SHAPE, size), random.uniform(0, 10, size)
    entry = np.zeros(size)
    if follow_up == "five years":
        end = np.full(size, 5.0)
    if follow_up == "late entry":
        entry = np.where(random.random(size) < 0.5, random.uniform(1, 4, size), 0)
    rows = np.column_stack([WAYS[way](np.minimum(life, end)), life < end, WAYS[way](entry)])
    rows, count = np.unique(rows[(entry == 0) | (rows[:, 0] > rows[:, 2])], axis=0, return_counts=True)
    return Sample.of(*rows.T, count)


def shape_and_scale(sample, rounding):
    fit = fit_distribution("weibull", sample, None, rounding)
    natural = fit.distribution.natural(*fit.estimates)
    return [natural["shape"], natural["scale"]]


@pytest.mark.parametrize("follow_up", ["random", "five years", "late entry"])
@pytest.mark.parametrize("way", WAYS)
def test_intervals_recover_the_truth_that_exact_times_miss(way, follow_up):
    sample = whole_years(way, follow_up)
    assert shape_and_scale(sample, Rounding(way, 1)) == pytest.approx([SHAPE, SCALE], rel=0.01)
    assert shape_and_scale(sample, None)[0] != pytest.approx(SHAPE, rel=0.1)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize(("way", "back"), [("down", 0), ("nearest", 0.5), ("up", 1)])
def test_months_with_covariates_counts_and_late_entry(name, way, back):
    random = np.random.default_rng(5)
    design = np.column_stack([np.ones(300), random.integers(0, 2, 300)])
    life, end = random.gamma(2, 3, 300) * np.exp(0.4 * design[:, 1]), random.uniform(0, 30, 300)
    months, died = WAYS[way](np.minimum(life, end)), life < end
    died[months == months.max()] = True
    entry = np.floor(months * random.random(300)) * (random.random(300) < 0.4)
    count = random.integers(1, 4, 300)
    fit = fit_distribution(name, Sample.of(months / 12, died, entry / 12, count), design, Rounding(way, 1 / 12))
    start, stop = np.maximum(months - back, 0) / 12, (months - back + 1) / 12
    seen_from = np.where(entry > 0, entry - back + 1, 0) / 12
    root = np.linalg.cholesky(fit.covariance)

    def loglik(move):
        point = fit.estimates + root @ move
        log_survival = PLAIN[name](design @ point[:2], *point[2:])[1]
        at_start, at_stop, midway = (np.exp(log_survival(time)) for time in (start, stop, (start + stop) / 2))
        return (np.log(np.where(died, at_start - at_stop, midway)) - log_survival(seen_from)) @ count

    origin = np.zeros(len(root))
    assert_allclose(fit.loglik, loglik(origin), rtol=1e-10)
    assert_allclose(approx_fprime(origin, loglik, 1e-4, centered=True), 0, atol=1e-6)
    assert_allclose(-approx_hess3(origin, loglik, 1e-3), np.eye(len(root)), atol=1e-5)
