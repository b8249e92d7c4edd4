"""The caseload model's result tables."""

from collections.abc import Iterator

import numpy as np

from renalflow.analyses.options import Case
from renalflow.analyses.planning.caseload import MOVES, Outlook, outlooks
from renalflow.analyses.planning.caseload_chain import set_up
from renalflow.analyses.planning.caseload_estimates import Errors, estimate
from renalflow.catalog.planning.caseload import PROJECTED
from renalflow.methods.base import Floats, normal_quantile
from renalflow.methods.caseload import Projection, covariances, project, steady_state
from renalflow.problems import InputError, caution
from renalflow.rows import Record, Rows, grouped
from renalflow.study.planning.caseload import Caseload, CaseloadScenario

Filed = Iterator[tuple[str, Record]]

_SLACK = 1 + 1e-9


def _needs(outlook: Outlook, projection: Projection, years: list[int | None]) -> Iterator[Record]:
    limits = vars(outlook.scenario.capacity or outlook.settings.capacity) | {"organs": outlook.scenario.organs}
    needs = outlook.needs(projection)
    if limits["cost"] is not None and "cost" not in needs:
        raise InputError(f"{outlook.name} has a budget but no costs. Add costs, or remove capacity.cost.", "caseload")
    for resource, amounts in needs.items():
        for year, needed in zip(years, amounts[:, 0], strict=True):
            limit = limits.get(resource)
            yield {
                "year": year,
                "resource": resource,
                "needed": needed,
                "capacity": limit,
                "load": needed / limit if limit else None,
                "exceeded": None if limit is None else bool(needed > limit * _SLACK),
            }


def _constraints(needs: list[Record]) -> Filed:
    limited = grouped((row for row in needs if row["capacity"] is not None), ["resource"])
    first = {key: next((row for row in rows if row["exceeded"]), None) for key, rows in limited.items()}
    earliest = min((row["year"] for row in first.values() if row), default=None)
    for key, row in first.items():
        yield (
            "caseload_constraints",
            {
                "resource": key[0],
                "capacity": limited[key][0]["capacity"],
                "peak": max(each["needed"] for each in limited[key]),
                "first_exceeded": row["year"] if row else None,
                "binds_first": bool(row and row["year"] == earliest),
                "note": None if row else "not exceeded within the horizon",
            },
        )


def _total(projection: Projection, at: int) -> Record:
    patients = projection.patients[at]
    return {
        "patients": patients.sum(),
        "on_dialysis": patients[:-1].sum(),
        "with_graft": patients[-1].sum(),
        "transplants": projection.transplants[at, 0],
    }


def _yearly(outlook: Outlook, z: float) -> Filed:
    setup, projection, first = outlook.setup, outlook.projection, outlook.settings.first_year or 0
    rationed = np.logical_or.accumulate(projection.organs_wanted[:, 0] > projection.transplants[:, 0] * _SLACK)
    poisson = outlook.settings.entrant_variation == "poisson"
    for at, matrix in enumerate(covariances(setup.chain, projection.patients, poisson)):
        year, total, note = first + at, _total(projection, at), None
        if rationed[at]:
            matrix, note = matrix * np.nan, "no variance: organs have run short, so patients do not move independently"
        elif setup.chain.organs is not None:
            note = "the variance is approximate: it ignores that organs may run short by chance"
        sd = np.sqrt(np.maximum(matrix.sum(), 0))
        limits = {"lower": np.maximum(total["patients"] - z * sd, 0), "upper": total["patients"] + z * sd}
        admitted = setup.chain.entrants[at].sum()
        yield "caseload_totals", {"year": year, **total, "admitted": admitted, "sd": sd, **limits, "note": note}
        for index, state in enumerate(setup.states):
            cell, by_group = {"year": year, "state": state}, projection.patients[at, index, :, 0]
            yield "caseload", cell | {"patients": by_group.sum()}
            for group, patients in zip(setup.groups, by_group, strict=True):
                yield "caseload_by_age", cell | {"age_group": group, "patients": patients}
            for other, covariance in zip(setup.states, matrix[index], strict=False):
                yield "caseload_covariances", cell | {"other_state": other, "covariance": covariance, "note": note}
    needs = list(_needs(outlook, projection, list(range(first, first + len(rationed)))))
    yield from (("caseload_needs", row) for row in needs)
    yield from _constraints(needs)


def _long_run(outlook: Outlook) -> Filed:
    setup = outlook.setup
    steady = None if setup.lasting is None else steady_state(setup.chain, setup.lasting)
    if steady is None:
        why = "entrants grow without bound" if setup.lasting is None else "there is no way out of the last state"
        for state in setup.states:
            yield "steady_state", {"state": state, "patients": None, "note": f"no steady state: {why}"}
        yield "steady_state_totals", {"note": f"no steady state: {why}"}
        return
    for state, patients in zip(setup.states, steady.patients[0], strict=False):
        yield "steady_state", {"state": state, "patients": patients.sum()}
    yield "steady_state_totals", _total(steady, 0)
    for row in _needs(outlook, steady, [None]):
        yield "steady_state_needs", {key: value for key, value in row.items() if key != "year"}


def _estimates(moves: Rows, settings: Caseload, errors: Errors) -> Iterator[Record]:
    estimates = estimate(moves, settings, errors)
    if settings.first_year not in (None, estimates.year):
        caution(f"caseload.first_year is {settings.first_year}, but the registry's stock is that of {estimates.year}.")
    for age, figures in estimates.groups.items():
        last = settings.states - 1
        for name, found in (figures | {"stock": [*figures["stock"][:last], sum(figures["stock"][last:])]}).items():
            states = {f"S{at + 1}": item for at, item in enumerate(found)} if isinstance(found, list) else {None: found}
            for state, item in states.items():
                yield {"from_age": age, "quantity": name, "state": state, "estimate": np.asarray(item).item()}


def _backtest(moves: Rows, settings: Caseload, errors: Errors) -> Iterator[Record]:
    years, ahead = moves.distinct("year"), settings.backtest_years
    if not ahead:
        return
    origin = years[-1] - ahead
    try:
        setup = set_up(CaseloadScenario(), estimate(moves, settings, errors, max(origin, years[0])), ahead, "caseload")
    except InputError:
        setup = None
    if setup is None or origin < years[0]:
        caution("The registry has too few years for the caseload's back-test. Lower caseload.backtest_years.")
        return
    patients: Floats = project(setup.chain).patients
    for at in range(1, ahead + 1):
        for treatment, states in (("dialysis", slice(-1)), ("graft", slice(-1, None)), (None, slice(None))):
            wanted = [treatment] if treatment else ["dialysis", "graft"]
            observed = sum(row["patients"] for row in moves.where(year=origin + at) if row["destination"] in wanted)
            projected = patients[at, states].sum()
            yield {
                "year": origin + at,
                "treatment": treatment,
                "projected": projected,
                "observed": observed,
                "error": projected / observed - 1 if observed else None,
                "fitted_to": origin,
            }


def tables(case: Case) -> dict[str, list[Record]]:
    found: dict[str, list[Record]] = {table.name: [] for table in PROJECTED}
    for outlook in outlooks(case):
        for table, row in (*_yearly(outlook, normal_quantile(case.study.confidence)), *_long_run(outlook)):
            found[table].append({"scenario": outlook.name} | row)
        if option := outlook.option():
            found["caseload_options"].append(
                {
                    "analysis": option.analysis,
                    "strategy": option.strategy,
                    "cost": option.cost.item(),
                    "effect": option.effect.item(),
                    "effect_unit": "patient-years",
                    "scenario": outlook.name,
                }
            )
    if case.has(MOVES) and (settings := case.study.caseload):
        found["caseload_estimates"] += _estimates(case.read(MOVES), settings, case.errors)
        found["caseload_backtest"] += _backtest(case.read(MOVES), settings, case.errors)
    return found
