import numpy as np
import pytest
import statsmodels.api as sm

from renalflow.methods.recurrence import year_correlation


def test_against_the_pearson_statistic_of_a_poisson_regression():
    random = np.random.default_rng(1)
    years = random.uniform(20, 90, (12, 3))
    events = random.poisson(years * random.gamma(90, 1 / 90, years.shape)).astype(float)
    events[0, 0], years[1, 1] = np.nan, 0
    subgroup, year = np.nonzero((years > 0) & ~np.isnan(events))
    design = np.column_stack([np.eye(12)[subgroup], np.eye(3)[year, 1:]])
    peer = sm.GLM(events[subgroup, year], design, sm.families.Poisson(), exposure=years[subgroup, year]).fit(tol=1e-13)
    assert year_correlation(events, years, 4) == pytest.approx(1 - peer.pearson_chi2 / peer.df_resid / 4)


def test_it_finds_the_share_of_variance_that_lasts():
    """100 patients with a frailty of variance 0.5 and two events a year: variance 200 + 200, half of it lasting."""
    random = np.random.default_rng(1)
    lasting = random.gamma(100, 0.5, (30_000, 1))
    events = random.poisson(2 * (lasting + random.gamma(100, 0.5, (30_000, 3))))
    assert year_correlation(events, np.full(events.shape, 100), 2) == pytest.approx(100 / 400, abs=0.02)


@pytest.mark.parametrize(
    ("events", "expected"),
    [([[20, 20], [40, 40]], 0.5), ([[5, 50], [50, 5]], 0), ([[20, 20]], 0), ([[1, 1], [2, 2]], 0)],
    ids=["no scatter", "more than the dispersion", "one subgroup", "few events"],
)
def test_it_stays_in_range(events, expected):
    assert year_correlation(events, np.ones(np.shape(events)), 2) == expected
