"""Choosing and fitting the random-effects model for one cohort's cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np

from renalflow.analyses.banding import middles
from renalflow.analyses.terms import MOST_COLUMNS, Factors, Term, Values, as_numbers, design_matrix, parse_terms
from renalflow.methods.base import Floats, NotEstimable
from renalflow.methods.smoothing import SmoothedRates, smooth_rates
from renalflow.names import UNKNOWN
from renalflow.rows import Key, Record, grouped, key_of
from renalflow.study.rates import DeathRates

_YOUNG_BANDS = ("0-14", "15-19")
_MOST_CELLS_PER_OBSERVED = 20
_MOST_ENTRIES = 20_000_000
"""Cells times coefficients. The fit holds several arrays of this size."""


@dataclass(frozen=True)
class Model:
    """`place` gives each cell's position in the fit's arrays, or −1 if its terms are unknown."""

    terms: list[Term]
    columns: list[str]
    fit: SmoothedRates
    place: list[int]
    group: list[int]


def empty_cells(cells: list[Record], by: Sequence[str], nondiabetic_below: int) -> list[Record]:
    """The combinations of the strata that have no row. There are none if one stratum follows from another."""
    levels = {name: sorted({cell[name] for cell in cells} - {UNKNOWN}) for name in by}
    varying = [name for name in by if len(levels[name]) > 1]
    columns = {name: [cell[name] for cell in cells] for name in varying}
    nested = any(
        len(set(zip(one, other, strict=True))) == max(len(set(one)), len(set(other)))
        for one, other in combinations(columns.values(), 2)
    )
    if nested or np.prod([float(len(found)) for found in levels.values()]) > _MOST_CELLS_PER_OBSERVED * len(cells):
        return []
    present = set(grouped(cells, by))
    absent = [dict(zip(by, key, strict=True)) for key in product(*levels.values()) if key not in present]
    if {"age", "diabetes"} <= set(by):
        young = {cell["age"] for cell in cells if cell["age_to"] is not None and cell["age_to"] < nondiabetic_below}
        possible = set(grouped(cells, ["age", "diabetes"]))
        absent = [cell for cell in absent if cell["age"] not in young or key_of(cell, ["age", "diabetes"]) in possible]
    return absent


def _usual_terms(cells: list[Record], by: Sequence[str]) -> list[list[Term]]:
    """The terms of USRDS 1998, as far as the cells have those strata, with each choice of terms for the young."""
    varying = [name for name in by if len({cell[name] for cell in cells} - {UNKNOWN}) > 1]
    main = [f"C({name})" for name in ("diabetes", "sex", "race") if name in varying]
    if "age" in varying:
        main.append("age_mid")
    terms: list[Term] = [
        (),
        *((name,) for name in main),
        *combinations(main, 2),
        *([("C(year)",)] if "year" in varying else []),
    ]
    ages = {cell.get("age") for cell in cells}
    young = [(f"I(age == '{band}')",) for band in _YOUNG_BANDS if band in ages and "age" in varying]
    return [[*terms, *extra] for size in range(len(young) + 1) for extra in combinations(young, size)]


def fit_model(
    cells: list[Record],
    by: Sequence[str],
    events: Floats,
    years: Floats,
    settings: DeathRates,
    design_effect: float = 1.0,
) -> Model:
    """`design_effect` is how many times the Poisson variance the sum of a subgroup's years has."""
    middle = middles(cell.get("age") for cell in cells)

    @cache
    def column(name: str) -> Values:
        if name == "age_mid":
            return np.array([middle.get(cell["age"], np.nan) for cell in cells])
        values = [cell[name] for cell in cells]
        return np.array(values, dtype=str) if name == "age" else as_numbers(values)

    factors = Factors([*by, *(["age_mid"] if "age" in by else [])], column, "death_rates.model")
    sharing = [name for name in by if name != "year" or settings.random_effect == "cell"]
    numbers: dict[Key, int] = {}
    group = np.array([numbers.setdefault(key_of(cell, sharing), len(numbers)) for cell in cells])
    choices = [parse_terms(settings.model, factors.setting)] if settings.model else _usual_terms(cells, by)
    effects = (1.0, design_effect) if settings.random_effect == "cell" else (design_effect, 1.0)
    fitted: list[Model] = []
    for terms in choices:
        names, design = design_matrix(terms, factors, len(cells), min(MOST_COLUMNS, _MOST_ENTRIES // len(cells)))
        usable = ~np.isnan(design).any(axis=1)
        try:
            if not usable.any():
                raise NotEstimable("no cell has a value for every term")
            fit = smooth_rates(events[usable], years[usable], design[usable], group[usable], *effects)
        except NotEstimable:
            if not fitted:
                raise
            continue
        # A term for a band without events has no finite estimate; the line through the other ages serves it better.
        if not fitted or (fit.rate == 0).sum() <= (fitted[0].fit.rate == 0).sum():
            fitted.append(Model(terms, names, fit, np.where(usable, usable.cumsum() - 1, -1).tolist(), group.tolist()))
    return min(fitted, key=lambda model: round(model.fit.aic, 6))
