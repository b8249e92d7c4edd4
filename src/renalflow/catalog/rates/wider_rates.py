"""The result tables of rates over pooled years and wider bands, for groupings with many small counts."""

from renalflow.catalog.disclosure import Count, Follows
from renalflow.catalog.registry.events import DEATH, FEW_AT_RISK, UNIT
from renalflow.catalog.schema import (
    AGE,
    COHORT,
    GROUPED_BY,
    NOTE,
    STRATA_KEYS,
    Derivation,
    Table,
    calc,
    key,
    label,
    limits,
    method,
    over,
    own,
    same,
    value,
)
from renalflow.catalog.step import Step

_UNIT = "per {per} people"
_GROUP = "measure grouped_by ..."
_YEARS = (
    label("pooled_from", "The first year pooled", type="INTEGER"),
    label("pooled_to", "The last year pooled", type="INTEGER"),
)


def _of_bands(column: str) -> Derivation:
    bands = same("pooled_rates", column, "cohort ...", event="death")
    return calc(f"sum({column})", bands, settings="publish.suppress_below")


TABLES = (
    Table(
        "wider_rates",
        "widen_rates",
        "Crude rates over all the years, in wider age bands or both, for each grouping of `rates` in which over one"
        " count in twenty is small. `grouped_by` names that grouping.",
        (
            key("measure", "What is counted"),
            GROUPED_BY,
            STRATA_KEYS,
            *_YEARS,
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
    Table(
        "wider_death_rates",
        "widen_rates",
        "Observed death rates in wider age bands, for each cohort of `pooled_rates` in which over one band in twenty"
        " has a small count.",
        (
            COHORT,
            AGE,
            *_YEARS,
            value("events", "events", "Deaths", _of_bands("events")),
            value("person_years", "person-years", "Years at risk", _of_bands("person_years")),
            value("rate", UNIT, "Observed rate", calc("1000 * events / person_years")),
            *limits(UNIT, method("exact Poisson limit", own("events person_years"), source="Garwood 1936")),
            NOTE,
        ),
    ),
)

STEPS = (
    Step(
        "widen_rates",
        None,
        ("rates.per", "publish.suppress_below", "confidence"),
        when=lambda study: bool(
            study.publish.files and study.publish.suppress_below > 1 and (study.rates or study.death_rates)
        ),
    ),
)

# Each measure's grouping and each cohort has bands of its own, which may overlap another's.
COUNTS = (
    Count(
        "wider_rates",
        "cases",
        "cases",
        keeps="population",
        apart="measure || ': ' || grouped_by",
        worth=0.2,
        national="rounded",
    ),
    Count(
        "wider_death_rates",
        "events",
        "events",
        DEATH,
        "person_years",
        apart="cohort",
        few=FEW_AT_RISK,
        worth=0.2,
        national="rounded",
    ),
)
FOLLOWS = (Follows("wider_death_rates", where=FEW_AT_RISK),)
