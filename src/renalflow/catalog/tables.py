"""All result tables, in the order of the pipeline."""

from renalflow.catalog import death_rates, economics, quality, rates, survival, survival_comparisons, survival_fits
from renalflow.catalog.schema import Table

TABLES: dict[str, Table] = {
    table.name: table
    for module in (rates, death_rates, survival, survival_fits, survival_comparisons, economics, quality)
    for table in module.TABLES
}


def written_by(step: str) -> list[Table]:
    return [table for table in TABLES.values() if table.step == step]
