"""The rates that a declared model takes from the study's own results."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from renalflow.analyses.decisions.estimated_hazards import (
    Hazard,
    bands_with_rates,
    of_death_rates,
    of_fit,
    of_life_table,
)
from renalflow.analyses.options import Case
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import label_columns, matching
from renalflow.analyses.survival.pooled import Models, starting_at
from renalflow.methods.base import Floats, floats
from renalflow.methods.excess_curves import at_times
from renalflow.names import TOTAL
from renalflow.problems import InputError, suggest
from renalflow.rows import Record, notes, total
from renalflow.study.decisions.declared import Estimate

_YEARS_BETWEEN_AGES = 5
_OLD = 100
_NOBODY_SURVIVES = 1e3


@dataclass(frozen=True)
class Rate:
    """`at` gives the mean rate over a cycle from the age and time in state at its start. `about` is its row."""

    at: Callable[[Floats, Floats], Floats]
    about: Record


class Estimates:
    """For people between two `ages`, in so many `cycles` of `length` years. An InputError here names no setting."""

    def __init__(self, case: Case, ages: tuple[float, float], cycles: int, length: float) -> None:
        self._case, self._ages, self._cycles, self._length = case, ages, cycles, length
        self._made: dict[tuple[str, str], Rate] = {}

    def __getitem__(self, estimate: Estimate) -> Rate:
        key = estimate.kind, estimate.name
        if key not in self._made:
            self._made[key] = getattr(self, f"_{estimate.kind}")(estimate.name)
        return self._made[key]

    def _over_a_cycle(self, hazard: Hazard, start: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):  # a curve's hazard can pass all numbers
            rate = (hazard(start + self._length) - hazard(start)) / self._length
        return floats(np.where(np.isfinite(rate), np.maximum(rate, 0), _NOBODY_SURVIVES))

    @staticmethod
    def _cohort(name: str, cohorts: Iterable[str], lacking: str, remedy: str) -> str:
        if found := matching(name, cohorts):
            return found
        raise InputError(f'the cohort "{name}" has no {lacking}. {suggest(name, cohorts) if cohorts else remedy}')

    def _whole(self, table: str, **where: object) -> list[Record]:
        """The rows for cohorts as a whole."""
        rows = self._case.read(table)
        return rows.where(**dict.fromkeys(label_columns(rows.name, rows.columns)), **where).records

    def _followed(self, cohort: str) -> Record:
        return next(iter(self._whole("survival_summary", cohort=cohort)), {})

    def _life_table(self, name: str) -> Rate:
        rows = self._case.read("life_expectancy")
        if not (general := LifeTables(rows, self._case.study.general_population)):
            raise InputError("this needs the input table life_table. Add it, or give the rate itself.")
        if (sex := matching(name, rows.distinct("sex"))) is None and name != TOTAL:
            raise InputError(f'the life table has no sex "{name}". {suggest(name, [*rows.distinct("sex"), TOTAL])}')
        ages = general.table(sex).ages
        if self._ages[0] < ages[0]:
            raise InputError(
                f"the life table starts at {ages[0]:g}, but some are aged {self._ages[0]:g}. Add their ages."
            )
        hazard, is_short = of_life_table(general, sex), ages[-1] + 1 < min(self._ages[1], _OLD)
        note = f"everyone over {ages[-1]:g} has the rate of the life table's last band" if is_short else None
        return Rate(lambda age, _: self._over_a_cycle(hazard, age), {"name": sex or TOTAL, "note": note})

    def _death_rates(self, name: str) -> Rate:
        rates = self._case.read("death_rates")
        cohorts = rates.distinct("cohort") if rates.has("age") else []
        cohort = self._cohort(name, cohorts, "death rates by age", "Add a death_rates section by age.")
        cells = rates.where(cohort=cohort)
        cells = cells.where(year=max(cells.distinct("year"), default=None))
        if not (bands := bands_with_rates(cells)):
            raise InputError(f"the cohort {cohort} has no death rate at any known age in its latest year.")
        lacks = any(
            not any(b.start <= age < b.stop for b in bands)
            for age in range(int(self._ages[0]), math.ceil(self._ages[1]))
        )
        note = "an age with no rate has that of the next younger band, or else of the youngest" if lacks else None
        hazard, about = (
            of_death_rates(self._case, cohort, cells),
            {"name": cohort, "drawn_from": "death_rate_errors", "note": note},
        )
        deaths = total(cell["deaths"] or 0 for cell in cells)
        return Rate(lambda age, _: self._over_a_cycle(hazard, age), about | {"events": deaths})

    def _curve(self, name: str) -> Rate:
        fits = {row["cohort"]: row for row in self._whole("survival_fits", covariates=None, chosen=True)}
        cohort = self._cohort(name, fits, "fitted curve as a whole", "Add a survival section, with [] in its `by`.")
        fit, followed = fits[cohort], self._followed(cohort)
        hazard = of_fit(self._case, fit, dict.fromkeys(label_columns("survival_fits", fit)))
        has_errors = any(row["covariance"] for row in self._case.read("survival_covariance").where(cohort=cohort))
        note = notes(
            self._cycles * self._length > (followed.get("observed_to") or math.inf)
            and f"the {fit['distribution']} curve is extrapolated past the data, with no correction for ageing",
            not has_errors and "the curve has no covariance, so it is the same in every draw",
        )
        about = {"name": cohort, "events": followed.get("events"), "drawn_from": "survival_covariance", "note": note}
        return Rate(lambda _, time: self._over_a_cycle(hazard, time), about)

    def _pooled(self, name: str) -> Rate:
        """Worked out for a few ages of entry to the state, and linear between them."""
        models = Models.of(self._case)
        cohort = self._cohort(name, models.cohorts, "pooled model", "Add a survival section, ages and a life table.")
        model, first = models[cohort], self._ages[0]
        ages = np.arange(first, min(self._ages[1], max(_OLD, first)) + _YEARS_BETWEEN_AGES + 1, _YEARS_BETWEEN_AGES)
        times = floats(np.arange(self._cycles + 2)[:, None] * self._length)
        curves = (model.hazards(starting_at(model.patients, age), self._case.errors)[1][0, :, 1:] for age in ages)
        rates = np.stack([np.diff(at_times(curve, times), axis=0) / self._length for curve in curves])

        def at(age: Floats, time: Floats) -> Floats:
            place = np.clip((age - time - first) / _YEARS_BETWEEN_AGES, 0, len(ages) - 1)
            below, cycle = np.minimum(place, len(ages) - 2).astype(int), np.rint(time / self._length).astype(int)
            younger, older = (rates[below[..., 0] + step, cycle[..., 0]] for step in (0, 1))
            return floats(younger + (place - below) * (older - younger))

        return Rate(
            at, {"name": cohort, "events": self._followed(cohort).get("events"), "drawn_from": "duration_covariance"}
        )
