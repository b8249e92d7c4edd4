"""SQL for survival times whose rows stand for several patients, or are intervals of one patient's follow-up.

No column of the patients' can have a name that starts with a hyphen, since hyphens in headers become underscores.
"""

from collections.abc import Sequence

from renalflow import sql
from renalflow.names import AGE_PARTS

PATIENT = '"-patient"'
"""A number that a patient's intervals share."""

AT_ONSET = ("age", *AGE_PARTS, "year")
_AT_END = ("time", "event", "outcome", "outcome_time")
_COPY = '"-copy"'
_IN_ORDER = f"PARTITION BY {PATIENT} ORDER BY entry, time"


def copied(rows: str) -> str:
    """Each row as often as its frequency_weight says, so that no analysis can tell it from as many patients."""
    return f"(SELECT *, unnest(range(coalesce(frequency_weight, 1)::BIGINT)) AS {_COPY} FROM {rows})"


def has_intervals(connection: sql.Connection, rows: str, columns: Sequence[str]) -> bool:
    repeated = f"(SELECT 1 FROM {rows} WHERE patient_id IS NOT NULL GROUP BY cohort, patient_id HAVING count(*) > 1)"
    return {"patient_id", "entry"} <= set(columns) and sql.count(connection, repeated) > 0


def numbered(rows: str, columns: Sequence[str]) -> str:
    """The rows with PATIENT. A patient who is in two cohorts is followed in each."""
    who = "cohort, patient_id" + (f", {_COPY}" if "frequency_weight" in columns else "")
    number = f"dense_rank() OVER (ORDER BY {who})"
    return f"(SELECT * REPLACE (coalesce(entry, 0) AS entry), {number} AS {PATIENT} FROM {rows})"


def as_at_onset(rows: str, columns: Sequence[str]) -> str:
    """Every interval with the age and year of the patient's first."""
    fixed = [f"first({name}) OVER ({_IN_ORDER}) AS {name}" for name in AT_ONSET if name in columns]
    return f"(SELECT * REPLACE ({', '.join(fixed)}) FROM {rows})" if fixed else rows


def varies(connection: sql.Connection, rows: str, value: str) -> bool:
    """Whether the SQL `value` changes during some patient's follow-up."""
    changing = f"(SELECT 1 FROM {rows} GROUP BY {PATIENT} HAVING count(DISTINCT [{value}]) > 1 LIMIT 1)"
    return sql.count(connection, changing) > 0


def joined(rows: str, columns: Sequence[str], values: Sequence[str]) -> str:
    """One row for each run of intervals that go on from each other, and in which the SQL `values` stay the same.

    It ends as its last interval does, and has all else from its first. PATIENT is 0 if the patient has no other row.
    """
    same = [f"entry = lag(time) OVER ({_IN_ORDER})"]
    same += [f"({value}) IS NOT DISTINCT FROM lag({value}) OVER ({_IN_ORDER})" for value in values]
    starts = f'SELECT *, NOT coalesce({" AND ".join(same)}, false) AS "-starts" FROM {rows}'
    runs = f'SELECT *, count_if("-starts") OVER ({_IN_ORDER}) AS "-run" FROM ({starts})'
    run = f'PARTITION BY {PATIENT}, "-run" ORDER BY entry DESC, time DESC'
    ends = [f"first({name}) OVER ({run}) AS {name}" for name in _AT_END if name in columns]
    ends.append(f'if(max("-run") OVER (PARTITION BY {PATIENT}) > 1, {PATIENT}, 0) AS {PATIENT}')
    ended = f"SELECT * REPLACE ({', '.join(ends)}) FROM ({runs})"
    return f'(SELECT * EXCLUDE ("-starts", "-run") FROM ({ended}) WHERE "-starts")'


def until_outcome(rows: str, columns: Sequence[str], is_outcome: str) -> str:
    """The intervals up to the patient's outcome_time, if any. Only the last of them has the outcome and that time.

    `is_outcome` is SQL for whether a row's outcome is one. Of several, the earliest counts.
    """
    patient, last = f"OVER (PARTITION BY {PATIENT})", f"lead(time) OVER ({_IN_ORDER}) IS NULL"
    if "outcome_time" not in columns:
        return f"(SELECT * REPLACE (if({last}, outcome, NULL) AS outcome) FROM {rows})"
    rank = f"if({is_outcome}, outcome_time, 1e9 - outcome_time)"
    own = f'arg_min(outcome_time, {rank}) {patient} AS "-time", arg_min(outcome, {rank}) {patient} AS "-outcome"'
    before = f'(FROM (SELECT *, {own} FROM {rows}) WHERE entry = 0 OR coalesce(entry < "-time", true))'
    return (
        f'(SELECT * EXCLUDE ("-time", "-outcome") REPLACE (if({last}, coalesce("-outcome", outcome), NULL) AS outcome,'
        f' if({last}, "-time", NULL) AS outcome_time) FROM {before})'
    )
