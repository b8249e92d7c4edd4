import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from renalflow.methods.base import NotEstimable
from renalflow.methods.distributions import DISTRIBUTIONS
from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.parametric import fit_distribution, weibull_from_points


def _scipy(family, *shapes, scale):
    return lambda t: family.logpdf(t, *shapes, scale=scale), lambda t: family.logsf(t, *shapes, scale=scale)


def _gompertz(log_rate, shape):
    def log_survival(t):
        return -np.exp(log_rate) * np.expm1(shape * t) / shape

    return lambda t: log_rate + shape * t + log_survival(t), log_survival


PLAIN = {
    "exponential": lambda m: _scipy(stats.expon, scale=np.exp(m)),
    "weibull": lambda m, s: _scipy(stats.weibull_min, np.exp(-s), scale=np.exp(m)),
    "lognormal": lambda m, s: _scipy(stats.lognorm, np.exp(s), scale=np.exp(m)),
    "loglogistic": lambda m, s: _scipy(stats.fisk, np.exp(-s), scale=np.exp(m)),
    "gompertz": _gompertz,
    "generalised_gamma": lambda m, s, q: _scipy(
        stats.gengamma, q**-2, q / np.exp(s), scale=np.exp(m) * (q**2) ** (np.exp(s) / q)
    ),
}


def assert_is_the_maximum(name, sample, design):
    """A plainly written likelihood has the fit's height and curvature there, and no slope."""
    fit, width = fit_distribution(name, sample, design), design.shape[1]

    def loglik(point):
        log_density, log_survival = PLAIN[name](design @ point[:width], *point[width:])
        at_exit = np.where(sample.event, log_density(sample.time), log_survival(sample.time))
        return (at_exit - log_survival(sample.entry)) @ sample.count

    root = np.linalg.cholesky(fit.covariance)
    origin = np.zeros(len(root))

    def standardised(z):
        return loglik(fit.estimates + root @ z)

    assert_allclose(fit.loglik, loglik(fit.estimates), rtol=1e-10)
    assert_allclose(approx_fprime(origin, standardised, 1e-4, centered=True), 0, atol=1e-6)
    assert_allclose(-approx_hess3(origin, standardised, 1e-3), np.eye(len(root)), atol=1e-5)


def simulate(size=200):
    random = np.random.default_rng(3)
    design = np.column_stack([np.ones(size), random.integers(0, 2, size), random.normal(50, 10, size)])
    life = random.gamma(2, 2, size) * np.exp(design @ [1, 0.4, -0.02])
    time = np.ceil(12 * np.minimum(life, random.uniform(0, 15, size))) / 12
    entry = time * random.random(size) * (random.random(size) < 0.3)
    return Sample.of(time, life <= time, entry, random.integers(1, 4, size)), design


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("columns", [1, 3])
def test_ties_censoring_late_entry_counts_and_covariates(name, columns):
    sample, design = simulate()
    assert_is_the_maximum(name, sample, design[:, :columns])


def test_a_generalised_gamma_on_the_far_side_of_the_log_normal():
    sample = Sample.of(1 / np.random.default_rng(4).gamma(2, 1, 200), 1)
    assert fit_distribution("generalised_gamma", sample).estimates[-1] < 0
    assert_is_the_maximum("generalised_gamma", sample, np.ones((200, 1)))


def left_truncated(seed):
    """Simulated generalised gamma lifetimes of random parameters, with one of three kinds of entry and of censoring."""
    random = np.random.default_rng(seed)
    size, q = random.choice([60, 200, 400]), random.choice([-1.5, -0.5, 0.05, 0.5, 1, 2])
    sigma = random.choice([0.05, 0.12, 0.3, 0.8, 2])
    mu = random.choice([-1, 1.5, 4.3] if sigma < 0.5 else [-1, 1.5])
    life = np.exp(mu + sigma * np.log(q * q * random.gamma(q**-2, 1, 20 * size)) / q)
    latest, kind = np.quantile(life, random.choice([0.1, 0.4, 0.7, 0.95])), random.integers(3)
    entry = [
        random.uniform(0, latest, len(life)),
        random.uniform(0, latest, len(life)) * (random.random(len(life)) < 0.5),
        random.uniform(np.quantile(life, 0.02), latest, len(life)),
    ][kind]
    seen, kind = np.flatnonzero(life > entry)[:size], random.integers(3)
    life, entry = life[seen], entry[seen]
    end = [
        np.inf,
        entry + random.exponential(3 * np.median(life - entry), len(life)),
        np.maximum(np.quantile(life, 0.85), entry * 1.01),
    ][kind]
    return Sample.of(np.minimum(life, end), life <= end, entry)


@pytest.mark.parametrize(
    ("seed", "searched"),
    [
        (33, [1.500, -2.128, 0.066]),
        (84, [4.311, -3.158, 1.173]),
        (178, [-0.997, -3.008, 1.081]),
        (260, [4.307, -3.109, 2.401]),
        (291, [1.492, -3.149, -0.897]),
        (298, [1.463, -1.165, 0.336]),
    ],
)
def test_a_generalised_gamma_with_late_entry_finds_the_maximum_of_a_slow_search(seed, searched):
    """The search was Nelder and Mead's, on a likelihood written apart, from the best of 13 values of q."""
    assert_allclose(fit_distribution("generalised_gamma", left_truncated(seed)).estimates, searched, atol=1e-3)


def test_a_generalised_gamma_whose_profile_rises_for_ever_has_no_fit():
    with pytest.raises(NotEstimable, match="no maximum"):
        fit_distribution("generalised_gamma", left_truncated(34))


def test_symmetric_log_times_give_a_q_of_zero():
    logs = stats.norm.ppf(np.linspace(0.01, 0.99, 50))
    fit = fit_distribution("generalised_gamma", Sample.of(np.exp(logs), 1))
    assert_allclose(fit.estimates, [0, np.log(logs.std()), 0], atol=1e-8)


def test_a_gompertz_with_events_only_in_the_first_days_of_twenty_years():
    sample = Sample.of(np.array([1, 2, 2, 5, 7305]) / 365.25, [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 30])
    assert_is_the_maximum("gompertz", sample, np.ones((5, 1)))


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_million_of_each_shrinks_only_the_errors(name):
    few = simulate()[0]
    small, large = (fit_distribution(name, Sample.of(few.time, few.event, few.entry, n)) for n in (1, 1e6))
    assert_allclose(large.estimates, small.estimates, rtol=1e-7)
    assert_allclose(large.covariance * 1e6, small.covariance, rtol=1e-5)


def test_the_exponential_is_events_over_time():
    """Time 0 is half a day. The last row enters as it leaves, so it was never at risk."""
    fit = fit_distribution("exponential", Sample.of([0, 2, 5, 4], [1, 1, 0, 1], [0, 0, 1, 4], [1, 3, 1, 1]))
    rate = 4 / (10 + 0.5 / 365.25)
    value, variance = fit.transform(lambda p: np.exp(-p))
    assert_allclose([value[0], variance[0, 0]], [rate, rate**2 / 4], rtol=1e-7)
    deviance = -2 * (4 * np.log(rate) - 4)
    assert_allclose([fit.aic, fit.bic], [deviance + 2, deviance + np.log(5)])


@pytest.mark.parametrize(
    ("name", "events", "covariate", "reason"),
    [
        ("exponential", [0, 0, 0, 0, 0], None, "no events"),
        ("weibull", [0, 0, 0, 0, 1], None, "longest time"),
        ("weibull", [1, 1, 0, 1, 0], [2, 2, 2, 2, 2], "worked out from the others"),
        ("weibull", [1, 1, 0, 1, 0], [1, 2, np.nan, 2, 2], "missing"),
        *((name, [1, 1, 0, 1, 0], [0, 0, 1, 0, 1], "likelihood") for name in DISTRIBUTIONS),
        ("generalised_gamma", [1, 1, 1, 1, 1], None, "likelihood"),
    ],
)
def test_not_estimable(name, events, covariate, reason):
    design = covariate and np.column_stack([np.ones(5), covariate])
    with pytest.raises(NotEstimable, match=reason):
        fit_distribution(name, Sample.of([1, 2, 3, 4, 5], events), design)


def test_an_event_with_a_count_of_zero_is_no_event():
    with pytest.raises(NotEstimable, match="no events"):
        fit_distribution("weibull", Sample.of([1, 2], [1, 0], count=[0, 5]))


def test_majones_cadaver_grafts_of_1967():
    fit = weibull_from_points([2, 5], [0.387, 0.266])
    natural = fit.distribution.natural(*fit.estimates)
    assert_allclose([natural["a"], natural["b"]], [0.7380155, 0.3632594], atol=5e-8, rtol=0)


def test_least_squares_passes_over_points_that_are_off_the_plot():
    times, survival = np.array([[1, 2, 3, 4, 5], [0.453, 0.387, 0.339, 0.291, 0.266]])
    line = stats.linregress(np.log(times), np.log(-np.log(survival)))
    fit = weibull_from_points([0, 0.1, *times, 30], [1, 1, *survival, 0])
    natural = fit.distribution.natural(*fit.estimates)
    assert_allclose([natural["a"], natural["b"]], [np.exp(line.intercept), line.slope], rtol=1e-10)


@pytest.mark.parametrize(
    ("survival", "reason"),
    [([1, 0.5], "two points"), ([0.665, 0.665], "does not fall"), ([0.5, 0.6], "does not fall")],
)
def test_points_that_give_no_curve(survival, reason):
    with pytest.raises(NotEstimable, match=reason):
        weibull_from_points([4, 5], survival)
