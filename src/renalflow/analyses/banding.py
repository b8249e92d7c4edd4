"""Age bands in tables, where they are labels."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from renalflow.methods.ages import Band, CrossingBands, common_bands, from_starts, midpoints
from renalflow.names import UNKNOWN
from renalflow.problems import InputError


@cache
def band_of(label: str) -> Band:
    first, _, last = label.rstrip("+").partition("-")
    return Band(int(first), math.inf if label.endswith("+") else int(last or first) + 1)


def bands_in(labels: Iterable[str | None]) -> list[Band]:
    return sorted({band_of(label) for label in set(labels) if label is not None and label != UNKNOWN})


def middles(labels: Iterable[str | None]) -> dict[str, float]:
    return {str(band): middle for band, middle in midpoints(bands_in(labels)).items()}


def _labels(widest: Mapping[Band, Band]) -> dict[str, str]:
    return {str(band): str(holder) for band, holder in widest.items()} | {UNKNOWN: UNKNOWN}


def merge(bandings: Mapping[str, Sequence[Band]], remedy: str) -> dict[str, str]:
    """For each band's label, that of the finest band that all the named bandings can be summed to."""
    try:
        return _labels(common_bands(*bandings.values()))
    except CrossingBands as error:
        first, second = (
            f"{band} in {next(name for name, bands in bandings.items() if band in bands)}" for band in error.bands
        )
        raise InputError(f"The age bands {first} and {second} cut across each other. {remedy}") from None


def widen(bands: Sequence[Band], starts: Sequence[int], setting: str) -> dict[str, str]:
    """For each band's label, that of the asked-for band that holds it, cut to the ages that the data cover.

    Ages under the first start get a band of their own, so that nobody is lost.
    """
    widest = {}
    for band in bands:
        holder = next((wide for wide in from_starts([0, *starts]) if wide.holds(band)), None)
        if holder is None:
            cut = next(start for start in starts if band.start < start < band.stop)
            raise InputError(
                f"the data's age band {band} cannot be split at {cut}. Use ages at which its bands start.",
                setting,
            )
        widest[band] = Band(max(holder.start, bands[0].start), min(holder.stop, max(b.stop for b in bands)))
    return _labels(widest)
