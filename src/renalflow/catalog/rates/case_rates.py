"""Result tables of population rates."""

from renalflow.catalog.disclosure import REFERENCE, Count, Follows
from renalflow.catalog.registry.histories import PRELIMINARY
from renalflow.catalog.schema import (
    GROUPED_BY,
    KNOWN,
    NOTE,
    STRATA_KEYS,
    YEAR,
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
    tally,
    value,
)
from renalflow.catalog.step import Step

_STEP = "standardise_rates"
_UNIT = "per {per} people"
_MEASURE = key("measure", "What is counted")
_GROUP = "measure grouped_by ..."
_CELLS = over("rate_cells", "cases population weight", _GROUP, weight=KNOWN)
_DIRECT = "USRDS 1998, direct standardisation"
_BANDING = "rates.by rates.adjust rates.ages rates.absent_means_no_cases"
_CASES = over("inputs.counts", "cases", "measure within:inputs.population ... ?*", whole_year=True)
_COUNT_ONLY = ("no population, so a count only", "no population, so a count only; the population is that of 1 July")
_AGES_COVERED = tuple(over("inputs.counts", "age", f"{end}:age_from") for end in ("first", "last"))
_ALIKE = "among:rates.adjust among:rates.indirect.within"
_REFERENCE = f"measure {_ALIKE} like:rates.indirect.reference"


def _indirect(formula: str, settings: str) -> tuple[Derivation, Derivation]:
    formula += "; NULL if any of the group's own cases or population are missing"
    parents = _CASES, *(over(f"inputs.{table}", "population", "measure ...") for table in ("counts", "population"))
    settings += " rates.indirect.reference rates.indirect.within rates.same_population"
    supplied = over("inputs.standard", "cases population", _ALIKE)
    counted = over("inputs.counts", "cases population", _REFERENCE), over("inputs.population", "population", _REFERENCE)
    return (
        method(formula, *parents, supplied, settings=settings).where(**{"rates.indirect.reference": "standard"}),
        method(formula, *parents, *counted, settings=settings),
    )


TABLES = (
    Table(
        "population_totals",
        _STEP,
        "Each year's whole population, in which one that is counted twice or in the wrong unit is seen at once.",
        (
            key("measure", "What is counted, where each measure has a population of its own; else NULL"),
            YEAR,
            value(
                "population",
                "people",
                "People, on 1 July",
                method(
                    "the sum of the population, counted once where cases share it",
                    over("inputs.population", "population", "measure year"),
                    over("inputs.counts", "population", "measure year"),
                    settings="rates.same_population",
                ),
            ),
            NOTE,
        ),
    ),
    Table(
        "rate_cells",
        _STEP,
        "The cells behind each rate: its group, divided by the factors that it is adjusted for.",
        (
            _MEASURE,
            GROUPED_BY,
            STRATA_KEYS,
            value(
                "cases",
                "cases",
                "Cases in the cell",
                calc("sum(cases)", _CASES, settings=_BANDING),
            ),
            value(
                "population",
                "people",
                "Population of the cell, summed over any years pooled",
                method(
                    "the sum of the population; for patient rows, the mean of the 1 July figures around 31 December",
                    over("inputs.counts", "population", "measure ..."),
                    over("inputs.population", "population", "measure ... year+"),
                    settings=f"{_BANDING} rates.same_population",
                ).where(measure=("point_prevalence", "lost")),
                method(
                    "the sum of the population, counted once where cases share it",
                    over("inputs.counts", "population", "measure ..."),
                    over("inputs.population", "population", "measure ..."),
                    settings=f"{_BANDING} rates.same_population",
                ),
            ),
            value(
                "weight",
                "proportion",
                "The cell's share of the standard population",
                method(
                    "the standard population of the cell, over that of all the group's cells",
                    over("inputs.standard", "population"),
                    *_AGES_COVERED,
                    settings="rates.standard rates.adjust",
                    source=_DIRECT,
                ).where(standard_from="file"),
                method(
                    "the study's own population of the cell, over that of all the group's cells",
                    over("inputs.counts", "population", "measure year=standard_year"),
                    over("inputs.population", "population", "measure year=standard_year"),
                    *_AGES_COVERED,
                    settings="rates.standard rates.adjust",
                    source=_DIRECT,
                ).where(standard_from="study"),
                method(
                    "the built-in standard's share for the cell's ages, among the ages that the counts cover",
                    *_AGES_COVERED,
                    settings="rates.standard rates.adjust",
                    source=_DIRECT,
                ).where(standard_from="built_in"),
                method("1, since the rate is not adjusted", settings="rates.adjust"),
            ),
            label("standard_from", "Where the weight is from: built_in, file or study; NULL if not adjusted"),
            label("standard_year", "The year of the study's population that is the standard", type="INTEGER"),
            NOTE,
        ),
    ),
    Table(
        "rates",
        _STEP,
        "Crude and directly standardised rates. A row by age is an age-specific rate.",
        (
            _MEASURE,
            GROUPED_BY,
            STRATA_KEYS,
            value(
                "cases",
                "cases",
                "Cases",
                calc("sum(cases)", over("inputs.counts", "cases", "measure ...", whole_year=True)).where(
                    note=_COUNT_ONLY
                ),
                calc("sum(cases)", over("rate_cells", "cases", _GROUP)),
            ),
            value(
                "population",
                "people",
                "Population, summed over any years pooled",
                calc("sum(population)", over("rate_cells", "population", _GROUP)),
            ),
            value("crude_rate", _UNIT, "Crude rate", calc("cases / population * per", settings="rates.per")),
            *limits(
                _UNIT,
                method(
                    "exact Poisson limit",
                    own("cases population"),
                    settings="rates.per",
                    source="Garwood 1936",
                ),
                prefix="crude_",
            ),
            value(
                "rate",
                _UNIT,
                "Rate adjusted for `adjusted_for`; the crude rate where that is empty",
                calc("sum(weight * cases / population) * per", _CELLS, settings="rates.per", source=_DIRECT),
            ),
            value(
                "se",
                _UNIT,
                "Standard error of the rate",
                calc("sqrt(sum(weight**2 * cases / population**2)) * per", _CELLS, settings="rates.per"),
            ),
            *limits(
                _UNIT,
                method(
                    "gamma or Dobson limit of a weighted sum of Poisson counts",
                    _CELLS,
                    settings="rates.per rates.limits",
                    source="Fay and Feuer 1997; Dobson et al. 1991",
                ),
            ),
            label("adjusted_for", "The factors that the rate is standardised for"),
            PRELIMINARY,
            NOTE,
        ),
    ),
    Table(
        "rate_ratios",
        _STEP,
        "Each rate against that of the reference value of one stratum, the others being equal.",
        (
            _MEASURE,
            GROUPED_BY,
            STRATA_KEYS,
            key("compared", "The stratum in which the two groups differ"),
            label("reference", "The reference group's value of that stratum"),
            value(
                "reference_rate",
                _UNIT,
                "The reference group's rate",
                calc("rate", same("rates", "rate", f"{_GROUP} [compared]=reference"), settings="rates.ratios"),
            ),
            value("ratio", "ratio", "Rate ratio", calc("rate / reference_rate", same("rates", "rate", _GROUP))),
            *limits(
                "ratio",
                method(
                    "F limit of the ratio of two weighted sums of Poisson counts",
                    _CELLS,
                    over("rate_cells", "cases population weight", f"{_GROUP} [compared]=reference", weight=KNOWN),
                    source="Fay 1999",
                ),
            ),
            NOTE,
        ),
    ),
    Table(
        "rate_trends",
        _STEP,
        "Annual percent change, for each grouping by year.",
        (
            _MEASURE,
            GROUPED_BY,
            STRATA_KEYS,
            label("first_year", "First year of the trend", type="INTEGER"),
            label("last_year", "Last year of the trend", type="INTEGER"),
            tally("years", "years", "Years with a rate", calc("count(rate)", over("rates", "rate", _GROUP))),
            value(
                "annual_percent_change",
                "per cent a year",
                "Annual percent change",
                method(
                    "100 × (exp(slope) − 1), the slope of log rate on year, weighted by (rate / se)²",
                    over("rates", "rate se", _GROUP),
                ),
            ),
            *limits(
                "per cent a year",
                method("the same for the slope's t limit", over("rates", "rate se", _GROUP)),
            ),
            NOTE,
        ),
    ),
    Table(
        "indirect_rates",
        _STEP,
        "Indirect standardisation: each group's cases against those expected at the reference rates.",
        (
            _MEASURE,
            GROUPED_BY,
            STRATA_KEYS,
            value(
                "observed",
                "cases",
                "Cases observed, less any for whom an adjusting factor is unknown",
                method("the sum of the cases", _CASES, settings=_BANDING),
            ),
            value(
                "expected",
                "cases",
                "Cases expected at the reference rates",
                *_indirect(
                    "the sum over cells of population × reference cases / reference population",
                    settings=_BANDING,
                ),
            ),
            value("ratio", "ratio", "Standardised ratio, such as an SMR", calc("observed / expected")),
            *limits(
                "ratio",
                method(
                    "exact Poisson or log-normal limit of the observed cases, over the expected",
                    own("observed expected"),
                    settings="rates.indirect.limits",
                ),
            ),
            value(
                "reference_rate",
                _UNIT,
                "The reference's crude rate",
                *_indirect("reference cases / reference population × per", settings="rates.adjust rates.per"),
            ),
            value("rate", _UNIT, "Indirectly standardised rate", calc("ratio * reference_rate")),
            value("rate_lower", _UNIT, "Lower confidence limit of that rate", calc("lower * reference_rate")),
            value("rate_upper", _UNIT, "Upper confidence limit of that rate", calc("upper * reference_rate")),
            NOTE,
        ),
    ),
)

STEPS = (Step(_STEP, "rates", ("rates", "disjoint", "confidence"), needs=(("inputs.counts", "counts"),)),)

COUNTS = (
    Count("rate_cells", "cases", "cases", keeps="population weight", apart="grouped_by", working=True),
    Count("rates", "cases", "cases", keeps="population", apart="grouped_by", worth=0.2, national="rounded"),
    Count("indirect_rates", "observed", "cases", keeps="expected reference_rate", apart="grouped_by"),
    Count("inputs.standard", "cases", keeps="population"),
)
FOLLOWS = (
    Follows("rate_ratios", "rates.rate"),
    Follows("rate_ratios", "rates.rate", on="measure grouped_by", where=REFERENCE),
    Follows("rate_trends", "rates.rate", "annual_percent_change lower upper", but="year"),
)
WITHOUT_COUNTS = ("population_totals", "inputs.population")
