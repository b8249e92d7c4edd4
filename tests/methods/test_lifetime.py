import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

from renalflow.methods.lifetime import (
    band_widths,
    life_table_from_ex,
    life_table_from_mx,
    life_table_from_qx,
    remaining_lifetime,
    remaining_lifetime_slopes,
)

STARTS = np.array([0, 15, 60, 85])
RATES = np.array([0.02, 0.0, 0.45, 0.9])


def area_under_survival(rates, end=100):
    stops = np.append(STARTS[1:], np.inf)

    def survival(age, start):
        return np.exp(-rates @ (np.minimum(stops, age) - np.maximum(STARTS, start)).clip(0))

    return np.array([quad(survival, a, end, (a,), points=STARTS, epsabs=1e-12, epsrel=1e-12)[0] for a in STARTS])


def test_remaining_lifetime_is_the_area_under_survival():
    assert_allclose(remaining_lifetime(RATES, band_widths(STARTS, 100)), area_under_survival(RATES), rtol=1e-10)


def test_slopes_are_those_of_the_area():
    slopes = [(area_under_survival(RATES + h) - area_under_survival(RATES - h)) / 2e-6 for h in 1e-6 * np.eye(4)]
    assert_allclose(remaining_lifetime_slopes(RATES, [15, 45, 25, 15]), np.transpose(slopes), rtol=1e-6, atol=1e-7)


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(st.lists(st.floats(0, 1000), min_size=4, max_size=4))
def test_any_rates_give_a_lifetime_within_bounds(rates):
    years = remaining_lifetime(rates, band_widths(STARTS, 100))
    assert ((years > 0) & (years <= 100 - STARTS + 1e-12)).all()


def test_a_missing_rate_spoils_only_its_band_and_younger_ones():
    assert_allclose(remaining_lifetime([0.1, np.nan, 0], [5, 5, 5]), [np.nan, np.nan, 5])


def test_a_missing_rate_beyond_the_last_age_spoils_nothing():
    widths = band_widths([80, 90, 105], 100)
    assert_allclose(remaining_lifetime([0, 0, np.nan], widths), [20, 10, 0])
    assert_allclose(remaining_lifetime_slopes([0, 0, np.nan], widths), [[-150, -50, 0], [0, -50, 0], [0, 0, 0]])


def test_an_open_band_goes_on_for_ever():
    table = life_table_from_mx([20, 50], [0, 0.25])
    assert_allclose(table.expectancy([19, 20, 35, 50, 200]), [np.nan, 34, 19, 4, 4])
    assert_allclose(table.hazard([19, 20, 49.9, 50, 200]), [np.nan, 0, 0, 0.25, 0.25])


def test_deaths_at_mid_year():
    """Of 100, 20 die aged 0.5, 40 aged 1.5 and 40 aged 2.5."""
    table = life_table_from_qx([0, 1, 2], [0.2, 0.5, 1])
    assert_allclose(table.survivors, [1, 0.8, 0.4])
    assert_allclose(table.expectancy([0, 0.5, 1, 2, 2.5, 3, 9]), [1.7, 1.35, 1, 0.5, 0.25, 0, 0])


def test_max_age_cuts_a_band_short():
    """Survival falls in a line from 1 to 0.75 over the five years that are kept."""
    assert_allclose(life_table_from_qx([90, 100], [0.5, 1], max_age=95).years, [5 * 0.875, 0])


def test_a_constant_rate_gives_its_inverse():
    table = life_table_from_qx([0, 1, 5, 10], 1 - np.exp(-0.1 * np.array([1, 4, 5, 5])), "constant_rate")
    assert_allclose(table.years, 10)


@pytest.mark.parametrize("deaths", ["mid_year", "constant_rate"])
def test_a_missing_probability_stays_missing(deaths):
    table = life_table_from_qx([0, 1, 2], [0.1, np.nan, 1], deaths)
    assert_allclose(table.years, [np.nan, np.nan, 0.5])
    assert np.isnan(table.hazards[1])


def test_probabilities_per_thousand_are_refused():
    with pytest.raises(ValueError, match="between 0 and 1"):
        life_table_from_qx([0, 1], [7.2, 0.6])


def test_life_expectancy_gives_back_its_hazards():
    years = area_under_survival(RATES, end=150)
    assert_allclose(life_table_from_ex(STARTS, years).hazards, RATES, atol=1e-10)


def test_rounded_life_expectancy_implies_no_negative_hazard():
    table = life_table_from_ex([10, 11, 12], [66.0, 64.9, 64.0])
    assert table.hazards[0] == 0
    assert table.expectancy(10) == 66


def test_missing_life_expectancy_is_not_a_hazard_of_zero():
    assert_allclose(life_table_from_ex([0, 1, 2], [9, np.nan, 8]).hazards, [np.nan, np.nan, 1 / 8])
