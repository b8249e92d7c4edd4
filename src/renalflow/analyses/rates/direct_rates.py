"""Crude and directly standardised rates for each group."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from renalflow.analyses.rates.rate_cells import (
    ABSENT,
    NO_POPULATION,
    WITHHELD,
    Cell,
    Tabulation,
    describe_faults,
    pool,
)
from renalflow.analyses.rates.weights import Standard
from renalflow.methods.rates import WeightedRate, direct_rate, rate_limits
from renalflow.names import UNKNOWN
from renalflow.problems import number_of
from renalflow.rows import Key, Record, key_of, notes, total


@dataclass(frozen=True)
class Group:
    """One row of `rates`, its rows of `rate_cells`, and the rate per person where there is one."""

    labels: Record
    row: Record
    cells: list[Record]
    rate: WeightedRate | None


def cells_by_group(cells: list[Cell], by: Sequence[str]) -> dict[Key, list[Cell]]:
    groups: dict[Key, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(key_of(cell.labels, by), []).append(cell)
    return groups


def _weighted(cells: list[Cell], weights: list[float], no_row_is_no_case: bool) -> WeightedRate | None:
    """Where absent rows mean no cases, a cell without cases has a rate of 0 whatever its population."""
    people = [
        math.inf if no_row_is_no_case and cell.cases == 0 and math.isnan(cell.population) else cell.population
        for cell in cells
    ]
    if any(ABSENT in cell.faults or WITHHELD in cell.faults for cell in cells) or not all(n > 0 for n in people):
        return None
    return direct_rate([cell.cases for cell in cells], people, weights) if min(people) < math.inf else None


def direct_rates(data: Tabulation, standard: Standard | None, by: list[str], confidence: float) -> Iterator[Group]:
    settings = data.settings
    factors = [name for name in settings.adjust if name not in by]
    weights = standard.weights(factors) if standard and factors else {(): 1.0}
    band = standard.band if standard and "age" in factors else data.band
    for key, cells in cells_by_group(data.cells([*by, *factors], band), by).items():
        labels = dict(zip(by, key, strict=True))
        whole = pool(labels, cells)
        if populated := any(cell.population > 0 for cell in cells) or (whole.population != 0 and len(cells) > 1):
            present = {key_of(cell.labels, factors) for cell in cells}
            cells = cells + [
                data.absent(labels | dict(zip(factors, k, strict=True))) for k in weights if k not in present
            ]
            whole = pool(labels, cells)
        shares = [weights.get(key_of(cell.labels, factors)) for cell in cells]
        weighed = [cell for cell, share in zip(cells, shares, strict=True) if share]
        rate = None
        if populated and weighed:
            rate = _weighted(weighed, [share for share in shares if share], settings.absent_means_no_cases)
        crude = None if whole.faults else _weighted([whole], [1.0], False)
        for cell in weighed:
            if populated and cell.population == 0 and not cell.faults:
                whole.fault(NO_POPULATION, cell.labels)

        row = {"cases": whole.cases, "population": whole.population, "adjusted_for": ", ".join(factors)}
        if crude:
            value, _, lower, upper = (settings.per * x for x in rate_limits(crude, "gamma", confidence))
            row |= {"crude_rate": value, "crude_lower": lower, "crude_upper": upper}
        if rate:
            limits = rate_limits(rate, settings.limits if factors else "gamma", confidence)
            row |= dict(zip(("rate", "se", "lower", "upper"), (settings.per * x for x in limits), strict=True))
        left_out = total(cell.cases for cell, share in zip(cells, shares, strict=True) if not share)
        row["note"] = notes(
            describe_faults(whole) if populated or NO_POPULATION in whole.faults else "no population",
            rate
            and left_out > 0
            and f"the adjusted rate leaves out {number_of(left_out, 'case')} whose {' or '.join(factors)} is "
            f"{UNKNOWN} or outside the standard",
            rate and standard and "age" in factors and standard.cut,
            populated and not weighed and "no case has a known age that the standard covers",
        )
        origin = standard.origin if standard and factors else {}
        cell_rows = [
            {
                **cell.labels,
                "cases": cell.cases,
                "population": cell.population,
                "weight": share,
                "note": describe_faults(cell),
                **origin,
            }
            for cell, share in zip(cells, shares, strict=True)
        ]
        yield Group(labels, labels | row, cell_rows, rate)
