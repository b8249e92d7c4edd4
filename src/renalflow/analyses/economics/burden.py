"""The burden of treated kidney failure, as the Global Burden of Disease study counts it: no discount, no age weight."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from statistics import NormalDist

import numpy as np

from renalflow.analyses.banding import band_of, bands_in, merge, widen
from renalflow.analyses.overlaps import refuse_overlaps
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import matching
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution, listed
from renalflow.rows import Key, Record, Rows, grouped, key_of, notes, number, total
from renalflow.study.economics import Burden

_REFERENCE_AGES = (0, 1, *range(5, 100, 5))
_REFERENCE_YEARS = (
    *(88.872, 88.001, 84.030, 79.046, 74.067, 69.108, 64.149, 59.196, 54.253, 49.317, 44.433),
    *(39.635, 34.915, 30.253, 25.681, 21.288, 17.104, 13.239, 9.990, 7.618, 5.922),
)
"""The GBD 2019 reference life table (Institute for Health Metrics and Evaluation, 2020)."""

_INTO_AN_OPEN_BAND = 3
_WIDEST_BAND, _YOUNGEST_OPEN_BAND = 20, 75
_KEYS = ("year", "age", "sex")
_COUNTED = ("deaths", "on_dialysis", "with_graft")

Expectancy = Callable[[float, str | None, int | None], float]
"""The years of life left, by age, sex and year."""


def life_expectancy_of(settings: Burden, general: LifeTables) -> Expectancy:
    if settings.reference == "gbd2019":
        return lambda age, sex, year: float(np.interp(age, _REFERENCE_AGES, _REFERENCE_YEARS))
    if not general:
        raise InputError("this needs the input table life_table. Add it, or set gbd2019.", "burden.reference")
    return lambda age, sex, year: float(general.table(sex, year).expectancy(age))


def cells_of_registry(counts: Rows, modalities: Rows) -> list[Record]:
    """A year's deaths are its period prevalence, less those who are prevalent at its end."""
    if partial := counts.where(whole_year=False).distinct("year"):
        caution(f"Follow-up ends during {partial[0]}, so that year has no burden.")
    cells: dict[Key, Record] = defaultdict(lambda: dict.fromkeys(_COUNTED, 0))
    for row in counts.where(measure="period_prevalence", whole_year=True):
        cells[key_of(row, _KEYS)]["deaths"] += row["cases"]
    for row in modalities.where(measure="year_end"):
        cells[key_of(row, _KEYS)]["deaths"] -= row["patients"]
        cells[key_of(row, _KEYS)]["with_graft" if row["modality"] == "transplant" else "on_dialysis"] += row["patients"]
    return [dict(zip(_KEYS, key, strict=True)) | cell for key, cell in cells.items()]


def cells_of_counts(counts: Rows, disjoint: list[str]) -> list[Record]:
    """A measure that has no row for a cell has nobody there."""
    measures = {theirs: name for name in _COUNTED if (theirs := matching(name, counts.distinct("measure")))}
    if not {"deaths", "on_dialysis"} <= set(measures.values()):
        raise InputError(
            f"counts needs the measures deaths and on_dialysis, and has {listed(counts.distinct('measure'))}. Rename"
            " yours under inputs.counts.values.measure.",
            "burden",
        )
    if "with_graft" not in measures.values():
        caution("counts has no measure with_graft, so the burden leaves out the disability of those with a graft.")
    rows = Rows(counts.name, counts.columns, [row for row in counts if row["measure"] in measures])
    refuse_overlaps(rows, "cases", ["measure", "year"], ["sex"], disjoint)
    nobody = dict.fromkeys(_COUNTED, 0)
    return [
        {key: row.get(key) for key in _KEYS} | nobody | {measures[row["measure"]]: number(row["cases"])} for row in rows
    ]


def _age_at_death(label: str) -> float:
    if label == UNKNOWN:
        return math.nan
    band = band_of(label)
    return band.start + _INTO_AN_OPEN_BAND if math.isinf(band.stop) else (band.start + band.stop) / 2


def _row(cells: list[Record], settings: Burden, z: float) -> Record:
    """The counts are taken as Poisson, and a disability weight as one uncertain number for all its patients."""
    row = {name: total(cell[name] for cell in cells) for name in _COUNTED}
    died = [cell for cell in cells if cell["deaths"]]
    states = ((row["on_dialysis"], settings.dialysis), (row["with_graft"], settings.transplant))
    row["yll"], row["yld"] = total(c["deaths"] * c["years"] for c in died), total(n * w.weight for n, w in states)
    of_yll = total(cell["deaths"] * cell["years"] ** 2 for cell in died)
    of_yld = total(n * each.weight**2 + (n * each.se) ** 2 for n, each in states)
    row["dalys"] = row["yll"] + row["yld"]
    for prefix, estimate, variance in (
        ("yll_", row["yll"], of_yll),
        ("yld_", row["yld"], of_yld),
        ("", row["dalys"], of_yll + of_yld),
    ):
        spread = math.exp(z * math.sqrt(variance) / estimate) if estimate else math.nan
        row |= {f"{prefix}lower": estimate / spread, f"{prefix}upper": estimate * spread}
    return row | {
        "note": notes(
            math.isnan(total(row[name] for name in _COUNTED)) and "some counts are missing",
            any(math.isnan(cell["years"]) for cell in died)
            and "some deaths have no age, or none that the life table has",
        )
    }


def burden(cells: list[Record], expectancy: Expectancy, settings: Burden, confidence: float) -> Iterator[Record]:
    """For each year: in all, by age, by sex, and by both."""
    bands = bands_in(cell["age"] for cell in cells if cell["deaths"])
    if wide := [
        b for b in bands if (b.start < _YOUNGEST_OPEN_BAND if math.isinf(b.stop) else b.stop - b.start > _WIDEST_BAND)
    ]:
        caution(f"Deaths at {listed(wide)} are all put at one age, so their years lost are rough. Use narrower bands.")
    by_measure = {name: bands_in(cell["age"] for cell in cells if cell[name]) for name in _COUNTED}
    shared = merge(by_measure, "Give all the measures the same bands.")
    wider = widen(bands_in(shared.values()), settings.ages, "burden.ages") if settings.ages and cells else {}
    placed = [
        cell
        | {"years": expectancy(_age_at_death(cell["age"]), cell["sex"], cell["year"])}
        | {"age": wider.get(shared[cell["age"]], shared[cell["age"]])}
        for cell in cells
        if any(cell[name] for name in _COUNTED)
    ]
    groupings = [["year"], ["year", "age"]]
    groupings += [[*by, "sex"] for by in groupings if any(cell["sex"] for cell in cells)]
    for by in groupings:
        for key, same in grouped(placed, by).items():
            yield dict(zip(by, key, strict=True)) | _row(same, settings, NormalDist().inv_cdf((1 + confidence) / 2))
