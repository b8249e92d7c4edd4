import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

from renalflow.methods.base import NotEstimable
from renalflow.methods.kaplan_meier import Sample, difference_test, kaplan_meier, log_rank, snap

_random = np.random.default_rng(1)
TIME, EVENT = np.ceil(_random.exponential(8, 90)), _random.random(90) < 0.7
EVENT[TIME.argmax()] = False
GROUP = np.arange(90) % 3


def test_curve_and_errors_agree_with_statsmodels():
    curve, peer = kaplan_meier(Sample.of(TIME, EVENT)), SurvfuncRight(TIME, EVENT)
    steps = curve.step_at(peer.surv_times)
    assert_allclose([curve.survival[steps], curve.se[steps]], [peer.surv_prob, peer.surv_prob_se], rtol=1e-10)
    median = curve.median()
    assert (median.value, *median[2:]) == (peer.quantile(0.5), *peer.quantile_ci(0.5, method="cloglog"))


def test_limits_agree_with_scipy():
    peer = stats.ecdf(stats.CensoredData.right_censored(TIME, ~EVENT)).sf.confidence_interval(0.9, method="log-log")
    limits = kaplan_meier(Sample.of(TIME, EVENT)).limits(0.9)
    assert_allclose(limits, [peer.low.probabilities, peer.high.probabilities], rtol=1e-10)


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.booleans(), st.integers(0, 3)), min_size=1))
def test_ties_late_entry_and_counts_against_counting_heads(rows):
    people = [(entry, entry + stay, died) for entry, stay, died, count in rows for _ in range(count)]
    entry, stay, died, count = np.array(rows).T
    curve, survival = kaplan_meier(Sample.of(entry + stay, died, entry, count)), 1.0
    for step, time in enumerate(curve.time):
        deaths = [died and end == time for start, end, died in people if (start < time or not start) and time <= end]
        survival *= 1 - sum(deaths) / max(len(deaths), 1)
        assert (curve.at_risk[step], curve.events[step]) == (len(deaths), sum(deaths))
        assert curve.survival[step] == pytest.approx(survival)


def test_a_curve_at_one_or_zero_has_no_limits():
    curve = kaplan_meier(Sample.of([1, 2], [0, 1]))
    assert_array_equal([curve.survival, curve.se, curve.censored], [[1, 0], [0, 0], [1, 0]])
    assert np.isnan(curve.limits()).all()
    assert curve.step_at([0.5, 1, 9]).tolist() == [-1, 0, 1]


def test_fractional_counts_reach_zero_exactly():
    curve = kaplan_meier(Sample.of([1, 2, 2, 2], 1, count=[0.6, 0.1, 0.2, 0.3]))
    assert curve.survival[-1] == curve.se[-1] == 0


@pytest.mark.parametrize(
    ("events", "median"), [([1, 1, 1, 1], 2.5), ([0, 1, 1, 1], 3), ([1, 1, 0, 1], 3), ([1, 0, 0, 0], np.nan)]
)
def test_median(events, median):
    assert_array_equal(kaplan_meier(Sample.of([1, 2, 3, 4], events)).median().value, median)


@pytest.mark.parametrize("horizon", [0.5, 7.5, 1000])
def test_without_censoring_the_restricted_mean_is_a_sample_mean(horizon):
    cut = np.minimum(TIME, horizon)
    mean = kaplan_meier(Sample.of(TIME, 1)).restricted_mean(horizon)
    assert_allclose(mean[:2], [cut.mean(), cut.std() / np.sqrt(len(cut))], rtol=1e-10)


@pytest.mark.parametrize("late", [0, 1])
def test_log_rank_agrees_with_statsmodels(late):
    entry = late * (TIME // 2 + 0.5)
    test = log_rank([Sample.of(TIME[g], EVENT[g], entry[g]) for g in (i == GROUP for i in range(3))])
    assert_allclose([test.chi_square, test.p], survdiff(TIME, EVENT, GROUP, entry=entry if late else None), 1e-10)
    assert test.degrees_of_freedom == 2


def test_a_group_never_at_risk_for_an_event_costs_no_degree_of_freedom():
    test = log_rank([Sample.of([2], [1]), Sample.of([3], [0]), Sample.of([1], [0]), Sample.of([2], [1], [2])])
    assert_allclose([test.observed, test.expected], [[1, 0, 0, 0], [0.5, 0.5, 0, 0]])
    assert_allclose([test.chi_square, test.degrees_of_freedom], 1)


def test_log_rank_without_events():
    with pytest.raises(NotEstimable, match="no event"):
        log_rank([Sample.of([1, 2], 0), Sample.of([3], 0)])


def test_difference_test():
    assert_allclose(difference_test(-0.1, 0.03, 0.04, 30), [0.05, 2 * stats.t.sf(2, 28)])
    assert np.isnan(difference_test(0, 0, 0, 30)[1])


def test_snap_moves_only_rounding():
    recorded = np.array([90, 91]) / 365.25
    assert snap([0.2464065708, 0.2464065709, 0.2465, 9], recorded).tolist() == [*recorded[[0, 0]], 0.2465, 9]
    assert snap([1], np.array([])).tolist() == [1]


@pytest.mark.parametrize("row", [(-1, 1, 0, 1), (np.nan, 1, 0, 1), (1, 1, 2, 1), (1, 2, 0, 1), (1, 1, 0, -1)])
def test_impossible_rows_are_refused(row):
    with pytest.raises(ValueError, match="must be"):
        Sample.of(*([value] for value in row))
