"""Disability weights, and the DALYs that each treatment averts."""

import math
from collections.abc import Mapping

import numpy as np

from renalflow.analyses.economics.lives import Lives
from renalflow.analyses.economics.treatment_totals import times_patients, with_totals
from renalflow.analyses.strata import matching
from renalflow.catalog.inputs import WEIGHT_STATISTICS
from renalflow.fault_list import AlreadyListed, attempt
from renalflow.methods.economics import NO_AGE_WEIGHT, AgeWeight, trade_off_weights
from renalflow.problems import InputError, place, suggest
from renalflow.rows import Key, Record, Rows, groups_of, total
from renalflow.study.economics import Economics

PER_PATIENT = ("yll", "yld", "with_treatment", "without_treatment", "averted_per_patient")


def disability_weights(trade_offs: Rows, published: Rows) -> list[Record]:
    """Quartiles interpolate between the ordered answers, as R and spreadsheets do by default."""
    rows = []
    for labels, answers in groups_of(trade_offs, ["health_state"]):
        weights = trade_off_weights([row["equivalent"] for row in answers], [row["healthy"] for row in answers])
        summary = [*np.quantile(weights, [0, 0.25, 0.5, 0.75, 1]), total(weights) / len(weights)]
        rows.append(labels | {"answers": len(answers)} | dict(zip(WEIGHT_STATISTICS, summary, strict=True)))
    for row in published:
        if matching(row["health_state"], trade_offs.distinct("health_state")):
            raise InputError(
                f"{place(row)}, health_state: {row['health_state']} is also in trade_offs. Keep it in one of the two."
            )
        rows.append({name: row.get(name) for name in ("health_state", *WEIGHT_STATISTICS)})
    return rows


def weight_of(treatment: str, weights: list[Record], settings: Economics) -> Record:
    own, setting = settings.treatment(treatment), f"economics.treatments.{treatment}"
    if own.disability_weight is not None:
        return {"disability_weight": own.disability_weight, "health_state": None, "weight_statistic": None}
    by_state = {row["health_state"]: row for row in weights}
    state = matching(own.health_state or treatment, by_state)
    if not own.health_state and treatment.endswith("_donor"):
        state = state or matching("transplant", by_state)
    if state is None:
        named = f", or name its health_state. {suggest(own.health_state or treatment, by_state)}" if by_state else "."
        raise InputError(
            f"{treatment} has no disability weight. Give it one, as in {treatment}: {{disability_weight: 0.2}}{named}",
            setting,
        )
    if (weight := by_state[state][settings.weight_statistic]) is None:
        raise InputError(
            f"disability_weights has no {settings.weight_statistic} for {state}. Add it, or choose another.",
            "economics.weight_statistic",
        )
    return {"disability_weight": weight, "health_state": state, "weight_statistic": settings.weight_statistic}


def age_weight_of(settings: Economics) -> AgeWeight:
    return AgeWeight(**settings.age_weight.model_dump()) if settings.age_weight else NO_AGE_WEIGHT


def count(
    cohorts: Rows, weights: list[Record], settings: Economics, curves: Mapping[Key, Lives] | None = None
) -> list[Record]:
    """`curves` are the lives, by treatment and age, of the rows that are valued along a survival curve."""
    rows, curves = [], curves or {}
    chosen = {name: attempt(weight_of, name, weights, settings) for name in cohorts.distinct("treatment")}
    for cohort in cohorts:
        if (weight := chosen[cohort["treatment"]]) is None:
            raise AlreadyListed("A treatment has no disability weight.")
        curve = curves.get((cohort["treatment"], cohort["age"]))
        lives = curve or Lives.alike(cohort)
        each = lives.dalys(weight["disability_weight"], settings.discount_rate, age_weight_of(settings))
        values = (v.item() for v in (each.yll, each.yld, each.yll + each.yld, each.without_treatment, each.averted))
        row = (
            {name: cohort[name] for name in ("treatment", "age", "patients")}
            | weight
            | dict(zip(PER_PATIENT, values, strict=True))
        )
        row["averted"] = times_patients(row, row["averted_per_patient"])
        unsure = math.isnan(row["averted"] + row["averted_per_patient"]) or cohort["duration_from"] == "capped"
        rows.append(row | {"along_curve": bool(curve), "note": cohort["note"] if unsure else ""})
    return with_totals(rows, "averted", PER_PATIENT, ("disability_weight", "health_state", "weight_statistic"))
