"""The result table of rates over pooled years and wider bands, for groupings with many small counts."""

from renalflow.catalog.disclosure import Count
from renalflow.catalog.schema import (
    GROUPED_BY,
    NOTE,
    STRATA_KEYS,
    Table,
    calc,
    key,
    label,
    limits,
    method,
    over,
    own,
    value,
)
from renalflow.catalog.step import Step

_UNIT = "per {per} people"
_GROUP = "measure grouped_by ..."

TABLES = (
    Table(
        "wider_rates",
        "widen_rates",
        "Crude rates over all the years, in wider age bands or both, for each grouping of `rates` in which over a"
        " fifth of the counts are small. `grouped_by` names that grouping.",
        (
            key("measure", "What is counted"),
            GROUPED_BY,
            STRATA_KEYS,
            label("pooled_from", "The first year pooled", type="INTEGER"),
            label("pooled_to", "The last year pooled", type="INTEGER"),
            value(
                "cases",
                "cases",
                "Cases, summed over any years pooled",
                calc("sum(cases)", over("rates", "cases", _GROUP), settings="publish.suppress_below"),
            ),
            value(
                "population",
                "people",
                "Population, summed over any years pooled",
                calc("sum(population)", over("rates", "population", _GROUP), settings="publish.suppress_below"),
            ),
            value("crude_rate", _UNIT, "Crude rate", calc("cases / population * per", settings="rates.per")),
            *limits(
                _UNIT,
                method("exact Poisson limit", own("cases population"), settings="rates.per", source="Garwood 1936"),
                prefix="crude_",
            ),
            NOTE,
        ),
    ),
)

STEPS = (
    Step(
        "widen_rates",
        "rates",
        ("rates.per", "publish.suppress_below", "confidence"),
        when=lambda study: study.publish.suppress_below > 1,
    ),
)

COUNTS = (Count("wider_rates", "cases", "cases", keeps="population", apart="grouped_by", worth=0.2),)
