"""Results that only copy a supplied cell follow its draws, so that every analysis that reads them does too."""

import numpy as np

from renalflow.analyses.options import Case
from renalflow.analyses.strata import respelled
from renalflow.rows import Record, Rows, key_of

_COPIES = {"cohorts": ("treatment", "age"), "disability_weights": ("health_state",)}


def _arrays(row: Record) -> Record:
    return {name: value for name, value in row.items() if isinstance(value, np.ndarray)}


def with_copied_draws(rows: Rows, case: Case) -> Rows:
    records = rows.records
    if keys := _COPIES.get(rows.name):
        supplied = respelled(case.read(f"inputs.{rows.name}"), keys[0], rows.distinct(keys[0]))
        drawn = {key_of(row, keys): _arrays(row) for row in supplied}
        records = [row | drawn.get(key_of(row, keys), {}) for row in rows]
    elif rows.name == "dalys":
        weights = {
            (row["health_state"], statistic): {"disability_weight": values}
            for row in case.read("disability_weights")
            for statistic, values in _arrays(row).items()
        }
        records = [row | weights.get((row["health_state"], row["weight_statistic"]), {}) for row in rows]
    return Rows(rows.name, rows.columns, records)
