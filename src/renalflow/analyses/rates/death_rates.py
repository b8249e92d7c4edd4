"""Observed and smoothed death rates for each cohort."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from renalflow.analyses.rates.rate_model import Model, empty_cells, fit_model
from renalflow.analyses.strata import matching
from renalflow.analyses.terms import show_terms
from renalflow.methods.base import Floats, NotEstimable, divide, log_normal_limits
from renalflow.methods.rates import poisson_limits
from renalflow.problems import InputError, caution, number_of, suggest
from renalflow.rows import Record, Rows, groups_of, notes, number, spread
from renalflow.study.rates import DeathRates

PER = 1000
_USUAL_YEARS = 3
_WIDE_SIGMA = 2


def fitted_cells(cells: list[Record], by: Sequence[str], settings: DeathRates) -> list[Record]:
    years = settings.fit_years or (_USUAL_YEARS if settings.smoothed else "all")
    if "year" not in by or years == "all":
        return cells
    latest = sorted({cell["year"] for cell in cells})[-years:]
    return [cell for cell in cells if cell["year"] >= latest[0]]


def _kept_out(cell: Record, settings: DeathRates) -> bool:
    return any(
        matching(cell[stratum], levels)
        for name, levels in settings.unsmoothed.items()
        if (stratum := matching(name, cell))
    )


def _check_unsmoothed(exposure: Rows, by: list[str], settings: DeathRates) -> None:
    for name, levels in settings.unsmoothed.items():
        if not (stratum := matching(name, by)):
            raise InputError(f'"{name}" is not among death_rates.by. {suggest(name, by)}', "death_rates.unsmoothed")
        present = list(map(str, exposure.distinct(stratum)))
        for level in (level for level in levels if not matching(level, present)):
            caution(f'No cell has the {name} "{level}" of death_rates.unsmoothed. {suggest(level, present)}')


def _observed(events: Floats, years: Floats, confidence: float) -> list[Record]:
    lower, upper = poisson_limits(events, confidence)
    rate, se, lower, upper = (PER * divide(count, years) for count in (events, np.sqrt(events), lower, upper))
    return spread({"limits_from": "poisson"}, observed_rate=rate, rate=rate, se=se, lower=lower, upper=upper)


def _smoothed(model: Model, confidence: float) -> list[Record]:
    fit = model.fit
    rate = PER * fit.rate
    lower, upper = log_normal_limits(rate, rate * fit.log_rate_se, confidence)
    columns = {
        "model_rate": PER * fit.model_rate,
        "random_effect": fit.mode,
        "rate": rate,
        "se": rate * fit.log_rate_se,
    }
    return spread({"limits_from": "model"}, **columns, lower=lower, upper=upper)


def _describe(model: Model, years: Floats, events: Floats, settings: DeathRates) -> tuple[Record, list[Record]]:
    fit = model.fit
    note = notes(
        fit.sigma == 0 and "σ is 0: the cells vary no more than Poisson counts do, so each rate is the model's",
        fit.sigma > _WIDE_SIGMA and "σ is very large: there are few events, or the terms miss a strong effect",
    )
    summary = {
        "terms": show_terms(model.terms),
        "random_effect": settings.random_effect,
        "cells": ((np.array(model.place) >= 0) & (years > 0) & (events >= 0)).sum(),
        **{name: getattr(fit, name) for name in ("sigma", "sigma_se", "loglik", "parameters", "aic")},
        "note": note,
    }
    unknown = ["the data do not determine it" if math.isnan(estimate) else "" for estimate in fit.coefficients]
    return summary, spread({}, term=model.columns, estimate=fit.coefficients, se=fit.standard_errors, note=unknown)


def estimate_rates(
    cells: list[Record],
    by: Sequence[str],
    event: str,
    settings: DeathRates,
    confidence: float,
    with_errors: bool = False,
    design_effect: float = 1.0,
) -> dict[str, list[Record]]:
    """One cohort's `rates` of the cells' `event` column, the `model` and its `terms`, and perhaps `errors`."""
    tables: dict[str, list[Record]] = defaultdict(list)
    apart = [cell for cell in cells if _kept_out(cell, settings)]
    modelled = [cell for cell in cells if not _kept_out(cell, settings)]
    absent = empty_cells(modelled, by, settings.nondiabetic_below) if settings.smoothed and modelled else []
    modelled += [cell | {event: 0, "person_years": 0} for cell in absent]
    every, size = modelled + apart, len(modelled)
    events, years = (np.array([number(cell[name]) for cell in every]) for name in (event, "person_years"))
    model, failure = None, ""
    smoothed: list[Record] = []
    if settings.smoothed:
        try:
            if not modelled:
                raise NotEstimable("death_rates.unsmoothed leaves no cell")
            model = fit_model(modelled, by, events[:size], years[:size], settings, design_effect)
            smoothed = _smoothed(model, confidence)
            summary, tables["terms"] = _describe(model, years[:size], events[:size], settings)
            tables["model"] = [summary]
        except NotEstimable as reason:
            model, every, failure = None, modelled[: size - len(absent)] + apart, f"not smoothed: {reason}"
            tables["model"] = [{"random_effect": settings.random_effect, "note": reason}]
            events, years = (np.delete(values, range(size - len(absent), size)) for values in (events, years))
    observed = _observed(events, years, confidence)
    shared = model.fit.shared_error.shape[1] if model else 0
    for index, cell in enumerate(every):
        labels, place = {name: cell[name] for name in by}, model.place[index] if model and index < size else -1
        why = "its terms are unknown" if index < size else "it is in death_rates.unsmoothed"
        row, remark = observed[index], failure or (model and f"not smoothed: {why}")
        if model and place >= 0:
            if smoothed[place]["rate"] > 0:
                row = row | smoothed[place]
                remark = "" if years[index] > 0 and events[index] >= 0 else "the rate is the model's prediction"
            else:
                remark = "not smoothed: the cells that share its terms have no events"
        unobserved = years[index] == 0 and "no person-years" + (
            f", so its {event} are left out" if events[index] > 0 else ""
        )
        tables["rates"].append(
            {
                **labels,
                event: events[index],
                "person_years": years[index],
                **row,
                "note": notes(cell.get("note"), unobserved, remark),
            }
        )
        if with_errors:
            loadings = {shared + len(every) + index: row["se"]}
            if model and row["limits_from"] == "model":
                errors = dict(enumerate(model.fit.shared_error[place].tolist()))
                errors[shared + model.group[index]] = model.fit.group_error[place]
                rate = float(row["rate"])
                loadings = {component: rate * error for component, error in errors.items()}
            tables["errors"] += [
                {**labels, "component": c, "loading": size} for c, size in loadings.items() if abs(size) > 0
            ]
    return tables


def death_rate_tables(
    exposure: Rows, by: list[str], settings: DeathRates, confidence: float
) -> dict[str, list[Record]]:
    tables: dict[str, list[Record]] = {
        name: [] for name in ("death_rates", "death_rate_errors", "rate_models", "rate_model_terms")
    }
    _check_unsmoothed(exposure, by, settings)
    for cohort, cells in groups_of(exposure, ["cohort"]):
        found = estimate_rates(fitted_cells(cells, by, settings), by, "deaths", settings, confidence, with_errors=True)
        tables["death_rates"] += [cohort | row for row in found["rates"]]
        tables["death_rate_errors"] += [cohort | row for row in found["errors"]]
        tables["rate_models"] += [cohort | {"event": "death"} | row for row in found["model"]]
        tables["rate_model_terms"] += [cohort | {"event": "death"} | row for row in found["terms"]]
        if found["model"] and not found["terms"]:
            caution(f"Death rates of {cohort['cohort']} are observed, not smoothed: {found['model'][0]['note']}.")
    if missing := sum(math.isnan(row["rate"]) for row in tables["death_rates"]):
        caution(f"The death rate is NULL in {number_of(missing, 'cell')}; each one's note says why.")
    return tables
