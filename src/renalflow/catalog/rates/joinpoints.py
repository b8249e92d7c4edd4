"""The result table of trends that turn."""

from renalflow.catalog.disclosure import Follows
from renalflow.catalog.schema import (
    GROUPED_BY,
    NOTE,
    STRATA_KEYS,
    Derivation,
    Table,
    key,
    label,
    limits,
    method,
    over,
    value,
)
from renalflow.catalog.step import Step


def _fitted(formula: str, source: str) -> Derivation:
    rates = over("rates", "rate se preliminary", "measure grouped_by ...")
    return method(formula, rates, settings="rates.joinpoints", source=source)


TABLES = (
    Table(
        "rate_segments",
        "find_joinpoints",
        "Annual percent change between the joinpoints of each trend. A trend that does not turn has one row.",
        (
            key("measure", "What is counted"),
            GROUPED_BY,
            STRATA_KEYS,
            key("first_year", "The trend's first year, or the joinpoint at which the segment starts", "INTEGER"),
            label("last_year", "The next joinpoint, or the trend's last year", type="INTEGER"),
            value(
                "annual_percent_change",
                "per cent a year",
                "Annual percent change",
                _fitted(
                    "100 × (exp(slope) − 1), from joined lines of log rate on year, weighted by (rate / se)², with the"
                    " fewest joinpoints that F tests allow; preliminary years are left out",
                    "Kim et al. 2000",
                ),
            ),
            *limits(
                "per cent a year",
                _fitted("the same for the slope's t limit, the joinpoints being estimated too", "Muggeo 2003"),
            ),
            NOTE,
        ),
    ),
)

STEPS = (
    Step(
        "find_joinpoints", "rates", ("rates.joinpoints", "confidence"), when=lambda study: bool(study.rates.joinpoints)
    ),
)

FOLLOWS = (Follows("rate_segments", "rates.rate"),)
