"""A table of survival times, kept in DuckDB. Only tallies of alike patients are brought out."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from renalflow import sql
from renalflow.analyses.banding import bands_in, widen
from renalflow.analyses.strata import stored_names
from renalflow.analyses.survival import spells
from renalflow.methods.ages import from_starts
from renalflow.methods.base import DAYS_PER_YEAR, Floats, floats
from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.ties import near_ties
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution, number_of
from renalflow.rows import Record

PER_YEAR = {"days": DAYS_PER_YEAR, "months": 12.0, "years": 1.0}
_LONGEST_LIFE = 130
_FEWEST_TO_JUDGE = 30


def units_per_year(unit: str | None, longest: float, where: str) -> float:
    if longest / PER_YEAR[unit or "years"] > _LONGEST_LIFE:
        raise InputError(
            f"{where}, time: {longest:g} {unit or 'years'} is longer than a life. "
            "Set survival.time_unit to days or months, or fix the cell."
        )
    if unit is None:
        caution("survival.time_unit is not set, so times were taken to be in years.")
    return PER_YEAR[unit or "years"]


def _with_ties(connection: sql.Connection, rows: str, columns: Sequence[str]) -> str:
    """The rows, with times and entries that differ only by floating-point rounding made equal."""
    timed = [name for name in ("time", "entry", "outcome_time") if name in columns]
    each = " UNION ".join(f"SELECT DISTINCT {name}::DOUBLE AS t FROM {rows} WHERE {name} IS NOT NULL" for name in timed)
    replaced = near_ties(floats(connection.execute(each).fetchnumpy()["t"]))
    if not replaced:
        return rows
    ties = f"ties_{hashlib.sha256(rows.encode()).hexdigest()[:16]}"
    sql.create(connection, ties, ("written", "tied"), replaced.items())
    values = ", ".join(f"coalesce(of_{name}.tied::DOUBLE, given.{name}) AS {name}" for name in timed)
    joins = " ".join(f"LEFT JOIN {ties} AS of_{name} ON of_{name}.written::DOUBLE = given.{name}" for name in timed)
    tied = f"(SELECT given.* REPLACE ({values}) FROM (FROM {rows}) AS given {joins})"
    if "entry" not in timed:
        return tied
    never = f"coalesce(entry > 0 AND entry >= least({', '.join(name for name in timed if name != 'entry')}), false)"
    if patients := sql.count(connection, f"{tied} WHERE {never}"):
        caution(
            f"The survival times leave out {number_of(patients, 'patient')} whose entry is the end of their follow-up"
            " but for rounding, and who were therefore never at risk."
        )
    return f"(FROM {tied} WHERE NOT {never})"


@dataclass(frozen=True)
class Group:
    labels: Record
    sample: Sample
    mean_age: float

    def after(self, start: float | None) -> "Group":
        return Group(self.labels, self.sample.after(start), self.mean_age)


def _in_order(time: Floats, entry: Floats | None, patients: Floats, events: Floats, subject: Floats | None) -> Sample:
    """From tallies with distinct times and entries, in any order: for each, a row of the censored and one of events."""
    order = np.argsort(time) if entry is None else np.lexsort((entry, time))
    if entry is not None and subject is not None:
        order = np.lexsort((subject, entry, time))
    counts = np.column_stack([patients - events, events])[order].ravel()
    filled = np.flatnonzero(counts)
    rows = order[filled >> 1]
    late, whose = 0.0 if entry is None else entry[rows], None if subject is None else subject[rows]
    return Sample.of(time[rows], filled & 1, late, counts[filled], whose)


class Times:
    """The SQL table `rows`, with its times in years. Supplied times that differ only by rounding are tied.

    A supplied row that stands for several patients is there once for each. Where patients' follow-up is split into
    `intervals`, `rows` has them joined again, and a patient has several rows only if there is a gap between them.
    """

    def __init__(self, connection: sql.Connection, name: str, rows: str, unit: str | None) -> None:
        self.connection, self.name, self.rows = connection, name, rows
        self.columns = sql.columns(connection, rows)
        self.intervals: str | None = None
        per_year = DAYS_PER_YEAR
        if name != "follow_up":
            weighted = "frequency_weight" in self.columns
            rows = f"(FROM {rows} WHERE coalesce(frequency_weight, 1) > 0)" if weighted else rows
            longest = f"SELECT time, source_file || ', line ' || source_line FROM {rows} ORDER BY time DESC, 2 LIMIT 1"
            per_year = units_per_year(unit, *connection.execute(longest).fetchall()[0])
            self.rows = _with_ties(connection, spells.copied(rows) if weighted else rows, self.columns)
            if spells.has_intervals(connection, rows, self.columns):
                self.intervals = self._stored(spells.numbered(self.rows, self.columns))
                self.rows = self._joined([])
        elif "entry" in self.columns and not sql.count(connection, f"{rows} WHERE entry > 0"):
            self.columns.remove("entry")  # tallies without it are quicker
        self._per_year = per_year
        self.time = f"time / {per_year}::DOUBLE"
        self.entry = f"coalesce(entry, 0) / {per_year}::DOUBLE" if "entry" in self.columns else "0::DOUBLE"
        self.age = "exact_age" if "exact_age" in self.columns else "NULL::DOUBLE"

    def over(self, rows: str) -> "Times":
        """The same columns and units, in another SQL table such as a part of this one."""
        other = copy(self)
        other.rows = rows
        return other

    def _stored(self, rows: str) -> str:
        name = f"times_{hashlib.sha256(rows.encode()).hexdigest()[:16]}"
        self.connection.execute(f"CREATE TEMPORARY TABLE IF NOT EXISTS {name} AS FROM {rows}")
        return name

    def _joined(self, values: Sequence[str], at_onset: bool = True) -> str:
        assert self.intervals
        rows = spells.as_at_onset(self.intervals, self.columns) if at_onset else self.intervals
        return self._stored(spells.joined(rows, self.columns, values))

    def changed(self, change: Callable[[str], str]) -> "Times":
        """With the SQL of the rows changed, as by a filter."""
        other = self.over(change(self.rows))
        if self.intervals:
            other.intervals = self._stored(change(self.intervals))
            other.rows = other._joined([])
        return other

    def of_cohort(self, cohort: str) -> "Times":
        return self.changed(lambda rows: f"(FROM {rows} WHERE cohort = {sql.text(cohort)})")

    def varies(self, value: str) -> bool:
        return bool(self.intervals and spells.varies(self.connection, self.intervals, value))

    def apart(self, values: Iterable[str], at_onset: bool = True) -> "Times":
        """With a new row wherever one of the SQL `values` changes. Age and year do so only without `at_onset`."""
        changing = [value for value in values if self.varies(value)]
        return self.over(self._joined(changing, at_onset)) if changing else self

    @property
    def subject(self) -> str:
        """SQL for `Sample.subject`."""
        return spells.PATIENT if self.intervals else "0"

    @property
    def patients(self) -> str:
        """SQL for the number of patients in a group of rows."""
        if not self.intervals:
            return "count(*)"
        return f"count(*) FILTER ({self.subject} = 0) + count(DISTINCT nullif({self.subject}, 0))"

    def once_each(self, values: Iterable[str]) -> str:
        """SQL that holds for one row of each patient, among those that are alike in the SQL `values`."""
        if not self.intervals:
            return "true"
        alike = ", ".join([self.subject, *values])
        return f"({self.subject} = 0 OR row_number() OVER (PARTITION BY {alike} ORDER BY entry) = 1)"

    def _age_band(self, starts: Sequence[int], setting: str) -> str:
        written = self.connection.execute(f"SELECT DISTINCT age FROM {self.rows} WHERE exact_age IS NULL").fetchall()
        wider = widen(bands_in(age for (age,) in written), starts, setting)
        exact = [f"WHEN exact_age >= {band.start} THEN '{band}'" for band in reversed(from_starts([0, *starts]))]
        labelled = [f"WHEN age = {sql.text(label)} THEN {sql.text(band)}" for label, band in wider.items()]
        return f"CASE {' '.join([*exact, *labelled])} ELSE '{UNKNOWN}' END"

    def strata(self, by: Sequence[str], setting: str, ages: Sequence[int] | None = None) -> dict[str, str]:
        """SQL for each stratum. One that sets nearly every patient apart is an identifier, and is refused."""
        selected = {
            name: sql.name(stored) for name, stored in stored_names(self.name, self.columns, by, setting).items()
        }
        for name, column in selected.items():
            figures = f"count(DISTINCT {column}), {self.patients}, count(*) - count({column})"
            query = f"SELECT {figures} FROM {self.apart([column]).rows}"
            levels, patients, blank = self.connection.execute(query).fetchall()[0]
            if name not in ("age", "year") and patients >= _FEWEST_TO_JUDGE and levels > 0.9 * patients:
                raise InputError(
                    f"nearly every patient has a {name} of their own, so results by it would identify them. Group by"
                    " something coarser.",
                    setting,
                )
            if blank:
                raise InputError(
                    f"{blank:,} patients have no {name}. Fill it in, or leave them out with `where`.",
                    setting,
                )
        if ages and "age" in selected:
            selected["age"] = self._age_band(ages, f"{setting.partition('.')[0]}.ages")
        return {"cohort": "cohort", **selected}

    def warn_of_changes(self, by: Sequence[str], setting: str) -> None:
        """Of the strata that differ between a patient's rows."""
        for name, stored in stored_names(self.name, self.columns, by, setting).items():
            if self.varies(sql.name(stored)):
                outcome = (
                    "and the groups take it from their first row. To group by its current value, rename it."
                    if name in spells.AT_ONSET
                    else "so they count in each of its groups for the time that they are in it. A group's results are"
                    " those of someone who is always in it."
                )
                caution(f"{setting}: {name} changes during some patients' follow-up, {outcome}")

    def groups(self, strata: dict[str, str]) -> Iterator[Group]:
        """Each group's patients, those with the same times and outcome being counted together."""
        keys = [f"k{at}" for at in range(len(strata))]
        tallied = [f"{value} AS {key}" for value, key in zip(strata.values(), keys, strict=True)]
        tallied += ["time AS t", "count(*)::INTEGER AS n", "count(nullif(event::INTEGER, 0))::INTEGER AS d"]
        listed = [*keys, *(f"list({name}) AS {name}" for name in "tnd")]
        if "entry" in self.columns:
            tallied.append(f"{self.entry} AS s")
            listed.append("list(s) AS s")
        rows = self.apart(strata.values()).rows
        if self.intervals:
            tallied.append(f"{self.subject} AS who")
            listed.append("list(who) AS who")
        if "exact_age" in self.columns:
            once = self.once_each(strata.values())
            rows = f'(SELECT *, if({once}, exact_age, NULL) AS "-age" FROM {rows})'
            tallied += ['sum("-age"::DECIMAL(18, 9)) AS ages', 'count("-age") AS aged']
            listed.append("coalesce(sum(ages)::DOUBLE / sum(aged), 'nan') AS mean_age")
        # Sorting all the tallies by their labels would take longer than the rest together.
        found = self.connection.execute(
            f"SELECT {', '.join(listed)} FROM (SELECT {', '.join(tallied)} FROM {rows} GROUP BY ALL)"
            f" GROUP BY ALL ORDER BY {', '.join(keys)}"
        ).fetchnumpy()
        for row in zip(*(np.asanyarray(column).tolist() for column in found.values()), strict=True):
            own = dict(zip(found, row, strict=True))
            sample = _in_order(floats(own["t"]) / self._per_year, own.get("s"), own["n"], own["d"], own.get("who"))
            labels = {name: own[key] for name, key in zip(strata, keys, strict=True)}
            yield Group(labels, sample, own.get("mean_age", np.nan))
