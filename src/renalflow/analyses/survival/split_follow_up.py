"""Survival times split into the steps of the pooled model, and tallied by kind of patient."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from renalflow import sql
from renalflow.analyses.banding import band_of, bands_in, middles
from renalflow.analyses.strata import label_columns, matching, union
from renalflow.analyses.survival.time_rounding import declared_rounding
from renalflow.analyses.survival.times import Times
from renalflow.methods.base import Floats, floats
from renalflow.methods.excess import Patients
from renalflow.methods.excess_terms import EDGES, WIDTHS
from renalflow.methods.parametric import HALF_A_DAY
from renalflow.methods.rounding import Rounding
from renalflow.problems import InputError, caution, number_of
from renalflow.rows import Record, spread
from renalflow.study.survival.curves import Survival
from renalflow.study.survival.duration import Duration

GRAFT = "_graft"
"""A cohort whose name ends so follows the grafts of the cohort without that ending, to failure or death."""

ANY, DEATH, FAILURE = "any", "death", "failure"

_OPEN_BAND_YEARS = 5
_PIECES = 12
"""A patient is tallied as this many pieces, so that a rounded time can be spread over its interval."""


@dataclass(frozen=True)
class FollowUp:
    """One cohort's patients of known age. `years`, and `events` of each kind, are by (kind of patient, step)."""

    cohort: str
    patients: Patients
    years: Floats
    events: dict[str, Floats]

    def until(self, time: float) -> "FollowUp":
        steps = int(np.searchsorted(EDGES, time, side="right")) - 1
        return replace(self, years=self.years[:, :steps], events={k: n[:, :steps] for k, n in self.events.items()})

    def records(self, strata: list[str]) -> list[Record]:
        """Rows of duration_patients."""
        labels = {name: self.patients.labels[name].tolist() for name in strata}
        if "year" in labels:
            labels["year"] = [int(year) for year in labels["year"]]
        return spread({"cohort": self.cohort}, onset_age=self.patients.age, patients=self.patients.count, **labels)


def with_ages(times: Times, settings: Duration) -> bool:
    """Whether there are ages to fit. Bands will do only if the pooled model is asked for by name."""
    exact, known = times.connection.execute(
        f"SELECT count({times.age}), count({_age(times)}) FROM {times.rows}"
    ).fetchall()[0]
    if settings.model == "pooled" and not known:
        raise InputError(
            "the pooled model needs the patients' ages at onset. Add the column age to survival_times, or set curves.",
            "duration.model",
        )
    if not exact and settings.model != "pooled":
        return False
    if known > exact:
        caution(f"The pooled model takes the age of {number_of(known - exact, 'patient')} as the middle of a band.")
    return True


def model_strata(times: Times, settings: Survival) -> dict[str, str]:
    """SQL for each stratum of the study, and for sex, which chooses the life table."""
    names = union(*settings.groupings)
    strata = {
        name: column for name, column in times.strata(names, "survival.by", settings.ages).items() if name in names
    }
    sex = matching("sex", label_columns(times.name, times.columns))
    return strata | {"sex": f"coalesce({sql.name(sex)}, 'unknown')"} if sex and not matching("sex", strata) else strata


def _age(times: Times) -> str:
    """An age known only by its band is the band's midpoint."""
    if "age" not in times.columns:
        return times.age
    written = [
        age
        for (age,) in times.connection.execute(
            f"SELECT DISTINCT age FROM {times.rows} WHERE {times.age} IS NULL"
        ).fetchall()
    ]
    middle = middles(written)
    of_bands = [
        f"WHEN age = {sql.text(label)} THEN {np.nan_to_num(middle[label], nan=band_of(label).start + _OPEN_BAND_YEARS)}"
        for label in map(str, bands_in(written))
    ]
    return f"CASE WHEN {times.age} IS NOT NULL THEN {times.age} {' '.join(of_bands)} END"


def _died(times: Times) -> str:
    """In a graft's cohort, whether it was death that ended the graft; NULL where the table does not say."""
    if times.name == "follow_up":
        return (
            f"(cohort, patient_number, time) IN (SELECT (cohort || '{GRAFT}', patient_number, time) FROM {times.rows}"
            " WHERE event = 1 AND cohort LIKE '%_donor')"
        )
    return "lower(outcome) IN ('death', 'died', 'dead')" if "outcome" in times.columns else "false"


def _unrounded(rows: str, rounding: Rounding) -> str:
    """A rounded time is spread evenly over its interval, and a late entrant is at risk from the end of the entry's.

    Follow-up stops where the last interval starts, since nothing says how much of that one was observed.
    """
    start, unit = f"{rounding.start!r}::DOUBLE", f"{rounding.unit!r}::DOUBLE"
    shift = f"{start} + (range + 0.5) / {_PIECES} * {unit}"
    last = f"greatest(max(time) OVER (PARTITION BY cohort) + {start}, {unit})"
    return f"""(
        SELECT * REPLACE (
            least(abs(time + {shift}), last) AS time,
            if(entry > 0, least(entry + {start} + {unit}, last), 0) AS entry,
            event AND abs(time + {shift}) <= last AS event,
            1 AS weight
        )
        FROM (SELECT *, {last} AS last FROM {rows}), range({_PIECES})
    )"""


def _tallies(times: Times, strata: dict[str, str], settings: Survival) -> dict[str, np.ndarray]:
    """Those who leave, less those who enter, by kind of patient and step; their time in that step; and the events."""
    labels = [f"k{at}" for at in range(len(strata))]
    selected = [f"{column}::VARCHAR AS {label}" for column, label in zip(strata.values(), labels, strict=True)]
    selected += [f"{_age(times)} AS onset", f"{times.time} AS time", f"{times.entry} AS entry", "event = 1 AS event"]
    selected.append(f"{times.once_each(strata.values())} AS counts")
    rows = (
        f"(FROM (SELECT cohort, {', '.join(selected)}, coalesce({_died(times)}, false) AS died, {_PIECES} AS weight"
        f" FROM {times.apart(strata.values()).rows}) WHERE onset IS NOT NULL)"
    )
    if rounding := declared_rounding(times, settings):
        rows = _unrounded(rows, rounding)
    keys = ", ".join(["cohort", *labels, "floor(onset) AS age"])
    step_of_month = (np.searchsorted(EDGES * 12, np.arange(EDGES[-1] * 12) + 0.5) - 1).tolist()
    query = f"""
        WITH moves AS (
            SELECT {keys}, onset, greatest(time, {HALF_A_DAY!r}::DOUBLE) AS time, weight, event, died, counts
            FROM {rows}
            UNION ALL
            SELECT {keys}, onset, greatest(entry, {HALF_A_DAY!r}::DOUBLE), -weight, false, false, false
            FROM {rows} WHERE entry > 0
        )
        SELECT
            {", ".join(["cohort", *labels, "age"])},
            {step_of_month}[least(ceil(time * 12 - 1e-9)::INTEGER, {len(step_of_month)})] AS step,
            sum(weight * counts::INTEGER) / {_PIECES} AS patients,
            sum(weight * counts::INTEGER * (onset - age)::DECIMAL(12, 9))::DOUBLE / {_PIECES} AS past_birthday,
            sum(weight) / {_PIECES} AS leaving,
            sum(weight * least(time, {EDGES[-1]})::DECIMAL(15, 12))::DOUBLE / {_PIECES} AS time,
            sum(weight * event::INTEGER) / {_PIECES} AS events,
            sum(weight * (event AND died)::INTEGER) / {_PIECES} AS deaths
        FROM moves GROUP BY ALL ORDER BY ALL
    """
    return {name: np.asarray(column) for name, column in times.connection.execute(query).fetchnumpy().items()}


def _follow_up(cohort: str, found: dict[str, np.ndarray], strata: list[str], causes_known: bool) -> FollowUp:
    keys = [found[name] for name in (*(f"k{at}" for at in range(len(strata))), "age")]
    starts = np.r_[True, np.any([key[1:] != key[:-1] for key in keys], axis=0)]
    kind, steps = np.cumsum(starts) - 1, int(found["step"].max()) + 1

    def table(name: str) -> Floats:
        values = np.zeros((kind[-1] + 1, steps))
        values[kind, found["step"]] = found[name]
        return values

    leaving = table("leaving")
    staying = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1] - leaving
    years = np.round(staying * WIDTHS[:steps] + table("time") - leaving * EDGES[:steps], 10)
    count = np.round(table("patients").sum(axis=1))
    # Ages are tallied by completed years, and get back their mean part of a year.
    ages = floats(keys[-1][starts] + round(found["past_birthday"].sum() / count.sum(), 9))
    labels = {name: key[starts].astype(str) for name, key in zip(strata, keys, strict=False)}
    events, deaths = table("events"), table("deaths")
    by_kind = {DEATH: deaths, FAILURE: events - deaths} if causes_known else {ANY: events}
    return FollowUp(cohort, Patients(count, ages, labels), years, by_kind)


def split(times: Times, strata: dict[str, str], settings: Survival) -> Iterator[FollowUp]:
    """A cohort of grafts has its deaths apart from its failures, where the table tells them apart."""
    tallies = _tallies(times, strata, settings)
    for cohort in sorted(set(tallies["cohort"])):
        own = tallies["cohort"] == cohort
        found = {name: column[own] for name, column in tallies.items()}
        known = cohort.endswith(GRAFT) and (times.name == "follow_up" or found["deaths"].any())
        yield _follow_up(cohort, found, list(strata), bool(known))
