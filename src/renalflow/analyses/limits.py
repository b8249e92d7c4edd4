"""Limits from seeded draws of the estimates. The study's own numbers stay as they are."""

import math
from functools import lru_cache

import numpy as np

from renalflow.analyses.options import Case
from renalflow.methods.base import Floats
from renalflow.methods.sampling import stream
from renalflow.rows import Record, Rows

DRAWS = 1000
_SEED = 1


@lru_cache(64)
def sampled_errors(name: str, count: int) -> Floats:
    """As `Case.errors`. The second half mirrors the first, which centres the limits."""
    half = stream(_SEED, f"limits {name}").standard_normal((count, DRAWS // 2))
    return np.hstack([half, -half])


def no_errors(name: str, count: int) -> Floats:
    return np.zeros((count, 1))


class Sampled:
    """A case whose estimates are drawn."""

    def __init__(self, case: Case) -> None:
        self._case, self.study = case, case.study

    def has(self, table: str) -> bool:
        return self._case.has(table)

    def read(self, table: str) -> Rows:
        return self._case.read(table)

    def errors(self, name: str, count: int) -> Floats:
        return sampled_errors(name, count)


def percentiles(draws: Floats, confidence: float) -> Floats:
    """The two limits along the last axis, by (limit, …). They are draws themselves, so that any may be infinite."""
    ordered = np.sort(draws, axis=-1)
    outside = max(math.floor(round(draws.shape[-1] * (1 - confidence) / 2, 9)) - 1, 0)
    return np.stack([ordered[..., outside], ordered[..., -1 - outside]])


def limits_of(draws: Floats, confidence: float, prefix: str = "") -> Record:
    """Nothing where the figure is not drawn, or a draw of it is unknown."""
    if draws.size <= 1 or np.isnan(draws).any():
        return {}
    return dict(zip((f"{prefix}lower", f"{prefix}upper"), percentiles(draws, confidence).tolist(), strict=True))
