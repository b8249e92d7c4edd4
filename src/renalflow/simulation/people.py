"""Who the simulated patients are when they start treatment, and where they are treated."""

import numpy as np

from renalflow.simulation import population, truth
from renalflow.simulation.arrays import BLANK, DAYS_A_YEAR, Array, Table, choose, new_year
from renalflow.simulation.layout import CENSUS_RACES, OPENING_YEAR, RACES, REGIONS

PATIENTS_PER_FACILITY = 860
OUTLIERS = len(truth.OUTLYING_FACILITIES)
"""The outlying facilities are numbered first; the first is in the first region, and so on."""


class Facilities:
    """The facilities of a registry of some size, numbered from 1, region by region."""

    def __init__(self, patients: int) -> None:
        shares = np.append(population.REGION_SHARES, population.ISLANDS_SHARE)
        self._counts = np.maximum(np.rint(shares * patients / PATIENTS_PER_FACILITY), 1).astype(np.int64)
        self._firsts = OUTLIERS + 1 + np.cumsum(self._counts) - self._counts
        self._outlier_share = 1 / max(60, int(self._counts.sum()))

    def ordinary(self, random: np.random.Generator, region: Array) -> Array:
        """A facility of each region. The power makes their sizes differ."""
        places = self._counts[region] * random.random(len(region)) ** 1.4
        return np.asarray(self._firsts[region] + places.astype(np.int64))

    def first(self, random: np.random.Generator, region: Array) -> Array:
        chance = self._outlier_share / population.REGION_SHARES[np.minimum(region, OUTLIERS - 1)]
        outlying = (region < OUTLIERS) & (random.random(len(region)) < chance)
        return np.where(outlying, region + 1, self.ordinary(random, region))


def draw_people(random: np.random.Generator, size: int, facilities: Facilities) -> Table:
    """New patients, in proportion to the population times the true incidence."""
    expected = population.expected_patients()
    cells = random.choice(expected.size, size, p=expected.ravel() / expected.sum())
    years_open, band, sex, race = np.unravel_index(cells, expected.shape)
    start = random.integers(new_year(years_open + OPENING_YEAR), new_year(years_open + OPENING_YEAR + 1))
    age = 5 * band + np.where(band == 17, np.minimum(random.geometric(0.25, size) - 1, 14), random.integers(0, 5, size))
    # Stopping short of a full year keeps the completed years right wherever the leap days fall.
    birth = start - np.ceil(age * DAYS_A_YEAR).astype(np.int64) - random.integers(0, 363, size)

    uncounted = random.random(size)
    race = np.where(uncounted < population.OTHER_RACE_SHARE, RACES.index("other"), race)
    race = np.where(uncounted > 1 - population.BLANK_RACE_SHARE, BLANK, race)
    region = random.choice(len(population.REGION_SHARES), size, p=population.REGION_SHARES)
    region[random.random(size) < population.ISLANDS_SHARE] = REGIONS.index("islands")

    diseases = [
        np.interp(age, [10, 30, 60, 90], [0.01, 0.28, 0.5, 0.25])
        * np.where(race == RACES.index("native_american"), 2, 1),
        np.interp(age, [10, 30, 60, 90], [0.03, 0.18, 0.23, 0.45]) * np.where(race == RACES.index("black"), 1.5, 1),
        np.interp(age, [10, 30, 60, 90], [0.36, 0.27, 0.1, 0.08]),
        np.interp(age, [10, 30, 60, 90], [0.6, 0.27, 0.17, 0.22]),
    ]
    return {
        "birth": birth,
        "start": start,
        "age": age,
        "sex": sex,
        "race": race,
        "rated_race": np.where((race >= 0) & (race < len(CENSUS_RACES)), race, 0),
        "disease": choose(random, np.array(diseases)),
        "region": region,
        "facility": facilities.first(random, region),
        "source": random.choice(3, size, p=[0.85, 0.12, 0.03]),
        "secondary": random.random(size) < 0.08,
    }
