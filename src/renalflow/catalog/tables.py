"""All that the subjects declare: steps and result tables in the order of the pipeline, and the counts to protect."""

from dataclasses import replace

from renalflow.catalog.decisions import sensitivity, uncertainty
from renalflow.catalog.declarations import declared
from renalflow.catalog.disclosure import Count, Follows
from renalflow.catalog.registry import counts
from renalflow.catalog.schema import Derivation, Parent, Table
from renalflow.catalog.step import Step

DATABASE_FORMAT = 1
"""The version of the database's layout. It is the row `format_version` of lineage.about."""

FROM_PATIENTS = {"inputs.counts": "counts", "inputs.survival_times": "follow_up"}
"""The table made from patient rows that takes the place of each input table that a study does not supply."""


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


def written_by(step: str) -> list[Table]:
    return [table for table in TABLES.values() if table.step == step]


def tables_of(step: str) -> list[str]:
    return [table.name for table in written_by(step)]


def readable_by(step: str) -> set[str]:
    """The parents of the step's tables, but for those that it writes itself."""
    return {parent for table in written_by(step) for parent in table.parent_tables} - set(tables_of(step))


def _in_order(steps: tuple[Step, ...]) -> tuple[Step, ...]:
    """Each step comes as early as those that it reads from allow. The one that varies all others is last."""
    ordered: list[Step] = []
    waiting = sorted(steps, key=lambda step: step.name == sensitivity.STEP)
    sources = {step.name: {TABLES[name].step for name in readable_by(step.name) if name in TABLES} for step in steps}
    while waiting:
        names = {step.name for step in waiting}
        if not (ready := [step for step in waiting if not sources[step.name] & names]):
            raise ValueError(f"some of these steps read each other's tables: {sorted(names)}")
        ordered.append(ready[0])
        waiting.remove(ready[0])
    return tuple(ordered)


_DECLARED = [table for table in declared("TABLES") if isinstance(table, Table)]  # the others are input tables
_ON_HISTORIES = {table.step for table in _DECLARED if "people" in (table.name, *table.parent_tables)}

OF_REGISTRY = tuple(table for table in _DECLARED if table.step in _ON_HISTORIES)
"""The tables that SQL makes from patient rows."""

TABLES = {table.name: table if table.step in _ON_HISTORIES else _or_from_patients(table) for table in _DECLARED}
TABLES |= {table.name: table for table in uncertainty.tables(TABLES)}

STEPS = _in_order(declared("STEPS"))

COUNTS: tuple[Count, ...] = declared("COUNTS")
FOLLOWS: tuple[Follows, ...] = declared("FOLLOWS")
FOLLOWING_COUNTS: tuple[tuple[str, str], ...] = declared("FOLLOWING_COUNTS")
"""By table and column, counts that are dealt with by FOLLOWS, or by merging a curve's steps."""
MODELLED: tuple[str, ...] = declared("MODELLED")
"""Tables whose people are a model's, and not real ones."""
ON_REQUEST: tuple[str, ...] = declared("ON_REQUEST")
"""Tables whose columns' names are refused as strata only in the studies that ask for them."""
WITHOUT_COUNTS: tuple[str, ...] = declared("WITHOUT_COUNTS")
