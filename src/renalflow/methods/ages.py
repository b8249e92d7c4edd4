"""Age bands, and moving between two ways of banding."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple


class Band(NamedTuple):
    """Exact ages from `start` up to but not including `stop`: 0-14 is Band(0, 15), 85+ is Band(85, inf)."""

    start: int
    stop: float

    def __str__(self) -> str:
        if self.is_open:
            return f"{self.start}+"
        return str(self.start) if self.stop == self.start + 1 else f"{self.start}-{int(self.stop) - 1}"

    @property
    def is_open(self) -> bool:
        return math.isinf(self.stop)

    def holds(self, other: "Band") -> bool:
        return self.start <= other.start and other.stop <= self.stop

    def overlaps(self, other: "Band") -> bool:
        return self.start < other.stop and other.start < self.stop


class CrossingBands(ValueError):
    """Two bands overlap and neither holds the other, so neither can be summed to the other."""

    def __init__(self, first: Band, second: Band) -> None:
        super().__init__(f"the age bands {first} and {second} cut across each other")
        self.bands = (first, second)


def from_starts(starts: Iterable[int]) -> list[Band]:
    """Bands that each reach to the next start; the last is open."""
    return [Band(int(start), stop) for start, stop in pairwise([*sorted(set(starts)), math.inf])]


def common_bands(*bandings: Iterable[Band]) -> dict[Band, Band]:
    """For each band, the widest band that holds it: the finest banding that all can be summed to."""
    widest: dict[Band, Band] = {}
    holder = None
    for band in sorted({b for banding in bandings for b in banding}, key=lambda b: (b.start, -b.stop)):
        if holder is None or not holder.overlaps(band):
            holder = band
        elif not holder.holds(band):
            raise CrossingBands(holder, band)
        widest[band] = holder
    return widest


def gaps(whole: Band, parts: Iterable[Band]) -> list[Band]:
    """The stretches of `whole` that none of `parts` covers."""
    found = []
    reached: float = whole.start
    for part in sorted(part for part in parts if part.overlaps(whole)):
        if part.start > reached:
            found.append(Band(int(reached), part.start))
        reached = max(reached, part.stop)
    return [*found, Band(int(reached), whole.stop)] if reached < whole.stop else found


def midpoints(bands: Sequence[Band]) -> dict[Band, float]:
    """Each band's midpoint. An open band is as wide as the one before it, and NaN if there is none."""
    middle = {}
    width = math.nan
    for band in sorted(set(bands)):
        if not band.is_open:
            width = band.stop - band.start
        middle[band] = band.start + width / 2
    return middle
