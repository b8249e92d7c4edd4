"""The limits of DALYs, costs and their ratio, from the errors of the durations and of a registry's own unit costs."""

import numpy as np

from renalflow.analyses.economics.daly_draws import DrawnCohorts, PerPatient
from renalflow.analyses.limits import Sampled, limits_of
from renalflow.analyses.options import Case
from renalflow.methods.base import Floats, divide
from renalflow.rows import Record, notes, number
from renalflow.study.economics import Economics


class DalyLimits:
    """Each method adds limits to the rows of one table. A treatment whose duration has no error to draw gets none."""

    def __init__(self, case: Case, settings: Economics) -> None:
        self._drawn, self._confidence = DrawnCohorts(Sampled(case), settings), case.study.confidence

    def _limits(self, row: Record, draws: Floats, prefix: str = "") -> Record:
        return {} if row["treatment"] in self._drawn.undrawn else limits_of(draws, self._confidence, prefix)

    def _per_patient_and_in_all(self, row: Record, draws: PerPatient) -> Record:
        own = draws[row["treatment"], row.get("age")]
        return row | self._limits(row, own, "per_patient_") | self._limits(row, own * number(row["patients"]))

    def of_dalys(self, rows: list[Record], weights: list[Record]) -> list[Record]:
        draws = self._drawn.averted(weights)
        return [self._per_patient_and_in_all(row, draws) for row in rows]

    def of_costs(self, rows: list[Record]) -> list[Record]:
        draws = self._drawn.costs()
        return [self._per_patient_and_in_all(row, draws) for row in rows]

    def of_ratios(self, rows: list[Record], weights: list[Record]) -> list[Record]:
        """A draw that averts nothing ranks above every ratio, and one that saves money below."""
        costs, effects, found = self._drawn.costs(), self._drawn.averted(weights), []
        for row in rows:
            cost, averted = costs[row["treatment"], row["age"]], effects[row["treatment"], row["age"]]
            ratios = np.select([averted <= 0, cost < 0], [np.inf, -np.inf], divide(cost, averted))
            limits = self._limits(row, ratios) if "ratio" in row else {}
            open_ended = np.isinf(list(limits.values())).any() and "a limit falls among draws that have no ratio"
            found.append(row | limits | {"note": notes(row["note"], open_ended)})
        return found
