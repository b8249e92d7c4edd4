"""How long the patients of a row of `cohorts` live: all for the one duration, or for each time by its chance."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from renalflow.analyses.options import Case, Errors
from renalflow.analyses.survival.pooled import POOLED, Model, Models, of_its_treatment, starting_at
from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.economics import AgeWeight, Dalys, dalys, discounted_years
from renalflow.methods.excess import Patients
from renalflow.methods.excess_curves import areas
from renalflow.methods.excess_terms import EDGES, WIDTHS
from renalflow.rows import Key, Record

OWN_PATIENTS = "patients"
"""In cohorts.onset_age_from: the mean age of the patients followed."""

_NOBODY = 1e-12


def as_floats(value: Any, otherwise: float = np.nan) -> Floats:
    return floats(otherwise if value is None else value)


@dataclass(frozen=True)
class Lives:
    """Arrays broadcast to (outcome, draw). An outcome is an age at onset with a time to death."""

    chance: Floats
    onset_age: Floats
    duration: Floats
    life_at_onset: Floats
    life_at_exit: Floats

    @classmethod
    def alike(cls, cohort: Record) -> "Lives":
        """Kaminota's: everybody starts at the same age and lives the mean duration."""
        names = ("onset_age", "duration", "life_at_onset", "life_at_exit")
        return cls(np.ones((1, 1)), *(as_floats(cohort[name]) for name in names))

    def _mean(self, values: Floats) -> Floats:
        return floats((self.chance * values).sum(axis=0))

    def dalys(self, weight: Any, discount_rate: Any, age_weight: AgeWeight) -> Dalys:
        """By draw."""
        lives = (self.onset_age, self.duration, self.life_at_onset, self.life_at_exit)
        return Dalys(*map(self._mean, dalys(*lives, weight, discount_rate, age_weight)))

    def discounted_years(self, discount_rate: Any) -> tuple[Floats, Floats]:
        """The present value of all the years, and of the first alone, by draw."""
        years = discounted_years(self.duration, discount_rate)
        return self._mean(years), self._mean(np.minimum(years, 1))


def patients_of_row(patients: Patients, cohort: Record, onset_age: float) -> Patients:
    """Those of a cohort's patients who stand for a row of `cohorts`."""
    band = cohort["age"] if cohort["onset_age_from"] == OWN_PATIENTS else None
    return starting_at(of_its_treatment(patients, cohort["treatment"]), onset_age, band)


def along_curve(model: Model, cohort: Record, errors: Errors) -> Lives:
    """The pooled model's lives.

    They are stretched to have the row's own duration and life expectancies, which a study may give, vary or draw.
    """
    onset_age, duration = float(np.mean(cohort["onset_age"])), as_floats(cohort["duration"])
    curves, hazard = model.hazards(patients_of_row(model.patients, cohort, onset_age), errors, together=False)
    alive = np.exp(-hazard)
    dying = curves.shares[:, None, None] * -np.diff(alive, axis=1, append=0)[:, :-1]
    dying[:, -1] += curves.shares[:, None] * alive[:, -1]
    lived = curves.shares[:, None] * (areas(hazard[..., :1])[..., 0] - alive[:, 1:, 0] * WIDTHS)
    times = EDGES[:-1] + np.clip(divide(lived, dying[..., 0], 0), 0, WIDTHS)
    band, step = np.nonzero(dying.max(axis=2) > _NOBODY)
    chance, times, ages = dying[band, step], times[band, step, None], curves.ages[band, None]
    times = times * divide(duration, chance[:, 0] @ times[:, 0], 1)
    expectancy = model.general.table().expectancy
    first = model.general.table().ages[0]

    def life(name: str, age: Floats, mean_age: Floats) -> Floats:
        if cohort[name] is None:
            return floats(np.nan)
        return expectancy(np.maximum(age, first)) * divide(cohort[name], expectancy(np.maximum(mean_age, first)), 1)

    at_exit = life("life_at_exit", ages + times, as_floats(cohort["exit_age"]))
    return Lives(chance, ages, times, life("life_at_onset", ages, floats(onset_age)), at_exit)


def of_draws(lives: Lives) -> Lives:
    """Without the estimate, which `along_curve` puts first."""
    return replace(lives, chance=lives.chance[:, 1:])


def estimated_lives(case: Case) -> dict[Key, Lives]:
    """By treatment and age, for the rows of `cohorts` that are from the pooled model."""
    models = Models.of(case)
    return {
        (row["treatment"], row["age"]): of_draws(along_curve(models[row["cohort"]], row, case.errors))
        for row in case.read("cohorts").where(duration_from=POOLED)
    }
