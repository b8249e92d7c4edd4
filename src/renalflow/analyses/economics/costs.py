"""Each treatment's lifetime cost, from its unit costs."""

import math
from collections.abc import Mapping

from renalflow.analyses.banding import band_of
from renalflow.analyses.economics.lives import Lives
from renalflow.analyses.economics.treatment_totals import times_patients, with_totals
from renalflow.analyses.registry.unit_costs import with_registry_costs
from renalflow.analyses.strata import respelled
from renalflow.catalog.economics.dalys import NO_UNIT_COST
from renalflow.fault_list import refuse
from renalflow.names import TOTAL, UNKNOWN
from renalflow.problems import InputError, caution, listed, nearest, place
from renalflow.rows import Key, Record, Rows, notes, total

TIMINGS = {
    "first_year": ("first_year", "every_year"),
    "later_years": ("later_years", "every_year"),
    "once": ("once",),
}


def _check(items: Rows, treatments: list[str]) -> None:
    if len(years := items.distinct("year")) > 1:
        raise InputError(
            f"unit_costs has the years {listed(years)}, which would be added up. Keep one, as in where: {{year:"
            f" {years[-1]}}}.",
            "inputs.unit_costs",
        )
    for name in (name for name in items.distinct("treatment") if name not in treatments):
        first = items.where(treatment=name).records[0]
        if name == UNKNOWN or (close := nearest(name, treatments, 0.85)):
            remedy = "Fill it in." if name == UNKNOWN else f'Did you mean "{close}"? If not, leave it out with `where`.'
            refuse(InputError(f'{place(first)}, treatment: there is no treatment "{name}". {remedy}'))
        else:
            caution(f"{place(first)}: the costs of {name} are not used, since the study has no such treatment.")


def applies(item: Record, cohort: Record) -> bool:
    if item.get("age") in (None, UNKNOWN, TOTAL):
        return True
    band = band_of(item["age"])
    if cohort["age"] == UNKNOWN:
        return bool(band.start <= cohort["onset_age"] < band.stop)
    if band.overlaps(band_of(cohort["age"])) and not band.holds(band_of(cohort["age"])):
        raise InputError(
            f"{place(item)}, age: {band} covers only part of the patients' band {cohort['age']}. Give costs in the"
            " patients' bands, or wider ones."
        )
    return band.holds(band_of(cohort["age"]))


def _amount(item: Record) -> float:
    return float(item["amount"] * (1 if item.get("share") is None else item["share"]))


def _band_cost(cohort: Record, lives: Lives, items: list[Record], peers: list[Record], discount_rate: float) -> Record:
    row = {name: cohort[name] for name in ("treatment", "age", "patients")}
    own = [item for item in items if applies(item, cohort)]
    if not own:
        return row | {
            "per_patient": math.nan,
            "total": times_patients(row, math.nan),
            "note": NO_UNIT_COST,
        }
    row |= {name: total(_amount(item) for item in own if item["when"] in timings) for name, timings in TIMINGS.items()}
    budgets = [
        (_amount(item), total(peer["patients"] for peer in peers if applies(item, peer)))
        for item in own
        if item["when"] == "programme"
    ]
    row["programme"] = total(amount / patients if patients else math.nan for amount, patients in budgets)
    years, first = (part.item() for part in lives.discounted_years(discount_rate))
    row |= {"discounted_years": years, "discounted_first_year": first}
    row["per_patient"] = (
        row["first_year"] * first + row["later_years"] * (years - first) + (row["once"] + row["programme"])
    )
    row["total"] = times_patients(row, row["per_patient"])
    unsure = math.isnan(row["total"] + row["per_patient"]) or cohort["duration_from"] == "capped"
    unspread = math.isnan(row["programme"]) and "a programme budget cannot be spread without its number of patients"
    return row | {
        "from_claims": any("from_claims" in item for item in own),
        "has_programme": bool(budgets),
        "note": notes(unspread, unsure and cohort["note"]),
    }


def discount(
    cohorts: Rows, items: Rows, from_claims: Rows, discount_rate: float, curves: Mapping[Key, Lives] | None = None
) -> list[Record]:
    """`curves` are the lives, by treatment and age, of the rows that are valued along a survival curve."""
    treatments = cohorts.distinct("treatment")
    items = respelled(items, "treatment", treatments)
    _check(items, treatments)
    items = with_registry_costs(items, respelled(from_claims, "treatment", treatments), treatments)
    rows = []
    for name in treatments:
        own, peers = items.where(treatment=name).records, cohorts.where(treatment=name).records
        timings = {item["when"] for item in own}
        if not own:
            caution(f"unit_costs has no row for {name}, so it has no costs or ratio.")
        elif "every_year" not in timings and len(lacking := {"first_year", "later_years"} - timings) == 1:
            caution(f"unit_costs has no {min(lacking)} cost for {name}, so that is taken to be 0.")
        for cohort in peers:
            curve = (curves or {}).get((name, cohort["age"]))
            row = _band_cost(cohort, curve or Lives.alike(cohort), own, peers, discount_rate)
            rows.append(row | {"along_curve": bool(curve)})
    return with_totals(rows, "total", ["per_patient"])
