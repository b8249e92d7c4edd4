"""Cumulative incidence of each outcome, for the cohorts whose patients have one."""

from collections.abc import Iterator

import numpy as np

from renalflow import sql
from renalflow.analyses.strata import matching, union
from renalflow.analyses.survival.spells import until_outcome
from renalflow.analyses.survival.times import Times
from renalflow.catalog.inputs import MEANS_CENSORED
from renalflow.methods.base import Floats, floats
from renalflow.methods.competing_risks import aalen_johansen
from renalflow.methods.kaplan_meier import Sample, kaplan_meier, snap
from renalflow.methods.proportions import log_log_limits
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution, number_of
from renalflow.rows import Record, notes, spread
from renalflow.study.survival.curves import Survival

EVENT_FREE = "event_free"
_MOST_OUTCOMES = 100
_NAMED = f"coalesce(outcome, '{UNKNOWN}') <> '{UNKNOWN}'"


def _censoring(times: Times, event_rules: str) -> str:
    """SQL for whether an outcome means censored. A usual word for that does, unless all who have it have event 1."""
    found = times.connection.execute(
        f"SELECT outcome, bool_and({event_rules} AND event = 1) FROM {times.rows}"
        f" WHERE {MEANS_CENSORED.format('outcome')} AND lower(outcome) <> 'censored' GROUP BY 1 ORDER BY 1"
    ).fetchall()
    censoring = [outcome for outcome, always_event in found if not always_event]
    for outcome, always_event in found:
        if always_event:
            caution(
                f'The outcome "{outcome}" always has event 1, so it is taken as an outcome. If it means censored,'
                " set event to 0 in those rows."
            )
        else:
            caution(
                f'The outcome "{outcome}" is taken as censored. If it is a competing outcome, give it another name'
                " under inputs.survival_times.values."
            )
    spellings = ["lower(outcome) = 'censored'", *(f"outcome = {sql.text(name)}" for name in censoring)]
    return f"({' OR '.join(spellings)})"


def _warn_of_earlier_outcomes(times: Times, is_outcome: str) -> None:
    untimed = "outcome_time IS NULL" if "outcome_time" in times.columns else "true"
    last = f"first(outcome) OVER (PARTITION BY {times.subject} ORDER BY time DESC)"
    passed_over = f"(FROM {times.intervals} QUALIFY {untimed} AND {is_outcome} AND outcome IS DISTINCT FROM {last})"
    if sql.count(times.connection, passed_over):
        caution(
            "cumulative_incidence takes a patient's outcome from their last row, and passes over those in earlier"
            " rows. To count such an outcome, give its time as outcome_time."
        )


def _with_outcomes(times: Times) -> Times:
    """The cohorts that have outcomes, followed to `outcome_time`. The outcome is NULL for the censored."""
    timed = "outcome_time" in times.columns
    event_rules = "false"
    if times.name.startswith("inputs."):
        event_rules = "outcome_time IS NULL" if timed else "true"
    if times.intervals:
        is_outcome = f"{_NAMED} AND NOT {MEANS_CENSORED.format('outcome')}"
        _warn_of_earlier_outcomes(times, is_outcome)
        columns = times.columns
        times = times.changed(lambda rows: until_outcome(rows, columns, is_outcome))
    censored = _censoring(times, event_rules)
    for broken, words in (
        (f"event = 0 AND {_NAMED} AND NOT {censored}", "an outcome but event 0"),
        (f"event = 1 AND {censored}", "event 1 but the outcome censored"),
    ):
        if patients := sql.count(times.connection, f"{times.rows} WHERE {event_rules} AND {broken}"):
            caution(f"cumulative_incidence takes {number_of(patients, 'patient')} with {words} to be censored.")
    outcome = (
        f"CASE WHEN {censored} OR event = 0 AND ({event_rules} OR NOT {_NAMED}) THEN NULL "
        f"ELSE coalesce(outcome, '{UNKNOWN}') END"
    )
    ended = f"{outcome} AS outcome, {'coalesce(outcome_time, time)' if timed else 'time'} AS time"
    named = f"cohort IN (SELECT cohort FROM {times.rows} WHERE {_NAMED})"
    return times.changed(lambda rows: f"(SELECT * REPLACE ({ended}) FROM {rows} WHERE {named})")


def _outcomes(times: Times) -> dict[str, list[str]]:
    """Each cohort's outcomes. Every group of the cohort reports them all."""
    query = f"SELECT cohort, list(DISTINCT outcome ORDER BY outcome), count(*) FROM {times.rows} "
    found = times.connection.execute(query + "WHERE outcome IS NOT NULL GROUP BY 1").fetchall()
    for _, names, patients in found:
        if len(names) > _MOST_OUTCOMES or (patients >= 30 and len(names) > 0.9 * patients):
            problem = f"the column outcome has {len(names):,} different values. Merge them into a few under `values`."
            raise InputError(problem, times.name)
        if EVENT_FREE in names:
            raise InputError(
                f"the outcome {EVENT_FREE} is the results' name for having had none. If those patients are "
                f"censored, add values: {{outcome: {{{EVENT_FREE}: censored}}}}.",
                times.name,
            )
    return {cohort: names for cohort, names, _ in found}


def _groups(times: Times, strata: dict[str, str]) -> Iterator[tuple[Record, Sample, Floats]]:
    """Each group's tallies, and the number of each one's outcome among its cohort's; 0 is censored."""
    keys = ", ".join(f"k{at}" for at in range(len(strata)))
    times.connection.execute(
        "CREATE OR REPLACE TEMPORARY TABLE outcome_tallies AS "
        f"SELECT {', '.join(f'{value} AS k{at}' for at, value in enumerate(strata.values()))}, "
        f"{times.time} AS t, outcome AS o, {times.entry} AS s, {times.subject} AS who, count(*) AS n"
        f" FROM {times.apart(strata.values()).rows} GROUP BY ALL"
    )
    number = "CASE WHEN o IS NULL THEN 0 ELSE dense_rank() OVER (PARTITION BY k0 ORDER BY o NULLS LAST) END"
    query = f"SELECT t, {number} AS k, s, n, who FROM outcome_tallies ORDER BY {keys}, t, k, s, who"
    tallies = times.connection.execute(query).fetchnumpy()
    time, outcome, entry, count = (floats(tallies[name]) for name in "tksn")
    start, sizes = 0, f"SELECT {keys}, count(*) FROM outcome_tallies GROUP BY ALL ORDER BY {keys}"
    for *key, size in times.connection.execute(sizes).fetchall():
        part, start = slice(start, start + size), start + size
        sample = Sample.of(
            time[part], outcome[part] > 0, entry[part], count[part], tallies["who"][part] if times.intervals else None
        )
        yield dict(zip(strata, key, strict=True)), sample, outcome[part]


def _rows(
    labels: Record, sample: Sample, outcome: Floats, names: list[str], settings: Survival, confidence: float
) -> Iterator[Record]:
    recorded, last = snap(settings.times, np.append(sample.time, sample.entry)), sample.time.max()
    probability, se, events = aalen_johansen(sample, outcome, len(names), recorded)
    lower, upper = log_log_limits(probability, se, confidence)
    first_entry, too_soon = sample.entry.min(), (kaplan_meier(sample).survival[:-1] == 0).any()
    for at, (time, at_risk) in enumerate(zip(settings.times, sample.at_risk(recorded), strict=True)):
        ended = probability[0, at] == 0
        beyond = recorded[at] > last and not ended
        known = settings.carry_forward or not beyond
        remark = notes(
            beyond and f"{'carried forward from' if known else 'past'} the longest follow-up, {last:.3g} years",
            first_entry > 0 and f"nobody is observed before {first_entry:.3g} years, so this is among those free then",
            ended and too_soon and "nobody is left free before all have entered; count from a later time",
        )
        estimates = {"probability": probability, "se": se, "lower": lower, "upper": upper} if known else {}
        yield from spread(
            labels | {"time": time, "at_risk": at_risk},
            outcome=[EVENT_FREE, *names],
            events=events[:, at],
            **{name: values[:, at] for name, values in estimates.items()},
            note=[
                notes(remark, known and np.isnan(limit) and "limits are undefined at 0 or 1") for limit in lower[:, at]
            ],
        )


def cumulative_incidence(times: Times, settings: Survival, confidence: float) -> tuple[list[Record], list[str]]:
    """The rows, and their strata."""
    if "outcome" not in times.columns:
        return [], []
    strata = union(*settings.groupings)
    if matching("outcome", strata):
        caution("survival.by groups by outcome, so its values are not taken to be competing risks.")
        return [], []
    followed = _with_outcomes(times)
    outcomes = _outcomes(followed)
    return [
        row
        for by in settings.groupings
        for labels, sample, outcome in _groups(followed, times.strata(by, "survival.by", settings.ages))
        for row in _rows(
            labels,
            sample.after(settings.start_years),
            outcome,
            outcomes.get(labels["cohort"], []),
            settings,
            confidence,
        )
    ], strata
