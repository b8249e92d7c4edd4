"""The costs of dialysis and of a graft, parted so that the pathways count nothing twice."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from renalflow.analyses.banding import band_of
from renalflow.analyses.decisions.pathway_inputs import Source, first_given, of_name, stacked
from renalflow.analyses.strata import label_columns
from renalflow.catalog.registry.payments import FIRST_MONTH_DAYS
from renalflow.methods.base import Floats
from renalflow.names import TOTAL, UNKNOWN
from renalflow.problems import InputError, listed, place
from renalflow.rows import Record
from renalflow.study.decisions.pathways import Transplant

_FIRST_MONTH = FIRST_MONTH_DAYS / 365.25


@dataclass(frozen=True)
class Costs:
    """`first_year`, if any, is the yearly cost of every living recipient in that year, graft or no graft."""

    once: Any
    yearly: Any
    first_year: Any = None


def _drawn(source: Source, rows: list[Record], column: str, name: str) -> Any:
    if not rows or rows[0][column] is None:
        return None
    return rows[0][column] + first_given(rows[0]["se"], 0) * source.case.errors(name, 1)[0]


def _from_registry(source: Source) -> Costs | None:
    treatment = source.treatment
    if not isinstance(source.care, Transplant):
        rows = of_name(source.case.read("unit_costs"), "treatment", treatment).where(when="every_year").records
        yearly = _drawn(source, rows, "amount", f"unit_costs {treatment} every_year")
        return None if yearly is None else Costs(0, yearly)
    payments = of_name(source.case.read("payments"), "cohort", treatment)
    whole = payments.where(type=None, specialty=None, **dict.fromkeys(label_columns("payments", payments.columns)))
    month, rest, later = (
        _drawn(source, whole.where(phase=phase).records, "per_year", f"payments {treatment} {phase}")
        for phase in ("first_month", "rest_of_first_year", "later_with_graft")
    )
    if month is None or rest is None or later is None:
        return None
    return Costs((month - rest) * _FIRST_MONTH, later, rest)


def _applies(item: Record, ages: Any) -> Any:
    if item.get("age") in (None, UNKNOWN, TOTAL):
        return np.ones_like(ages, bool)
    return (band_of(item["age"]).start <= ages) & (ages < band_of(item["age"]).stop)


def _amount(source: Source, item: Record) -> Any:
    amount = item["amount"] * first_given(item.get("share"), 1)
    if item["when"] != "programme":
        return amount
    sharing = [
        row["patients"] * _applies(item, first_given(row.get("onset_age"), band_of(row["age"]).start))
        for row in source.cohorts()
        if row["patients"] is not None and row["age"] != UNKNOWN
    ]
    if not sharing or not (patients := stacked(sharing).sum(axis=0)).all():
        raise InputError(f"{place(item)}: a programme budget needs its patients. Give them in the table cohorts.")
    return amount / patients


def costs(source: Source, ages: Floats) -> Costs:
    """For those who start the treatment at `ages`. A supplied first year's excess over later ones is a one-off."""
    care, items = source.care, of_name(source.case.read("inputs.unit_costs"), "treatment", source.treatment)
    if len(years := items.distinct("year")) > 1:
        raise InputError(f"unit_costs has the years {listed(years)}. Keep one, with `where`.", "inputs.unit_costs")

    def summed(*timings: str) -> Any:
        return sum(_amount(source, item) * _applies(item, ages) for item in items if item["when"] in timings)

    found = _from_registry(source)
    if yearly := [item for item in items if item["when"] in ("every_year", "first_year", "later_years")]:
        later = [item for item in yearly if item["when"] != "first_year"]
        if care.yearly_cost is None and not np.all(sum(_applies(item, ages) for item in later)):
            raise source.missing("the cost of later years at every age", "yearly_cost", "add rows to unit_costs.")
        first = summed("first_year") - summed("later_years") if len(later) < len(yearly) else 0
        found = Costs(first, summed("every_year", "later_years"))
    if care.yearly_cost is not None:
        found = Costs(found.once if found else 0, care.yearly_cost)
    if found is None:
        raise source.missing("the yearly cost", "yearly_cost", "add it to the table unit_costs, or add claims.")
    once = found.once + summed("once", "programme") if care.start_cost is None else care.start_cost
    if isinstance(care, Transplant) and care.start_cost is None and not np.any(once):
        raise source.missing("the operation's cost", "start_cost", "add it to unit_costs. It may be set to 0.")
    return Costs(once, found.yearly, found.first_year)
