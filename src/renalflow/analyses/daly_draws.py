"""The options of the DALY analysis, where any number may be an array of draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from renalflow.analyses.cohorts import GIVEN, oldest_age
from renalflow.analyses.costs import TIMINGS, applies
from renalflow.analyses.dalys import weight_of
from renalflow.analyses.duration_draws import DurationDraws
from renalflow.analyses.frontier import daly_analysis, untreated
from renalflow.analyses.life_tables import LifeTables
from renalflow.analyses.options import Case, Option
from renalflow.analyses.strata import respelled
from renalflow.analyses.unit_costs import with_registry_costs
from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.economics import NO_AGE_WEIGHT, AgeWeight, dalys, discounted_years, lifetime_cost
from renalflow.problems import InputError
from renalflow.rows import Record, Rows


def _array(value: Any, otherwise: float = np.nan) -> Floats:
    return floats(otherwise if value is None else value)


def _cohorts(case: Case) -> Iterator[Record]:
    """A duration that moves takes the age at exit with it, and any life expectancy that is from the life table."""
    general = LifeTables(case.read("life_expectancy"), case.study.general_population)
    durations = DurationDraws(case, general)
    for cohort in case.read("cohorts"):
        row = {name: _array(cohort[name]) for name in GIVEN}
        if row["onset_age"].ndim and cohort["cohort"] is not None:
            raise InputError(
                "an onset_age cannot be drawn where the duration is estimated from it. Vary it in a sweep."
            )
        onset = float(row["onset_age"].mean())
        duration = row["duration"] * durations.factor(cohort, onset)
        row["duration"] = np.minimum(duration, np.maximum(oldest_age(general) - row["onset_age"], 0))
        for name, age in (("life_at_onset", row["onset_age"]), ("life_at_exit", row["onset_age"] + row["duration"])):
            if cohort[f"{name}_from"] == "life_table" and not row[name].ndim:
                row[name] = general.table().expectancy(age)
        yield {"treatment": cohort["treatment"], "age": cohort["age"], "onset_age": onset, "drawn": row}


def _items(case: Case, treatments: list[str]) -> Rows:
    supplied, made = (
        respelled(case.read(name), "treatment", treatments) for name in ("inputs.unit_costs", "unit_costs")
    )
    drawn = [
        row
        | {"amount": None}
        | {
            "drawn": _array(row["amount"])
            + _array(row["se"], 0) * case.errors(f"unit_costs {row['treatment']} {row['when']}", 1)[0]
        }
        for row in made
    ]
    return with_registry_costs(supplied, Rows(made.name, made.columns, drawn), treatments)


def _cost(cohort: Record, peers: list[Record], items: Rows, discount_rate: float) -> Floats:
    parts = dict.fromkeys(TIMINGS, floats(0))
    own = [item for item in items if applies(item, cohort)]
    for item in own:
        amount = item["drawn"] if "from_claims" in item else _array(item["amount"]) * _array(item.get("share"), 1)
        if item["when"] == "programme":
            patients = sum(peer["drawn"]["patients"] for peer in peers if applies(item, peer))
            parts["once"] = parts["once"] + divide(amount, patients)
        parts = {name: part + amount if item["when"] in TIMINGS[name] else part for name, part in parts.items()}
    years = discounted_years(cohort["drawn"]["duration"], discount_rate)
    return lifetime_cost(years, **parts) if own else floats(np.nan)


def _mean(values: list[Floats], patients: list[Floats]) -> Floats:
    weighed = (np.where(count == 0, 0, count * value) for value, count in zip(values, patients, strict=True))
    return divide(sum(weighed), sum(patients))


def options(case: Case) -> list[Option]:
    """Per patient: each treatment and none, within each age band and for all ages."""
    settings = case.study.economics
    if settings is None:
        return []
    cohorts = Rows("cohorts", [], list(_cohorts(case)))
    treatments = cohorts.distinct("treatment")
    items = _items(case, treatments)
    weights = case.read("disability_weights").records
    age_weight = AgeWeight(**vars(settings.age_weight)) if settings.age_weight else NO_AGE_WEIGHT
    ages = [None, *cohorts.distinct("age")]
    found = [Option(daly_analysis(age), untreated(treatments), np.zeros(1), np.zeros(1)) for age in ages]
    for name in treatments:
        bands, weight = cohorts.where(treatment=name).records, weight_of(name, weights, settings)["disability_weight"]
        costs = [_cost(band, bands, items.where(treatment=name), settings.discount_rate) for band in bands]
        lives = ([band["drawn"][column] for column in GIVEN[1:]] for band in bands)
        effects = [
            dalys(onset, duration, at_onset, at_exit, weight, settings.discount_rate, age_weight).averted
            for onset, duration, at_onset, at_exit in lives
        ]
        for band, cost, effect in zip(bands, costs, effects, strict=True):
            found.append(Option(daly_analysis(band["age"]), name, cost, effect))
        patients = [band["drawn"]["patients"] for band in bands]
        found.append(Option(daly_analysis(None), name, _mean(costs, patients), _mean(effects, patients)))
    return found
