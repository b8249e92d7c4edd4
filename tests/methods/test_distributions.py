import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

from renalflow.methods.distributions import DISTRIBUTIONS

GAMMA = DISTRIBUTIONS["generalised_gamma"]
TIMES = np.array([0.01, 0.5, 3, 12])


def prentice(mu, sigma, q):
    return stats.gengamma(q**-2, q / sigma, scale=np.exp(mu) * (q**2) ** (sigma / q))


PEERS = [
    ("exponential", (1.2,), lambda rate: stats.expon(scale=1 / rate)),
    ("weibull", (1.2, 0.4), lambda shape, scale, a, b: stats.weibull_min(shape, scale=scale)),
    ("weibull", (1.2, -0.4), lambda shape, scale, a, b: stats.weibull_min(b, scale=a ** (-1 / b))),
    ("lognormal", (1.2, 0.4), lambda meanlog, sdlog: stats.lognorm(sdlog, scale=np.exp(meanlog))),
    ("loglogistic", (1.2, -0.4), lambda shape, scale: stats.fisk(shape, scale=scale)),
    ("gompertz", (-2, 0.15), lambda rate, shape: stats.gompertz(rate / shape, scale=1 / shape)),
    *(("generalised_gamma", (1.2, -0.4, q), prentice) for q in (-1.2, -0.09, 0.09, 0.5, 1, 3, 11)),
]


@pytest.mark.parametrize(("name", "parameters", "peer_of"), PEERS)
def test_against_scipy(name, parameters, peer_of):
    ours = DISTRIBUTIONS[name]
    peer = peer_of(**ours.natural(*parameters))
    times = peer.ppf([0.01, 0.3, 0.9, 0.9999])
    assert_allclose(ours.log_survival(times, parameters), peer.logsf(times), rtol=1e-9)
    assert_allclose(ours.log_density(times, parameters), peer.logpdf(times), rtol=1e-9)
    assert_allclose([ours.mean(*parameters), ours.median(*parameters)], [peer.mean(), peer.median()], rtol=1e-8)
    assert ours.cumulative_hazard(np.zeros(1), parameters) == 0


@pytest.mark.parametrize(
    ("name", "parameters", "simpler", "its_parameters"),
    [
        ("generalised_gamma", (1, 0.3, 0), "lognormal", (1, 0.3)),
        ("generalised_gamma", (1, 0.3, 1e-13), "lognormal", (1, 0.3)),
        ("gompertz", (-1, 0), "exponential", (1,)),
        ("gompertz", (-1, 1e-13), "exponential", (1,)),
    ],
)
def test_special_cases(name, parameters, simpler, its_parameters):
    def summary(of, at):
        return np.r_[of.log_survival(TIMES, at), of.log_density(TIMES, at), of.mean(*at), of.median(*at)]

    assert_allclose(summary(DISTRIBUTIONS[name], parameters), summary(DISTRIBUTIONS[simpler], its_parameters), 1e-10)


@pytest.mark.parametrize("q", [-4e-3, -2.9e-3, -2e-4, 5e-5, 2e-4, 2.9e-3, 4e-3])
def test_near_the_log_normal_everything_follows_from_the_density(q):
    def above(start, power=0):
        def integrand(w):
            return np.exp(GAMMA.log_density(np.exp(w), (0, 0, q)) + (1 + power) * w)

        return quad(integrand, start, 15, epsabs=0, epsrel=1e-12)[0]

    deviates = np.array([-5, 0, 2, 5, 8])
    assert_allclose(np.exp(GAMMA.log_survival(np.exp(deviates), (0, 0, q))), [above(w) for w in deviates], 1e-9)
    assert_allclose(GAMMA.mean(0, 0, q), above(-15, power=1), rtol=1e-11)
    assert_allclose(above(np.log(GAMMA.median(0, 0, q))), 0.5, rtol=1e-11)


@pytest.mark.parametrize("q", [-40, 40])
def test_a_large_q_keeps_its_long_tail(q):
    parameters = (0, -4, q)
    median = GAMMA.median(*parameters)
    assert_allclose(GAMMA.cumulative_hazard(median, parameters), np.log(2), rtol=1e-10)
    tail = (median, np.inf) if q < 0 else (0, median)
    assert_allclose(quad(lambda t: np.exp(GAMMA.log_density(t, parameters)), *tail)[0], 0.5, rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("loglogistic", (1, 0)), ("gompertz", (0, -0.1)), ("generalised_gamma", (1, 0, -1))],
)
def test_infinite_means(name, parameters):
    assert DISTRIBUTIONS[name].mean(*parameters) == np.inf


def test_a_gompertz_that_levels_off_above_one_half_has_no_median():
    gompertz = DISTRIBUTIONS["gompertz"]
    assert gompertz.median(0, -2) == np.inf
    assert_allclose(1 - np.exp(-gompertz.median(0, -1)), np.log(2))
