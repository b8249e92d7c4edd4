"""Rates of admissions, transplants and deaths by cause: in each cell, and pooled."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from renalflow.analyses.rates.death_rates import PER, estimate_rates, fitted_cells
from renalflow.analyses.strata import matching
from renalflow.methods.rates import poisson_limits
from renalflow.methods.recurrence import design_effect, year_correlation
from renalflow.problems import InputError, suggest
from renalflow.rows import Record, Rows, grouped, groups_of, key_of, notes, number, total
from renalflow.study.rates import DeathRates
from renalflow.study.registry.histories import Events

DEATH = "death"
_RECURRENT = ("admission", "hospital_day")


def every_event(exposure: Rows, causes: Rows, others: Rows, by: list[str]) -> list[Record]:
    """The cells of all events, with `event` and `events`. A cause of death is the event "death: cause"."""
    cells = [cell | {"event": DEATH, "events": cell["deaths"]} for cell in exposure]
    keys = ["cohort", *by]
    for cause in causes.distinct("death_cause"):
        deaths = {key_of(row, keys): row["deaths"] for row in causes.where(death_cause=cause)}
        cells += [
            cell | {"event": f"{DEATH}: {cause}", "events": deaths.get(key_of(cell, keys), 0)} for cell in exposure
        ]
    return cells + others.records


def _dispersion(cells: list[Record]) -> float:
    """How many times a Poisson count's variance a recurrent event has, from its scatter among patient-years."""
    known = [cell for cell in cells if cell["event"] in _RECURRENT and cell["scatter"] is not None]
    events = total(cell["events"] for cell in known)
    return max(total(cell["scatter"] for cell in known) / events, 1.0) if events else 1.0


def _years_in(cells: list[Record]) -> list[int]:
    return sorted({cell["year"] for cell in cells if cell.get("year") is not None})


def _year_correlation(cells: list[Record], strata: list[str], dispersion: float) -> float:
    years = _years_in(cells)
    if dispersion == 1 or len(years) < 2:
        return 0.0
    subgroups = grouped(cells, [name for name in strata if name != "year"])
    events, time = np.zeros((2, len(subgroups), len(years)))
    for row, same in enumerate(subgroups.values()):
        for cell in same:
            at = row, years.index(cell["year"])
            events[at], time[at] = number(cell["events"]), number(cell["person_years"])
    return year_correlation(events, time, dispersion)


def _by_event(
    cells: list[Record], by: list[str], settings: DeathRates
) -> Iterator[tuple[Record, list[Record], list[str]]]:
    """Each cohort's event with its dispersion and its years' correlation; its cells; and their strata."""
    for labels, own in groups_of(cells, ["cohort", "event"]):
        strata, dispersion = [name for name in by if own[0][name] is not None], _dispersion(own)
        correlation = _year_correlation(fitted_cells(own, strata, settings), strata, dispersion)
        yield labels | {"dispersion": dispersion, "year_correlation": correlation}, own, strata


def event_rate_tables(
    cells: list[Record], by: list[str], settings: DeathRates, events: Events, confidence: float
) -> dict[str, list[Record]]:
    """A count with `dispersion` times the Poisson variance is modelled as a Poisson count that many times smaller."""
    tables: dict[str, list[Record]] = {"event_rates": [], "rate_models": [], "rate_model_terms": []}
    for labels, own, strata in _by_event(cells, by, settings):
        if labels["event"] == DEATH or (labels["event"].startswith(DEATH) and not events.smooth_causes):
            continue
        scale = labels["dispersion"]
        scaled = [
            cell | {name: cell[name] / scale for name in ("events", "person_years")}
            for cell in fitted_cells(own, strata, settings)
        ]
        terms = settings if strata == by or not settings.smoothed else settings.model_copy(update={"model": None})
        effect = design_effect(len(_years_in(scaled)), labels["year_correlation"])
        found = estimate_rates(scaled, strata, "events", terms, confidence, design_effect=effect)
        tables["event_rates"] += [
            labels | row | {"events": round(row["events"] * scale), "person_years": row["person_years"] * scale}
            for row in found["rates"]
        ]
        model = {name: labels[name] for name in ("cohort", "event")}
        tables["rate_models"] += [model | row for row in found["model"]]
        tables["rate_model_terms"] += [model | row for row in found["terms"]]
    return tables


def observed_rate(events: float, years: float, confidence: float, dispersion: float = 1.0) -> Record:
    lower, upper = poisson_limits(events / dispersion, confidence)
    counts = {"rate": events, "lower": float(lower) * dispersion, "upper": float(upper) * dispersion}
    return {name: PER * count / years if years else math.nan for name, count in counts.items()}


def _groupings(by: Sequence[str], asked: list[list[str]] | None) -> list[list[str]]:
    if asked is None:
        asked = [[], *([name] for name in by), [name for name in by if name != "year"]]
    for name in (name for grouping in asked for name in grouping if not matching(name, by)):
        raise InputError(f'"{name}" is not among death_rates.by. {suggest(name, by)}', "events.pooled_by")
    return list(
        {frozenset(names): names for names in ([matching(n, by) or n for n in each] for each in asked)}.values()
    )


def pooled_rates(
    cells: list[Record], by: list[str], settings: DeathRates, events: Events, confidence: float
) -> Iterator[Record]:
    """A grouping by year has every year; any other pools those that the model is fitted to."""
    groupings = _groupings(by, events.pooled_by)
    for labels, own, strata in _by_event(cells, by, settings):
        recent = fitted_cells(own, strata, settings)
        for grouping in (grouping for grouping in groupings if set(grouping) <= set(strata)):
            used = own if "year" in grouping else recent
            years = [cell["year"] for cell in used if "year" in strata and "year" not in grouping]
            span = {"pooled_from": min(years, default=None), "pooled_to": max(years, default=None)}
            for key, same in grouped(used, grouping).items():
                count, time = (total(cell[name] for cell in same) for name in ("events", "person_years"))
                dispersion = labels["dispersion"] * design_effect(len(_years_in(same)), labels["year_correlation"])
                yield {
                    **labels,
                    **dict(zip(grouping, key, strict=True)),
                    **span,
                    "events": count,
                    "person_years": time,
                    **observed_rate(count, time, confidence, dispersion),
                    "note": notes(
                        time == 0 and "no person-years", math.isnan(number(count + time)) and "a cell is missing"
                    ),
                }
