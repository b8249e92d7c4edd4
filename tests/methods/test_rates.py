import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from renalflow.methods.ages import common_bands, from_starts
from renalflow.methods.base import NotEstimable
from renalflow.methods.rates import (
    annual_percent_change,
    direct_rate,
    poisson_limits,
    rate_limits,
    rate_ratio,
    standardised_ratio,
)
from renalflow.methods.standards import standard_population


def garwood(count):
    return np.array([stats.chi2.ppf(0.025, 2 * count) if count else 0, stats.chi2.ppf(0.975, 2 * count + 2)]) / 2


@pytest.mark.parametrize("count", [1, 7, 100_000])
def test_poisson_limits_leave_the_stated_tails(count):
    lower, upper = poisson_limits(count, 0.9)
    assert_allclose([stats.poisson.sf(count - 1, lower), stats.poisson.cdf(count, upper)], 0.05, rtol=1e-9)


@pytest.mark.parametrize("method", ["gamma", "dobson"])
@pytest.mark.parametrize("count", [0, 1, 218])
def test_a_crude_rate_has_exact_limits(method, count):
    expected = np.r_[count, np.sqrt(count), garwood(count)] / 5000
    assert_allclose(rate_limits(direct_rate(count, 5000, 1), method), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "expected"), [("who2000", [16.6178, 14.4267, 19.0828]), ("esp2013", [22.1006, 19.1584, 25.4521])]
)
def test_majones_table_2_agrees_with_r_epitools(name, expected):
    bands, standard = from_starts([0, *range(15, 80, 10)]), standard_population(name)
    common = common_bands(bands, standard)
    weights = [sum(people for part, people in standard.items() if common[part] == band) for band in bands]
    population = [293_200, 175_700, 140_400, 140_100, 142_500, 140_000, 93_800, 49_700]
    rate = rate_limits(direct_rate([9, 18, 12, 35, 45, 42, 38, 19], population, weights))
    assert_allclose(1e5 * np.array([rate.value, rate.lower, rate.upper]), expected, atol=5e-5, rtol=0)


def test_dobsons_limits():
    value, variance = 0.25 * 4 / 100 + 0.75 * 12 / 200, 0.25**2 * 4 / 100**2 + 0.75**2 * 12 / 200**2
    expected = [value, np.sqrt(variance), *(value + np.sqrt(variance / 16) * (garwood(16) - 16))]
    assert_allclose(rate_limits(direct_rate([4, 12], [100, 200], [1, 3]), "dobson"), expected, rtol=1e-10)


def test_dobsons_lower_limit_stops_at_zero():
    assert rate_limits(direct_rate([1, 50], [1, 1e9], [1, 1]), "dobson").lower == 0


def test_no_cases_give_a_finite_upper_limit():
    assert_allclose(rate_limits(direct_rate([0, 0], [10, 1000], [1, 1])), [0, 0, 0, -np.log(0.025) / 20])


def test_an_infinite_population_keeps_its_weight_and_adds_no_doubt():
    assert_allclose(rate_limits(direct_rate([6, 0], [10, np.inf], [1, 1]))[2:], garwood(6) / 20)


@pytest.mark.parametrize(
    ("cases", "population", "standard"),
    [([1, 0], [5, 0], [1, 1]), ([1], [np.nan], [1]), ([], [], []), ([1], [5], [0])],
)
def test_a_rate_needs_people(cases, population, standard):
    with pytest.raises(NotEstimable, match="population"):
        direct_rate(cases, population, standard)


@pytest.mark.parametrize("cases", [0, 3, 40])
def test_a_ratio_of_crude_rates_has_the_exact_binomial_limits(cases):
    share = np.array(stats.binomtest(cases, cases + 9).proportion_ci())
    ratio = rate_ratio(direct_rate(cases, 100, 1), direct_rate(9, 300, 1))
    assert_allclose([ratio.value, *ratio[2:]], [cases / 3, *(3 * share / (1 - share))], rtol=1e-8)
    assert_allclose(ratio.se, cases / 3 * np.sqrt(1 / cases + 1 / 9) if cases else 0)


def test_standardised_ratio():
    assert_allclose(standardised_ratio(16, 8), [2, 0.5, *garwood(16) / 8])
    assert_allclose(standardised_ratio(16, 8, "lognormal")[2:], stats.lognorm(1 / 4, scale=2).interval(0.95))
    assert_allclose(standardised_ratio(0, 8, "lognormal"), [0, 0, *garwood(0) / 8])


def test_a_ratio_needs_a_denominator():
    with pytest.raises(NotEstimable, match="reference rate is 0"):
        rate_ratio(direct_rate(3, 100, 1), direct_rate(0, 100, 1))
    with pytest.raises(NotEstimable, match="no cases are expected"):
        standardised_ratio(3, 0)


def test_annual_percent_change_is_weighted_least_squares():
    years, rates, errors = np.array([[1990, 1991, 1993, 1994, 1999], [10, 12, 11, 15, 19], [1, 2, 1, 3, 2]])
    peer = sm.WLS(np.log(rates), sm.add_constant(years), (rates / errors) ** 2).fit()
    expected = [np.expm1(peer.params[1]), np.exp(peer.params[1]) * peer.bse[1], *np.expm1(peer.conf_int()[1])]
    assert_allclose(annual_percent_change(years, rates, errors), 100 * np.array(expected), rtol=1e-9)


def test_two_years_give_a_change_without_limits():
    assert_allclose(annual_percent_change([2000, 2002], [100, 121], [5, 9]), [10, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("years", "rates", "reason"),
    [([1, 1], [2, 3], "two years"), ([1, 2], [2, 0], "is 0"), ([1, 2], [2, np.nan], "missing")],
)
def test_a_trend_that_cannot_be_estimated(years, rates, reason):
    with pytest.raises(NotEstimable, match=reason):
        annual_percent_change(years, rates, [1, 1])
