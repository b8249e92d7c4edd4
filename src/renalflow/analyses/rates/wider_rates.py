"""Rates over pooled years and wider age bands, where a grouping's own counts are too small to publish."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from renalflow.methods.rates import poisson_limits
from renalflow.rows import Record, grouped, groups_of, total

_MOST_SMALL = 0.05
"""A small count takes others with it when it is hidden, so beyond this share a chart is full of holes."""

_BANDINGS = ((20, 45, 65, 75), (45, 65, 75), (45, 65), (65,))
"""The ages at which wider bands start, from the finest. They are fixed, so that a band's ends tell of no count."""


@dataclass(frozen=True)
class _Ratio:
    """A table's names for a count and what it is divided by, and the prefix of those for their rate."""

    count: str
    among: str
    prefix: str
    per: float


def _too_small(counts: Iterable[float | None], threshold: int) -> bool:
    small = [count < threshold for count in counts if count and count > 0]
    return sum(small) > _MOST_SMALL * len(small)


def _wider_bands(rows: list[Record], starts: Sequence[int]) -> dict[str, str]:
    """By each band's label, that of the wider band in which it starts."""
    known = [row for row in rows if row["age_from"] is not None]
    wider: dict[str, str] = {}
    for same in grouped((row | {"at": sum(row["age_from"] >= at for at in starts)} for row in known), ["at"]).values():
        first, ends = min(row["age_from"] for row in same), {row["age_to"] for row in same}
        label = f"{first}+" if None in ends else f"{first}-{max(ends)}"
        wider |= {row["age"]: label if len(ends) > 1 else row["age"] for row in same}
    return wider


def _pooled(rows: list[Record], by: list[str], ratio: _Ratio, bands: dict[str, str]) -> Iterator[Record]:
    relabelled = [row | {"age": bands.get(row["age"], row["age"])} for row in rows] if bands else rows
    for labels, same in groups_of(relabelled, [name for name in by if name != "year"]):
        years = [row[name] for row in same for name in ("year", "pooled_from", "pooled_to") if row.get(name)]
        sums = {name: total(row[name] for row in same) for name in (ratio.count, ratio.among)}
        yield labels | sums | {"pooled_from": min(years, default=None), "pooled_to": max(years, default=None)}


def _widened(rows: list[Record], by: list[str], ratio: _Ratio, threshold: int, confidence: float) -> Iterator[Record]:
    """All the years together, in the finest bands that leave few small counts, or else in the widest."""
    if not _too_small((row[ratio.count] for row in rows), threshold):
        return
    for bands in ({}, *(_wider_bands(rows, starts) for starts in _BANDINGS if "age" in by)):
        pooled = list(_pooled(rows, by, ratio, bands))
        if not _too_small((row[ratio.count] for row in pooled if row[ratio.among] > 0), threshold):
            break
    for row in pooled if len(pooled) < len(rows) else ():
        if row[ratio.among] > 0 and not math.isnan(row[ratio.count]):
            lower, upper = poisson_limits(row[ratio.count], confidence)
            counts = {"rate": row[ratio.count], "lower": float(lower), "upper": float(upper)}
            yield row | {ratio.prefix + name: count / row[ratio.among] * ratio.per for name, count in counts.items()}
        else:
            lacking = ratio.count if math.isnan(row[ratio.count]) else ratio.among
            yield row | {"note": f"no rate, for lack of the {lacking.replace('_', '-')}"}


def wider_rates(rows: list[Record], by: list[str], threshold: int, per: float, confidence: float) -> Iterator[Record]:
    """For the rows of one measure and grouping of `rates`."""
    return _widened(rows, by, _Ratio("cases", "population", "crude_", per), threshold, confidence)


def wider_death_rates(by_age: Iterable[Record], threshold: int, confidence: float) -> Iterator[Record]:
    """For the rows of `pooled_rates` that are of deaths, by age alone."""
    for rows in grouped(by_age, ["cohort"]).values():
        yield from _widened(rows, ["cohort", "age"], _Ratio("events", "person_years", "", 1000), threshold, confidence)
