"""A declared model's result tables, and what to know before using them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from renalflow.analyses.decisions.budget_impact import budget_impact
from renalflow.analyses.decisions.model_declaration import declarations
from renalflow.analyses.decisions.model_run import ANALYSIS as ANALYSIS
from renalflow.analyses.decisions.model_run import Run as Run
from renalflow.analyses.options import Case, Option
from renalflow.problems import caution, listed
from renalflow.rows import Record, total
from renalflow.study.decisions.declared import DeclaredModel
from renalflow.study.economics import Economics

_DEAD = re.compile(r"(?i)(^|[\W_])(dead|deaths?|died)($|[\W_])")


def _runs(case: Case) -> list[Run]:
    if not (settings := case.study.model):
        return []
    declared = declarations(settings, case.read("inputs.model_states"), case.read("inputs.model_transitions"))
    return [Run(name, declaration, settings, case) for name, declaration in declared.items()]


def options(case: Case) -> list[Option]:
    return [run.option() for run in _runs(case)]


def _dead(run: Run) -> list[str] | None:
    """The states of death. None if none is named, although some state might be one."""
    final = [state for state in run.times if not any(source == state for source, _ in run.declared.transitions)]
    if run.settings.dead is not None:
        return run.settings.dead
    named = [state for state in final if _DEAD.search(state)]
    return named if named or all("effect" in run.declared.states[state] for state in final) else None


def _totals(run: Run) -> Record:
    dead = _dead(run)
    living = [state for state in run.times if state not in (dead or ())]
    found = vars(run.option()) | {"effect_unit": run.settings.effect_unit, "counting": run.settings.counting}
    found |= {
        f"undiscounted_{name}": value
        for name, value in vars(run.option(discounted=False)).items()
        if name in ("cost", "effect")
    }
    if dead is not None:
        found |= {"life_years": run.years_in(living), "undiscounted_life_years": run.years_in(living, discounted=False)}
    return found | {"dead_states": dead and ", ".join(dead)} if dead else found


def _costs(run: Run) -> Iterator[Record]:
    discounted, plain = run.totals(), run.totals(discounted=False)
    for (item, category), cost in discounted.items():
        if item == "cost":
            yield {"strategy": run.name, "category": category, "cost": cost, "undiscounted_cost": plain[item, category]}


def _warn_of_sizes(trace: list[Record]) -> None:
    joining: dict[str, list[float]] = defaultdict(list)
    for row in trace:
        joining[row["strategy"]].append((row["entrants"] if row["cycle"] else row["people"]).item())
    (first, size), *others = ((name, total(people)) for name, people in joining.items())
    if unlike := [f"{name} has {own:,.6g}" for name, own in others if not math.isclose(own, size, rel_tol=1e-9)]:
        caution(
            f"The model's strategies follow different numbers of people: {first} has {size:,.6g}, and {listed(unlike)}."
            " Their totals are not alternatives, unless that is what a strategy changes. A strategy that starts people"
            " in another state must also set the old start to 0."
        )


def _warn_of_unused(runs: list[Run], settings: DeclaredModel) -> None:
    schedules = [schedule for run in runs for _, schedule in run.declared.items()]
    used = {name for run in runs for name in run.also_used} | {name for each in schedules for name in each.parameters}
    named = dict.fromkeys(
        [*settings.parameters, *(name for own in settings.strategies.values() for name in own.parameters)]
    )
    if unused := [name for name in named if name not in used]:
        caution(f"No number of the model uses the parameter {listed(unused)}. Check the formulas, or remove it.")


def _warn_of_discounting(settings: DeclaredModel, economics: Economics | None) -> None:
    usual = DeclaredModel.model_fields["cost_discount_rate"].default
    keys = [f"model.{key}" for key in ("cost_discount_rate", "effect_discount_rate") if getattr(settings, key) == usual]
    if economics and economics.discount_rate != usual and keys:
        caution(
            f"economics.discount_rate is {economics.discount_rate:g}, but the model is discounted at its own {usual:g}."
            f" To use one rate, set {' and '.join(keys)} to {economics.discount_rate:g}."
        )


def tables(case: Case, settings: DeclaredModel) -> dict[str, list[Record]]:
    runs = _runs(case)
    estimates = {(row["kind"], row["name"]): row for run in reversed(runs) for row in run.estimates()}
    found = {
        "model_estimates": list(estimates.values()),
        "model_trace": [row for run in runs for row in run.trace()],
        "model_options": [_totals(run) for run in runs],
        "model_costs": [row for run in runs for row in _costs(run)],
        "budget_impact": list(budget_impact({run.name: run for run in runs}, settings.budget_impact))
        if settings.budget_impact
        else [],
    }
    for row in (row for row in estimates.values() if row.get("note")):
        caution(f"In the model's rate {{{row['kind']}: {row['name']}}}, {row['note']}.")
    _warn_of_sizes(found["model_trace"])
    _warn_of_unused(runs, settings)
    _warn_of_discounting(settings, case.study.economics)
    return {
        name: [
            {key: cell.item() if isinstance(cell, np.ndarray) else cell for key, cell in row.items()} for row in rows
        ]
        for name, rows in found.items()
    }
