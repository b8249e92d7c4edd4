import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

from renalflow.methods.distributions import DISTRIBUTIONS
from renalflow.methods.duration import expected_duration, restricted_mean
from renalflow.methods.lifetime import life_table_from_mx, life_table_from_qx

WEIBULL = DISTRIBUTIONS["weibull"]
A, B = 0.7380155, 0.3632594  # cadaver grafts of 1967, from Majone (1975), Table 4
GRAFTS = (-np.log(A) / B, -np.log(B))
TABLE = life_table_from_mx([0, 60, 80], [0.002, 0.05, 0.2], max_age=100)


def test_without_correction_most_of_majones_area_is_past_the_data():
    duration = expected_duration(WEIBULL, GRAFTS, observed_to=5)
    assert round(duration.years, 2) == 10.24
    assert_allclose(duration.years_within_data, quad(lambda t: np.exp(-A * t**B), 0, 5)[0], rtol=1e-8)


@pytest.mark.parametrize("correction", ["multiply", "floor"])
def test_corrections_against_small_steps(correction):
    times = 59.5 * np.linspace(0, 1, 200_001) ** 3
    fitted = np.diff(A * times**B)
    general = np.diff(np.interp(40.5 + times, [0, 60, 80, 100], [0, 0.12, 1.12, 5.12]))
    steps = fitted + general if correction == "multiply" else np.maximum(fitted, general)
    survival, observed = np.exp(-np.append(0, steps.cumsum())), 100_001
    expected = [np.trapezoid(survival, times), np.trapezoid(survival[:observed], times[:observed])]
    duration = expected_duration(WEIBULL, GRAFTS, times[observed - 1], correction, TABLE, 40.5)
    assert_allclose(duration, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("correction", "rate", "years"),
    [("none", 0.01, 100), ("multiply", 0.01, 20), ("floor", 0.01, 25), ("floor", 0.5, 2)],
)
def test_constant_hazards_under_an_endless_life_table(correction, rate, years):
    table = life_table_from_mx([0], [0.04])
    duration = expected_duration(DISTRIBUTIONS["exponential"], (-np.log(rate),), 5, correction, table, 30)
    assert_allclose(duration.years, years, rtol=1e-10)


def test_a_curve_that_never_reaches_zero_is_finite_only_once_corrected():
    gompertz, levels_off = DISTRIBUTIONS["gompertz"], (np.log(0.1), -0.5)
    assert expected_duration(gompertz, levels_off, 5).years == np.inf
    assert 0 < expected_duration(gompertz, levels_off, 5, "floor", TABLE, 60).years < TABLE.expectancy(60)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("gompertz", (-3, 20)),
        ("weibull", (1, -3)),
        *(("generalised_gamma", (1, -1, q)) for q in (-1, 0, 1e-3, 8)),
    ],
)
def test_a_floor_of_nothing_leaves_the_mean(name, parameters):
    distribution, immortal = DISTRIBUTIONS[name], life_table_from_mx([0], [0])
    duration = expected_duration(distribution, parameters, 5, "floor", immortal, 0)
    assert_allclose(duration.years, distribution.mean(*parameters), rtol=1e-4)


def test_onset_past_the_life_tables_end():
    assert expected_duration(WEIBULL, GRAFTS, 5, "floor", TABLE, 101) == (0, 0)


@pytest.mark.parametrize("onset_age", [np.nan, 10])
@pytest.mark.parametrize("table", [life_table_from_mx([20], [0.1]), life_table_from_qx([20, 21], [0.1, 1])])
def test_an_onset_age_that_the_life_table_lacks(table, onset_age):
    assert np.isnan(expected_duration(WEIBULL, GRAFTS, 5, "floor", table, onset_age)).all()


def test_a_correction_needs_a_life_table():
    with pytest.raises(ValueError, match="needs a life table"):
        expected_duration(WEIBULL, GRAFTS, 5, "multiply")


@pytest.mark.parametrize("shape", [0.2, 1, 15])
@pytest.mark.parametrize("horizon", [0.01, 4, 100])
def test_restricted_mean_is_an_incomplete_gamma_function(shape, horizon):
    expected = stats.weibull_min(shape, scale=3).mean() * stats.gamma.cdf((horizon / 3) ** shape, 1 / shape)
    assert_allclose(restricted_mean(WEIBULL, (np.log(3), -np.log(shape)), horizon), expected, rtol=1e-10)
