"""Trends in rates, and where they turn."""

from collections.abc import Iterator

import numpy as np

from renalflow.publish.charts import Axis, Chart, Layer
from renalflow.publish.exhibits import (
    Exhibit,
    Finding,
    Part,
    capitalised,
    changed,
    groupings,
    joined,
    known,
    limits,
    panels,
    points,
    rows_of,
    strata_of,
    words,
)
from renalflow.publish.published import Published
from renalflow.publish.sections.rates import measures_of
from renalflow.rows import Record, grouped

_MOST_GROUPINGS = 3
_CAPTION = (
    "Points are the rates, and lines their fitted trend. It turns only where F tests show it, allowing for"
    " overdispersion. Preliminary years are not fitted."
)


def _line(segments: list[Record], rates: list[Record]) -> list[Record]:
    """The fitted rates. Their level is that at which the weighted residuals add up to 0."""
    used = [
        row for row in rates if known(row["rate"], row["se"]) and row["rate"] and row["se"] and not row["preliminary"]
    ]
    if not used or not known(*(row["annual_percent_change"] for row in segments)):
        return []
    year, rate, se = (np.array([row[name] for row in used]) for name in ("year", "rate", "se"))
    shape = sum(
        np.log1p(row["annual_percent_change"] / 100) * np.clip(year, row["first_year"], row["last_year"])
        for row in segments
    )
    fitted = np.exp(shape + np.average(np.log(rate) - shape, weights=(rate / se) ** 2))
    return [row | {"rate": float(value)} for row, value in zip(used, fitted, strict=True)]


def trends(published: Published, subject: str | None = None) -> Iterator[Part]:
    table, charted = rows_of(published, "rate_segments"), False
    for measure in measures_of(table, subject):
        strata, measured = strata_of(table), "the rate" if measure == "cases" else words(measure)
        yearly = rows_of(published, "rates", "year IS NOT NULL").where(measure=measure)
        for by, rows in list(groupings(table.where(measure=measure), strata).items())[:_MOST_GROUPINGS]:
            if not by and len(rows) > 1 and known(*(row["annual_percent_change"] for row in rows)):
                changes = (
                    f"{changed(row['annual_percent_change'])} in {row['first_year']}–{row['last_year']}"
                    + limits(published, row)
                    for row in rows
                )
                yield Finding(capitalised(f"{measured} {joined(changes)}."))
            for name, some, series in panels(rows, by):
                observed, fitted = [], []
                for key, segments in grouped(some, strata).items():
                    observed += (own := yearly.where(**dict(zip(strata, key, strict=True))).records)
                    fitted += _line(segments, own)
                layers = [
                    Layer("joined", points(fitted, series, x="year", y="rate")),
                    Layer("points", points(observed, series, x="year", y="rate")),
                ]
                chart = Chart(Axis("Year", "year"), Axis(capitalised(published.unit("rates", "rate"))), layers)
                title = f"Trend in {measured}" + (f" by {' and '.join(map(words, by))}" if by else "")
                yield Exhibit(
                    f"{title}: {name}" if name else title,
                    "rate_segments",
                    [row for row in some if row["first_year"]] or some,
                    [*series, "first_year", "last_year", "annual_percent_change", "lower", "upper"],
                    chart if fitted else None,
                    _CAPTION,
                    minor=charted,
                )
                charted = True
