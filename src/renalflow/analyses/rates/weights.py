"""The standard population of a direct adjustment, in the cells that the data can be summed to."""

from collections.abc import Sequence
from functools import cached_property

from renalflow.analyses.banding import band_of, bands_in, merge
from renalflow.analyses.rates.rate_cells import Tabulation
from renalflow.analyses.strata import has_column, respelled, with_strata
from renalflow.methods.ages import gaps
from renalflow.methods.standards import NAMES, standard_population
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution, listed
from renalflow.rows import Key, Record, Rows, grouped, key_of, total


def supplied_standard(standard: Rows, data: Tabulation, factors: Sequence[str], setting: str) -> list[Record]:
    if not standard.records:
        raise InputError("this needs the input table standard. Add it under inputs.", setting)
    standard = with_strata(standard, factors, "rates.adjust")
    for name in set(factors) - {"age", "year"}:
        standard = respelled(standard, name, data.counts.distinct(name))
    return standard.records


def shared_bands(data: Tabulation, standard: list[Record]) -> dict[str, str]:
    """For each age label of the data or the standard, the band that both are summed to."""
    theirs = bands_in(row["age"] for row in standard)
    ours = [band for band in bands_in(data.band.values()) if data.span.overlaps(band)]
    merged = merge(
        {"the data": ours, "the standard": theirs},
        "Sum the data to wider bands with rates.ages, or supply a standard in their bands (rates.standard: input).",
    )
    for band in ours:
        if (missing := gaps(band, theirs)) and missing != [band]:
            raise InputError(
                f"the data have the age band {band}, but the standard lacks {listed(missing)}. Add those ages to it.",
                "rates.standard",
            )
    return merged | {label: merged.get(band, band) for label, band in data.band.items()}


class Standard:
    """`origin` holds the columns of rate_cells that say where the weights are from."""

    def __init__(self, data: Tabulation, supplied: Rows) -> None:
        self.data, choice, factors = data, data.settings.standard, data.settings.adjust
        if choice in NAMES:
            self.origin: Record = {"standard_from": "built_in"}
            self._rows = self._built_in(str(choice), factors)
        elif choice == "input":
            self.origin = {"standard_from": "file"}
            self._rows = supplied_standard(supplied, data, factors, "rates.standard")
        else:
            self.origin = {"standard_from": "study", "standard_year": None if choice == "study" else choice}
            self._rows = self._own(choice)
        self._rows = [row for row in self._rows if UNKNOWN not in key_of(row, factors)]
        for name in set(factors) - {"age"}:
            if strange := set(data.levels(name)) - {row.get(name) for row in self._rows}:
                raise InputError(
                    f"the standard has no {name} {listed(sorted(strange))}. Add it, or recode it under"
                    " inputs.counts.values.",
                    "rates.standard",
                )
        self.band = shared_bands(data, self._rows) if "age" in factors else data.band

    @staticmethod
    def _built_in(name: str, factors: Sequence[str]) -> list[Record]:
        """Built-in standards weigh the sexes alike, as Eurostat's does."""
        if others := [factor for factor in factors if factor not in ("age", "sex")]:
            raise InputError(
                f"{name} is by age only, so it cannot adjust for {listed(others)}. "
                "Use a year of the study's population, `study` or `input`.",
                "rates.standard",
            )
        people = standard_population(name).items()
        return [{"age": str(band), "sex": sex, "population": n} for band, n in people for sex in ("female", "male")]

    def _own(self, year: object) -> list[Record]:
        population = self.data.whole_population
        if year != "study" and (not has_column(population, "year") or year not in population.distinct("year")):
            years = listed(population.distinct("year")) or "none"
            raise InputError(f"the study has no population for {year}. Its years are: {years}.", "rates.standard")
        rows = self.data.people if year == "study" else population.where(year=year).records
        known = [row for row in rows if row["population"] is not None]
        if len(known) < len(rows):
            caution(
                f"The standard population leaves out {len(rows) - len(known):,} of its cells, whose population is"
                " missing."
            )
        return known

    def weights(self, factors: Sequence[str]) -> dict[Key, float]:
        """Each cell's share of the standard, among the ages that the data cover."""
        rows = self._rows
        if "age" in factors:
            rows = [
                row | {"age": self.band[row["age"]]}
                for row in rows
                if self.data.span.overlaps(band_of(self.band[row["age"]]))
            ]
        everyone = total(row["population"] for row in rows)
        if not everyone > 0:
            raise InputError("the standard has nobody of the ages in counts. Choose another.", "rates.standard")
        shares = {
            key: total(row["population"] for row in same) / everyone for key, same in grouped(rows, factors).items()
        }
        return {key: share for key, share in shares.items() if share > 0}

    @cached_property
    def cut(self) -> str:
        """A note, if the data cover only some of the standard's ages."""
        whole = all(self.data.span.overlaps(band) for band in bands_in(row["age"] for row in self._rows))
        return "" if whole else f"standardised over ages {self.data.span} only, since counts has no others"
