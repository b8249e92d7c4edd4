"""Published survival curves, each a few points."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from renalflow.analyses.strata import label_columns, union, with_strata
from renalflow.analyses.survival.times import units_per_year
from renalflow.methods.base import Floats
from renalflow.problems import InputError, listed, place
from renalflow.rows import Record, Rows, grouped, groups_of, number


@dataclass(frozen=True)
class PublishedCurve:
    """Times are in years; survival and n are NaN where the file has none."""

    labels: Record
    time: Floats
    survival: Floats
    n: Floats


def _own_strata(points: Rows) -> list[str]:
    """The columns that tell curves apart. One that sets most points apart, such as a limit, does not."""
    labels = [name for name in label_columns(points.name, points.columns) if points.has(name)]
    for name in sorted(
        set(labels) - {"cohort", "age", "year", "sex"}, key=lambda name: (-len(points.distinct(name)), name)
    ):
        others = [other for other in labels if other != name]
        if len(points) < 1.5 * len(grouped(points, labels)) and len(grouped(points, [*others, "time"])) == len(points):
            labels = others
    return [name for name in labels if name != "cohort"]


def _check(rows: list[Record], by: list[str], own: list[str]) -> None:
    for earlier, later in pairwise(rows):
        if earlier["time"] == later["time"]:
            pooled = [name for name in own if name not in by]
            remedy = (
                f"Published curves cannot be pooled: add {listed(pooled)} to survival.by." if pooled else "Remove one."
            )
            raise InputError(
                f"{place(later)}, time: this curve has a point at the same time on {place(earlier)}. {remedy}"
            )
    for earlier, later in pairwise(row for row in rows if row["survival"] is not None):
        if later["survival"] > earlier["survival"]:
            raise InputError(
                f"{place(later)}, survival: {later['survival']:g} is higher than {earlier['survival']:g} at an earlier "
                f"time ({place(earlier)}). Survival cannot rise; fix the cell."
            )


def published_curves(
    points: Rows, groupings: list[list[str]] | None, unit: str | None
) -> tuple[list[PublishedCurve], list[list[str]]]:
    """The curves, and the groupings that they are in."""
    if not points.records:
        return [], []
    own = _own_strata(points)
    groupings = [own] if groupings is None else groupings
    points = with_strata(points, union(*groupings), "survival.by")
    last = max(points, key=lambda row: row["time"])
    per_year = units_per_year(unit, last["time"], place(last))
    curves = []
    for by in groupings:
        for labels, rows in groups_of(sorted(points, key=lambda row: row["time"]), ["cohort", *by]):
            _check(rows, by, own)
            time, survival, n = (
                np.array([number(row.get(name)) for row in rows]) for name in ("time", "survival", "n")
            )
            curves.append(
                PublishedCurve(labels, time / per_year, survival, np.where(np.isnan(n), np.fmax.reduce(n), n))
            )
    return curves, groupings
