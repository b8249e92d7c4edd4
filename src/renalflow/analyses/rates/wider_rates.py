"""Rates over pooled years and wider age bands, where a grouping's own counts are too small to publish."""

import math
from collections.abc import Iterator, Sequence

from renalflow.methods.rates import poisson_limits
from renalflow.rows import Record, grouped, groups_of, total

_MOST_SMALL = 0.2
"""A hidden count tends to take another with it, so beyond this share a chart is full of holes."""

_BANDINGS = ((20, 45, 65, 75), (45, 65), (65,))
"""The ages at which wider bands start, from the finest. They are fixed, so that a band's ends tell of no count."""


def _too_small(rows: list[Record], threshold: int) -> bool:
    counts = [row["cases"] for row in rows if row["cases"] and row["cases"] > 0]
    return sum(count < threshold for count in counts) > _MOST_SMALL * len(counts)


def _wider_bands(rows: list[Record], starts: Sequence[int]) -> dict[str, str]:
    """By each band's label, that of the wider band in which it starts."""
    bands = [row | {"place": sum(row["age_from"] >= at for at in starts)} for row in rows if row["age_from"] is not None]
    wider = {}
    for same in grouped(bands, ["place"]).values():
        first, ends = min(row["age_from"] for row in same), {row["age_to"] for row in same}
        label = f"{first}+" if None in ends else f"{first}-{max(ends)}"
        wider |= {row["age"]: label if len(ends) > 1 else row["age"] for row in same}
    return wider


def _pooled(rows: list[Record], by: list[str], bands: dict[str, str]) -> list[Record]:
    relabelled = [row | {"age": bands.get(row["age"], row["age"])} for row in rows] if bands else rows
    pooled = []
    for labels, same in groups_of(relabelled, [name for name in by if name != "year"]):
        years = [row["year"] for row in same if "year" in by]
        sums = {name: total(row[name] for row in same) for name in ("cases", "population")}
        pooled.append(labels | sums | {"pooled_from": min(years, default=None), "pooled_to": max(years, default=None)})
    return pooled


def _widenings(rows: list[Record], by: list[str]) -> Iterator[list[Record]]:
    """All the years together; and then, ever wider bands."""
    yield _pooled(rows, by, {})
    for starts in _BANDINGS if "age" in by else ():
        yield _pooled(rows, by, _wider_bands(rows, starts))


def wider_rates(rows: list[Record], by: list[str], threshold: int, per: float, confidence: float) -> Iterator[Record]:
    """For one grouping of `rates`, the least widening that leaves few small counts, or else the widest."""
    if not _too_small(rows, threshold):
        return
    for pooled in _widenings(rows, by):
        if not _too_small(pooled, threshold):
            break
    for row in pooled if len(pooled) < len(rows) else ():
        if row["population"] > 0 and not math.isnan(row["cases"]):
            lower, upper = poisson_limits(row["cases"], confidence)
            counts = {"crude_rate": row["cases"], "crude_lower": float(lower), "crude_upper": float(upper)}
            yield row | {name: count / row["population"] * per for name, count in counts.items()}
        else:
            yield row | {"note": "the cases or the population of some of its rows in rates are missing"}
