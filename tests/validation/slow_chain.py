"""All five steps the slow, obvious way: loops, general optimisers and numerical integrals.

Nothing of renalflow is used. A patient is (age at onset, years followed, died). `qx` is a list by age for each sex.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, minimize


def bands(starts):
    return list(pairwise([*starts, math.inf]))


def midpoints(starts):
    return [(low + high) / 2 for low, high in pairwise([*starts, 2 * starts[-1] - starts[-2]])]


def mean_ages(patients, starts):
    return [np.mean([age for age, *_ in patients if low <= age < high]) for low, high in bands(starts)]


def sum_by_band(amounts, starts):
    """From (age, amount) pairs."""
    return [sum(amount for age, amount in amounts if low <= age < high) for low, high in bands(starts)]


def _maximise(function, start):
    options = {"xatol": 1e-9, "fatol": 1e-11, "maxfev": 5000}
    return minimize(lambda point: -function(*point), start, method="Nelder-Mead", options=options).x


def standardised_rate(cases, people, standard):
    cells = [(weight / sum(standard), d, n) for weight, d, n in zip(standard, cases, people, strict=True)]
    return sum(w * d / n for w, d, n in cells), math.sqrt(sum(w**2 * d / n**2 for w, d, n in cells))


def exposure(patients, starts):
    """Deaths and person-years at the ages at which they were lived."""
    deaths, years = [], []
    for low, high in bands(starts):
        deaths.append(sum(died for age, time, died in patients if low < age + time <= high))
        years.append(sum(max(0, min(age + time, high) - max(age, low)) for age, time, _ in patients))
    return deaths, years


def smoothed_rates(deaths, years, ages):
    """σ and the rates of a Poisson model that is linear in age, with a random effect for each band."""

    def cells(level, slope, sigma):
        for died, lived, age in zip(deaths, years, ages, strict=True):
            expected = lived * math.exp(level + slope * (age - 60) / 10)
            mode = brentq(lambda u, d, e: sigma**2 * (d - e * math.exp(u)) - u, -20, 20, (died, expected), 1e-15)
            yield died, expected * math.exp(mode), mode

    def laplace(level, slope, sigma):
        return sum(
            died * math.log(mean / died) + died - mean - (mode / sigma) ** 2 / 2 - math.log1p(sigma**2 * mean) / 2
            for died, mean, mode in cells(level, slope, sigma)
        )

    best = _maximise(laplace, [-2, 0.3, 0.2])
    return abs(best[2]), [mean / lived for (_, mean, _), lived in zip(cells(*best), years, strict=True)]


def remaining_life(rates, starts, age):
    def alive(until):
        spans = zip(rates, bands(starts), strict=True)
        return math.exp(-sum(rate * max(0, min(until, high) - max(age, low)) for rate, (low, high) in spans))

    return sum(quad(alive, *span)[0] for span in pairwise([age, *(s for s in starts if s > age), 100]))


def kaplan_meier(patients, until):
    alive = 1
    for moment in sorted({time for _, time, died in patients if died and time <= until}):
        at_risk = [died and time == moment for _, time, died in patients if time >= moment]
        alive *= 1 - sum(at_risk) / len(at_risk)
    return alive


def weibull(patients):
    """a and b of S(t) = exp(−a·t^b), from the score equations."""
    _, time, died = np.array(patients, dtype=float).T
    b = brentq(lambda b: 1 / b + died @ np.log(time) / died.sum() - time**b @ np.log(time) / (time**b).sum(), 0.1, 10)
    return died.sum() / (time**b).sum(), b


def _floored_year(a, b, general, start, stop):
    """The area over one year of age, and the share who outlive it. The two hazards cross once at most."""

    def excess(time):
        return a * b * max(time, 1e-300) ** (b - 1) - general

    crossing = brentq(excess, start, stop) if excess(start) * excess(stop) < 0 else stop

    def alive(time):
        spans = pairwise([start, min(crossing, time), time])
        return math.exp(-sum(max(a * (high**b - low**b), general * (high - low)) for low, high in spans))

    return quad(alive, start, crossing)[0] + quad(alive, crossing, stop)[0], alive(stop)


def floored_duration(a, b, onset, qx):
    """The area under a Weibull curve whose hazard is never below the population's; the mean of the sexes."""
    area = 0
    for table in qx.values():
        alive = 1
        for age in range(int(onset), len(table)):
            lived, outlive = _floored_year(a, b, -math.log(1 - table[age]), max(age - onset, 0), age + 1 - onset)
            area, alive = area + alive * lived, alive * outlive
    return area / len(qx)


def life_expectancy(age, qx):
    def at(whole, table):
        alive, years = 1, 0
        for dying in table[whole:]:
            years, alive = years + alive * (1 - dying / 2), alive * (1 - dying)
        return years

    whole, part = int(age), age % 1
    return sum((1 - part) * at(whole, table) + part * at(whole + 1, table) for table in qx.values()) / len(qx)


def dalys_averted(onset, duration, weight, rate, qx):
    def valued(start, length):
        return quad(lambda x: 0.1658 * x * math.exp(-0.04 * x - rate * (x - start)), start, start + length)[0]

    end = onset + duration
    lost = weight * valued(onset, duration) + valued(end, life_expectancy(end, qx)) / (1 + rate) ** duration
    return valued(onset, life_expectancy(onset, qx)) - lost


def cost(duration, rate, first_year, later_years, once):
    """Each year is paid for at its start, and a last part of a year as Kaminota's annuity values it."""
    whole, part = int(duration), duration % 1
    shares = [1] * whole + [(1 - (1 + rate) ** -part) / (1 - 1 / (1 + rate))]
    return once + sum((later_years if at else first_year) * share / (1 + rate) ** at for at, share in enumerate(shares))
