"""The study's own estimates as cumulative hazards. Their last axis is the draw."""

from collections.abc import Callable

import numpy as np

from renalflow.analyses.banding import bands_in
from renalflow.analyses.options import Case
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import describe, label_columns
from renalflow.methods.ages import Band
from renalflow.methods.base import Floats, floats
from renalflow.methods.distributions import DISTRIBUTIONS
from renalflow.names import UNKNOWN
from renalflow.rows import Record, Rows, grouped, key_of

Hazard = Callable[[Floats], Floats]
"""Cumulative hazard, at an age or a time."""


def _of_bands(starts: Floats, rates: Floats) -> Hazard:
    """From constant rates by (band, draw). The first also serves for younger ages, and the last for all older ones."""
    draws = np.arange(rates.shape[1])
    before = np.concatenate([0 * rates[:1], np.cumsum(rates[:-1] * np.diff(starts)[:, None], axis=0)])

    def hazard(age: Floats) -> Floats:
        band = np.maximum(np.searchsorted(starts, age, side="right") - 1, 0)
        return floats(before[band, draws] + rates[band, draws] * (age - starts[band]))

    return hazard


def of_life_table(general: LifeTables, sex: str | None = None) -> Hazard:
    """By age. For both sexes it is the weighted mean of theirs, if the table has no rates for both."""
    parts = [(weight, _of_bands(table.ages, table.hazards[:, None])) for weight, table in general.mixture(sex)]
    return lambda age: floats(sum(weight * hazard(age) for weight, hazard in parts))


def bands_with_rates(cells: Rows) -> list[Band]:
    return bands_in(cell["age"] for cell in cells if cell["rate"] is not None)


def of_death_rates(case: Case, cohort: str, cells: Rows) -> Hazard:
    """By age, from one year's cells of `death_rates`, pooled by their years at risk."""
    by_age = grouped((c for c in cells if c["age"] != UNKNOWN and c["rate"] is not None), ["age"])
    bands, strata = bands_with_rates(cells), label_columns(cells.name, cells.columns)
    errors = case.read("death_rate_errors").where(cohort=cohort)
    of_cell = grouped(errors, strata)
    rates = np.zeros((len(bands), 1))
    loadings = np.zeros((len(bands), max(errors.distinct("component"), default=0) + 1))
    for at, band in enumerate(bands):
        same = by_age[(str(band),)]
        years = floats([cell["person_years"] or 0 for cell in same])
        for share, cell in zip(years / years.sum() if years.any() else years + 1 / len(same), same, strict=True):
            rates[at] += share * cell["rate"]
            for error in of_cell.get(key_of(cell, strata), ()):
                loadings[at, error["component"]] += share * error["loading"]
    drawn = rates + loadings @ case.errors(f"death_rates {cohort}", loadings.shape[1])
    return _of_bands(floats([0, *(band.start for band in bands[1:])]), np.maximum(drawn, 0) / 1000)


def of_fit(case: Case, fit: Record, labels: Record) -> Hazard:
    """By time, for the fit of a cohort's group with these strata."""
    same = labels | {name: fit[name] for name in ("cohort", "distribution", "method")} | {"covariates": None}
    distribution = DISTRIBUTIONS[fit["distribution"]]
    names = ("intercept", *distribution.extra)
    estimates = {row["parameter"]: row["estimate"] for row in case.read("survival_parameters").where(**same)}
    pairs = {(r["parameter"], r["other"]): r["covariance"] for r in case.read("survival_covariance").where(**same)}
    values, vectors = np.linalg.eigh([[pairs.get((one, other)) or 0.0 for other in names] for one in names])
    errors = case.errors(f"survival {fit['cohort']} {describe(labels)}", len(names))
    centre = np.stack(np.broadcast_arrays(*(np.atleast_1d(estimates[name]) for name in names)))
    drawn = centre + (vectors * np.sqrt(np.maximum(values, 0))) @ errors
    return lambda time: np.where(time > 0, distribution.cumulative_hazard(np.maximum(time, 1e-12), tuple(drawn)), 0)
