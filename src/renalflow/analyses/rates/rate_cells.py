"""Cases set against their population, in cells as fine as a grouping needs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache

from renalflow.analyses.banding import band_of, bands_in, merge, widen
from renalflow.analyses.strata import describe, has_column, label_columns, respelled, with_strata
from renalflow.methods.ages import Band, gaps
from renalflow.names import UNKNOWN, column_name
from renalflow.problems import InputError, caution, listed, place
from renalflow.rows import Key, Record, Rows, grouped, key_of, number, total
from renalflow.study.rates import Rates

ABSENT = "no row in counts for"
WITHHELD = "the cases are missing for"
NO_POPULATION = "no population for"
MOST_CELLS = 2_000_000


@dataclass
class Cell:
    """`faults` says, for each kind of gap in the data, which finer cells have it."""

    labels: Record
    cases: float = 0.0
    population: float = 0.0
    faults: dict[str, list[str]] = field(default_factory=dict)

    def fault(self, kind: str, labels: Record) -> None:
        self.faults.setdefault(kind, []).append(describe(labels))


def pool(labels: Record, cells: Sequence[Cell]) -> Cell:
    pooled = Cell(labels, total(cell.cases for cell in cells), total(cell.population for cell in cells))
    for cell in cells:
        for kind, places in cell.faults.items():
            pooled.faults.setdefault(kind, []).extend(places)
    return pooled


def describe_faults(cell: Cell) -> str:
    found = [
        f"{kind} {listed((f'({where})' for where in dict.fromkeys(places)), 4)}"
        for kind, places in sorted(cell.faults.items())
    ]
    hint = " (if that means no cases, set rates.absent_means_no_cases)" if ABSENT in cell.faults else ""
    return "; ".join(found) + hint


@cache
def _gaps(band: str, ages: frozenset[str]) -> tuple[Band, ...]:
    return () if band == UNKNOWN else tuple(gaps(band_of(band), bands_in(ages)))


def _unfilled(band: str, rows: Iterable[Record]) -> tuple[Band, ...]:
    """The ages of the band that none of the rows covers."""
    return _gaps(band, frozenset([row["age"] for row in rows]))


def shared_banding(counts: Sequence[Band], population: Sequence[Band]) -> dict[str, str]:
    bandings = {"counts": counts, "population": population}
    return merge(bandings, "Supply one of them in bands that add up to the other's.")


class Tabulation:
    """One measure's counts and population, in age bands that both can be summed to."""

    def __init__(self, counts: Rows, population: Rows, strata: list[str], settings: Rates) -> None:
        self.settings = settings
        self.own = counts.has("population")
        self.counts = counts
        self.dated = counts.has("year")
        if self.dated:
            with_strata(counts, ["year"], "rates")
        self.whole_population = self._own_population(strata) if self.own else self._supplied(population, strata)
        self.shared = [
            name
            for name in label_columns(counts.name, counts.columns)
            if name in self.whole_population.columns
            and (name in strata or not self.own)
            and name not in ("age", "year")
        ]
        people = self.whole_population.records
        counted = bands_in(counts.distinct("age"))
        self.band = shared_banding(counted, bands_in(row["age"] for row in people))
        if settings.ages:
            wider = widen(bands_in(self.band.values()), settings.ages, "rates.ages")
            self.band = {label: wider[band] for label, band in self.band.items()}
        ages = bands_in(self.band[str(band)] for band in counted)
        everything = settings.absent_means_no_cases or not ages
        self.span = Band(0, math.inf) if everything else Band(ages[0].start, ages[-1].stop)
        years = set(counts.distinct("year"))
        if settings.absent_means_no_cases and years:
            years = set(range(min(years), max(years) + 1))
        self.people = [
            row
            for row in people
            if (not self.dated or row["year"] in years)
            and (row["age"] == UNKNOWN or self.span.overlaps(band_of(row["age"])))
        ]

    def _own_population(self, strata: list[str]) -> Rows:
        """The counts' own population, taken once where each cause, say, repeats it."""
        repeating = self.settings.same_population
        labels = label_columns(self.counts.name, self.counts.columns)
        kept = [name for name in labels if name in ("age", "year", "sex", *strata) and name not in repeating]
        records = []
        for key, rows in grouped(self.counts, kept).items():
            known = [row for row in rows if row["population"] is not None or UNKNOWN not in key_of(row, labels)]
            sums = [total(row["population"] for row in same) for same in grouped(known, repeating).values()]
            if known:
                most = max((people for people in sums if not math.isnan(people)), default=None)
                records.append(dict(zip(kept, key, strict=True)) | {"population": most})
        for name in (name for name in labels if name not in ("age", "year", "sex", "measure", *repeating)):
            several = [
                rows
                for rows in grouped(self.counts, [n for n in kept if n != name]).values()
                if len({r[name] for r in rows}) > 1
            ]
            if len(several) > 1 and all(len({row["population"] for row in rows}) == 1 for rows in several):
                caution(
                    f"In counts, every {name} has the same population, and rates that pool them add it up. "
                    f"If they share one population, set rates.same_population: [{name}]."
                )
                break
        return Rows(self.counts.name, [*kept, "population"], records)

    def _supplied(self, population: Rows, strata: list[str]) -> Rows:
        if not population.records:
            raise InputError(
                "rates need a population: a column `population` in counts, or the input table population.",
                "rates",
            )
        present = [name for name in strata if has_column(population, name)]
        population = with_strata(population, [*present, *(["year"] if population.has("year") else [])], "rates")
        for name in set(label_columns(population.name, population.columns)) & set(self.counts.columns) - {
            "age",
            "year",
        }:
            population = respelled(population, name, self.counts.distinct(name))
        if "measure" in population.columns:
            population = population.where(measure=self.counts.records[0]["measure"])
        for name in self.settings.adjust:
            if name not in present and name != "year":
                raise InputError(
                    f"the table population has no column {name}, so rates cannot be adjusted for it.",
                    "rates.adjust",
                )
        for name in strata:
            if name not in (*present, "year", *self.settings.same_population):
                caution(
                    f"The table population is not divided by {name}, so each {name}'s rate is per whole population."
                )
        years = population.distinct("year")
        if len(years) > 1 and not self.dated:
            raise InputError(
                f"{place(self.counts.records[0])}: counts has no year, but population has {len(years)}. Give counts "
                f"its year, as in constants: {{year: {years[-1]}}}, or keep one year of the population with `where`."
            )
        if self.dated and not years:
            if len(self.counts.distinct("year")) > 1:
                caution("The table population has no year, so the same population is used for every year.")
            records = [row | {"year": year} for year in self.counts.distinct("year") for row in population]
            return Rows(population.name, [*population.columns, "year"], records)
        return population

    def cells(self, by: Sequence[str], band: dict[str, str]) -> list[Cell]:
        """The cells by these strata. `band` gives the label that each age label is summed to."""
        fine = list(dict.fromkeys([*by, *self.shared, *(["year"] if self.dated else []), "age"]))
        of_people = [name for name in fine if name in self.whole_population.columns]
        of_cases_only = [name for name in fine if name not in of_people]

        def gather(rows: Iterable[Record], names: list[str]) -> dict[Key, list[Record]]:
            groups: dict[Key, list[Record]] = {}
            for row in rows:
                groups.setdefault(tuple([band[row[n]] if n == "age" else row[n] for n in names]), []).append(row)
            return groups

        cases, people = gather(self.counts, fine), gather(self.people, of_people)
        kinds = list(grouped(self.counts, of_cases_only))
        if len(people) * len(kinds) > MOST_CELLS:
            raise InputError(
                f"crossing {listed(fine)} gives {len(people) * len(kinds):,} cells, and the limit is {MOST_CELLS:,}."
                " Group by fewer or coarser strata.",
                "rates.by",
            )
        order = [[*of_people, *of_cases_only].index(name) for name in fine]
        expected = {tuple(map((*key, *kind).__getitem__, order)) for key in people for kind in kinds}
        pooled: dict[Key, list[Cell]] = {}
        for key in sorted({*cases, *expected}, key=str):
            labels = dict(zip(fine, key, strict=True))
            cell = self._cell(labels, cases.get(key, []), people.get(key_of(labels, of_people), []), of_people)
            pooled.setdefault(key_of(labels, by), []).append(cell)
        return [pool(dict(zip(by, key, strict=True)), cells) for key, cells in pooled.items()]

    def _cell(self, labels: Record, cases: list[Record], people: list[Record], of_people: list[str]) -> Cell:
        cell = Cell(labels, total(row["cases"] for row in cases), total(row["population"] for row in people))
        if math.isnan(cell.cases):
            cell.fault(WITHHELD, labels)
        if UNKNOWN in key_of(labels, of_people):
            cell.population = number(cell.population if cell.population > 0 else 0)
            return cell
        if (
            not self.settings.absent_means_no_cases
            and UNKNOWN not in labels.values()
            and (cases or cell.population != 0)
        ):
            for gap in _unfilled(labels["age"], cases):
                cell.fault(ABSENT, labels | {"age": gap})
        unpeopled = _unfilled(labels["age"], people)
        if math.isnan(cell.population) or (unpeopled and (self.settings.absent_means_no_cases or not self.own)):
            cell.population = math.nan
            for gap in unpeopled or [labels["age"]]:
                cell.fault(NO_POPULATION, {name: labels[name] for name in of_people} | {"age": gap})
        return cell

    def absent(self, labels: Record) -> Cell:
        """A cell that the standard has, but neither the counts nor the population."""
        cell = Cell(labels)
        if self.settings.absent_means_no_cases:
            cell.population = math.nan
        cell.fault(NO_POPULATION if self.settings.absent_means_no_cases else ABSENT, labels)
        return cell

    def levels(self, name: str) -> list[str]:
        return [level for level in self.counts.distinct(name) if column_name(str(level)) != UNKNOWN]
