"""Indirect standardisation: each group's cases against those expected at reference rates."""

from collections.abc import Iterator

from renalflow.analyses.banding import band_of
from renalflow.analyses.rates.direct_rates import cells_by_group
from renalflow.analyses.rates.rate_cells import Cell, Tabulation, describe_faults, pool
from renalflow.analyses.rates.weights import shared_bands, supplied_standard
from renalflow.analyses.strata import describe, matching
from renalflow.methods.base import NotEstimable
from renalflow.methods.rates import standardised_ratio
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, listed, number_of, suggest
from renalflow.rows import Key, Record, Rows, groups_of, key_of, total
from renalflow.study.rates import Indirect

_SETTING = "rates.indirect.reference"


def _reference(
    data: Tabulation, standard: Rows, settings: Indirect, factors: list[str]
) -> tuple[list[Cell], dict[str, str]]:
    """The reference's cells, and the age bands that the groups must be summed to."""
    if settings.reference == "standard":
        rows = supplied_standard(standard, data, factors, _SETTING)
        if not standard.has("cases"):
            raise InputError("the table standard needs a column `cases` to give reference rates.", _SETTING)
        band = shared_bands(data, rows) if "age" in factors else data.band
        banded = [row | {"age": band.get(row["age"])} for row in rows]
        return [
            Cell(labels, total(row["cases"] for row in same), total(row["population"] for row in same))
            for labels, same in groups_of(banded, factors)
        ], band
    wanted: Record = {}
    for name, value in ({} if settings.reference == "all" else settings.reference).items():
        levels = {str(level): level for level in data.counts.distinct(name)}
        if (level := matching(value, levels)) is None or name in factors:
            remedy = "It is adjusted for, so it cannot also pick the reference." if level else suggest(value, levels)
            raise InputError(f'{name} "{value}" cannot be the reference. {remedy}', f"{_SETTING}.{name}")
        wanted[name] = levels[level]
    cells = data.cells([*factors, *wanted], data.band)
    return [cell for cell in cells if wanted.items() <= cell.labels.items()], data.band


def _expected(cells: list[Cell], reference: dict[Key, Cell], factors: list[str]) -> float:
    at_risk = [(cell, reference.get(key_of(cell.labels, factors))) for cell in cells if cell.population > 0]
    if lacking := [
        cell for cell, other in at_risk if not other or other.faults or not other.population > 0 or not other.cases >= 0
    ]:
        raise NotEstimable(
            "no reference rate for " + listed(f"({describe({n: cell.labels[n] for n in factors})})" for cell in lacking)
        )
    return total(cell.population * other.cases / other.population for cell, other in at_risk if other)


def _absent(data: Tabulation, labels: Record, cells: list[Cell], reference: list[Cell]) -> list[Cell]:
    """The reference's cells for which a group has no row at all, among the ages that the counts cover."""
    factors = [name for name in data.settings.adjust if name not in labels]
    needed = {
        key_of(cell.labels, factors)
        for cell in reference
        if cell.population > 0 and ("age" not in factors or data.span.overlaps(band_of(cell.labels["age"])))
    }
    lacking = sorted(needed - set(cells_by_group(cells, factors)), key=str)
    return [data.absent(labels | dict(zip(factors, key, strict=True))) for key in lacking]


def indirect_rates(
    data: Tabulation, standard: Rows, by: list[str], settings: Indirect, confidence: float
) -> Iterator[Record]:
    factors = list(dict.fromkeys([*data.settings.adjust, *settings.within]))
    reference_cells, band = _reference(data, standard, settings, factors)
    reference = {
        key_of(cell.labels, factors): cell for cell in reference_cells if UNKNOWN not in key_of(cell.labels, factors)
    }
    fixed = [name for name in factors if name in by]
    alike = cells_by_group(list(reference.values()), fixed)
    for key, cells in cells_by_group(data.cells(list(dict.fromkeys([*by, *factors])), band), by).items():
        labels = dict(zip(by, key, strict=True))
        known = [cell for cell in cells if UNKNOWN not in key_of(cell.labels, factors)]
        peers = alike.get(key_of(labels, fixed), [])
        absent = _absent(data, labels, known, peers) if any(cell.population > 0 for cell in known) else []
        whole, others = pool(labels, known + absent), pool({}, peers)
        row = labels | {"observed": whole.cases}
        try:
            if whole.faults or not whole.population > 0:
                raise NotEstimable(describe_faults(whole) or "no population")
            row["expected"] = _expected(known, reference, factors)
            ratio = standardised_ratio(whole.cases, row["expected"], settings.limits, confidence)
        except NotEstimable as reason:
            yield row | {"note": reason}
            continue
        crude = others.cases / others.population * data.settings.per
        left_out = pool(labels, cells).cases - whole.cases
        yield row | {
            "ratio": ratio.value,
            "lower": ratio.lower,
            "upper": ratio.upper,
            "reference_rate": crude,
            "rate": ratio.value * crude,
            "rate_lower": ratio.lower * crude,
            "rate_upper": ratio.upper * crude,
            "note": f"leaves out {number_of(left_out, 'case')} whose {' or '.join(factors)} is {UNKNOWN}"
            if left_out > 0
            else "",
        }
