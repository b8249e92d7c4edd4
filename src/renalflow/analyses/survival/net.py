"""Each group's net survival and excess death rate, against the life table."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renalflow import sql
from renalflow.analyses.banding import band_of
from renalflow.analyses.rates.general_hazards import GeneralHazards
from renalflow.analyses.strata import label_columns, matching
from renalflow.analyses.survival.kinds import Kinds, Whole, cohorts_of, kinds_of
from renalflow.analyses.survival.times import Times
from renalflow.methods.base import DAYS_PER_YEAR, Floats, floats, log_normal_limits
from renalflow.methods.kaplan_meier import Sample, snap
from renalflow.methods.net_survival import pohar_perme
from renalflow.methods.rates import poisson_limits
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution, listed, number_of
from renalflow.rows import Record, notes
from renalflow.study.survival.curves import Survival

_SETTING = "survival.net"
_NOT_OF_DEATHS = re.compile("graft|technique", re.IGNORECASE)
_OF_DEATHS = re.compile(r"(all_esrd|dialysis)(_from_day_1)?|\w+_donor|prevalent_\w+")
"""The cohorts of patient rows whose event is death."""
_STEPS_A_YEAR = 12
_OLD, _OPEN_FROM, _WIDEST, _WIDEST_IF_OLD = 65, 75, 25, 10
_FEW_EFFECTIVE = 10


def net_cohorts(times: Times, wanted: list[str] | None) -> list[str]:
    """Those whose event is death. Where events have other outcomes, only the study can say that they are deaths."""
    cohorts = cohorts_of(times, wanted, f"{_SETTING}.cohorts")
    of_histories = times.name == "follow_up"
    others = [
        name for name in cohorts if (not _OF_DEATHS.fullmatch(name) if of_histories else _NOT_OF_DEATHS.search(name))
    ]
    if wanted and others:
        problem = f"the event of {listed(others)} is not death, so no life table applies. Remove it."
        raise InputError(problem, f"{_SETTING}.cohorts")
    if not wanted and not of_histories and "outcome" in times.columns:
        at_the_end = "coalesce(outcome_time >= time, true)" if "outcome_time" in times.columns else "true"
        query = (
            f"SELECT DISTINCT cohort FROM {times.rows} WHERE event::INTEGER = 1 AND {at_the_end}"
            f" AND lower(outcome) NOT IN ('death', 'died', 'dead', '{UNKNOWN}')"
        )
        if doubted := sorted({cohort for (cohort,) in times.connection.execute(query).fetchall()} - set(others)):
            others += doubted
            caution(
                f"Net survival leaves out the cohort {listed(doubted)}, where some events have an outcome other than"
                f" death. If they are all deaths, name it in {_SETTING}.cohorts."
            )
    if len(others) == len(cohorts):
        raise InputError(
            f"the event is not known to be death in any cohort: {listed(others)}. Name a cohort of deaths in"
            f" {_SETTING}.cohorts, or remove this.",
            _SETTING,
        )
    return [cohort for cohort in cohorts if cohort not in others]


def _middle(label: str) -> float:
    """Of an age band. An open one counts as ten years wide."""
    band = band_of(label)
    stop = band.start + _WIDEST_IF_OLD if math.isinf(band.stop) and band.start >= _OPEN_FROM else band.stop
    if stop - band.start > (_WIDEST_IF_OLD if stop > _OLD else _WIDEST):
        raise InputError(
            f"the age band {label} is too wide to find its death rate in the life table. Give ages in years, or in"
            f" bands of at most {_WIDEST} years, {_WIDEST_IF_OLD} over the age of {_OLD}, and open only from"
            f" {_OPEN_FROM}.",
            _SETTING,
        )
    return (band.start + stop) / 2


def _matched_on(times: Times) -> list[str]:
    """SQL for sex, year and age in months; and for the band, where that is all that is known of the age."""
    if "age" not in times.columns:
        raise InputError(
            "net survival needs the patients' ages at onset. Add the column age, or remove this.", _SETTING
        )
    sex = matching("sex", label_columns(times.name, times.columns))
    return [
        sql.name(sex) if sex else "NULL::VARCHAR",
        "year" if "year" in times.columns else "NULL::INTEGER",
        f"round(exact_age * {_STEPS_A_YEAR})::INTEGER",
        "if(exact_age IS NULL, age, NULL)",
    ]


@dataclass(frozen=True)
class _Population:
    """The life table as one cohort meets it.

    Its clock starts `delay` years after onset, and onset is at `in_year` of the calendar year.
    """

    general: GeneralHazards
    usual_year: int | None
    in_year: float
    delay: float

    def ages(self, kinds: Kinds) -> Floats:
        """Each kind's at time 0. If all are whole, they are completed years, and so half a year short on average."""
        months, bands = floats(kinds.levels[-2]), kinds.levels[-1]
        exact = months / _STEPS_A_YEAR + (0.0 if (months % _STEPS_A_YEAR > 0).any() else 0.5)
        middles = floats([np.nan if band in (None, UNKNOWN) else _middle(band) for band in bands])
        ages = np.fmax(exact[kinds.places[-2]], middles[kinds.places[-1]]) + self.delay
        if (ages < self.general.first_age).any():
            raise InputError(
                f"the life table starts at age {self.general.first_age:g}, and some patients are younger. Add the"
                " younger ages to it, or leave those patients out with `where`.",
                _SETTING,
            )
        return floats(ages)

    def nodes(self, times: Floats) -> Floats:
        """Each month of the calendar, and these times."""
        first = -(self.in_year + self.delay) % (1 / _STEPS_A_YEAR)
        months = np.arange(first, max(times.max(), 1), 1 / _STEPS_A_YEAR)
        return floats(np.unique(np.r_[0.0, times, snap(months[months > 1e-9], times)]))

    def hazards(self, kinds: Kinds, ages: Floats, nodes: Floats) -> tuple[Floats, Whole]:
        """Cumulative hazards by (sex, year and age; node), and each kind's place in them."""
        known = np.nan_to_num(ages, nan=self.general.first_age)
        cells, place = np.unique(np.column_stack([*kinds.places[-4:-2], known]), axis=0, return_inverse=True)
        parts = []
        for own in np.split(cells, np.flatnonzero(np.diff(cells[:, :2], axis=0).any(axis=1)) + 1):
            sex, year = kinds.levels[-4][int(own[0, 0])], kinds.levels[-3][int(own[0, 1])]
            # Without a year of onset the calendar stands still.
            general = self.general if year else self.general.of_year(self.usual_year)
            parts.append(general.cumulative(own[:, 2], sex, (year or 0) + self.in_year + self.delay, nodes))
        return np.concatenate(parts), place.ravel()

    def assumptions(self, kinds: Kinds, ages: Floats, until: float) -> Iterator[str]:
        """What had to be assumed to find these patients in the life table."""
        general, (sexes, years, months, bands) = self.general, kinds.levels[-4:]
        followed = np.zeros(len(ages))
        np.maximum.at(followed, kinds.kind, np.minimum(kinds.sample.time, until))
        if any(months) and not any(month % _STEPS_A_YEAR for month in months if month):
            yield "whole ages are taken as completed years, and half a year is added"
        if set(bands) - {None, UNKNOWN}:
            yield "an age band is taken at its middle, and an open one 5 years in"
        if not general.sexes:
            yield "the life table is not by sex"
        elif lacking := [sex or UNKNOWN for sex in sexes if sex not in general.sexes]:
            yield f"the life table has no sex {listed(lacking)}, so those patients take the rates of all that it has"
        if (ages + followed > general.last_band + 1).any():
            yield f"the life table's rate at age {general.last_band:g} is used for all older ages"
        if len(general.years) > 1 and None in years:
            yield f"patients with no year take the life table of {self.usual_year}"
        start = floats(years)[kinds.places[-3]] + self.in_year + self.delay
        spans = np.unique(
            np.floor(np.column_stack([start, start + followed * (1 - 1e-9)])[~np.isnan(start)]).astype(int), axis=0
        )
        absent = {year for first, last in spans for year in range(first, last + 1)} - set(general.years)
        if general.years and absent:
            yield f"the life table lacks {listed(sorted(absent), 3)}, so its nearest year is used"


def _group(
    sample: Sample, kind: Whole, nodes: Floats, general: Floats, settings: Survival, confidence: float
) -> Iterator[Record]:
    """A row for each of the study's times."""
    if not sample.observed.any():
        yield from ({"time": time, "note": "nobody is followed"} for time in settings.times)
        return
    used, kind = np.unique(kind, return_inverse=True)
    asked = snap(np.minimum(settings.times, nodes[-1]), np.append(sample.time, sample.entry))
    places = np.abs(nodes[:, None] - asked).argmin(axis=0)
    nodes = nodes.copy()
    nodes[places] = asked
    curve = pohar_perme(sample, kind, nodes, general[used])
    last, first_entry = sample.time[sample.observed].max(), sample.entry.min()
    for time, at, place, at_risk in zip(settings.times, asked, places, sample.at_risk(asked), strict=True):
        survival, se, events, expected, years, effective = (values[place] for values in curve)
        unobserved = first_entry > 0 and f"nobody is observed before {first_entry:.3g} years"
        beyond = at > last and survival > 0
        if (unobserved and at <= first_entry) or (beyond and not settings.carry_forward):
            yield {"time": time, "note": notes(beyond and "past the longest follow-up", unobserved)}
            continue
        row = {"time": time, "survival": survival, "se": se, "events": events, "expected": expected}
        if se > 0:
            row |= dict(zip(("lower", "upper"), map(float, log_normal_limits(survival, se, confidence)), strict=True))
        if years > 0:
            rates = (
                1000 * (float(deaths) - expected) / years for deaths in (events, *poisson_limits(events, confidence))
            )
            row |= dict(zip(("excess_rate", "excess_rate_lower", "excess_rate_upper"), rates, strict=True))
        remark = notes(
            beyond and "carried forward from the longest follow-up",
            unobserved,
            not se and "limits are undefined where nobody or everybody has died",
            survival > 1 and "over 1, since fewer died than the life table expects",
            0 < effective < min(_FEW_EFFECTIVE, at_risk / 2)
            and "unsteady: a few old patients carry most of the weight",
        )
        yield row | {"person_years": years, "note": remark}


def _population(
    times: Times, cohort: str, general: GeneralHazards, usual_year: int | None, entry_day: int
) -> _Population:
    """Of patient rows, new patients are followed from the entry day, and prevalent ones from the start of a year."""
    of_histories = times.name == "follow_up"
    delay = (entry_day - 1) / DAYS_PER_YEAR if of_histories and cohort in ("all_esrd", "dialysis") else 0.0
    return _Population(general, usual_year, 0.0 if of_histories and cohort.startswith("prevalent_") else 0.5, delay)


def net_survival(
    times: Times, settings: Survival, general: GeneralHazards, usual_year: int | None, entry_day: int, confidence: float
) -> Iterator[Record]:
    assert settings.net
    cohorts, matched = net_cohorts(times, settings.net.cohorts), _matched_on(times)
    assumed: dict[str, None] = {}
    for by in settings.groupings:
        strata = times.strata(by, "survival.by", settings.ages)
        for cohort in cohorts:
            kinds = kinds_of(times.of_cohort(cohort), [*strata.values(), *matched])
            population = _population(times, cohort, general, usual_year, entry_day)
            asked = np.minimum(settings.times, kinds.sample.time.max() + 1)
            ages, nodes = population.ages(kinds), population.nodes(asked)
            hazards, cell = population.hazards(kinds, ages, nodes)
            assumed |= dict.fromkeys(population.assumptions(kinds, ages, asked.max()))
            firsts = np.flatnonzero(np.diff(kinds.places[: len(strata)], prepend=-1).any(axis=0))
            edges = np.searchsorted(kinds.kind, np.append(firsts, len(ages)))
            for first, start, stop in zip(firsts, edges, edges[1:], strict=False):
                labels = {name: kinds.levels[at][kinds.places[at][first]] for at, name in enumerate(strata)}
                everyone, kind = kinds.sample.rows(np.arange(start, stop)), kinds.kind[start:stop]
                aged = ~np.isnan(ages[kind])
                ageless = (
                    not aged.all() and f"leaves out {number_of(everyone.rows(~aged).subjects, 'patient')} with no age"
                )
                sample = everyone.rows(aged).after(settings.start_years)
                for row in _group(sample, cell[kind[aged]], nodes, hazards, settings, confidence):
                    yield labels | row | {"note": notes(row["note"], ageless)}
                assumed |= dict.fromkeys(["patients with no age are left out"] if ageless else [])
    if settings.time_rounding in ("down", "up") and settings.time_unit != "days":
        assumed[f"times are taken as exact, although they were rounded {settings.time_rounding}"] = None
    if assumed:
        caution(f"In net survival, {'; '.join(assumed)}.")
