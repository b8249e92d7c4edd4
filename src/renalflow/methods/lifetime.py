"""Expected remaining lifetime, from death rates by age band and from general-population life tables."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.integrals import decayed_length, decayed_moment

LAW_YEARS = 10
"""Gompertz's law is fitted to this many years before an open band. Longer spans fit national tables worse at 85."""
_YOUNGEST_OPEN_AGE = 50
CLOSING_AGE = 110
"""From this age on, a qx of 1 is taken at its word."""


def _accumulate(lived: Floats, surviving: Floats) -> Floats:
    """e(i) = lived(i) + surviving(i) × e(i + 1), from the last band back."""
    years = np.zeros(len(lived) + 1)
    for band in reversed(range(len(lived))):
        years[band] = lived[band] + (surviving[band] * years[band + 1] if surviving[band] else 0.0)
    return years[:-1]


def band_widths(starts: ArrayLike, end: float) -> Floats:
    """The years of each band that lie below `end`; each band reaches to the next start."""
    return floats(np.diff(np.minimum(np.append(floats(starts), end), end)))


def _rates_that_count(rates: ArrayLike, widths: ArrayLike) -> Floats:
    """Nobody lives in a band of no width, so its rate need not be known."""
    return np.where(floats(widths) > 0, floats(rates), 0.0)


def remaining_lifetime(rates: ArrayLike, widths: ArrayLike) -> Floats:
    """Years left at the start of each band: the area under exp(−∫rate), in closed form (USRDS 1998).

    Rates are per person-year and constant within a band. A NaN rate makes that band and younger ones NaN.
    """
    rate, width = _rates_that_count(rates, widths), floats(widths)
    finite_width = np.where(np.isinf(width), 1.0, width)
    return _accumulate(decayed_length(rate, width), np.exp(-rate * finite_width))


def remaining_lifetime_slopes(rates: ArrayLike, widths: ArrayLike) -> Floats:
    """The matrix of ∂ years(i) / ∂ rate(j), for standard errors by the delta method. Widths are finite."""
    rate, width = _rates_that_count(rates, widths), floats(widths)
    after = np.append(remaining_lifetime(rate, width)[1:], 0.0)
    own = -decayed_moment(rate, width) - width * np.exp(-rate * width) * after
    slopes = np.diag(own)
    for band in reversed(range(len(rate) - 1)):
        slopes[band, band + 1 :] = np.exp(-rate[band] * width[band]) * slopes[band + 1, band + 1 :]
    return slopes


@dataclass(frozen=True)
class LifeTable:
    """Life expectancy `years` at each of `ages`, and the constant hazard from there to the next age.

    Nobody outlives `end`. Where it is infinite, the last hazard goes on for ever.
    """

    ages: Floats
    hazards: Floats
    years: Floats
    end: float

    def expectancy(self, age: ArrayLike) -> Floats:
        """Linear between the table's ages, falling to 0 at its end. NaN below its first age."""
        ages, years = self.ages, self.years
        if np.isfinite(self.end):
            ages, years = np.append(ages[ages < self.end], self.end), np.append(years[ages < self.end], 0.0)
        return floats(np.interp(floats(age), ages, years, left=np.nan))

    def hazard(self, age: ArrayLike) -> Floats:
        band = np.searchsorted(self.ages, floats(age), side="right") - 1
        return np.where(floats(age) >= self.ages[0], self.hazards[band], np.nan)

    @property
    def survivors(self) -> Floats:
        """The share of those alive at the first age who reach each age."""
        return floats(np.exp(-np.append(0.0, np.cumsum(self.hazards[:-1] * np.diff(self.ages)))))


def _nominal_widths(ages: Floats) -> Floats:
    """Band widths, the last taken to be as wide as the one before it."""
    widths = np.diff(ages)
    return np.append(widths, widths[-1] if len(widths) else 1.0)


def life_table_from_mx(ages: ArrayLike, mx: ArrayLike, max_age: float = np.inf) -> LifeTable:
    """From death rates, constant within each band; the last band is open."""
    return LifeTable(floats(ages), floats(mx), remaining_lifetime(mx, band_widths(ages, max_age)), max_age)


def _rates_that_give(years: Floats, widths: Floats, after: Floats) -> Floats:
    """The constant rate in each band that leaves `years` at its start, with `after` left at its end. By bisection."""
    low, high = np.zeros(len(widths)), np.full(len(widths), 50.0)
    for _ in range(60):
        middle = (low + high) / 2
        too_long = decayed_length(middle, widths) + np.exp(-middle * widths) * after > years
        low, high = np.where(too_long, middle, low), np.where(too_long, high, middle)
    return np.where(np.isnan(years + after), np.nan, low)


def gompertz_open_rate(ages: ArrayLike, qx: ArrayLike, max_age: float = np.inf) -> float:
    """The constant rate that gives the last band the years that Gompertz's law leaves at its start, up to `max_age`.

    The law is a line through the log rates of the bands in the `LAW_YEARS` before it, and of at least two, whose
    slope is not let below 0. The rate is NaN without two such bands, or if the last does not start in old age.
    """
    starts, dying = floats(ages), floats(qx)[:-1]
    top, widths = starts[-1], np.diff(starts)
    recent = (starts[1:] > top - LAW_YEARS) | (np.arange(len(widths)) >= len(widths) - 2)
    used = recent & (dying > 0)
    if not _YOUNGEST_OPEN_AGE <= top < CLOSING_AGE or used.sum() < 2 or (dying == 1).any():
        return np.nan
    first, width = starts[:-1][used] - top, widths[used]
    log_rates = np.log(-np.log1p(-dying[used]) / width)
    slope = max(np.polyfit(first + width / 2, log_rates, 1)[0], 0.0)
    # A band's rate is the law's mean over it.
    at_top = np.exp(np.mean(log_rates - slope * first - np.log(exprel(slope * width))))
    if max_age <= top or slope == 0:
        return float(at_top)
    span = min(max_age - top, np.log1p(40 * slope / at_top) / slope)
    nodes, weights = np.polynomial.legendre.leggauss(100)
    times = span * (nodes + 1) / 2
    years = span / 2 * weights @ np.exp(-at_top * times * exprel(slope * times))
    if np.isinf(max_age):
        return float(1 / years)
    return float(_rates_that_give(floats([years]), floats([max_age - top]), np.zeros(1))[0])


def life_table_from_qx(
    ages: ArrayLike,
    qx: ArrayLike,
    deaths: Literal["mid_year", "constant_rate"] = "mid_year",
    max_age: float = np.inf,
    open_rate: float | None = None,
) -> LifeTable:
    """From the probability of dying within each band.

    With deaths at `mid_year` the table stops at the end of its last band. With `constant_rate` the last
    band's rate goes on for ever, or to `max_age`.

    A last qx of 1 says only that the band is open, so under either convention it has a rate that goes on:
    `open_rate`, or else `gompertz_open_rate`. Where that is NaN, a band with qx = 1 has its deaths at mid-band.
    """
    starts, dying = floats(ages), floats(qx)
    if ((dying < 0) | (dying > 1)).any():
        raise ValueError("a probability of dying must be between 0 and 1")
    widths, all_die = _nominal_widths(starts), dying == 1
    hazards = np.where(all_die, 2.0, -np.log1p(-np.where(all_die, 0.0, dying))) / widths
    if open_rate is None:
        open_rate = gompertz_open_rate(starts, dying, max_age)
    is_open = all_die[-1] and not np.isnan(open_rate)
    if is_open:
        hazards[-1] = open_rate
    if deaths == "constant_rate":
        return life_table_from_mx(starts, hazards, max_age)
    end = max_age if is_open else min(float(starts[-1] + widths[-1]), max_age)
    kept = band_widths(starts, end)
    closed = np.minimum(kept, widths)
    dying = _rates_that_count(dying, closed) * closed / widths
    lived = closed * (1 - dying / 2)
    if is_open:
        lived[-1] = decayed_length(open_rate, kept[-1])
    return LifeTable(starts, hazards, _accumulate(lived, 1 - dying), end)


def life_table_from_ex(ages: ArrayLike, ex: ArrayLike) -> LifeTable:
    """From life expectancy, which is kept as given. The hazards are those that give it back.

    Rounding in a published table can imply a hazard just under 0; it is taken as 0.
    """
    starts, years = floats(ages), floats(ex)
    hazards = _rates_that_give(years[:-1], np.diff(starts), years[1:])
    end = float(starts[-1]) if years[-1] == 0 else np.inf
    return LifeTable(starts, np.append(hazards, divide(1, years[-1], 50.0)), years, end)
