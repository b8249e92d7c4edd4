"""Defaults that depend on what else a study has."""

from typing import Any, TypeVar

from renalflow.project import StudyPaths
from renalflow.simulation.layout import COLUMNS, EXTENDED
from renalflow.study.base import Section
from renalflow.study.decisions.sensitivity import Sensitivity
from renalflow.study.inputs import Source
from renalflow.study.model import Study
from renalflow.study.survival.curves import LIST_COHORTS

SIMULATE = "simulate_registry"

_Section = TypeVar("_Section", bound=Section)


def _changed(section: _Section, **values: Any) -> _Section:
    """A copy that still knows which of its keys the study file gave."""
    return type(section).model_construct(section.model_fields_set, **(vars(section) | values))


def simulated_file(paths: StudyPaths, table: str) -> str:
    return paths.shown(paths.intermediate / SIMULATE / f"{table}.csv")


def _names_a_curve_setting(study: Study) -> bool:
    """Whether it sets one, or varies one in a sensitivity analysis."""
    varied = study.sensitivity or Sensitivity()
    addresses = [*varied.sweeps, *varied.tornado]
    addresses += [address for changes in varied.scenarios.values() for address in changes]
    addresses += [address for sweeps in varied.grids.values() for address in sweeps]
    return bool(
        study.duration.ageing
        or (study.survival and {"distributions", "choose"} & study.survival.model_fields_set)
        or {"survival.distributions", "survival.choose", "duration.ageing"} & set(addresses)
    )


def with_defaults(study: Study, paths: StudyPaths) -> Study:
    if study.simulation:
        tables = EXTENDED if study.simulation.extended else COLUMNS
        made = {table: [Source.model_construct(set(), path=simulated_file(paths, table))] for table in tables}
        study = _changed(study, inputs=made | study.inputs)
    if study.survival and "patients" in study.inputs and "survival_times" not in study.inputs:
        usual = {
            "by": [[], ["year"], ["age"]],
            "ages": [0, 20, 45, 65, 75],
            "times": [90 / 365.25, *study.survival.times],
        }
        unset = {
            key: value
            for key, value in usual.items()
            if key not in study.survival.model_fields_set or getattr(study.survival, key) is None
        }
        listed = LIST_COHORTS if "waiting_list" in study.inputs else ()
        cohorts = list(dict.fromkeys([*study.survival.cohorts, *listed]))
        study = _changed(study, survival=_changed(study.survival, **unset, cohorts=cohorts))
    if (
        study.model
        and study.economics
        and not (study.economics.treatments or {"cohorts", "patients"} & set(study.inputs))
    ):
        rates = {"cost_discount_rate", "effect_discount_rate"} - study.model.model_fields_set
        study = _changed(study, model=_changed(study.model, **dict.fromkeys(rates, study.economics.discount_rate)))
    if study.duration.model is None and _names_a_curve_setting(study):
        study = _changed(study, duration=_changed(study.duration, model="curves"))
    return study
