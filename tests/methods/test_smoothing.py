import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from renalflow.methods.base import NotEstimable
from renalflow.methods.smoothing import smooth_rates

CELL = np.arange(60)
SUBGROUP = CELL // 3
DESIGN = np.column_stack([np.ones(60), SUBGROUP // 2 - 4.5, SUBGROUP % 2, CELL % 3])


def simulate(seed=0, sigma=0.5, size=60.0):
    random = np.random.default_rng(seed)
    years = size * random.lognormal(0, 1, 60)
    rates = np.exp(DESIGN @ [-3, 0.2, 0.3, -0.1] + random.normal(0, sigma, 20)[SUBGROUP])
    return random.poisson(years * rates).astype(float), years


def laplace(point, events, years, groups):
    """The log-likelihood, each cell's log rate and the variance of its mode, found by bisection."""
    member, sigma = np.eye(groups.max() + 1)[groups], point[-1]
    linear = DESIGN @ point[:-1]
    low, high = np.full((2, member.shape[1]), [[-10.0], [10.0]])
    for _ in range(60):
        mode = (low + high) / 2
        fitted = years * np.exp(linear + member @ mode)
        rising = (events - fitted) @ member > mode / sigma**2
        low, high = np.where(rising, mode, low), np.where(rising, high, mode)
    variance = 1 / (fitted @ member + 1 / sigma**2)
    peak = stats.poisson.logpmf(events, fitted).sum() + stats.norm.logpdf(mode, 0, sigma).sum()
    return peak + np.log(2 * np.pi * variance).sum() / 2, linear + member @ mode, member @ variance


@pytest.mark.parametrize("groups", [SUBGROUP, CELL], ids=["subgroup", "cell"])
def test_against_a_plainly_written_laplace_likelihood(groups):
    events, years = simulate()
    fit = smooth_rates(events, years, DESIGN, groups)
    best = np.append(fit.coefficients, fit.sigma)
    loglik, log_rate, _ = laplace(best, events, years, groups)
    assert_allclose([fit.loglik, fit.aic], [loglik, 10 - 2 * loglik], rtol=1e-10)
    assert_allclose(fit.rate, np.exp(log_rate), rtol=1e-10)

    def part(index):
        return lambda point: laplace(point, events, years, groups)[index]

    assert_allclose(approx_fprime(best, part(0), 1e-5, centered=True), 0, atol=1e-6)
    covariance = np.linalg.inv(-approx_hess3(best, part(0), 1e-4))
    assert_allclose(np.append(fit.standard_errors, fit.sigma_se), np.sqrt(np.diag(covariance)), rtol=1e-5)


def mean_squared_error(events, years, groups, estimates):
    """Of the log rates, over a fine grid of σ, with β and every u as one vector of unknowns."""
    terms = np.column_stack([DESIGN, np.eye(groups.max() + 1)[groups]])
    point = np.append([-3, 0.2, 0.3, -0.1], np.zeros(groups.max() + 1))
    log_weights, errors = [], []
    for sigma in np.arange(0.0025, 2.5, 0.005):
        precision = linalg.block_diag(np.zeros((4, 4)), np.eye(len(point) - 4) / sigma**2)
        for _ in range(6):
            fitted = years * np.exp(terms @ point)
            information = terms.T * fitted @ terms + precision
            point = point + np.linalg.solve(information, terms.T @ (events - fitted) - precision @ point)
        peak = events @ np.log(fitted) - fitted.sum() + stats.norm.logpdf(point[4:], 0, sigma).sum()
        log_weights.append(peak - np.linalg.slogdet(information)[1] / 2 + stats.chi.logpdf(sigma, 1.5))
        shift = terms @ point - estimates
        errors.append(terms @ np.linalg.solve(information, terms.T) + np.outer(shift, shift))
    return np.average(errors, axis=0, weights=np.exp(log_weights - np.max(log_weights)))


@pytest.mark.parametrize(
    ("groups", "sigma", "design_effect"), [(SUBGROUP, 0, 1), (SUBGROUP, 0.5, 1), (SUBGROUP, 0.5, 2), (CELL, 0.2, 1)]
)
def test_errors_against_plainly_integrating_sigma_out(groups, sigma, design_effect):
    events, years = simulate(sigma=sigma)
    years[:3] = 0
    events[:3] = 0
    fit = smooth_rates(events, years, DESIGN, groups, design_effect)
    assert_allclose(fit.rate, smooth_rates(events, years, DESIGN, groups).rate, rtol=0)
    expected = mean_squared_error(events / design_effect, years / design_effect + 1e-12, groups, np.log(fit.rate))
    assert_allclose(fit.log_rate_se, np.sqrt(np.diag(expected)), rtol=0.005)
    loadings = np.column_stack([fit.shared_error, np.eye(60)[groups] * fit.group_error[:, None]])
    pooled = np.array([years * fit.rate * among for among in (CELL >= 0, CELL < 30, CELL % 3 == 0)])
    assert_allclose(
        np.linalg.norm(pooled @ loadings, axis=1), np.sqrt(np.diag(pooled @ expected @ pooled.T)), rtol=0.02
    )


def test_with_no_extra_variation_it_is_poisson_regression():
    years = simulate()[1]
    events = np.round(years * np.exp(DESIGN @ [-2, 0.2, 0.3, -0.1]))
    fit = smooth_rates(events, years, DESIGN, SUBGROUP)
    peer = sm.GLM(events, DESIGN, sm.families.Poisson(), exposure=years).fit(tol=1e-13)
    assert fit.sigma == 0
    assert np.isnan(fit.sigma_se)
    assert_allclose([fit.coefficients, fit.standard_errors], [peer.params, peer.bse], rtol=1e-6)
    assert_allclose(fit.loglik, peer.llf, rtol=1e-10)
    assert_allclose(fit.rate * years, peer.mu, rtol=1e-8)
    assert (fit.log_rate_se**2 > np.diag(DESIGN @ peer.cov_params() @ DESIGN.T)).all()  # σ may yet be over 0


def test_an_effect_on_the_terms_widens_their_part_alone():
    events, years = simulate()
    plain, wide = (smooth_rates(events, years, DESIGN, CELL, effect_on_terms=effect) for effect in (1, 4))
    assert_allclose(wide.shared_error, plain.shared_error * [2, 2, 2, 2, 1, 1], atol=1e-12)


def test_a_single_cell_is_its_own_rate():
    fit = smooth_rates([25], [100], [[1]], ["all"])
    assert_allclose([fit.rate[0], fit.log_rate_se[0], fit.sigma], [0.25, 0.2, 0], rtol=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_huge_counts_are_left_as_observed(seed):
    events, years = simulate(seed, sigma=1.5, size=1e9)
    fit = smooth_rates(events, years, DESIGN, CELL)
    assert_allclose(fit.rate, events / years, rtol=1e-3)
    assert_allclose(fit.sigma, sm.OLS(np.log(events / years), DESIGN).fit().resid.std(), rtol=1e-4)


def test_cells_without_data_are_predicted_and_change_nothing():
    events, years = simulate()
    years[:4], events[4] = 0, np.nan
    fit, without = (
        smooth_rates(events, years, DESIGN, SUBGROUP),
        smooth_rates(events[5:], years[5:], DESIGN[5:], SUBGROUP[5:]),
    )
    assert_allclose(fit.rate[5:], without.rate, rtol=1e-7)
    modes = [0, 0, 0, without.mode[0], without.mode[0]]
    assert_allclose(fit.rate[:5], np.exp(DESIGN[:5] @ without.coefficients + modes), rtol=1e-7)
    assert_allclose(fit.log_rate_se[5:], without.log_rate_se, rtol=1e-6)


@pytest.mark.parametrize(("level", "unknown"), [(1, [2]), (0, [0, 2])], ids=["other level", "reference level"])
@pytest.mark.parametrize("lacks", ["events", "person-years"])
def test_a_level_with_nothing_to_fit(level, unknown, lacks):
    events, years = simulate()
    rest = DESIGN[:, 2] != level
    fit = smooth_rates(events * rest, years if lacks == "events" else years * rest, DESIGN, SUBGROUP)
    without = smooth_rates(events[rest], years[rest], DESIGN[rest][:, [0, 1, 3]], SUBGROUP[rest])
    assert_allclose(fit.rate[~rest], 0 if lacks == "events" else np.nan)
    assert np.isnan(fit.log_rate_se[~rest]).all()
    assert_allclose(fit.rate[rest], without.rate, rtol=1e-7)
    assert_allclose(fit.coefficients[[1, 3]], without.coefficients[1:], rtol=1e-7)
    assert np.flatnonzero(np.isnan(fit.coefficients)).tolist() == unknown
    assert np.flatnonzero(np.isnan(fit.standard_errors)).tolist() == unknown


@pytest.mark.parametrize(("events", "rates"), [([0, 0, 6], [0, 0, 0.6]), ([0, 6, 0], [0.2, 0.2, 0.2])])
def test_a_slope_separates_only_when_the_events_are_at_one_end(events, rates):
    assert_allclose(smooth_rates(events, [10] * 3, [[1, 1], [1, 2], [1, 3]], [0, 0, 0]).rate, rates, rtol=1e-7)


def test_an_aliased_column_changes_nothing():
    events, years = simulate()
    plain = smooth_rates(events, years, DESIGN, SUBGROUP)
    fit = smooth_rates(events, years, np.column_stack([DESIGN, 1 - DESIGN[:, 2]]), SUBGROUP.astype(str))
    assert_allclose([*fit.coefficients, fit.aic], [*plain.coefficients, np.nan, plain.aic], rtol=1e-7)


@pytest.mark.parametrize(("years", "reason"), [([5, 5], "no events"), ([0, 0], "no person-years")])
def test_not_estimable(years, reason):
    with pytest.raises(NotEstimable, match=reason):
        smooth_rates([0, 0], years, [[1], [1]], [0, 1])


def test_a_peak_at_zero_does_not_hide_a_higher_one():
    events, years = np.array([10, 11, 0, 2]), np.array([1000, 1000, 1, 1])
    fit = smooth_rates(events, years, np.ones((4, 1)), range(4))
    pooled = years * events.sum() / years.sum()
    assert ((events - pooled) ** 2 - pooled).sum() < 0  # the likelihood falls as σ leaves 0
    assert fit.sigma > 1
    assert fit.loglik > stats.poisson.logpmf(events, pooled).sum() + 1
