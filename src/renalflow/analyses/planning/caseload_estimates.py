"""The caseload model's stock, entrants and probabilities, from a registry's yearly moves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from renalflow.methods.base import Floats, divide
from renalflow.problems import InputError, caution
from renalflow.rows import Rows
from renalflow.study.planning.caseload import MOST_STATES, Caseload

Errors = Callable[[str, int], Floats]

_PLACES = ("dialysis", "graft", "none")
_MOVED_IN = "moved_in"
_STEEPEST = np.log(3)


@dataclass(frozen=True)
class Estimates:
    """Each group's figures by its lowest age, under the names of a scenario's keys, and with `graft_share`."""

    year: int
    groups: dict[int, dict[str, Any]]


def _drawn(counts: Floats, name: str, errors: Errors) -> Floats:
    """Counts with their Poisson error on the log scale. Their shares then have the multinomial's covariance."""
    spread = divide(1, np.sqrt(counts), 0.0)[:, None]
    return counts[:, None] * np.exp(spread * errors(f"caseload {name}", len(counts)))


def _growth(yearly: Floats, errors: Errors) -> tuple[Floats, Floats]:
    """The yearly factor of a log-linear Poisson trend, and the last year's share of the fitted total."""
    times = np.arange(1.0 - len(yearly), 1)[:, None]

    def shares(slope: Any) -> Floats:
        weights: Floats = np.exp(times * slope)
        return divide(weights, weights.sum(axis=0))

    slope = np.zeros(1)
    if np.count_nonzero(yearly) > 1:
        mean, low, high = yearly @ times / yearly.sum(), -_STEEPEST, _STEEPEST
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if (shares(middle) * times).sum() < mean.item() else (low, middle)
        information = yearly.sum() * (shares(low) * (times - mean) ** 2).sum()
        slope = low + errors("caseload growth", 1)[0] / np.sqrt(information)
    return np.exp(slope), shares(slope)[-1]


def _chances(counts: Floats, group: int, state: int, errors: Errors) -> Floats:
    """Where a state's patients are a year later. With nobody in it: as for all ages, then as for the state before."""
    graft = counts.shape[1] - 1
    for source in [graft] if state == graft else range(state, -1, -1):
        for name, cell in ((group, counts[group, source]), ("all", counts[:, source].sum(axis=0))):
            if cell.any():
                if (name, source) != (group, state):
                    caution(
                        "The registry has nobody in some of the caseload's states and age groups. They take the"
                        " probabilities of all ages, or of the state before. Lower caseload.states or widen the groups."
                    )
                drawn = _drawn(cell, f"{name} {source}", errors)
                return divide(drawn, drawn.sum(axis=0))
    return np.full((3, 1), np.nan)


def _first_whole_year(moves: Rows) -> int:
    """A registry that opened with patients under treatment may have seen only some of that year's new ones."""
    first: int = moves.distinct("year")[0]
    origins = set(moves.where(year=first).distinct("origin"))
    return first + 1 if origins - {"none"} == {_MOVED_IN} else first


def estimate(moves: Rows, settings: Caseload, errors: Errors, year: int | None = None) -> Estimates:
    """From the `fit_years` that end with `year`, by default the last. No later row is read."""
    if not (years := moves.distinct("year")):
        raise InputError("the registry has nobody under treatment at the end of a whole year. Widen it.", "period")
    year = years[-1] if year is None else year
    first = max(min(_first_whole_year(moves), year), year - settings.fit_years + 1)
    ages, states = settings.age_bounds, settings.states
    counts, stock = np.zeros((len(ages), states + 1, 3)), np.zeros((len(ages), MOST_STATES + 1))
    entrants = np.zeros((year - first + 1, len(ages), 2))
    for row in moves:
        if not first <= row["year"] <= year:
            continue
        group, to, spent = ages.index(row["from_age"]), _PLACES.index(row["destination"]), row["years_on_dialysis"]
        if row["origin"] == "none":
            entrants[row["year"] - first, group, to] += row["patients"]
        elif row["origin"] != _MOVED_IN:
            counts[group, states if row["origin"] == "graft" else min(spent, states) - 1, to] += row["patients"]
        if row["year"] == year and row["destination"] != "none":
            stock[group, -1 if row["destination"] == "graft" else min(spent, MOST_STATES - 1)] += row["patients"]
    growth, last_share = _growth(entrants.sum(axis=(1, 2)), errors)
    groups = {}
    for group, age in enumerate(ages):
        *dialysis, graft = (_chances(counts, group, state, errors) for state in range(states + 1))
        joining = _drawn(entrants[:, group].sum(axis=0), f"entrants {group}", errors)
        found = {
            "stock": list(stock[group, :-1]),
            "graft_stock": stock[group, -1],
            "entrants": joining.sum(axis=0) * last_share,
            "graft_share": divide(joining[1], joining.sum(axis=0), 0.0),
            "growth": growth,
        }
        if counts[:, 0].any():
            found |= {"stay": [to[0] for to in dialysis], "transplant": [to[1] for to in dialysis]}
        if counts[:, -1].any():
            found |= {"graft_failure": graft[0], "graft_death": graft[2]}
        groups[age] = found
    return Estimates(year, groups)
