"""The `rates` section: every measure, in every grouping."""

from collections import defaultdict

from renalflow.analyses.overlaps import refuse_overlaps, warn_of_summed_areas
from renalflow.analyses.rates.direct_rates import direct_rates
from renalflow.analyses.rates.indirect_rates import indirect_rates
from renalflow.analyses.rates.plausibility import population_totals, warn_of_fractions
from renalflow.analyses.rates.rate_cells import Tabulation
from renalflow.analyses.rates.rate_comparisons import rate_ratios, rate_trends
from renalflow.analyses.rates.weights import Standard
from renalflow.analyses.strata import union, with_strata
from renalflow.problems import InputError, caution
from renalflow.rows import Record, Rows
from renalflow.study.rates import Rates


def groupings_of(counts: Rows, settings: Rates) -> list[list[str]]:
    if settings.by is not None:
        return settings.by
    usual = ["year"] if counts.has("year") else []
    return [usual, *([*usual, name] for name in settings.ratios if name not in usual)]


def check_ratios(settings: Rates, groupings: list[list[str]]) -> None:
    for name in settings.ratios:
        if name not in union(*groupings):
            raise InputError(f"no grouping in rates.by has {name}. Add one, such as [{name}].", f"rates.ratios.{name}")


def check_sums(counts: Rows, population: Rows, standard: Rows, settings: Rates, disjoint: list[str]) -> None:
    """That no supplied table counts anybody twice where the groupings sum it."""
    groupings = groupings_of(counts, settings)
    apart = [name for name in union(*groupings) if all(name in by for by in groupings)]
    used = [*settings.strata, *set(counts.columns) & set(population.columns)]
    if counts.name == "inputs.counts":
        refuse_overlaps(counts, "cases", apart, used, disjoint)
    if counts.has("population"):
        refuse_overlaps(counts, "population", [*apart, *settings.same_population], used, disjoint)
        warn_of_fractions(counts)
    else:
        refuse_overlaps(population, "population", apart, used, disjoint)
        warn_of_summed_areas(population, counts, disjoint)
        warn_of_fractions(population)
    refuse_overlaps(standard, "population", [], used, disjoint)


def rate_tables(
    counts: Rows, population: Rows, standard: Rows, settings: Rates, confidence: float, mid_year: Rows | None = None
) -> dict[str, list[Record]]:
    """Where `population` is not that of 1 July, `mid_year` is, and gives a standard of the study's own."""
    groupings = groupings_of(counts, settings)
    indirect = settings.indirect
    named = {
        "by": union(*groupings),
        "adjust": settings.adjust,
        "same_population": settings.same_population,
        "indirect": (
            [*indirect.within, *(indirect.reference if isinstance(indirect.reference, dict) else ())]
            if indirect
            else []
        ),
    }
    for key, names in named.items():
        counts = with_strata(counts, names, f"rates.{key}")
    check_ratios(settings, groupings)
    if shared := set(settings.same_population) & {"age", "year", *settings.adjust}:
        raise InputError(
            f"{min(shared)} divides the population too. Remove it from this list.", "rates.same_population"
        )

    tables: dict[str, list[Record]] = defaultdict(list)
    for measure in counts.distinct("measure"):
        data = Tabulation(counts.where(measure=measure), population, union(*named.values()), settings)
        if data.own:
            own_people = (row | {"measure": measure} for row in data.whole_population)
            tables["population_totals"] += population_totals(Rows(counts.name, [], list(own_people)))
        adjusted = any(set(settings.adjust) - set(by) for by in groupings)
        own = (
            data
            if mid_year in (None, population)
            else Tabulation(data.counts, mid_year or population, union(*named.values()), settings)
        )
        weights = Standard(own, standard) if adjusted else None
        if weights and "age" in settings.adjust and weights.cut:
            caution(
                f"Rates of {measure} are {weights.cut}. If the other ages had no cases, set"
                " rates.absent_means_no_cases."
            )
        for by in groupings:
            groups = list(direct_rates(data, weights, by, confidence))
            found = {
                "rates": [group.row for group in groups],
                "rate_cells": [cell for group in groups for cell in group.cells],
                "rate_ratios": [
                    row
                    for name, level in settings.ratios.items()
                    if name in by
                    for row in rate_ratios(groups, by, name, level, confidence)
                ],
                "rate_trends": list(rate_trends(groups, by, confidence)) if "year" in by else [],
                "indirect_rates": list(indirect_rates(data, standard, by, indirect, confidence)) if indirect else [],
            }
            for name, rows in found.items():
                tables[name] += [{"measure": measure, "grouped_by": ", ".join(by), **row} for row in rows]
    if missing := [row for row in tables["rates"] if "rate" not in row]:
        caution(
            f"{len(missing):,} of {len(tables['rates']):,} rates are NULL; each one's note says why. The first:"
            f" {missing[0]['note']}."
        )
    return tables
