"""Each treatment's yearly costs, from the registry's payments."""

import math
from collections.abc import Iterator
from typing import Any

from renalflow.methods.base import normal_quantile
from renalflow.rows import Record, Rows, number

_DIALYSIS = ("dialysis", "hemodialysis", "peritoneal")
_TRANSPLANTS = ("transplant", "living_donor", "deceased_donor")
_YEARLY = ("every_year", "first_year", "later_years")


def with_limits(rows: list[Record], confidence: float) -> list[Record]:
    margins = (normal_quantile(confidence) * number(row["se"]) for row in rows)
    return [
        row | {"lower": row["per_year"] - m, "upper": row["per_year"] + m} for row, m in zip(rows, margins, strict=True)
    ]


def unit_costs(payments: list[Record], strata: list[str], first_month_share: float) -> Iterator[Record]:
    """A transplant's first year weighs its first month by that month's length.

    Weighed by time at risk it would count for more, since recent transplants have had the operation but not the rest.
    """
    whole = {
        (row["cohort"], row["phase"]): row
        for row in payments
        if all(row.get(name) is None for name in (*strata, "type", "specialty"))
    }
    first_year = {"first_month": first_month_share, "rest_of_first_year": 1 - first_month_share}
    parts: dict[tuple[str, str], dict[Any, float]] = {
        **{(cohort, "every_year"): {None: 1.0} for cohort in _DIALYSIS},
        **{(cohort, "first_year"): first_year for cohort in _TRANSPLANTS},
        **{(cohort, "later_years"): {"later_years": 1.0} for cohort in _TRANSPLANTS},
    }
    for (cohort, when), shares in parts.items():
        if (cohort, None) in whole:
            found = [(share, whole.get((cohort, phase), {})) for phase, share in shares.items() if share]
            amount = sum(share * number(row.get("per_year")) for share, row in found)
            se = math.hypot(*(share * number(row.get("se")) for share, row in found))
            note = "nobody was followed through that time" if math.isnan(amount) else ""
            yield {"treatment": cohort, "when": when, "amount": amount, "se": se, "note": note}


def with_registry_costs(supplied: Rows, made: Rows, treatments: list[str]) -> Rows:
    """The supplied rows, and the registry's for each treatment that they give no yearly cost."""
    given = {row["treatment"] for row in supplied if row["when"] in _YEARLY}
    added = [row | {"amount": number(row["amount"])} for row in made if row["treatment"] in set(treatments) - given]
    return Rows(supplied.name, supplied.columns, [*supplied.records, *(row | {"from_claims": True} for row in added)])
