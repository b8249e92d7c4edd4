"""Units and column descriptions, filled in for one study."""

from renalflow.catalog.schema import Column
from renalflow.study.model import Study


def with_scales(unit: str, per: float | None, currency: str | None) -> str:
    return unit.replace("{per}", f"{per or 1e6:,.10g}").replace("{currency}", currency or "currency units")


def fill_unit(unit: str, study: Study) -> str:
    if unit == "survival.time_unit":
        return (study.survival.time_unit if study.survival else None) or "years"
    return with_scales(
        unit, study.rates.per if study.rates else None, study.economics.currency if study.economics else None
    )


def describe(column: Column, study: Study) -> str:
    """A column's comment: what it is, its unit, and its usual formula."""
    unit = f" [{fill_unit(column.unit, study)}]" if column.unit else ""
    formula = f". Formula: {column.derivations[-1].formula}" if column.derivations else ""
    return f"{column.description}{unit}{formula}"
