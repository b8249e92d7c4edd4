import numpy as np
import pytest

from renalflow.methods.base import NotEstimable
from renalflow.methods.joinpoints import joinpoint_segments


def segments(years, cases, most=2):
    return joinpoint_segments(years, cases, np.sqrt(cases), most)


def test_two_turns_are_found_across_a_gap_in_the_years():
    years = np.setdiff1d(np.arange(1990, 2015), [1993, 1994, 2010])
    cases = 1e5 * 1.05 ** np.minimum(years - 1998, 0) * 0.97 ** np.clip(years - 1998, 0, 8)
    found = segments(years, cases * 1.02 ** np.maximum(years - 2006, 0), 3)
    assert np.array(found)[:, :3] == pytest.approx(np.array([(1990, 1998, 5), (1998, 2006, -3), (2006, 2014, 2)]))


@pytest.mark.parametrize(("years", "cases", "scatter"), [(7, 500, 0.1), (20, 20, 0), (20, 20_000, 0.05)])
def test_a_straight_trend_seldom_gets_a_turn_however_it_scatters(years, cases, scatter):
    random, year = np.random.default_rng(1), np.arange(years)
    drawn = random.poisson(cases * np.exp(0.02 * year + random.normal(0, scatter, (300, years))))
    assert np.mean([len(segments(year, each)) > 1 for each in drawn]) < 0.07


def test_a_clear_turn_is_found_and_its_limits_cover_the_truth_under_overdispersion():
    random, year = np.random.default_rng(2), np.arange(21)
    true = 20_000 * 1.05 ** np.minimum(year, 10) * 0.98 ** np.maximum(year - 10, 0)
    found = [segments(year, each) for each in random.poisson(true * random.lognormal(0, 0.03, (300, 21)))]
    assert np.mean([len(each) == 2 for each in found]) > 0.95
    assert 0.91 < np.mean([each[-1].lower < -2 < each[-1].upper for each in found]) < 0.98


def test_a_bend_within_poisson_error_is_no_turn_however_smooth():
    assert len(segments(np.arange(9), [100, 101, 102, 103, 104, 103, 102, 101, 100])) == 1


@pytest.mark.parametrize("cases", [[5], [5, 0, 7]])
def test_one_year_or_a_rate_of_0_gives_no_trend(cases):
    with pytest.raises(NotEstimable):
        segments(np.arange(len(cases)), cases)
