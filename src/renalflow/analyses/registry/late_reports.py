"""Incidence with the patients who are still to be reported."""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from renalflow.methods.reporting_delay import unreported
from renalflow.rows import Record
from renalflow.study.registry.analyses import Counts

_LEAST_COMPLETE = 0.5


def corrected_incidence(reports: list[Record], period: Record, settings: Counts, confidence: float) -> Iterator[Record]:
    """From the rows of late_reports and of registry_period. The limits are normal for the log of the number to come."""
    if not reports:
        return
    first, last, now = min(r["year"] for r in reports), max(r["year"] for r in reports), period["reported_to"].year
    years, delays = np.arange(first, last + 1), np.arange(now - first + 1)
    triangle = np.where(years[:, None] + delays <= now, 0.0, np.nan)
    for row in reports:
        triangle[row["year"] - first, row["delay"]] = row["patients"]
    found, z = unreported(triangle, settings.delay_years), NormalDist().inv_cdf((1 + confidence) / 2)

    for at, year in enumerate(years.tolist()):
        cases, completeness, rest = np.nansum(triangle[at]), found.completeness[at], found.cases[at]
        row = {"year": year, "cases": cases}
        if first == last:
            yield row | {"note": "no earlier year shows how late reports come"}
        elif not completeness or not cases:
            yield row | {"note": "nobody was reported this soon, in this year or in the earlier ones"}
        else:
            spread = math.exp(min(z * found.se[at] / rest, 100)) if rest else 1
            note = "the first year is taken to be complete" if year == first else None
            yield row | {
                "completeness": completeness,
                "corrected": cases + rest,
                "se": found.se[at],
                "lower": cases + rest / spread,
                "upper": cases + rest * spread,
                "note": "under half is reported, so this is mostly a forecast"
                if completeness < _LEAST_COMPLETE
                else note,
            }
