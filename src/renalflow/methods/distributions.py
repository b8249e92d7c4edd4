"""Parametric survival distributions. Times are in years.

Each is written in unbounded parameters: a location, which covariates shift, then up to two more.
For all but the Gompertz, log T = location + exp(log_sigma) × W, as in R's survreg.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from renalflow.methods.base import Floats, floats

Parameters = tuple[Floats | float, ...]

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Distribution(ABC):
    extra: tuple[str, ...] = ()
    """Names of the parameters after the location."""

    @abstractmethod
    def log_survival(self, time: Floats, parameters: Parameters) -> Floats: ...

    @abstractmethod
    def log_density(self, time: Floats, parameters: Parameters) -> Floats: ...

    @abstractmethod
    def natural(self, *parameters: float) -> dict[str, float]:
        """The parameters under the names that textbooks use."""

    @abstractmethod
    def mean(self, *parameters: float) -> float:
        """The area under the whole curve, which may be infinite."""

    @abstractmethod
    def median(self, *parameters: float) -> float: ...

    def start(self, rate: float) -> list[float]:
        """Parameters close to a constant hazard of `rate`."""
        return [-np.log(rate), *[0.0] * len(self.extra)]

    def cumulative_hazard(self, time: Floats, parameters: Parameters) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return -self.log_survival(floats(time), parameters)


class _LogLocationScale(Distribution):
    extra: tuple[str, ...] = ("log_sigma",)

    @abstractmethod
    def _log_tail(self, w: Floats, parameters: Parameters) -> Floats:
        """log P(W > w)."""

    @abstractmethod
    def _log_peak(self, w: Floats, parameters: Parameters) -> Floats:
        """The log density of W."""

    def _standardise(self, time: Floats, parameters: Parameters) -> Floats:
        return floats((np.log(time) - parameters[0]) / np.exp(parameters[1]))

    def log_survival(self, time: Floats, parameters: Parameters) -> Floats:
        return self._log_tail(self._standardise(time, parameters), parameters)

    def log_density(self, time: Floats, parameters: Parameters) -> Floats:
        return self._log_peak(self._standardise(time, parameters), parameters) - parameters[1] - np.log(time)


class Exponential(Distribution):
    """S(t) = exp(−rate × t)."""

    def log_survival(self, time: Floats, parameters: Parameters) -> Floats:
        return floats(-time * np.exp(-parameters[0]))

    def log_density(self, time: Floats, parameters: Parameters) -> Floats:
        return self.log_survival(time, parameters) - parameters[0]

    def natural(self, *parameters: float) -> dict[str, float]:
        return {"rate": np.exp(-parameters[0])}

    def mean(self, *parameters: float) -> float:
        return float(np.exp(parameters[0]))

    def median(self, *parameters: float) -> float:
        return self.mean(*parameters) * float(np.log(2))


class Weibull(_LogLocationScale):
    """S(t) = exp(−a × t^b) = exp(−(t / scale)^shape)."""

    def _log_tail(self, w: Floats, parameters: Parameters) -> Floats:
        return -np.exp(w)

    def _log_peak(self, w: Floats, parameters: Parameters) -> Floats:
        return w - np.exp(w)

    def natural(self, *parameters: float) -> dict[str, float]:
        location, shape = parameters[0], np.exp(-parameters[1])
        return {"shape": shape, "scale": np.exp(location), "a": np.exp(-location * shape), "b": shape}

    def mean(self, *parameters: float) -> float:
        return float(np.exp(parameters[0] + special.gammaln(1 + np.exp(parameters[1]))))

    def median(self, *parameters: float) -> float:
        return float(np.exp(parameters[0]) * np.log(2) ** np.exp(parameters[1]))


class LogNormal(_LogLocationScale):
    """log T is normal with mean `meanlog` and standard deviation `sdlog`."""

    def _log_tail(self, w: Floats, parameters: Parameters) -> Floats:
        return floats(special.log_ndtr(-w))

    def _log_peak(self, w: Floats, parameters: Parameters) -> Floats:
        return floats(-(w**2) / 2 - _LOG_ROOT_TWO_PI)

    def natural(self, *parameters: float) -> dict[str, float]:
        return {"meanlog": parameters[0], "sdlog": np.exp(parameters[1])}

    def mean(self, *parameters: float) -> float:
        return float(np.exp(parameters[0] + np.exp(2 * parameters[1]) / 2))

    def median(self, *parameters: float) -> float:
        return float(np.exp(parameters[0]))


class LogLogistic(_LogLocationScale):
    """S(t) = 1 / (1 + (t / scale)^shape)."""

    def _log_tail(self, w: Floats, parameters: Parameters) -> Floats:
        return floats(special.log_expit(-w))

    def _log_peak(self, w: Floats, parameters: Parameters) -> Floats:
        return floats(w + 2 * special.log_expit(-w))

    def natural(self, *parameters: float) -> dict[str, float]:
        return {"shape": np.exp(-parameters[1]), "scale": np.exp(parameters[0])}

    def mean(self, *parameters: float) -> float:
        sigma = np.exp(parameters[1])
        return float(np.exp(parameters[0]) / np.sinc(sigma)) if sigma < 1 else np.inf

    def median(self, *parameters: float) -> float:
        return float(np.exp(parameters[0]))


class Gompertz(Distribution):
    """Hazard = rate × exp(shape × t). The location is log(rate), so covariates multiply the hazard.

    With a negative shape some never have the event, and the mean is infinite.
    """

    extra = ("shape",)

    def start(self, rate: float) -> list[float]:
        return [np.log(rate), 0.0]

    def log_survival(self, time: Floats, parameters: Parameters) -> Floats:
        return floats(-np.exp(parameters[0]) * time * special.exprel(parameters[1] * time))

    def log_density(self, time: Floats, parameters: Parameters) -> Floats:
        return self.log_survival(time, parameters) + parameters[0] + parameters[1] * time

    def natural(self, *parameters: float) -> dict[str, float]:
        return {"rate": np.exp(parameters[0]), "shape": parameters[1]}

    def mean(self, *parameters: float) -> float:
        rate, shape = np.exp(parameters[0]), parameters[1]
        if shape <= 0:
            return np.inf if shape < 0 else float(1 / rate)
        x = rate / shape
        return float((np.exp(x) * special.exp1(x) if x < 500 else special.hyperu(1, 1, x)) / shape)

    def median(self, *parameters: float) -> float:
        if_constant = np.log(2) / np.exp(parameters[0])
        bent = parameters[1] * if_constant
        if bent <= -1:
            return np.inf
        return float(if_constant * (np.log1p(bent) / bent if bent else 1))


def _bend(z: Floats) -> Floats:
    """(exp(z) − 1 − z) / z², which is 1/2 at 0."""
    small = np.abs(z) < 1e-2
    series = 1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720 + z / 5040))))
    return np.where(small, series, (np.expm1(z) - z) / np.where(small, 1, z) ** 2)


def _stirling_error(inverse: float) -> float:
    """log Γ(k) less Stirling's formula for it, at k = 1 / `inverse`."""
    if inverse < 1e-2:
        return inverse / 12 - inverse**3 / 360 + inverse**5 / 1260
    k = 1 / inverse
    return float(special.gammaln(k) - (k - 0.5) * np.log(k) + k - _LOG_ROOT_TWO_PI)


class GeneralisedGamma(_LogLocationScale):
    """Prentice's (1974) form, as in R's flexsurv: q = 1 is the Weibull and q = 0 the log-normal.

    exp(q × W) / q² is gamma with shape 1 / q². The formulas are arranged to stay smooth through q = 0.
    """

    extra = ("log_sigma", "q")
    _NEARLY_LOG_NORMAL = 3e-3

    def _log_tail(self, w: Floats, parameters: Parameters) -> Floats:
        q = float(parameters[2])
        if abs(q) < self._NEARLY_LOG_NORMAL:
            return self._nearly_normal_log_tail(w, q)
        k, log_x = q**-2, q * w - np.log(q**2)
        # With a large q, x underflows while the probability below it, x^k / Γ(k + 1), is far from 0.
        log_below = k * np.minimum(log_x, -40) - special.gammaln(k + 1)
        if q > 0:
            near_zero, tail = np.log1p(-np.exp(log_below)), special.gammaincc
        else:
            near_zero, tail = log_below, special.gammainc
        return floats(np.where(log_x < -40, near_zero, np.log(tail(k, np.exp(np.maximum(log_x, -40))))))

    @staticmethod
    def _nearly_normal_log_tail(w: Floats, q: float) -> Floats:
        """Temme's (1979) expansion: scipy's incomplete gamma function loses its tails at so large a shape."""
        w = np.clip(w, -200, 200)
        deviate = w * np.sqrt(2 * _bend(q * w))
        eta, normal = q * deviate, special.log_ndtr(-deviate)
        series = -1 / 3 + eta * (1 / 12 + eta * (-2 / 135 + eta / 864)) - q**2 * (1 / 540 + eta / 288)
        return floats(normal + np.log1p(q * series * np.exp(-(deviate**2) / 2 - _LOG_ROOT_TWO_PI - normal)))

    def _log_peak(self, w: Floats, parameters: Parameters) -> Floats:
        q = float(parameters[2])
        return floats(-(w**2) * _bend(q * w) - _stirling_error(q**2) - _LOG_ROOT_TWO_PI)

    def start(self, rate: float) -> list[float]:
        return [-np.log(rate), 0.0, 1.0]

    def natural(self, *parameters: float) -> dict[str, float]:
        return {"mu": parameters[0], "sigma": np.exp(parameters[1]), "q": parameters[2]}

    def mean(self, *parameters: float) -> float:
        """exp(mu) × Γ(k + sigma / q) / Γ(k) / k^(sigma / q), with k = 1 / q²."""
        location, sigma, q = parameters[0], np.exp(parameters[1]), parameters[2]
        if sigma * q <= -1:
            return np.inf
        z = np.log1p(sigma * q)
        leading = (sigma / special.exprel(z)) ** 2 * np.exp(z) * _bend(-z) - z / 2
        return float(np.exp(location + leading + _stirling_error(q**2 * np.exp(-z)) - _stirling_error(q**2)))

    def median(self, *parameters: float) -> float:
        location, sigma, q = parameters[0], np.exp(parameters[1]), parameters[2]
        if abs(q) < self._NEARLY_LOG_NORMAL:
            w = -q / 3 - 29 * q**3 / 810
        elif abs(q) > 10:
            w = q * (special.gammaln(1 + q**-2) - np.log(2)) + np.log(q**2) / q
        else:
            w = np.log(q**2 * special.gammaincinv(q**-2, 0.5)) / q
        return float(np.exp(location + sigma * w))


DISTRIBUTIONS: dict[str, Distribution] = {
    "exponential": Exponential(),
    "weibull": Weibull(),
    "gompertz": Gompertz(),
    "lognormal": LogNormal(),
    "loglogistic": LogLogistic(),
    "generalised_gamma": GeneralisedGamma(),
}
