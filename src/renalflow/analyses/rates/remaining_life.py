"""Expected remaining lifetime from each group's death rates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from renalflow.analyses.banding import bands_in
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.methods.ages import Band, gaps
from renalflow.methods.base import Floats, normal_quantile
from renalflow.methods.lifetime import band_widths, remaining_lifetime, remaining_lifetime_slopes
from renalflow.names import UNKNOWN
from renalflow.problems import caution, listed
from renalflow.rows import Key, Record, Rows, grouped, groups_of, key_of, notes, number, total
from renalflow.study.rates import RemainingLife

_PER = 1000


@dataclass(frozen=True)
class Schedule:
    """A group's death rate per person-year in each band, and the cells pooled to give it, with their shares."""

    bands: list[Band]
    rates: Floats
    shares: list[list[tuple[float, Record]]]

    def years_from(self, age: float, max_age: int) -> float:
        """Remaining lifetime at an exact age."""
        later = [at for at, band in enumerate(self.bands) if band.stop > age or band == self.bands[-1]]
        if age < self.bands[0].start or age >= max_age:
            return math.nan
        starts = [age, *(self.bands[at].start for at in later[1:])]
        return float(remaining_lifetime(self.rates[later], band_widths(starts, max_age))[0])


def schedule_of(cells: Sequence[Record], bands: list[Band], settings: RemainingLife) -> Schedule:
    """Pool the cells of each band by person-years. A band that the group lacks has a NaN rate."""
    column = "rate" if settings.rates == "smoothed" else "observed_rate"
    whole = sorted([*bands, *gaps(Band(bands[0].start, bands[-1].stop), bands)])
    by_band = grouped(cells, ["age"])
    rates, shares = [], []
    for band in whole:
        same = by_band.get((str(band),), [])
        weighed = [(number(cell["person_years"]), cell) for cell in same if cell["person_years"] != 0]
        if not weighed or len(same) == 1:
            weighed = [(1.0, cell) for cell in same]
        years = total(weight for weight, _ in weighed)
        shares.append([(weight / years, cell) for weight, cell in weighed])
        rates.append(total(share * number(cell[column]) for share, cell in shares[-1]) / _PER if same else math.nan)
    return Schedule(whole, np.array(rates), shares)


def _standard_errors(
    schedule: Schedule, widths: Floats, errors: dict[Key, list[Record]] | None, keys: list[str]
) -> Floats:
    """By the delta method. Without `errors`, each cell's observed rate is independent of the others."""
    components: dict[object, Floats] = {}
    for at, shares in enumerate(schedule.shares):
        for share, cell in shares:
            if errors is not None:
                loadings = {row["component"]: row["loading"] / _PER for row in errors.get(key_of(cell, keys), [])}
            else:
                loadings = {
                    key_of(cell, keys): math.sqrt(number(cell["deaths"])) / number(cell["person_years"] or None)
                }
            for component, loading in loadings.items():
                components.setdefault(component, np.zeros(len(widths)))[at] += share * loading
    matrix = np.nan_to_num(np.array([np.zeros(len(widths)), *components.values()]).T)
    return np.asarray(np.linalg.norm(remaining_lifetime_slopes(np.nan_to_num(schedule.rates), widths) @ matrix, axis=1))


def _limits(years: float, se: float, most: float, confidence: float) -> Record:
    """On the log odds of the share of the years to max_age that are lived, so that limits stay possible."""
    share = years / most
    if not (0 < share < 1 and se > 0):
        return {}
    margin = normal_quantile(confidence) * se / most / (share * (1 - share))
    return {
        "se": se,
        "lower": most * expit(logit(share) - margin),
        "upper": most * expit(logit(share) + margin),
    }


def remaining_life(
    rates: Rows,
    errors: Rows,
    strata: list[str],
    by: list[str],
    general: LifeTables,
    settings: RemainingLife,
    confidence: float,
) -> Iterator[Record]:
    """The rows of one grouping; `strata` are all those of the death rates."""
    keys = ["cohort", *strata]
    if ageless := sorted(set(rates.distinct("cohort")) - {cell["cohort"] for cell in rates if cell["age"] != UNKNOWN}):
        caution(f"There is no remaining lifetime for {listed(ageless)}, since every age there is unknown.")
    loadings = grouped(errors, keys) if settings.rates == "smoothed" else None
    for cohort, cells in groups_of((cell for cell in rates if cell["age"] != UNKNOWN), ["cohort"]):
        bands = bands_in(cell["age"] for cell in cells)
        for labels, same in groups_of(cells, by):
            schedule = schedule_of(same, bands, settings)
            widths = band_widths([band.start for band in schedule.bands], settings.max_age)
            years = remaining_lifetime(schedule.rates, widths)
            se = _standard_errors(schedule, widths, loadings, keys)
            for at, band in enumerate(schedule.bands):
                row = cohort | labels | {"age": str(band)}
                if general:
                    row["general_years"] = float(
                        general.table(labels.get("sex"), labels.get("year")).expectancy(band.start)
                    )
                if band.start >= settings.max_age:
                    yield row | {"note": f"past max_age, {settings.max_age}"}
                    continue
                ahead = [
                    (b, rate)
                    for b, rate in zip(schedule.bands[at:], schedule.rates[at:], strict=True)
                    if b.start < settings.max_age
                ]
                lacking, deathless = (
                    [b for b, rate in ahead if math.isnan(rate)],
                    [b for b, rate in ahead if rate == 0],
                )
                if lacking:
                    caution(f"Some remaining lifetimes of {cohort['cohort']} are NULL; each one's note says why.")
                row["note"] = notes(
                    lacking and f"no death rate for ages {listed(lacking)}",
                    deathless
                    and not lacking
                    and f"no deaths at ages {listed(deathless)}, whose uncertainty the limits leave out",
                    years[at] > row.get("general_years", math.inf) and "longer than the general population's",
                    bands[-1].stop < settings.max_age
                    and f"the rate of ages {bands[-1]} is carried on to {settings.max_age}",
                )
                yield (
                    row | {"years": years[at]} | _limits(years[at], se[at], settings.max_age - band.start, confidence)
                )
