"""Standardised ratios of facilities and regions, with their funnel limits."""

from collections.abc import Iterator

import numpy as np

from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.funnel import funnel_limits, overdispersed_limits, overdispersion
from renalflow.methods.rates import poisson_limits
from renalflow.methods.recurrence import design_effect
from renalflow.names import UNKNOWN
from renalflow.rows import Record, grouped, spread

WARNING, ALARM = 0.95, 0.998


def _position(ratio: Floats, warning: tuple[Floats, Floats], alarm: tuple[Floats, Floats]) -> list[str | None]:
    outside = [np.isnan(ratio), ratio < alarm[0], ratio > alarm[1], ratio < warning[0], ratio > warning[1]]
    return [
        name or None for name in np.select(outside, ["", "very_low", "very_high", "low", "high"], "within").tolist()
    ]


def _inflation(unit: Record) -> float:
    """How many times a Poisson count's variance the unit's has. It keeps its patients from year to year."""
    return float(unit["dispersion"] * design_effect(unit["years_pooled"], unit["year_correlation"]))


def ratios(units: list[Record], winsorise: float, confidence: float) -> Iterator[Record]:
    """A recurrent event's counts are first divided by their inflation. Patients of no known unit set no funnel."""
    for peers in grouped(units, ["kind", "event"]).values():
        observed, expected = (
            floats([unit[name] / _inflation(unit) for unit in peers]) for name in ("observed", "expected")
        )
        known = np.array([unit["unit"] != UNKNOWN for unit in peers])
        spreading = overdispersion(observed[known], expected[known], winsorise)
        ratio = divide(observed, expected)
        lower, upper = (divide(limit, expected) for limit in poisson_limits(observed, confidence))
        columns = {"ratio": ratio, "lower": lower, "upper": upper}
        funnels = {
            "": [funnel_limits(expected, coverage) for coverage in (WARNING, ALARM)],
            "overdispersed_": [overdispersed_limits(expected, spreading.tau_squared, c) for c in (WARNING, ALARM)],
        }
        positions = {}
        for prefix, (warning, alarm) in funnels.items():
            names = (f"{prefix}{limit}_{side}" for limit in ("funnel", "alarm") for side in ("lower", "upper"))
            columns |= dict(zip(names, (*warning, *alarm), strict=True))
            positions[f"{prefix}position"] = _position(ratio, warning, alarm)
        for unit, row in zip(peers, spread(spreading._asdict(), **columns, **positions), strict=True):
            yield unit | row | {"note": "" if unit["expected"] else "no events are expected"}
