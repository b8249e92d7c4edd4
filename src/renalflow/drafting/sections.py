"""The analyses that a set of tables makes possible."""

import re
from collections.abc import Iterator, Mapping

from renalflow.drafting.conventions import USRDS, convention_lines
from renalflow.drafting.fitting import Fit
from renalflow.drafting.lines import GUESS, TODO, Line

Tables = Mapping[str, list[Fit]]


def _has(tables: Tables, table: str, *columns: str) -> bool:
    return table in tables and all(set(columns) <= fit.present for fit in tables[table])


def _rates(tables: Tables) -> Iterator[Line]:
    if not {"counts", "patients"} & set(tables):
        if "population" in tables:
            yield Line("rates: {}", "needs counts or patients", off=True)
    elif "population" not in tables and not _has(tables, "counts", "population"):
        yield Line("rates: {}", "needs the table population", off=True)
    elif "standard" in tables:
        yield Line("rates: {standard: input}", "the table standard gives the weights", GUESS)
    else:
        yield Line("rates: {standard: who2000}", "or segi, esp2013, us2000; per million")


def _time_unit(fits: list[Fit]) -> Line:
    names = [name for fit in fits for name in fit.columns.get("time", fit.sample.titles)]
    units = {unit for name in names for unit in re.findall("day|month|year", name.lower()) or [""]}
    if len(units) == 1 and all(units):
        return Line(f"time_unit: {units.pop()}s", f'from "{names[0]}"', GUESS, depth=1)
    return Line("time_unit: years", "days, months or years? Until you say, it is years", TODO, off=True, depth=1)


def _lifetimes(tables: Tables) -> Iterator[Line]:
    if "exposure" in tables:
        yield Line("death_rates: {model: none}", "observed rates; remove `model` to smooth them")
    elif "patients" in tables:
        yield Line("death_rates: {}", "observed and smoothed rates")
    if {"exposure", "patients"} & set(tables):
        yield Line("remaining_life: {}")
    if timed := [*tables.get("survival_times", ()), *tables.get("survival_points", ())]:
        yield from (Line("survival:"), _time_unit(timed))
    with_ages = _has(tables, "survival_times", "age") if "survival_times" in tables else "patients" in tables
    if with_ages and "life_table" in tables:
        yield Line("duration: {model: pooled}", "or curves, for one fitted to each group alone")


def _economics(tables: Tables) -> Iterator[Line]:
    if not {"cohorts", "unit_costs", "claims", "disability_weights", "trade_offs"} & set(tables):
        return
    weighed = bool({"disability_weights", "trade_offs"} & set(tables))
    lives = "life_table" in tables or _has(tables, "cohorts", "life_at_onset", "life_at_exit")
    cohorts = "patients" in tables or _has(tables, "cohorts", "duration")
    wanted = {"patients, or cohorts with durations": cohorts, "a life_table": lives, "disability weights": weighed}
    lacks = [what for what, there in wanted.items() if not there]
    yield Line("economics:", f"needs {' and '.join(lacks)}" if lacks else "", off=bool(lacks))
    yield Line("discount_rate: 0.03", "a year", off=bool(lacks), depth=1)
    yield Line("currency: EUR", "that of the amounts", off=True, depth=1)
    if not weighed:
        yield Line("treatments: {dialysis: {disability_weight: 0.231}}", "one for each treatment", off=True, depth=1)


def section_lines(tables: Tables, conventions: str = USRDS) -> Iterator[Line]:
    if "patients" in tables:
        yield Line(
            "period: {first_year: 2010, last_year: 2020, followed_to: 2020-12-31}",
            "by default all the data's years",
            off=True,
        )
    yield from (*_rates(tables), *_lifetimes(tables), *_economics(tables))
    if "strategies" in tables:
        yield Line("frontier: {}")
    for section, own in (("model", "model_states"), ("prevention", "stage_losses")):
        if own in tables:
            yield Line(f"{section}:", f"{own} is for this section, whose settings no file gives", TODO, off=True)
    if "patients" in tables:
        yield from convention_lines(conventions, not {"survival_times", "survival_points"} & set(tables))
