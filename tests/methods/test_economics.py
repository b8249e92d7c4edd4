from math import exp

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from renalflow.methods.economics import (
    AgeWeight,
    dalys,
    discounted_years,
    lifetime_cost,
    trade_off_weights,
    weighted_years,
)

KAMINOTA = AgeWeight(k=1, beta=0.04, c=0.16243)


def printed_formula(a, length, r, k, beta, c):
    """As printed in Kaminota (2001)."""
    s = r + beta
    bracket = exp(-s * (length + a)) * (-s * (length + a) - 1) - exp(-s * a) * (-s * a - 1)
    return k * c * exp(r * a) / s**2 * bracket + (1 - k) / r * (1 - exp(-r * length))


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(st.floats(0, 100), st.floats(0, 90), st.floats(0.001, 0.2), st.floats(0, 1), st.floats(0.01, 0.1))
def test_weighted_years_is_the_printed_formula(age, length, rate, k, beta):
    expected = printed_formula(age, length, rate, k, beta, 0.1658)
    assert weighted_years(age, length, rate, AgeWeight(k, beta)) == pytest.approx(expected, rel=1e-10, abs=1e-11)


@pytest.mark.parametrize("rate", [0, 1e-12])
def test_no_discounting_is_the_limit(rate):
    area = quad(lambda x: 0.16243 * x * exp(-0.04 * x), 30, 70)[0]
    assert weighted_years(30, 40, rate, KAMINOTA) == pytest.approx(area, rel=1e-10)
    assert weighted_years(30, 40, rate) == pytest.approx(40, rel=1e-10)
    assert discounted_years(12.5, rate) == pytest.approx(12.5, rel=1e-10)


def test_dalys_without_weights_or_discounting_are_plain_years():
    result = dalys(50, duration=10, life_at_onset=30, life_at_exit=22, disability_weight=0.25, discount_rate=0)
    assert (*result, result.averted) == (22, 2.5, 30, 5.5)


def test_years_lost_later_are_discounted_yearly():
    result = dalys(15, 46.8, 65.2, 21.3, 0.231, 0.03, KAMINOTA)
    assert result.yll == pytest.approx(printed_formula(61.8, 21.3, 0.03, *KAMINOTA) / 1.03**46.8, rel=1e-12)
    assert result.yld == pytest.approx(0.231 * printed_formula(15, 46.8, 0.03, *KAMINOTA), rel=1e-12)


def test_kaminotas_dialysis_totals():
    """Inputs are his Table 1. He prints 138,019 DALYs averted, at 9,546 thousand yen each."""
    patients = np.array([25, 118, 606, 1201, 3163, 5587, 7416, 5389, 2032, 92])
    at_onset = [75.1, 65.2, 55.5, 45.7, 36.2, 27.1, 18.7, 11.3, 5.9, 2.8]
    duration = [50.2, 46.8, 41.2, 28.9, 19.2, 11.6, 7.2, 4.7, 3.0, 2.5]
    at_exit = [26.9, 21.3, 17.8, 19.6, 19.3, 17.4, 13.3, 8.5, 4.8, 2.2]
    averted = patients @ dalys(range(5, 100, 10), duration, at_onset, at_exit, 0.231, 0.03, KAMINOTA).averted
    cost = patients @ lifetime_cost(discounted_years(duration, 0.03), 5888.4, 5888.4, 0)
    assert (averted, cost / averted) == pytest.approx((138_019, 9_546), rel=0.002)


def test_whole_years_are_paid_in_advance():
    assert discounted_years([0, 1, 3], 0.05) == pytest.approx([0, 1, 1 + 1 / 1.05 + 1 / 1.05**2], rel=1e-12)


def test_a_short_life_pays_part_of_the_first_year_and_all_one_off_costs():
    assert lifetime_cost([0, 0.5, 1, 3], first_year=100, later_years=10, once=7).tolist() == [7, 57, 107, 127]


def test_trade_off_weights():
    assert trade_off_weights([1000, 1250, np.inf]) == pytest.approx([0, 0.2, 1])
