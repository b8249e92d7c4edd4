"""The row that totals a treatment's age bands."""

import math
from collections.abc import Sequence

from renalflow.problems import listed
from renalflow.rows import Record, groups_of, number, total


def times_patients(row: Record, per_patient: float) -> float:
    """A band without patients adds nothing, even if its figure per patient is unknown."""
    return 0.0 if row["patients"] == 0 else number(row["patients"]) * per_patient


def with_totals(rows: list[Record], summed: str, means: Sequence[str], shared: Sequence[str] = ()) -> list[Record]:
    """The rows, and a total for each treatment: NULL if a band lacks its figure, since less would look right."""
    totals = []
    for labels, bands in groups_of(rows, ["treatment"]):
        patients = total(row["patients"] for row in bands)
        row = (
            labels
            | {"patients": patients, summed: total(row[summed] for row in bands)}
            | {name: bands[0][name] for name in shared}
        )
        if patients > 0:
            row |= {name: total(times_patients(band, band[name]) for band in bands) / patients for name in means}
        if lacking := [band["age"] for band in bands if math.isnan(band[summed])]:
            row["note"] = f"no figure for ages {listed(lacking)}"
        totals.append(row)
    return rows + totals
