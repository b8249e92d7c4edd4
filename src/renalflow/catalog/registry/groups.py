"""Result tables by the ERA's groups of primary disease and of cause of death."""

from typing import Any

from renalflow.catalog.disclosure import Count, Follows
from renalflow.catalog.registry.histories import PERIOD, PRELIMINARY, of_patient
from renalflow.catalog.schema import YEAR, Table, key, method, tally
from renalflow.catalog.step import Step

_BESIDES = "uncertain if it was not found; unknown if none is given; unrecognised; NULL means all"

TABLES = (
    Table(
        "incidence_by_disease",
        "count_groups",
        "New patients by the ERA's group of their primary disease. A cell with nobody has no row.",
        (
            YEAR,
            key("disease_group", f"The group; {_BESIDES}"),
            tally(
                "patients",
                "patients",
                "New patients",
                method(
                    "the incident patients in that group",
                    of_patient("people", "first_service_date is_incident"),
                    of_patient("traits", "*"),
                    PERIOD,
                ),
            ),
            PRELIMINARY,
        ),
    ),
    Table(
        "deaths_by_group",
        "count_groups",
        "Deaths from day 1, by the ERA's group of their cause. A cell with nobody has no row.",
        (
            key("year", "The year of death; NULL means all", "INTEGER"),
            key("cause_group", f"The group; {_BESIDES}"),
            tally(
                "deaths",
                "deaths",
                "Deaths",
                method(
                    "the deaths in follow-up, but for those after recovery",
                    of_patient("people", "death_date end_date died cause_group"),
                    of_patient("spells", "last_date modality"),
                    PERIOD,
                ),
            ),
            PRELIMINARY,
        ),
    ),
)


def _asked_for(study: Any) -> bool:
    return "patients" in study.inputs and study.registry.has_groups


STEPS = (Step("count_groups", None, (), when=_asked_for, splits=_asked_for),)

COUNTS = (
    Count("incidence_by_disease", "patients", "cases", {"measure": "'incidence'"}, national="rounded"),
    Count("deaths_by_group", "deaths", national="rounded"),
)
# A year's deaths are its period prevalence less its point prevalence.
_GIVES_DEATHS = "own.measure = 'period_prevalence' AND other.cause_group IS NULL"
FOLLOWS = tuple(
    Follows(table, "deaths_by_group.deaths", on=on, where=_GIVES_DEATHS, beside_exact=True)
    for table, on in {"counts": "year", "patient_summary": "year", "rates": "", "rate_cells": ""}.items()
)
