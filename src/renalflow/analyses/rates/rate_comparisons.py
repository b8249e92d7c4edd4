"""Rates against each other: ratios to a reference group, and trends over the years."""

from collections.abc import Iterator, Sequence

from renalflow.analyses.rates.direct_rates import Group
from renalflow.analyses.strata import matching
from renalflow.methods.base import NotEstimable
from renalflow.methods.rates import annual_percent_change, rate_ratio
from renalflow.problems import InputError, listed, suggest
from renalflow.rows import Record, groups_of, key_of, notes


def rate_ratios(
    groups: Sequence[Group], by: list[str], compared: str, reference: str, confidence: float
) -> Iterator[Record]:
    by_key = {key_of(group.labels, by): group for group in groups}
    levels = {str(group.labels[compared]): group.labels[compared] for group in groups}
    if (level := matching(reference, levels)) is None:
        raise InputError(
            f'there is no {compared} "{reference}". {suggest(reference, sorted(levels))}',
            f"rates.ratios.{compared}",
        )
    for group in (group for group in groups if group.labels[compared] != levels[level]):
        other = by_key.get(key_of(group.labels | {compared: levels[level]}, by))
        row = group.labels | {
            "compared": compared,
            "reference": level,
            "reference_rate": other and other.row.get("rate"),
        }
        try:
            if not (group.rate and other and other.rate):
                raise NotEstimable("this group or its reference has no rate")
            ratio = rate_ratio(group.rate, other.rate, confidence)
            yield row | {"ratio": ratio.value, "lower": ratio.lower, "upper": ratio.upper}
        except NotEstimable as reason:
            yield row | {"note": reason}


def rate_trends(groups: Sequence[Group], by: list[str], confidence: float) -> Iterator[Record]:
    for labels, rows in groups_of((group.row for group in groups), [name for name in by if name != "year"]):
        known = sorted((row["year"], row["rate"], row["se"]) for row in rows if "rate" in row)
        years, rates, errors = ([point[at] for point in known] for at in range(3))
        lacking = sorted(row["year"] for row in rows if "rate" not in row)
        left_out = lacking and f"no rate for {listed(lacking)}"
        row = labels | {
            "first_year": min(years, default=None),
            "last_year": max(years, default=None),
            "years": len(years),
        }
        try:
            change = annual_percent_change(years, rates, errors, confidence)
        except NotEstimable as reason:
            yield row | {"note": notes(reason, left_out)}
        else:
            note = notes(len(years) == 2 and "limits need three years", left_out)
            yield row | {
                "annual_percent_change": change.value,
                "lower": change.lower,
                "upper": change.upper,
                "note": note,
            }
