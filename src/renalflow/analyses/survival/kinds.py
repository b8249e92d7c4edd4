"""Survival times as arrays, in which patients who are alike in some columns share a number: their kind."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renalflow.analyses.strata import matching
from renalflow.analyses.survival.times import Times
from renalflow.methods.kaplan_meier import Sample
from renalflow.problems import InputError, suggest

Whole = NDArray[np.intp]


@dataclass(frozen=True)
class Kinds:
    """`kind` is that of each row of the sample. For each column: its distinct values, and each kind's place in them."""

    sample: Sample
    kind: Whole
    levels: list[list[Any]]
    places: list[Whole]


def kinds_of(times: Times, values: Sequence[str], at_onset: bool = True, by_time: bool = False) -> Kinds:
    """By the SQL `values`, in whose order the kinds are. Rows are in the order of their kinds, or else `by_time`."""
    connection, names = times.connection, [f"v{at}" for at in range(len(values))]
    named = ", ".join(f"{value} AS {name}" for value, name in zip(values, names, strict=True))
    followed = f"{times.time} AS t, event::TINYINT AS d, {times.entry} AS s, {times.subject} AS who"
    rows = f"(SELECT {named}, {followed} FROM {times.apart(values, at_onset).rows})"
    connection.execute(
        f"CREATE OR REPLACE TEMPORARY TABLE kinds AS SELECT *, row_number() OVER (ORDER BY {', '.join(names)}) - 1 AS"
        f" kind FROM (SELECT DISTINCT {', '.join(names)} FROM {rows})"
    )
    ranks = ", ".join(f"dense_rank() OVER (ORDER BY {name}) - 1" for name in names)
    places = connection.execute(f"SELECT {ranks} FROM kinds ORDER BY kind").fetchnumpy().values()
    levels = [connection.execute(f"SELECT DISTINCT {name} FROM kinds ORDER BY 1").fetchall() for name in names]
    alike = " AND ".join(f"own.{name} IS NOT DISTINCT FROM kinds.{name}" for name in names)
    further = ", s, who" if "entry" in times.columns else ""
    first = "t, kind::INTEGER AS kind" if by_time else "kind::INTEGER AS kind, t"
    query = f"SELECT {first}, d{further} FROM {rows} AS own JOIN kinds ON {alike} ORDER BY ALL"
    found = {name: np.asarray(column) for name, column in connection.execute(query).fetchnumpy().items()}
    sample = Sample.of(found["t"], found["d"], found.get("s", 0.0), 1.0, found["who"] if times.intervals else None)
    return Kinds(
        sample,
        found["kind"].astype(np.intp),
        [[level for (level,) in own] for own in levels],
        list(map(np.asarray, places)),
    )


def cohorts_of(times: Times, wanted: Iterable[str] | None, setting: str) -> list[str]:
    """The cohorts that are wanted; by default all."""
    query = f"SELECT DISTINCT cohort FROM {times.rows} ORDER BY 1"
    present = [cohort for (cohort,) in times.connection.execute(query).fetchall()]
    for name in wanted or []:
        if not matching(name, present):
            raise InputError(f'there is no cohort "{name}". {suggest(name, present)}', setting)
    return [cohort for cohort in present if not wanted or cohort in {matching(name, present) for name in wanted}]
