"""The general population's life tables: built from the input, and looked up by later steps."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from renalflow.analyses.banding import band_of
from renalflow.analyses.strata import describe, matching
from renalflow.methods.ages import from_starts
from renalflow.methods.base import floats
from renalflow.methods.lifetime import (
    LAW_YEARS,
    LifeTable,
    gompertz_open_rate,
    life_table_from_ex,
    life_table_from_mx,
    life_table_from_qx,
)
from renalflow.names import TOTAL, UNKNOWN
from renalflow.problems import InputError, caution, listed, place, suggest
from renalflow.rows import Record, Rows, grouped, groups_of, number, spread
from renalflow.study.rates import GeneralPopulation

_MEASURES = ("qx", "mx", "ex")
_MANY_SURVIVORS = 0.05
_LAW = "gompertz"


def sex_weights(sexes: Sequence[str], settings: GeneralPopulation) -> dict[str, float]:
    weights = dict.fromkeys(sexes, 0.0 if settings.sex_weights else 1.0)
    for name, weight in settings.sex_weights.items():
        if (sex := matching(name, sexes)) is None:
            raise InputError(
                f'the life table has no sex "{name}". {suggest(name, sexes)}',
                "general_population.sex_weights",
            )
        weights[sex] = weight
    return {sex: weight / sum(weights.values()) for sex, weight in weights.items() if weight}


def _checked(rows: list[Record]) -> tuple[list[Record], list[str]]:
    """One table's rows in order, without the blank ones at its top, and the measures that all of them have."""
    if ageless := [row for row in rows if row["age"] == UNKNOWN]:
        raise InputError(f"{place(ageless[0])}, age: the cell has no age. Fill it in, or remove the row.")
    ordered = sorted(rows, key=lambda row: row["age_from"])
    while len(ordered) > 1 and all(ordered[-1].get(name) is None for name in _MEASURES):
        ordered.pop()
    whole = [name for name in _MEASURES if all(row.get(name) is not None for row in ordered)]
    if not whole:
        name = max(
            _MEASURES,
            key=lambda name: (sum(row.get(name) is not None for row in ordered), name in ordered[0]),
        )
        blank = next(row for row in ordered if row.get(name) is None)
        raise InputError(f"{place(blank)}, {name}: the cell has no value. A life table needs one at every age.")
    widths = np.diff([row["age_from"] for row in ordered])
    for row, following in pairwise(ordered):
        skipped = np.median(widths) == 1 and len(widths) > 20 and following["age_from"] - row["age_from"] > 1
        if whole == ["qx"] and (skipped or band_of(row["age"]).stop < following["age_from"]):
            raise InputError(
                f"{place(following)}, age: the life table has no qx for age {following['age_from'] - 1}. Add its row."
            )
    return ordered, whole


def _open_rate(rows: list[Record], max_age: float) -> tuple[float, str | None]:
    """The death rate of a last band whose qx is 1, and what it is from. NaN if the table ends with that band."""
    last = rows[-1]
    if last["qx"] != 1:
        return math.nan, None
    if last.get("ex"):
        return 1 / last["ex"], "ex"
    if last.get("mx"):
        return last["mx"], "mx"
    rate = gompertz_open_rate([row["age_from"] for row in rows], [row["qx"] for row in rows], max_age)
    return rate, None if math.isnan(rate) else _LAW


def _build(rows: list[Record], whole: list[str], settings: GeneralPopulation, name: str) -> tuple[LifeTable, Record]:
    """The table and what it is made from. Each measure is used for what it gives: ex for years, qx or mx for rates."""
    ages, top = [row["age_from"] for row in rows], settings.max_age or math.inf
    values = {measure: [row[measure] for row in rows] for measure in whole}
    abridged = len(ages) > 1 and ages[-1] - ages[-2] > 1
    open_rate_from = None
    if "qx" in whole and not ("mx" in whole and abridged):
        open_rate, open_rate_from = _open_rate(rows, top)
        table, made_from = life_table_from_qx(ages, values["qx"], settings.deaths, top, open_rate), "qx"
    elif "mx" in whole:
        table, made_from = life_table_from_mx(ages, values["mx"], top), "mx"
    else:
        return life_table_from_ex(ages, values["ex"]), {"made_from": "ex"}
    if "ex" in whole:
        given = life_table_from_ex(ages, values["ex"])
        return replace(given, hazards=np.append(table.hazards[:-1], given.hazards[-1])), {"made_from": "ex"}
    if (
        made_from == "qx"
        and not open_rate_from
        and not settings.max_age
        and table.survivors[-1] > _MANY_SURVIVORS
        and (settings.deaths == "mid_year" or values["qx"][-1] == 1)
    ):
        caution(
            f"The life table ({name}) stops at age {ages[-1]} with {table.survivors[-1]:.0%} still alive, and qx cannot"
            " say how long they live, so life expectancy may be too low. Supply mx or ex, or older ages."
        )
    if not np.isfinite(table.years).all():
        raise InputError(
            f"{place(rows[-1])}, {made_from}: with no deaths in the last band, life has no end. Fix the cell, or set"
            " general_population.max_age."
        )
    return table, {"made_from": made_from, "open_rate_from": open_rate_from}


def _say_how_open_bands_were_filled(records: list[Record], max_age: float) -> None:
    """One warning for each way, however many sexes and years the table has."""
    last_bands = [same[-1] for same in grouped(records, ["year", "sex"]).values()]
    filled = [row for row in last_bands if row.get("open_rate_from") and band_of(row["age"]).start < max_age]
    for (source, age), rows in grouped(filled, ["open_rate_from", "age"]).items():
        opening = f"The life table has qx = 1 for its open band, {age}, which cannot say how long people live there."
        if source == _LAW:
            least, most = (f"{pick(row['years'] for row in rows):.1f}" for pick in (min, max))
            years = least if least == most else f"{least} to {most}"
            caution(
                f"{opening} Extending the death rates of the {LAW_YEARS} years before it by Gompertz's law gives a"
                f" life expectancy of {years} years. To use the published figure, give that band its ex or mx."
            )
        else:
            caution(f"{opening} Its death rate and life expectancy are taken from its {source}.")


def _rows(table: LifeTable, labels: Record) -> list[Record]:
    ages = [str(band) for band in from_starts(table.ages.astype(int))]
    return spread(
        labels | {"last_age": table.end},
        age=ages,
        hazard=table.hazards,
        survivors=table.survivors,
        years=table.years,
    )


def life_expectancy(source: Rows, settings: GeneralPopulation) -> list[Record]:
    records = []
    for dated, of_year in groups_of(source, ["year"]):
        tables: dict[str | None, LifeTable] = {}
        for (written,), rows in grouped(of_year, ["sex"]).items():
            sex = None if written in (TOTAL, UNKNOWN) else written
            if sex in tables:
                raise InputError(f"{place(rows[0])}, sex: there are two life tables for both sexes. Remove one.")
            tables[sex], origin = _build(*_checked(rows), settings, describe(dated | {"sex": sex}))
            records += _rows(tables[sex], dated | {"sex": sex} | origin)
        if None not in tables:
            weights = sex_weights([str(sex) for sex in tables], settings)
            if len(tables) == 1:
                caution(
                    f"The life table is for the sex {listed(tables)} only, and is also used for both sexes together."
                )
            first = max(tables[sex].ages[0] for sex in weights)
            ages = floats(sorted({age for sex in weights for age in tables[sex].ages if age >= first}))
            years = floats(sum(weight * tables[sex].expectancy(ages) for sex, weight in weights.items()))
            both = LifeTable(ages, np.full(len(ages), np.nan), years, max(tables[sex].end for sex in weights))
            records += [row | {"survivors": None} for row in _rows(both, dated | {"made_from": "sexes"})]
    _say_how_open_bands_were_filled(records, settings.max_age or math.inf)
    return records


class LifeTables:
    """The table `life_expectancy`. A sex or year that it lacks gets both sexes, or the chosen year."""

    def __init__(self, rows: Rows, settings: GeneralPopulation) -> None:
        self._settings = settings
        self._tables = {
            key: LifeTable(
                floats([row["age_from"] for row in same]),
                floats([number(row["hazard"]) for row in same]),
                floats([number(row["years"]) for row in same]),
                same[0]["last_age"] or math.inf,
            )
            for key, same in grouped(rows, ["year", "sex"]).items()
        }
        years = rows.distinct("year")
        if settings.year and years and settings.year not in years:
            raise InputError(
                f"the life table has no year {settings.year}. Its years are {listed(years)}.",
                "general_population.year",
            )
        self.year = (settings.year or years[-1]) if years else None

    def __bool__(self) -> bool:
        return bool(self._tables)

    def table(self, sex: str | None = None, year: int | None = None) -> LifeTable:
        year = year if (year, None) in self._tables else self.year
        return self._tables.get((year, sex), self._tables[year, None])

    def mixture(self, sex: str | None = None) -> list[tuple[float, LifeTable]]:
        """Tables that have death rates, with their weights: one, or the sexes that "both" is the mean of."""
        if not np.isnan(self.table(sex).hazards).all():
            return [(1.0, self.table(sex))]
        sexes = [other for year, other in self._tables if year == self.year and other]
        return [(weight, self.table(other)) for other, weight in sex_weights(sexes, self._settings).items()]
