"""The general population that simulated patients come from, its life table and its prices."""

import numpy as np

from renalflow.simulation import truth
from renalflow.simulation.arrays import Array, Table
from renalflow.simulation.layout import CENSUS_RACES, FIRST_YEAR, LAST_YEAR, OPENING_YEAR, SEXES

REGION_SHARES = np.array([0.2, 0.3, 0.18, 0.2, 0.12])
ISLANDS_SHARE = 0.008
OTHER_RACE_SHARE = 0.003
BLANK_RACE_SHARE = 0.002
"""Shares of patients who come from outside the population table."""

# By five-year band, shaped on the United States in 1992: millions, and the share who are male.
_PEOPLE = [19.5, 18.4, 18.2, 17.2, 19.2, 20.5, 22.5, 21.2, 18.8, 15.4, 12.1, 10.5, 10.5, 10.0, 8.5, 6.4, 4.2, 3.3]
_MALE = np.interp(range(18), [0, 4, 10, 12, 14, 17], [0.51, 0.51, 0.49, 0.47, 0.43, 0.28])


def _people(last_year: int) -> Array:
    """Relative numbers by year from OPENING_YEAR, age band, sex and race."""
    year, band, sex, race = np.ix_(np.arange(OPENING_YEAR, last_year + 1), np.arange(18), np.arange(2), np.arange(4))
    races = np.array([0.78, 0.165, 0.043, 0.012])[race] * np.where(race > 0, np.exp(-0.052 * band), 1)
    races = races / races.sum(axis=3, keepdims=True)
    growth = (1.008 + 0.0006 * band) ** (year - 1992)
    return np.asarray(np.array(_PEOPLE)[band] * np.where(sex == 1, _MALE[band], 1 - _MALE[band]) * races * growth)


def expected_patients() -> Array:
    """Relative numbers of new patients by year from OPENING_YEAR, age band, sex and race."""
    years = np.arange(OPENING_YEAR, LAST_YEAR + 1)
    cells = np.ix_(years, np.arange(0, 90, 5), np.arange(2), np.arange(4))
    rates = truth.incidence_rate(cells[0], cells[1], np.array(SEXES)[cells[2]], np.array(CENSUS_RACES)[cells[3]])
    return np.asarray(_people(LAST_YEAR) * rates)


def population(patients: int) -> Table:
    """The population in which the true incidence gives this many patients. No cell is empty."""
    counted = patients * (1 - ISLANDS_SHARE) * (1 - OTHER_RACE_SHARE - BLANK_RACE_SHARE)
    people = _people(LAST_YEAR + 1)[FIRST_YEAR - OPENING_YEAR :, ..., None] * REGION_SHARES
    people = np.maximum(np.rint(people * counted / expected_patients().sum()), 1).astype(np.int64)
    year, age, sex, race, region = np.indices(people.shape).reshape(5, -1)
    cells = {"year": year + FIRST_YEAR, "age": age, "sex": sex, "race": race, "region": region}
    return cells | {"population": people.ravel()}


def life_table() -> Table:
    """Gompertz-Makeham mortality, with infant deaths added, closed at age 110."""
    sex, age = np.indices((2, 111)).reshape(2, -1)
    makeham = np.array([0.00025, 0.0008])[sex] * np.where(age < 15, np.array([0.7, 0.25])[sex], 1)
    gompertz = np.array([2.5e-5, 7.2e-5])[sex] * np.exp(np.array([0.096, 0.0875])[sex] * (age + 0.5))
    infant = np.array([0.0066, 0.008])[sex] * (age == 0)
    qx = np.where(age == 110, 1, -np.expm1(-(makeham + gompertz + infant)))
    return {"sex": sex, "age": age, "qx": np.round(qx, 6)}


def price_index() -> Table:
    years = np.arange(FIRST_YEAR, LAST_YEAR + 1)
    return {"year": years, "index": truth.price_index(years)}
