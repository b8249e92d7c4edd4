import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from renalflow.methods.base import divide, log_normal_limits


def test_division_by_zero_gives_the_stand_in():
    assert_array_equal(divide([1, 0, 6], [0, 0, 3]), [np.nan, np.nan, 2])
    assert_array_equal(divide(1, [0, 4], 7), [7, 0.25])


def test_log_normal_limits():
    assert_allclose(log_normal_limits(4, 1, 0.9), stats.lognorm(0.25, scale=4).interval(0.9), rtol=1e-12)


def test_log_normal_limits_at_the_extremes():
    lower, upper = log_normal_limits([0, 1], [1, 1e9], 0.95)
    assert np.isnan([lower[0], upper[0]]).all()
    assert 0 <= lower[1] < 1e-100 < 1e100 < upper[1]
