"""A payer's spending in each year, with and without a gradual change of strategy (Sullivan et al. 2014)."""

from collections.abc import Iterator, Mapping

import numpy as np

from renalflow.analyses.decisions.model_run import Run
from renalflow.analyses.decisions.model_schedules import from_setting
from renalflow.methods.base import Floats
from renalflow.problems import InputError, suggest
from renalflow.rows import Record, spread
from renalflow.study.decisions.declared import BudgetImpact

_WHERE = "model.budget_impact"


def _run(runs: Mapping[str, Run], name: str, setting: str) -> Run:
    if name not in runs:
        raise InputError(f'there is no strategy "{name}". {suggest(name, runs)}', setting)
    if runs[name].declared.limited_by:
        raise InputError("strategies that run side by side cannot share `supplies`. Remove those, or this.", _WHERE)
    return runs[name]


def budget_impact(runs: Mapping[str, Run], settings: BudgetImpact) -> Iterator[Record]:
    """Those who start or enter in a year take each strategy in that year's share, and keep it."""
    current = _run(runs, settings.current, f"{_WHERE}.current")
    if settings.years > current.settings.years:
        raise InputError(
            f"the model runs for {current.settings.years} years. Give no more than that.", f"{_WHERE}.years"
        )
    shares: dict[Run, Floats] = {}
    for name, given in settings.uptake.items():
        run = _run(runs, name, setting := f"{_WHERE}.uptake.{name}")
        if run is current:
            raise InputError("those who take no other strategy have the current one. Remove it here.", setting)
        shares[run] = run.by_year("uptake", from_setting(given, setting), settings.years)
    rest = 1 - sum(shares.values(), np.zeros(settings.years))
    if rest.min() < -1e-9:
        year = current.settings.first_year + rest.argmin()
        raise InputError(
            f"the shares add up to {1 - rest.min():g} in year {year}. Lower them to 1 in all.", f"{_WHERE}.uptake"
        )
    before = current.spending(np.ones(settings.years))
    after = sum((run.spending(share) for run, share in shares.items()), current.spending(rest))
    years = range(current.settings.first_year, current.settings.first_year + settings.years)
    impact = after - before
    yield from spread(
        {},
        year=years,
        uptake=1 - rest,
        current_cost=before,
        new_cost=after,
        impact=impact,
        cumulative_impact=impact.cumsum(),
    )
