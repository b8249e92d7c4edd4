"""The burden of disease."""

from renalflow.catalog.disclosure import Count
from renalflow.catalog.schema import AGE, NOTE, YEAR, Column, Parent, Table, calc, key, limits, method, over, own, value
from renalflow.catalog.step import Step

_CELL = "year age sex"
_SUPPLIED = over("inputs.counts", "cases measure", _CELL)
_AT_YEAR_END = over("modality_counts", "patients", _CELL, measure="year_end")
_DEATHS = (_SUPPLIED, _AT_YEAR_END)
_LIFE = (*_DEATHS, over("life_expectancy", "years last_age"))
_REFERENCE = "burden.reference burden.ages general_population"
_WEIGHTS = "burden.dialysis burden.transplant"


def _count(name: str, unit: str, description: str, *parents: Parent) -> Column:
    return value(name, unit, description, method("the sum over the cells", *parents, settings="burden.ages disjoint"))


TABLES = (
    Table(
        "burden",
        "count_burden",
        "The years of healthy life that the treated patients lose in each year, not discounted or weighted by age.",
        (
            YEAR,
            AGE,
            key("sex", "Sex; NULL means all"),
            _count("deaths", "deaths", "Deaths under treatment, from any cause", *_DEATHS),
            _count("on_dialysis", "patients", "On dialysis at the year's end", _SUPPLIED, _AT_YEAR_END),
            _count("with_graft", "patients", "With a working graft then", _SUPPLIED, _AT_YEAR_END),
            value(
                "yll",
                "years",
                "Years of life lost",
                method(
                    "Σ deaths × the reference life expectancy at the middle of their age band",
                    *_LIFE,
                    settings=_REFERENCE,
                    source="GBD 2019",
                ),
            ),
            *limits(
                "years",
                method("normal for the log, with variance Σ deaths × expectancy²", *_LIFE, settings=_REFERENCE),
                prefix="yll_",
            ),
            value(
                "yld",
                "years",
                "Years lived with disability",
                method(
                    "Σ patients × their disability weight",
                    own("on_dialysis with_graft"),
                    settings=_WEIGHTS,
                    source="GBD 2019",
                ),
            ),
            *limits(
                "years",
                method(
                    "normal for the log, with variance Σ patients × weight² + (patients × se)²",
                    own("on_dialysis with_graft"),
                    settings=_WEIGHTS,
                ),
                prefix="yld_",
            ),
            value("dalys", "DALYs", "Disability-adjusted life years", calc("yll + yld")),
            *limits(
                "DALYs",
                method("normal for the log, with the sum of both variances", own("dalys yll yll_upper yld yld_upper")),
            ),
            NOTE,
        ),
    ),
)

STEPS = (
    Step(
        "count_burden",
        "burden",
        ("burden", "general_population", "disjoint", "confidence"),
        needs=(("inputs.counts", "counts"),),
    ),
)

COUNTS = (
    Count("burden", "deaths", "cases", {"measure": "'deaths'"}, national="rounded"),
    Count(
        "burden",
        "on_dialysis",
        "cases",
        {"measure": "'point_prevalence'", "modality": "'dialysis'"},
        national="rounded",
    ),
    Count(
        "burden",
        "with_graft",
        "cases",
        {"measure": "'point_prevalence'", "modality": "'transplant'"},
        national="rounded",
    ),
)
