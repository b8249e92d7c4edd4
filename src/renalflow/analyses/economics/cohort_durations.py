"""A treatment's duration at any age of onset, where `cohorts` does not give it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from renalflow.analyses.banding import bands_in
from renalflow.analyses.economics.cohort_patients import of_treatment, pooled_curves, year_of
from renalflow.analyses.economics.lives import OWN_PATIENTS, patients_of_row
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.rates.remaining_life import schedule_of
from renalflow.analyses.strata import label_columns
from renalflow.analyses.survival.curve_durations import FittedCurve, correction
from renalflow.analyses.survival.pooled import POOLED, Models, in_band, of_its_treatment
from renalflow.analyses.survival.pooled_durations import years_of
from renalflow.names import UNKNOWN
from renalflow.problems import InputError
from renalflow.rows import Record, Rows, notes, number
from renalflow.study.economics import Economics
from renalflow.study.rates import RemainingLife
from renalflow.study.survival.duration import Duration

DurationAt = Callable[[float], Record]
"""From an age at onset to `duration`, a `note`, and the columns of `cohorts` that say where it is from."""

REGISTRY_COHORTS = {
    "dialysis": ("dialysis_from_day_1",),
    "living_donor": ("living_donor", "transplant"),
    "deceased_donor": ("deceased_donor", "transplant"),
}
"""The treatments that a registry counts, and the cohorts that follow those patients from the day that they start."""


def _usual(treatment: str, rows: Rows) -> str | None:
    cohorts = rows.distinct("cohort")
    return next(
        (name for name in REGISTRY_COHORTS.get(treatment, ()) if name in cohorts and "all_esrd" in cohorts), None
    )


@dataclass(frozen=True)
class Durations:
    """The results of earlier steps that can give a duration, and the settings that they were made with."""

    durations: Rows
    parameters: Rows
    death_rates: Rows
    general: LifeTables
    ageing: Duration
    remaining_life: RemainingLife
    models: Models | None = None

    def _source(self, treatment: str, settings: Economics) -> str:
        usual = "survival" if self.durations.records else "remaining_life"
        return settings.treatment(treatment).duration_from or settings.duration_from or usual

    def _survival(self, treatment: str, settings: Economics, alone: bool) -> tuple[str, Rows]:
        named = settings.treatment(treatment).cohort or _usual(treatment, self.durations)
        cohort, rows = of_treatment(self.durations, "cohort", treatment, named, alone)
        return cohort, pooled_curves(rows)

    def completing(self, treatment: str, settings: Economics, alone: bool) -> Callable[[Record], Record]:
        """What gives a row of `cohorts` its duration. A midpoint gives way to the mean age of the patients followed."""
        if self.models is None or self._source(treatment, settings) != "survival" or not self.durations.records:
            at = self.of(treatment, settings, alone)
            return lambda row: row | at(row["onset_age"])
        cohort, rows = self._survival(treatment, settings, alone)
        model = self.models[cohort] if cohort in self.models and self.ageing.model != "curves" else None
        followed = of_its_treatment(self.models.patients(cohort), treatment)

        def complete(row: Record) -> Record:
            if row["onset_age_from"] != "cohorts" and (own := in_band(followed, row["age"])).count.any():
                row = row | {"onset_age": own.mean_age, "onset_age_from": OWN_PATIENTS}
            if model is None or math.isnan(row["onset_age"]):
                return row | self._from_curves(cohort, rows)(row["onset_age"])
            same = rows.where(age=row["age"]).records if row["onset_age_from"] == OWN_PATIENTS else []
            patients = patients_of_row(model.patients, row | {"treatment": treatment}, row["onset_age"])
            nobody = not in_band(followed, row["age"]).count.any() and row["age"] != UNKNOWN
            return row | {
                "cohort": cohort,
                "duration_from": POOLED,
                "duration": (same[0]["years"] if same else None) or years_of(model, patients),
                "note": notes(nobody and "no patient of these ages was followed, so the model is carried over to them"),
            }

        return complete

    def of(self, treatment: str, settings: Economics, alone: bool) -> DurationAt:
        """From each group's own curve, or from death rates."""
        own, source = settings.treatment(treatment), self._source(treatment, settings)
        if source == "survival" and self.durations.records:
            return self._from_curves(*self._survival(treatment, settings, alone))
        if source == "remaining_life" and self.death_rates.has("age"):
            cohort, rows = of_treatment(
                self.death_rates, "cohort", treatment, own.cohort or _usual(treatment, self.death_rates), alone
            )
            return self._from_rates(cohort, rows, year_of(rows, settings))
        raise InputError(
            f"nothing gives the duration of {treatment}. Give it in the table cohorts, or add a survival section, or "
            "death_rates by age, as duration_from asks.",
            "economics.duration_from",
        )

    def _from_curves(self, cohort: str, rows: Rows) -> DurationAt:
        by_age = sorted(
            (row for row in rows if row.get("age") not in (None, UNKNOWN) and row["onset_age"] is not None),
            key=lambda row: row["onset_age"],
        )
        if by_age:
            return lambda age: {"cohort": cohort, "duration_from": "survival_by_age"} | _interpolate(by_age, age)
        whole = [row for row in rows if row.get("age") is None or row["onset_age"] is None]
        if len(whole) != 1:
            raise InputError(
                f'durations need one curve for the whole cohort "{cohort}", or curves by age alone. Add [] or [age]'
                " here.",
                "survival.by",
            )
        row, ageing = whole[0], correction(self.ageing, self.general)
        origin = {"cohort": cohort, "duration_from": "survival"}
        if row["basis"] == "observed" or ageing == "none" or row["uncorrected_years"] is None:
            return lambda age: (
                origin | {"duration": number(row["years"]), "note": notes("one curve serves all ages", row["note"])}
            )
        labels = {name: row[name] for name in ("cohort", *label_columns(rows.name, rows.columns))}
        curve = FittedCurve.of(row, self.parameters.where(**labels).records, row["observed_to"])
        return lambda age: (
            origin
            | {
                "duration": curve.area(ageing, self.general, None, age)[0],
                "note": "one curve serves all ages, corrected for ageing from each",
            }
        )

    def _from_rates(self, cohort: str, rows: Rows, year: int | None) -> DurationAt:
        cells = [cell for cell in rows.where(year=year) if cell["age"] != UNKNOWN]
        if not (bands := bands_in(rows.distinct("age"))):
            raise InputError(
                f'no death rate of the cohort "{cohort}" has a known age. Fill in the ages, or give its duration in the'
                " table cohorts.",
                "economics.duration_from",
            )
        schedule, max_age = schedule_of(cells, bands, self.remaining_life), self.remaining_life.max_age
        carried = bands[-1].stop < max_age and f"the rate of ages {bands[-1]} is carried on to {max_age}"

        def at(age: float) -> Record:
            years = schedule.years_from(age, max_age)
            note = (
                "the death rates do not cover every age from onset to max_age" if math.isnan(years) else notes(carried)
            )
            return {
                "cohort": cohort,
                "duration_from": "remaining_life",
                "rates_of": year,
                "duration": years,
                "note": note,
            }

        return at


def _interpolate(by_age: list[Record], age: float) -> Record:
    """Linear between the two neighbouring bands. Past the youngest or oldest one's mean age, that band's own."""
    ages = [row["onset_age"] for row in by_age]
    shares = [float(np.interp(age, ages, unit)) for unit in np.eye(len(ages))]
    used = [(share, row) for share, row in zip(shares, by_age, strict=True) if share > 0]
    return {
        "duration": sum(share * number(row["years"]) for share, row in used),
        "note": notes(
            not ages[0] <= age <= ages[-1] and f"the duration is that of ages {used[0][1]['age']}, the nearest band",
            *(f"ages {row['age']}: {row['note']}" for _, row in used if row["note"]),
        ),
    }
