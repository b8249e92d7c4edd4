"""The pooled model's arithmetic, against the same sums done the slow way."""

from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal

from renalflow.methods import excess
from renalflow.methods.excess import Patients, fit_excess
from renalflow.methods.excess_curves import area_until, areas, curves, general_hazard
from renalflow.methods.excess_terms import EDGES, MIDDLES, WIDTHS, Term
from renalflow.methods.lifetime import life_table_from_mx

TABLE = life_table_from_mx(np.arange(111), 0.0005 + 4e-5 * np.exp(0.09 * np.arange(111)))
STEPS = 15
KINDS = list(product(range(20, 90, 3), "abc", ("female", "male")))
PATIENTS = Patients(
    np.full(len(KINDS), 50.0),
    np.array([age for age, _, _ in KINDS], float),
    {"unit": np.array([unit for _, unit, _ in KINDS]), "sex": np.array([sex for _, _, sex in KINDS])},
)


def general(patients):
    return general_hazard(TABLE, patients.age)


def true_excess(patients):
    level = np.select([patients.labels["unit"] == "a", patients.labels["unit"] == "b"], [0.5, 2.0], 1.0)[:, None]
    return 0.08 * level * np.exp(0.03 * (patients.age[:, None] + MIDDLES - 60) + np.exp(-MIDDLES / 0.3))


def fitted(years_each):
    years = np.outer(np.full(len(KINDS), years_each), WIDTHS[:STEPS])
    rates = (true_excess(PATIENTS) + general(PATIENTS))[:, :STEPS]
    return fit_excess(PATIENTS, np.random.default_rng(1).poisson(years * rates), years, general(PATIENTS)[:, :STEPS])


def test_with_plenty_of_data_the_hazard_is_found_where_it_was_seen():
    assert fitted(1e5).hazard(PATIENTS, STEPS) == pytest.approx(true_excess(PATIENTS)[:, :STEPS], rel=0.02)


def test_the_design_that_is_never_laid_out_is_the_one_that_predicts():
    model, random = fitted(50), np.random.default_rng(2)
    at_risk = random.random((len(KINDS), STEPS)) < 0.7
    columns = [
        np.log(excess.Excess(model.strata, 0.01 * unit, model.covariance).hazard(PATIENTS, STEPS)[at_risk]) / 0.01
        for unit in np.eye(len(model.terms))
    ]
    whole, design = np.column_stack(columns), excess._Design(PATIENTS, model.strata, at_risk)
    weights = random.random(len(whole))
    assert design.times(model.coefficients) == pytest.approx(whole @ model.coefficients)
    assert design.summed(weights) == pytest.approx(weights @ whole)
    assert design.squared(weights) == pytest.approx(whole.T * weights @ whole, abs=1e-7)


def test_averaging_over_optional_terms_is_the_mixture_of_each_linear_model():
    random = np.random.default_rng(3)
    terms = [Term("a", "", 2.0), Term("b", "", 1.0, chance=0.3), Term("c", "", 5.0, chance=0.6)]
    x, y = random.normal(size=(8, 3)), random.normal(size=8)

    def posterior(spreads):
        covariance = np.linalg.inv(x.T @ x + np.diag(1 / np.square(spreads)))
        return covariance @ x.T @ y, covariance

    choices = [((2, b, c), p * q) for b, p in ((1, 0.3), (0.03, 0.7)) for c, q in ((5, 0.6), (0.03, 0.4))]
    weights = np.array([p * multivariate_normal(cov=x * np.square(s) @ x.T + np.eye(8)).pdf(y) for s, p in choices])
    each = [posterior(spreads) for spreads, _ in choices]
    mean = np.average([m for m, _ in each], axis=0, weights=weights)
    spread = np.average([c + np.outer(m - mean, m - mean) for m, c in each], axis=0, weights=weights)
    found = excess._averaged(*posterior((2, 1, 5)), terms)
    assert found[0] == pytest.approx(mean)
    assert found[1] == pytest.approx(spread)


def _mean_survival(model, patients):
    steps = (model.hazard(patients, len(WIDTHS)) + general(patients)) * WIDTHS
    return np.average(np.exp(-np.cumsum(steps, axis=1)), axis=0, weights=patients.count)


def test_a_groups_curve_is_the_mean_of_its_patients_and_a_small_draw_moves_it_as_the_coefficients_do():
    model = fitted(50)
    group = PATIENTS.rows((PATIENTS.labels["unit"] == "b") & (PATIENTS.age < 60))
    found = curves([model], group, general).together()
    assert np.exp(-found.hazard[0, 1:]) == pytest.approx(_mean_survival(model, group), abs=1e-12)
    shift = 0.1 * np.random.default_rng(4).multivariate_normal(0 * model.coefficients, model.covariance)
    moved = _mean_survival(excess.Excess(model.strata, model.coefficients + shift, model.covariance), group)
    change = moved - _mean_survival(model, group)
    assert np.exp(-found.drawn(shift[:, None])[0, 1:, 0]) == pytest.approx(moved, abs=0.1 * np.abs(change).max())


def test_areas_under_a_constant_hazard():
    hazard = 0.07 * EDGES[:, None]
    assert areas(hazard).sum() == pytest.approx(quad(lambda t: np.exp(-0.07 * t), 0, EDGES[-1])[0])
    assert area_until(hazard, 3.3) == pytest.approx([quad(lambda t: np.exp(-0.07 * t), 0, 3.3)[0]])


def test_nobody_outlives_a_closed_table_and_ages_below_it_have_no_general_hazard():
    table = life_table_from_mx([20, 50], [0.01, 0.02], 60)
    hazard = general_hazard(table, np.array([10.0, 50.0]))
    assert hazard[0, MIDDLES < 10] == pytest.approx(0)
    assert areas(np.append(0, np.cumsum(hazard[1] * WIDTHS))[:, None]).sum() == pytest.approx(
        (1 - np.exp(-0.2)) / 0.02, rel=1e-3
    )
