"""The split of a fixed budget among programmes that gives the most benefit."""

import math
from typing import NamedTuple

import numpy as np

from renalflow.analyses.options import Case
from renalflow.methods.allocation import NoAllocation, allocate
from renalflow.methods.base import Floats, divide
from renalflow.problems import InputError, caution, listed, suggest
from renalflow.rows import Record, Rows, notes, number
from renalflow.study.planning.budget import Budget, Programme


class _Limit(NamedTuple):
    """`sign` is −1 for a lower limit."""

    kind: str
    name: str
    uses: Floats
    amount: float
    sign: int = 1


def _named(rows: Rows, column: str, name: str, needs: str, where: str) -> Record:
    if not rows.columns:
        raise InputError(f"this needs {needs}. Add that, or give cost and benefit here instead.", f"{where}.{column}")
    if not (found := rows.where(**{column: name}).records):
        raise InputError(f'there is no {column} "{name}". {suggest(name, rows.distinct(column))}', f"{where}.{column}")
    return found[0]


def _of_scenario(case: Case, name: str, where: str) -> Record:
    row = _named(case.read("prevention_summary"), "scenario", name, "the section prevention", where)
    return {
        "unit": "person screened",
        "cost_per_unit": row["cost_per_person"],
        "benefit_per_unit": row["benefit_per_person"],
        "at_most": row["people"],
        "note": row["note"],
    }


def _of_treatment(case: Case, name: str, programme: Programme, where: str) -> Record:
    effect = _named(case.read("dalys").where(age=None), "treatment", name, "the section economics", where)
    threshold = case.study.economics.threshold if case.study.economics else None
    if threshold is None and programme.benefit is None:
        raise InputError("DALYs need a value in money here. Set economics.threshold.", f"{where}.treatment")
    costs = case.read("costs").where(age=None, treatment=name).records
    return {
        "unit": "patient",
        "cost_per_unit": number(costs[0]["per_patient"] if costs else None),
        "benefit_per_unit": number(effect["averted_per_patient"]) * number(threshold),
        "at_most": number(effect["patients"]),
        "note": effect["note"],
    }


def _described(case: Case, name: str, programme: Programme) -> Record:
    where = f"budget.programmes.{name}"
    row: Record = {"programme": name, "scenario": programme.scenario, "treatment": programme.treatment}
    row |= {"at_least": programme.at_least, "at_most": math.inf}
    if programme.scenario:
        row |= _of_scenario(case, programme.scenario, where)
    elif programme.treatment:
        row |= _of_treatment(case, programme.treatment, programme, where)
    for key, column in (("cost", "cost_per_unit"), ("benefit", "benefit_per_unit"), ("at_most", "at_most")):
        given = getattr(programme, key)
        row[f"{key}_from"] = "budget" if given is not None else "prevention" if programme.scenario else "economics"
        if given is not None:
            row[column] = given
        elif math.isnan(row[column]):
            raise InputError(
                f"the results have no figure for the {key} of {programme.treatment}; see the tables dalys and costs."
                f" Complete their inputs, or give {key} here.",
                where,
            )
    if math.isinf(row["at_most"]):
        row["at_most_from"] = None
    if row["at_least"] > row["at_most"]:
        raise InputError(
            f"this is more than the {row['at_most']:,.10g} that the study has. Lower it, or set at_most.",
            f"{where}.at_least",
        )
    return row | {"note": notes(programme.note, row.get("note"))}


def _limits(budget: Budget, rows: list[Record]) -> list[_Limit]:
    limits = [_Limit("budget", "total", np.array([row["cost_per_unit"] for row in rows]), budget.total)]
    for name, capacity in budget.resources.items():
        uses = np.array([programme.uses.get(name, 0.0) for programme in budget.programmes.values()])
        limits.append(_Limit("resource", name, uses, capacity))
    for row, alone in zip(rows, np.eye(len(rows)), strict=True):
        limits.append(_Limit("at_least", row["programme"], alone, row["at_least"], -1))
        if math.isfinite(row["at_most"]):
            limits.append(_Limit("at_most", row["programme"], alone, row["at_most"]))
    return limits


def _refusal(reason: str, rows: list[Record], limits: list[_Limit]) -> InputError:
    if reason == "unbounded":
        free = [row["programme"] for row in rows if row["cost_per_unit"] <= 0 and math.isinf(row["at_most"])]
        return InputError(
            f"the benefit has no end, since nothing limits {listed(free)}. Set at_most, or a cost above 0.",
            "budget.programmes",
        )
    least = np.array([row["at_least"] for row in rows])
    over = [
        f"{limit.uses @ least:,.10g} of {'the budget' if limit.kind == 'budget' else limit.name},"
        f" which has {limit.amount:,.10g}"
        for limit in limits
        if limit.kind in ("budget", "resource") and limit.uses @ least > limit.amount
    ]
    return InputError(
        f"no split meets all the limits. The programmes' at_least alone need {'; and '.join(over)}."
        " Lower an at_least, or raise the limit.",
        "budget",
    )


def _check_discounting(case: Case, rows: list[Record]) -> None:
    prevention, economics = case.study.prevention, case.study.economics
    mixed = any(row["scenario"] for row in rows) and any(row["treatment"] for row in rows)
    if mixed and prevention and economics and prevention.discount_rate != economics.discount_rate:
        caution(
            f"The budget weighs prevention discounted at {prevention.discount_rate:g} against treatments discounted at"
            f" {economics.discount_rate:g}. Give prevention.discount_rate and economics.discount_rate one value."
        )


def split(case: Case, budget: Budget) -> tuple[list[Record], list[Record]]:
    """The rows of `budget_split` and of `budget_limits`."""
    rows = [_described(case, name, programme) for name, programme in budget.programmes.items()]
    _check_discounting(case, rows)
    limits = _limits(budget, rows)
    try:
        best = allocate(
            np.array([row["benefit_per_unit"] for row in rows]),
            np.array([limit.sign * limit.uses for limit in limits]),
            np.array([limit.sign * limit.amount for limit in limits]),
        )
    except NoAllocation as error:
        raise _refusal(str(error), rows, limits) from None
    for row, units in zip(rows, best.levels, strict=True):
        cost, benefit = row["cost_per_unit"], row["benefit_per_unit"]
        row |= {"units": units, "spending": units * cost, "benefit": units * benefit}
        row["share"] = divide(row["spending"], budget.total).item()
        row["note"] = notes(row["note"], units > 0 and benefit < cost and "funded, though it costs more than it gives")
    held = [
        {"kind": limit.kind, "name": limit.name, "amount": limit.amount, "used": limit.uses @ best.levels}
        | {"binds": binds, "shadow_price": price}
        for limit, binds, price in zip(limits, best.binds, best.shadow_prices, strict=True)
        if limit.kind != "at_least" or limit.amount > 0
    ]
    return rows, held
