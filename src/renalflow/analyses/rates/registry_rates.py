"""Rates from a registry's own counts, which are complete but may reach past the population table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

from renalflow.analyses.banding import bands_in, widen
from renalflow.analyses.rates.case_rates import check_ratios, groupings_of, rate_tables
from renalflow.analyses.strata import label_columns, matching, union
from renalflow.names import UNKNOWN, column_name
from renalflow.problems import InputError, caution, listed, number_of
from renalflow.rows import Key, Record, Rows, grouped, key_of, notes, total
from renalflow.study.rates import Rates

_AT_YEAR_END = ("point_prevalence", "lost", "waiting")
_OF_PATIENTS_ONLY = ("modality", "therapy")
_MOST_UNCOVERED = 0.2


def year_end_population(population: Rows) -> tuple[Rows, set[int]]:
    """The mean of the 1 July figures around each 31 December; and the years that have only their own to go by."""
    labels = [name for name in label_columns(population.name, population.columns) if name != "year"]
    people = {(row.get("year"), *key_of(row, labels)): row["population"] for row in population}
    records, alone = [], set()
    for row in population:
        if row.get("year") and (later := (row["year"] + 1, *key_of(row, labels))) in people:
            both = (row["population"], people[later])
            records.append(row | {"population": None if None in both else sum(both) / 2})
        else:
            records.append(row)
            alone |= {row["year"]} if row.get("year") else set()
    return Rows(population.name, population.columns, records), alone


def _uncovered(counts: Rows, population: Rows) -> dict[str, set[str]]:
    """For each stratum, the levels that the population lacks. Too many cases there mean a spelling, not a place."""
    found = {}
    for name in counts.columns:
        theirs = matching(name, label_columns(population.name, population.columns))
        if theirs and name not in ("age", "year", "measure"):
            known = population.distinct(theirs)
            spelled = {UNKNOWN, *(column_name(str(level)) for level in known)}
            found[name] = {level for level in counts.distinct(name) if column_name(str(level)) not in spelled}
            cases = total(row["cases"] for row in counts if row[name] in found[name])
            if cases > _MOST_UNCOVERED * total(row["cases"] for row in counts) or (name == "sex" and found[name]):
                raise InputError(
                    f"the population has no {name} {listed(sorted(found[name]))}, only {listed(known)}. Spell them"
                    " alike under inputs.patients.values, or leave those patients out with `where`.",
                    "inputs.population",
                )
    return found


@dataclass(frozen=True)
class Coverage:
    """A region with no population has counts only, and is in no wider rate.

    A race with none has counts only too, but in wider rates its patients count as of unknown race.
    `bands` gives the age band that each of the counts' is summed to.
    """

    places: dict[str, set[str]]
    races: set[str]
    bands: dict[str, str]

    def _lacking(self, row: Record) -> set[str]:
        return {name for name, levels in self.places.items() if row[name] in levels} | (
            {"race"} if row.get("race") in self.races else set()
        )

    def inside(self, rows: Rows, by_race: bool) -> Rows:
        """The counts that rates are made from."""
        allowed = set() if by_race else {"race"}
        kept = [row | dict.fromkeys(lacks, UNKNOWN) for row in rows if (lacks := self._lacking(row)) <= allowed]
        return Rows(rows.name, rows.columns, kept)

    def _cases(self, rows: Iterable[Record], by: list[str]) -> dict[Key, float]:
        banded = (row | {"age": self.bands.get(row["age"], row["age"])} for row in rows)
        return {key: total(row["cases"] for row in same) for key, same in grouped(banded, by).items()}

    def complete(self, rates: list[Record], counts: Rows, by: list[str]) -> Iterator[Record]:
        """One grouping's rates with a note of whom they leave out, and its rows that have counts only."""
        lacking = [(row, lacks) for row in counts if (lacks := self._lacking(row))]
        left_out = self._cases((row for row, lacks in lacking if lacks - {"race"}), by)
        where = " or ".join(name for name, levels in self.places.items() if levels)
        for row in rates:
            cases = left_out.get(key_of(row, by))
            remark = cases and f"leaves out {number_of(cases, 'case')} whose {where} has no population"
            yield row | {"note": notes(row["note"], remark)}
        for key, cases in self._cases((row for row, lacks in lacking if lacks & set(by)), by).items():
            yield dict(zip(by, key, strict=True)) | {"cases": cases, "note": "no population, so a count only"}


def _coverage(counts: Rows, population: Rows, settings: Rates) -> Coverage:
    places = _uncovered(counts, population)
    races = {UNKNOWN, *places.pop("race")} if "race" in places else set()
    ages = bands_in(counts.distinct("age"))
    return Coverage(places, races, widen(ages, settings.ages, "rates.ages") if settings.ages and ages else {})


def registry_rate_tables(
    counts: Rows, population: Rows, standard: Rows, settings: Rates, confidence: float
) -> dict[str, list[Record]]:
    if not population.records:
        raise InputError("rates need the input table population. Add it, or remove this section.", "rates")
    if partial := counts.where(whole_year=False).distinct("year"):
        caution(f"Follow-up ends during {partial[0]}, so that year has counts but no rates.")
    counts = counts.where(whole_year=True)
    coverage, groupings = _coverage(counts, population, settings), groupings_of(counts, settings)
    check_ratios(settings, groupings)
    year_end, alone = year_end_population(population)
    if set(settings.measures) & set(_AT_YEAR_END) and (late := sorted(alone & set(counts.distinct("year")))):
        caution(f"The population has no year after {listed(late)}, so prevalence then is per its 1 July population.")

    undivided = [name for name in settings.strata if name in _OF_PATIENTS_ONLY and not population.has(name)]
    settings = settings.model_copy(update={"same_population": union(settings.same_population, undivided)})

    tables: dict[str, list[Record]] = defaultdict(list)
    for measure, by_race in product(dict.fromkeys(settings.measures), sorted({"race" in by for by in groupings})):
        own, at_end = counts.where(measure=measure), measure in _AT_YEAR_END
        wanted = [by for by in groupings if ("race" in by) == by_race]
        ratios = {name: level for name, level in settings.ratios.items() if any(name in by for by in wanted)}
        chosen = settings.model_copy(update={"by": wanted, "ratios": ratios, "absent_means_no_cases": True})
        people = year_end if at_end else population
        found = rate_tables(coverage.inside(own, by_race), people, standard, chosen, confidence, population)
        rates = grouped(found.pop("rates"), ["grouped_by"])
        for by in wanted:
            for row in coverage.complete(rates.get((", ".join(by),), []), own, by):
                stand_in = at_end and row.get("year") in alone and "the population is that of 1 July"
                tables["rates"].append(
                    row | {"measure": measure, "grouped_by": ", ".join(by), "note": notes(row["note"], stand_in)}
                )
        for name, rows in found.items():
            tables[name] += rows
    return tables
