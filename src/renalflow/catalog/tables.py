"""All result tables, in the order of the pipeline."""

from dataclasses import replace

from renalflow.catalog import (
    budget,
    caseload,
    counts,
    death_rates,
    decisions,
    declared_model,
    durations,
    economics,
    events,
    histories,
    pathways,
    payments,
    prevention,
    quality,
    rates,
    sensitivity,
    survival,
    survival_comparisons,
    survival_fits,
    uncertainty,
)
from renalflow.catalog.schema import Derivation, Parent, Table

DATABASE_FORMAT = 1
"""The version of the database's layout. It is the row `format_version` of lineage.about."""

FROM_PATIENTS = {"inputs.counts": "counts", "inputs.survival_times": "follow_up"}
"""The table made from patient rows that takes the place of each input table that a study does not supply."""

OF_REGISTRY = (*histories.TABLES, *counts.TABLES, *events.TALLIES, *payments.TABLES, caseload.COUNTED)
"""The tables that SQL makes from patient rows."""


def _stand_ins(way: Derivation) -> tuple[Parent, ...]:
    made = {table.name: {column.name for column in table.columns} for table in counts.TABLES}
    found = []
    for parent in (parent for parent in way.parents if parent.table in FROM_PATIENTS):
        table = FROM_PATIENTS[parent.table]
        if columns := tuple(name for name in parent.columns if name in ("*", *made[table])):
            found.append(
                replace(parent, table=table, columns=columns, on=tuple(k for k in parent.on if k != "treatment"))
            )
    return tuple(found)


def _or_from_patients(table: Table) -> Table:
    columns = (
        replace(
            column, derivations=tuple(replace(way, parents=way.parents + _stand_ins(way)) for way in column.derivations)
        )
        for column in table.columns
    )
    return replace(table, columns=tuple(columns))


TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        *OF_REGISTRY,
        *map(_or_from_patients, rates.TABLES),
        *death_rates.TABLES,
        *events.RATES,
        *map(
            _or_from_patients,
            (
                *survival.TABLES,
                *survival_fits.TABLES,
                *survival_comparisons.TABLES,
                *durations.TABLES,
                *economics.TABLES,
            ),
        ),
        *caseload.PROJECTED,
        *prevention.TABLES,
        *budget.TABLES,
        *pathways.TABLES,
        *declared_model.TABLES,
        *decisions.TABLES,
        *sensitivity.TABLES,
        *quality.TABLES,
    )
}
TABLES |= {table.name: table for table in uncertainty.tables(TABLES)}


def written_by(step: str) -> list[Table]:
    return [table for table in TABLES.values() if table.step == step]
