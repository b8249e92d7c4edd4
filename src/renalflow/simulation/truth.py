"""The rates that the simulated registry is drawn from. Arguments may be arrays, and broadcast.

A rate is per person-year: on each day at risk the event has probability rate / 365.25. `state` is `dialysis` (or a
kind of it) or `transplant`, a working graft. `age` is completed years on 1 January, or any age in the same band.
Races outside the population table have the rates of white patients.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from renalflow.problems import suggest
from renalflow.simulation.arrays import Array
from renalflow.simulation.layout import CENSUS_RACES, LAST_YEAR, OPENING_YEAR, SEXES

SIGMA = 0.1
"""The spread of each subgroup's fixed departure from the log-linear model."""
EARLY_DAYS = 90
EARLY_DEATH_RATIO = 1.3
"""Multiplies the death rate on days 1 to 90."""
ACCIDENT_RATE = 0.0012
OVERDOSE_RATE = 0.0004
CAUSE_SHARES = {"cardiac": 0.45, "infection": 0.16, "cerebrovascular": 0.06, "malignancy": 0.04, "other": 0.29}
OUTLYING_FACILITIES = {"F0001": 1.4, "F0002": 0.7}
"""Death rates on dialysis against the national ones. Weighted by time at risk, the two come to about 1."""
FRAILTY_VARIANCE = 0.5
"""Each patient's admission rate is multiplied by a gamma frailty of mean 1, which has no bearing on anything else."""
FIRST_GRAFT_DAYS = 365

STAY_COST = 9500.0
TRANSPLANT_COSTS = {"living": 68000.0, "deceased": 80000.0}
MONTHLY_DIALYSIS_COST = 1900.0


class Service(NamedTuple):
    """Claims that arrive at random. Each pair is on dialysis, then with a working graft."""

    lines_a_year: tuple[float, float]
    cost_a_year: tuple[float, float]


SERVICES = {
    "physician": Service((9, 4), (7500, 2400)),
    "drugs": Service((5, 6), (4500, 5200)),
    "outpatient": Service((2, 1), (2200, 1100)),
}
"""All costs are at the prices of LAST_YEAR."""

_STATES = {"dialysis": 0, "hemodialysis": 0, "peritoneal": 0, "other_dialysis": 0, "transplant": 1}
_SEXES = {sex: code for code, sex in enumerate(SEXES)}
_RACES = {race: code for code, race in enumerate(CENSUS_RACES)} | dict.fromkeys(("other", "unknown", "", "None"), 0)
_DONORS = {"living": 0, "deceased": 1}
_AGE_MID = np.array([7.5, *np.arange(17.5, 90, 5)])


def _grid(
    pattern: int, *, at_60: float, age: float, year: float, male: float, races: tuple[float, ...], diabetes: float
) -> Array:
    """Rates by year, band, sex, race and diabetes. `age` and `year` are log slopes; the rest are rate ratios."""
    years, band, sex, race, diabetic = np.ix_(
        np.arange(OPENING_YEAR, LAST_YEAR + 1), np.arange(len(_AGE_MID)), np.arange(2), np.arange(4), np.arange(2)
    )
    diabetic = diabetic * (band > 0)
    # RandomState's stream is frozen, so the truth is the same under every version of numpy.
    departure = np.random.RandomState(pattern).normal(0, SIGMA, (len(_AGE_MID), 2, 4, 2))[band, sex, race, diabetic]
    trend = np.exp(age * (_AGE_MID[band] - 60) + year * (years - LAST_YEAR) + departure)
    return np.asarray(at_60 * trend * male**sex * np.array(races)[race] * diabetes**diabetic)


DEATHS = np.stack(
    [
        _grid(1, at_60=0.14, age=0.036, year=-0.02, male=1.05, races=(1, 0.8, 0.72, 0.92), diabetes=1.35),
        _grid(2, at_60=0.027, age=0.055, year=-0.02, male=1.12, races=(1, 1.12, 0.8, 1.1), diabetes=1.7),
    ]
)
ADMISSIONS = np.stack(
    [
        _grid(3, at_60=1.5, age=0.003, year=-0.01, male=0.9, races=(1, 0.98, 0.8, 1), diabetes=1.25),
        _grid(4, at_60=0.7, age=0.005, year=-0.01, male=0.92, races=(1, 1.1, 0.8, 1), diabetes=1.4),
    ]
)
TRANSPLANTS = _grid(5, at_60=0.055, age=-0.043, year=-0.01, male=1.15, races=(1, 0.6, 0.9, 0.7), diabetes=0.8)
TRANSPLANTS *= np.select([_AGE_MID > 75, _AGE_MID > 65], [0.15, 0.7], 1)[:, None, None, None]
GRAFT_FAILURES = np.array([[0.03, 0.06], [0.045, 0.12]])
"""By donor, then later years and the first."""

# Per million in LAST_YEAR, by five-year band from 0-4 to 85+.
_INCIDENCE = np.array([9, 7, 12, 24, 45, 80, 115, 160, 220, 330, 480, 660, 880, 1130, 1420, 1700, 1750, 1250])


def _codes(labels: ArrayLike, codes: Mapping[str, int]) -> Array:
    given = np.asarray(labels).astype(str)
    distinct, places = np.unique(given, return_inverse=True)
    for label in distinct:
        if label not in codes:
            raise ValueError(f'The simulation has no "{label}". {suggest(label, codes)}')
    return np.array([codes[label] for label in distinct], dtype=np.int64)[places].reshape(given.shape)


def _years_open(year: ArrayLike) -> Array:
    years = np.asarray(year, dtype=np.int64)
    if np.any((years < OPENING_YEAR) | (years > LAST_YEAR)):
        raise ValueError(f"The simulation runs from {OPENING_YEAR} to {LAST_YEAR}.")
    return years - OPENING_YEAR


def age_band(age: ArrayLike) -> Array:
    """0 for 0-14, 1 for 15-19, and so on to 15 for 85+."""
    return np.asarray(np.clip(np.asarray(age, dtype=np.int64) // 5 - 2, 0, len(_AGE_MID) - 1))


def _cell(year: ArrayLike, age: ArrayLike, sex: ArrayLike, race: ArrayLike, diabetes: ArrayLike) -> tuple[Array, ...]:
    diabetic = np.asarray(diabetes, dtype=np.int64)
    return _years_open(year), age_band(age), _codes(sex, _SEXES), _codes(race, _RACES), diabetic


def death_rate(
    state: ArrayLike, year: ArrayLike, age: ArrayLike, sex: ArrayLike, race: ArrayLike, diabetes: ArrayLike
) -> Array:
    """Deaths from ordinary causes, from day 91."""
    return np.asarray(DEATHS[_codes(state, _STATES), *_cell(year, age, sex, race, diabetes)])


def facility_ratio(facility: ArrayLike) -> Array:
    """What multiplies the death rate on dialysis at a facility."""
    names = np.asarray(facility).astype(str)
    return np.select([names == name for name in OUTLYING_FACILITIES], list(OUTLYING_FACILITIES.values()), 1.0)


def admission_rate(
    state: ArrayLike, year: ArrayLike, age: ArrayLike, sex: ArrayLike, race: ArrayLike, diabetes: ArrayLike
) -> Array:
    """All admissions but the stay for a transplant, averaged over frailty. Days in hospital are at risk too."""
    return np.asarray(ADMISSIONS[_codes(state, _STATES), *_cell(year, age, sex, race, diabetes)])


def first_transplant_rate(
    year: ArrayLike, age: ArrayLike, sex: ArrayLike, race: ArrayLike, diabetes: ArrayLike
) -> Array:
    """Transplants among patients on dialysis who have had none."""
    return np.asarray(TRANSPLANTS[_cell(year, age, sex, race, diabetes)])


def graft_failure_rate(donor: ArrayLike, first_year: ArrayLike) -> Array:
    """Returns to dialysis, in the 365 days after the transplant or later. Death with a working graft is not one."""
    return np.asarray(GRAFT_FAILURES[_codes(donor, _DONORS), np.asarray(first_year, dtype=np.int64)])


def incidence_rate(year: ArrayLike, age: ArrayLike, sex: ArrayLike, race: ArrayLike) -> Array:
    """New patients per person of the population table, in every region of it. `age` is that at first service."""
    band = np.clip(np.asarray(age, dtype=np.int64) // 5, 0, len(_INCIDENCE) - 1)
    by_sex = np.array([0.79, 1.26])[_codes(sex, _SEXES)]
    by_race = np.array([0.79, 2.57, 1.07, 1.17])[_codes(race, _RACES)]
    growth = 1.05 ** (_years_open(year) + OPENING_YEAR - LAST_YEAR)
    return np.asarray(_INCIDENCE[band] / 1e6 * by_sex * by_race * growth)


def price_index(year: ArrayLike) -> Array:
    """100 in LAST_YEAR. Prices change on 1 January."""
    return np.asarray(np.round(100 * 1.04 ** (np.asarray(year) - LAST_YEAR), 1))


def routine_cost(state: ArrayLike, year: ArrayLike) -> Array:
    """Mean payments per person-year for everything but hospital stays, at that year's prices."""
    costs = np.sum([service.cost_a_year for service in SERVICES.values()], axis=0)
    costs[0] += 12 * MONTHLY_DIALYSIS_COST
    return np.asarray(costs[_codes(state, _STATES)] * price_index(year) / 100)


def yearly_cost(
    state: ArrayLike, year: ArrayLike, age: ArrayLike, sex: ArrayLike, race: ArrayLike, diabetes: ArrayLike
) -> Array:
    """Mean payments per person-year under the primary payer, at that year's prices, without the transplant stay."""
    stays = admission_rate(state, year, age, sex, race, diabetes) * STAY_COST * price_index(year) / 100
    return np.asarray(routine_cost(state, year) + stays)


def transplant_cost(donor: ArrayLike, year: ArrayLike) -> Array:
    """The mean payment for the transplant stay, at that year's prices."""
    costs = np.array([TRANSPLANT_COSTS[name] for name in _DONORS])
    return np.asarray(costs[_codes(donor, _DONORS)] * price_index(year) / 100)
