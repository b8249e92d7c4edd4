"""The DALY analysis, where any number may be an array of draws: its options, and the limits of its tables."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from renalflow.analyses.decisions.frontier import daly_analysis, untreated
from renalflow.analyses.economics.cohorts import GIVEN, oldest_age
from renalflow.analyses.economics.costs import TIMINGS, applies
from renalflow.analyses.economics.dalys import weight_of
from renalflow.analyses.economics.duration_draws import DurationDraws
from renalflow.analyses.economics.lives import Lives, along_curve, as_floats, of_draws
from renalflow.analyses.options import Case, Option
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.registry.unit_costs import with_registry_costs
from renalflow.analyses.strata import respelled
from renalflow.analyses.survival.pooled import POOLED, Models
from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.economics import NO_AGE_WEIGHT, AgeWeight
from renalflow.problems import InputError, caution
from renalflow.rows import Record, Rows
from renalflow.study.economics import Economics

PerPatient = dict[tuple[str, str | None], Floats]
"""Draws by treatment and age band. None is all ages."""


def _items(case: Case, treatments: list[str]) -> Rows:
    supplied, made = (
        respelled(case.read(name), "treatment", treatments) for name in ("inputs.unit_costs", "unit_costs")
    )
    drawn = [
        row
        | {"amount": None}
        | {
            "drawn": as_floats(row["amount"])
            + as_floats(row["se"], 0) * case.errors(f"unit_costs {row['treatment']} {row['when']}", 1)[0]
        }
        for row in made
    ]
    return with_registry_costs(supplied, Rows(made.name, made.columns, drawn), treatments)


def _cost(cohort: Record, peers: Rows, items: Rows, discount_rate: float) -> Floats:
    parts = dict.fromkeys(TIMINGS, floats(0))
    own = [item for item in items if applies(item, cohort)]
    for item in own:
        amount = item["drawn"] if "from_claims" in item else as_floats(item["amount"]) * as_floats(item.get("share"), 1)
        if item["when"] == "programme":
            patients = sum(peer["patients"] for peer in peers if applies(item, peer))
            parts["once"] = parts["once"] + divide(amount, patients)
        parts = {name: part + amount if item["when"] in TIMINGS[name] else part for name, part in parts.items()}
    years, first = cohort["lives"].discounted_years(discount_rate)
    return floats(
        parts["first_year"] * first + parts["later_years"] * (years - first) + parts["once"] if own else np.nan
    )


class DrawnCohorts:
    """`undrawn` are the treatments with an estimated duration that has no error to draw from."""

    def __init__(self, case: Case, settings: Economics) -> None:
        self._case, self._settings = case, settings
        self._general = LifeTables(case.read("life_expectancy"), case.study.general_population)
        self._durations = DurationDraws(case, self._general)
        self.undrawn: dict[str, str] = {}
        self.bands = Rows("cohorts", [], list(self._bands()))
        self.treatments: list[str] = self.bands.distinct("treatment")

    @cached_property
    def _models(self) -> Models:
        return Models(self._case.read, self._general)

    def _alike(self, cohort: Record, onset_age: float) -> Lives:
        """A duration that moves takes the age at exit with it, and any life expectancy that is from the life table."""
        row = {name: as_floats(cohort[name]) for name in GIVEN}
        factor = self._durations.factor(cohort, onset_age)
        if cohort["cohort"] in self._durations.undrawn:
            self.undrawn[cohort["treatment"]] = cohort["cohort"]
        row["duration"] = np.minimum(
            row["duration"] * factor, np.maximum(oldest_age(self._general) - row["onset_age"], 0)
        )
        for name, age in (("life_at_onset", row["onset_age"]), ("life_at_exit", row["onset_age"] + row["duration"])):
            if cohort[f"{name}_from"] == "life_table" and not row[name].ndim:
                row[name] = self._general.table().expectancy(age)
        return Lives.alike(row)

    def _bands(self) -> Iterator[Record]:
        for cohort in self._case.read("cohorts"):
            if as_floats(cohort["onset_age"]).ndim and cohort["cohort"] is not None:
                raise InputError(
                    "an onset_age cannot be drawn where the duration is estimated from it. Vary it in a sweep."
                )
            onset_age = float(as_floats(cohort["onset_age"]).mean())
            if cohort["duration_from"] == POOLED:
                lives = of_draws(along_curve(self._models[cohort["cohort"]], cohort, self._case.errors))
            else:
                lives = self._alike(cohort, onset_age)
            labels = {"treatment": cohort["treatment"], "age": cohort["age"], "onset_age": onset_age}
            yield labels | {"patients": as_floats(cohort["patients"]), "lives": lives}

    def _with_means(self, by_band: list[Floats]) -> PerPatient:
        found: PerPatient = {
            (band["treatment"], band["age"]): each for band, each in zip(self.bands, by_band, strict=True)
        }
        for name in self.treatments:
            own = [(band["patients"], found[name, band["age"]]) for band in self.bands.where(treatment=name)]
            weighed = sum(np.where(patients == 0, 0, patients * value) for patients, value in own)
            found[name, None] = divide(weighed, sum(patients for patients, _ in own))
        return found

    def averted(self, weights: list[Record]) -> PerPatient:
        """`weights` are the rows of disability_weights."""
        settings = self._settings
        age_weight = AgeWeight(**vars(settings.age_weight)) if settings.age_weight else NO_AGE_WEIGHT
        weight = {name: weight_of(name, weights, settings)["disability_weight"] for name in self.treatments}
        return self._with_means(
            [
                band["lives"].dalys(weight[band["treatment"]], settings.discount_rate, age_weight).averted
                for band in self.bands
            ]
        )

    def costs(self) -> PerPatient:
        items = _items(self._case, self.treatments)
        of = {name: (self.bands.where(treatment=name), items.where(treatment=name)) for name in self.treatments}
        return self._with_means(
            [_cost(band, *of[band["treatment"]], self._settings.discount_rate) for band in self.bands]
        )


def options(case: Case) -> list[Option]:
    """Per patient: each treatment and none, within each age band and for all ages."""
    if case.study.economics is None:
        return []
    drawn = DrawnCohorts(case, case.study.economics)
    for cohort in drawn.undrawn.values():
        caution(f"A duration of {cohort} is not drawn, since its curve has no covariance: intervals are too narrow.")
    costs, effects = drawn.costs(), drawn.averted(case.read("disability_weights").records)
    ages = [None, *drawn.bands.distinct("age")]
    return [
        *(Option(daly_analysis(age), untreated(drawn.treatments), np.zeros(1), np.zeros(1)) for age in ages),
        *(Option(daly_analysis(age), name, cost, effects[name, age]) for (name, age), cost in costs.items()),
    ]
