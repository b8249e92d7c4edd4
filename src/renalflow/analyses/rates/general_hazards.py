"""The general population's cumulative hazard, for people who grow older as the calendar moves on."""

from copy import copy

import numpy as np

from renalflow.analyses.rates.life_tables import sex_weights
from renalflow.methods.base import Floats, floats
from renalflow.rows import Rows, grouped
from renalflow.study.rates import GeneralPopulation

_BEYOND_ANY_AGE = 1000.0


class GeneralHazards:
    """The table `life_expectancy`. A year that it lacks takes the nearest, and the last band's rate goes on."""

    def __init__(self, rows: Rows, settings: GeneralPopulation) -> None:
        self._settings, self.years = settings, rows.distinct("year")
        self._tables: dict[int | None, dict[str | None, tuple[Floats, Floats]]] = {}
        for (year, sex), bands in grouped(rows, ["year", "sex"]).items():
            if bands[0]["hazard"] is not None:
                ages = floats([*(row["age_from"] for row in bands), _BEYOND_ANY_AGE])
                hazards = np.diff(ages) * [row["hazard"] for row in bands]
                self._tables.setdefault(year, {})[sex] = ages, np.append(0.0, hazards.cumsum())
        starts = [ages for tables in self._tables.values() for ages, _ in tables.values()]
        self.first_age, self.last_band = max(ages[0] for ages in starts), min(ages[-2] for ages in starts)
        self.sexes = set.intersection(*(set(tables) for tables in self._tables.values())) - {None}

    def of_year(self, year: int | None) -> "GeneralHazards":
        """With this year's rates for all time."""
        other = copy(self)
        other.years = [year] if year else []
        return other

    def _up_to(self, age: Floats, sex: str | None, year: int | None) -> Floats:
        """For a sex that it lacks: the table of both sexes, or else the mean of the sexes' hazards."""
        tables = self._tables[year]
        if sex in tables or None in tables:
            return floats(np.interp(age, *tables[sex if sex in tables else None]))
        weights = sex_weights(list(map(str, tables)), self._settings)
        return floats(sum(weight * np.interp(age, *tables[other]) for other, weight in weights.items()))

    def cumulative(self, age: Floats, sex: str | None, start: float, times: Floats) -> Floats:
        """By (age, time), from the date `start` in years. The `times` rise from 0 and include each new year."""
        calendar = np.floor(start + (times[1:] + times[:-1]) / 2)
        nearest = np.abs(calendar[:, None] - self.years).argmin(axis=1) if self.years else np.zeros(len(calendar), int)
        pieces = np.zeros((len(age), len(times)))
        for at, first, steps in zip(*np.unique(nearest, return_index=True, return_counts=True), strict=True):
            reached = age[:, None] + times[first : first + steps + 1]
            year = self.years[at] if self.years else None
            pieces[:, first + 1 : first + steps + 1] = np.diff(self._up_to(reached, sex, year))
        return floats(pieces.cumsum(axis=1))
