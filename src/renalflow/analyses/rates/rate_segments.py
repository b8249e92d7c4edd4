"""The straight segments of each trend in rates."""

from collections.abc import Iterator

from renalflow.methods.base import NotEstimable
from renalflow.methods.joinpoints import joinpoint_segments, most_joinpoints
from renalflow.problems import listed
from renalflow.rows import Record, notes

_CARRIED_OVER = "prevalence carries over from year to year, so limits may be too narrow and a turn may be chance"


def rate_segments(rates: list[Record], most: int, confidence: float) -> Iterator[Record]:
    """From one group's rows of `rates`. Late reports would look like a downturn, so preliminary years are left out."""
    rates = sorted(rates, key=lambda row: row["year"])
    preliminary = [row["year"] for row in rates if row["preliminary"]]
    lacking = [row["year"] for row in rates if row["rate"] is None and not row["preliminary"]]
    used = [row for row in rates if row["year"] not in (*preliminary, *lacking)]
    years, values, errors = ([row[name] for row in used] for name in ("year", "rate", "se"))
    left_out = notes(
        preliminary and f"leaves out {listed(preliminary)} as preliminary", lacking and f"no rate for {listed(lacking)}"
    )
    try:
        segments = joinpoint_segments(years, values, errors, most, confidence)
    except NotEstimable as reason:
        span = {"first_year": min(years, default=None), "last_year": max(years, default=None)}
        yield span | {"note": notes(reason, left_out)}
        return
    possible = most_joinpoints(len(years))
    note = notes(
        len(years) == 2 and "limits need three years",
        possible < most
        and f"too few years to look for {f'more than {possible}' if possible else 'a'} joinpoint"
        + ("s" if possible > 1 else ""),
        "prevalence" in rates[0]["measure"] and _CARRIED_OVER,
        left_out,
    )
    for first, last, change, lower, upper in segments:
        yield {
            "first_year": first,
            "last_year": last,
            "annual_percent_change": change,
            "lower": lower,
            "upper": upper,
            "note": note,
        }
