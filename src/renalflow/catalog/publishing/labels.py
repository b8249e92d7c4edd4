"""How many patients bear a label, and where tables name one. A label that few bear is not published."""

from collections.abc import Mapping
from dataclasses import dataclass, field

POOLED = "rare labels, pooled"

OWN_LABELS = ("death_cause", "outcome", "type")
"""Keys besides the study's strata whose values come from the data."""


@dataclass(frozen=True)
class Bearers:
    """`patients` is SQL for how many at least bear a label, over the table's rows that have it and agree `within`."""

    table: str
    patients: str
    within: str = ""
    needs: str = ""
    """Columns that the table must have."""
    repeats: str = ""
    """SQL for the year, in the rows that count the same patients each year."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """SQL for a stratum and for its label, where they are not a column and its value."""


_IF_PREVALENT = "if(measure IN ('incidence', 'day_1', 'day_91'), NULL, year)"
_UNIT = {"kind": "unit"}

BEARERS = (
    Bearers("counts", "sum(cases)", "measure", repeats=_IF_PREVALENT),
    Bearers("modality_counts", "sum(patients)", "measure", repeats=_IF_PREVALENT),
    Bearers("deaths_by_cause", "sum(deaths)", "cohort"),
    Bearers("exposure", "sum(deaths)", "cohort"),
    # A patient gives at most one year at risk in each year, and seldom over ten in all.
    Bearers("exposure", "sum(person_years) / 10", "cohort"),
    Bearers("exposure", "sum(person_years)", "cohort year", "year"),
    Bearers("facility_ratios", "max(person_years / years_pooled)", labels=_UNIT),
    Bearers("facility_ratios", "max(observed) FILTER (event = 'death')", labels=_UNIT),
    *(Bearers(table, "max(patients)") for table in ("facility_survival", "transplant_death_rates")),
    Bearers("adjusted_survival_cells", "sum(patients)", "cohort grouped_by time"),
    Bearers("survival_summary", "max(coalesce(patients, 'inf'::DOUBLE))"),  # published points may have no number
    Bearers("cumulative_incidence", "max(events)"),
    Bearers("payments", "max(patients) FILTER (type IS NULL)"),
    Bearers("payment_totals", "sum(claims)"),
)

_IN_A_TERM = "contains(own.{0}, rare.stratum) AND contains(replace(own.{0}, '[T.', '['), '[' || rare.label || ']')"

NAMED_IN = {
    "kind unit": "own.kind = rare.stratum AND own.unit = rare.label",
    "compared reference": "own.compared = rare.stratum AND own.reference = rare.label",
    "event": "rare.stratum = 'death_cause' AND own.event = 'death: ' || rare.label",
    "family term": "contains(own.family, rare.stratum) AND own.term = rare.label",
    **{column: _IN_A_TERM.format(column) for column in ("term", "parameter", "other")},
}
"""For a table with these columns: SQL for its row, `own`, naming the `rare` label of a stratum."""
