"""The terms in which a declaration says which columns count real people, and what else would give a count back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

COUNT_UNITS = ("patients", "people", "cases", "deaths", "events", "transplants", "claims", "answers", "rows")
"""A column in one of these units is taken for a count, unless it is declared below not to be one."""

NOT_COUNTS = ("population", "expected", "projected")
"""Denominators and expected numbers, in any table."""

PLACES = ("unit", "facility", "centre", "center", "hospital", "region", "network", "state", "province", "county")
"""A table by one of these is not national."""

_PART_OF = {
    "cohort": {
        "all_esrd": "dialysis transplant",
        "dialysis": "hemodialysis peritoneal other_dialysis",
        "transplant": "living_donor deceased_donor",
    },
    "measure": {
        "incidence": "dialysis preemptive_transplants",
        "period_prevalence": "point_prevalence deaths",
        "transplants": "living_donor deceased_donor unknown_donor retransplants",
    },
    "phase": {
        "all": "first_year later_years",
        "first_year": "first_month rest_of_first_year",
        "later_years": "later_with_graft later_after_failure",
    },
}
WHOLES = {
    key: {part: whole for whole, parts in wholes.items() for part in parts.split()} for key, wholes in _PART_OF.items()
}
"""By key, the value that each value is a part of."""

NESTED_COHORTS = (
    ("all_esrd", "all_esrd_from_day_1"),
    ("dialysis", "dialysis_from_day_1"),
    ("dialysis", "all_esrd"),
    ("dialysis_from_day_1", "all_esrd_from_day_1"),
    *(
        (f"{donor}_donor{ends}", f"{donor}_donor_graft")
        for donor in ("living", "deceased")
        for ends in ("", "_graft_death_censored")
    ),
)
"""Survival cohorts whose patients and events are among another's, so that the difference is a count too."""

FIXED_ROWS = ("cohort_flow", "payment_flow", "data_quality", "history_changes")
"""Tables with a row for each rule or file. Their rows and zeros always stay."""

OF_THE_GROUP = ("population", "patients", "n", "days", "person_years", "projected", "rate")
"""Of the values that a count `keeps`, those for whose sake its row is still published."""

SMOOTHED = {"death_rates": "deaths", "event_rates": "events"}
"""Tables of smoothed rates, with their counts."""

RESTS_ON_THEM = 0.8
"""A rate is taken to rest on some events alone if (se / rate)² times their number is over this. It is then about 1."""

MEASURED = ("population", "person_years", "amount", "weight", "threshold")
OF_NO_PATIENT = ("life_expectancy", "parameters", "disability_weights")
"""Columns and tables that are no estimates from patients, and keep every digit."""

OF_THE_SPREAD = ("dispersion", "year_correlation")
"""Values that stand between an estimate and its limits."""


@dataclass(frozen=True)
class Count:
    """A column of counts. Those of one `quantity` add up wherever their keys say so; a NULL key means all.

    The keys are the table's own, with SQL in `keys` for any that is added, replaced or (as NULL) left out.
    """

    table: str
    column: str
    quantity: str = ""
    keys: Mapping[str, str] = field(default_factory=dict)
    keeps: str = ""
    """The values of its row that stay when it is hidden."""
    hides: str = ""
    """Or the only ones that go with it."""
    apart: str = "NULL"
    """Rows that differ in this count the same people over again."""
    copies: str = ""
    """A table.column whose cell is this one, if it has the same value and the keys that they share."""
    value: str = ""
    """SQL for the count, if the column only stands for it."""
    few: str = "false"
    """Rows that are of very few people, whatever the count."""
    worth: float = 0
    """Each key lowers a cell's worth by one, the year by a half. Cells worth less are hidden first."""
    working: bool = False
    """If most of its counts are small, all are hidden."""
    national: Literal["", "rounded", "figures"] = ""
    """What is shown of a national cell that may not be exact: nothing, its row from the rounded count, or that row's
    figures without the count."""

    @property
    def small(self) -> str:
        """SQL for the rows in which it is small."""
        count = self.value or '"' + self.column.replace('"', '""') + '"'
        return f"({count} > 0 AND {count} < $threshold)"


GRID = "curve_points"
"""Kaplan-Meier curves read off at round times, with the events so far. It takes the place of `survival_curves`."""

ACCOUNTS = ("cohort_flow", "payment_flow", "data_quality", "history_changes", "incidence_by_disease", "deaths_by_group")
"""The tables whose counts the warnings repeat."""

BY_CONVENTION = "By convention,"
"""How a warning starts whose count may be the difference of two cells, and so give back a hidden one."""

LEFT_OUT = "Rows with no figure to show, of few patients or none, are left out of:"


@dataclass(frozen=True)
class Follows:
    """Columns that are hidden in the rows, `own`, for which `source` has a row, `other`, with a hidden cell.

    `source` is table.column. The rows must agree in the keys `on`, by default all that they share, and meet `where`.
    With no source, `where` alone decides. With no `columns`, every value is hidden.
    """

    table: str
    source: str = ""
    columns: str = ""
    on: str | None = None
    but: str = ""
    """Shared keys that need not agree."""
    where: str = "true"
    having: str = ""
    """A condition on those other rows, or on those of one age band, taken together."""
    beside_exact: bool = False
    """The rule is needless with `publish.round_to`, since it guards against subtraction from exact counts."""


REFERENCE = "$reference"
"""In `where`: the other row is the one that this row is compared with."""

WITHIN = "$within"
"""In `where`: the other row has every stratum that this one has, apart from age."""

TOTAL_ROW = "own.age IS NULL"

FEW_EVENTS = "se * se * $threshold > 1"
"""The variance of a level's log ratio is at least 1 / its events."""
