"""The strata that a study names, and the names by which its tables refer to each other."""

from collections.abc import Iterable, Sequence

from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.schema import STRATA_KEYS
from renalflow.catalog.tables import OF_REGISTRY, ON_REQUEST, TABLES
from renalflow.names import AGE_PARTS, SOURCE, WIDE_HEADER, column_name
from renalflow.problems import InputError, listed, place, suggest
from renalflow.rows import Record, Rows

_RESERVED = {
    column.name
    for table in TABLES.values()
    if STRATA_KEYS in table.columns and table not in OF_REGISTRY and table.name not in ON_REQUEST
    for column in table.columns
} - {
    "age",
    "year",
    "cohort",
    "sex",
    "outcome",
} | {"patient_id", "days"}


def label_columns(table: str, columns: Iterable[str]) -> list[str]:
    """Those of a table's columns that can be strata."""
    if table in TABLES:
        return [
            *TABLES[table].strata(list(columns)),
            *(name for name in ("age", "year") if name in columns and name in {c.name for c in TABLES[table].columns}),
        ]
    source = INPUTS[table.removeprefix("inputs.")]
    kinds = ("label", "choice", "age", "year")
    return [
        name for name in columns if source.field(name).kind in kinds and name not in (*SOURCE, *AGE_PARTS, WIDE_HEADER)
    ]


def stored_names(table: str, columns: Sequence[str], strata: Iterable[str], setting: str) -> dict[str, str]:
    """For each stratum, the table's column that holds it."""
    labels = {column_name(name): name for name in label_columns(table, columns)}
    shown = table.removeprefix("inputs.")
    found = {}
    for name in strata:
        if column_name(name) not in labels:
            raise InputError(f'the table {shown} has no column "{name}" to group by. {suggest(name, labels)}', setting)
        if column_name(name) in _RESERVED:
            raise InputError(
                f'"{name}" cannot be a stratum, since results use that name or must not show it. '
                f"To group by it, rename it under inputs.{shown}.columns.",
                setting,
            )
        found[name] = labels[column_name(name)]
    return found


def refuse_own_columns(table: str, strata: Iterable[str], setting: str) -> None:
    """For a table of ON_REQUEST."""
    for name in strata:
        if column_name(name) in {column.name for column in TABLES[table].columns}:
            raise InputError(
                f'"{name}" cannot be a stratum, since the table {table} uses that name. To group by it, rename it'
                " under its input's `columns`.",
                setting,
            )


def with_strata(rows: Rows, strata: Iterable[str], setting: str) -> Rows:
    """The rows, with each stratum's column spelled as the study file spells it."""
    spelled = {stored: name for name, stored in stored_names(rows.name, rows.columns, strata, setting).items()}
    if "year" in spelled and "source_file" in rows.columns and (undated := rows.where(year=None).records):
        raise InputError(
            f"{place(undated[0])}, year: the cell has no year. Fill it in, or leave the row out with `where`."
        )
    if all(stored == name for stored, name in spelled.items()):
        return rows
    records = [{spelled.get(name, name): value for name, value in record.items()} for record in rows]
    return Rows(rows.name, [spelled.get(name, name) for name in rows.columns], records)


def has_column(rows: Rows, name: str) -> bool:
    return column_name(name) in map(column_name, rows.columns)


def union(*groupings: Iterable[str]) -> list[str]:
    """Every stratum of the groupings once, in order of first mention."""
    names = list(dict.fromkeys(name for grouping in groupings for name in grouping))
    if len(set(map(column_name, names))) < len(names):
        raise InputError(f"One column is spelled in two ways in the study file: {listed(names, 12)}. Use one spelling.")
    return names


def matching(name: object, choices: Iterable[str]) -> str | None:
    """The choice that is this name but for case, spaces and hyphens."""
    alike = [choice for choice in choices if column_name(str(choice)) == column_name(str(name))]
    return next((choice for choice in alike if choice == name), alike[0] if alike else None)


def respelled(rows: Rows, column: str, like: Iterable[str]) -> Rows:
    """The rows, with each label of the column spelled as in `like` where it is there."""
    alike: dict[str, list[str]] = {}
    for choice in like:
        alike.setdefault(column_name(str(choice)), []).append(choice)
    spelling = {
        label: matching(label, alike.get(column_name(str(label)), [])) or label for label in rows.distinct(column)
    }
    if all(old == new for old, new in spelling.items()):
        return rows
    return Rows(rows.name, rows.columns, [record | {column: spelling.get(record[column])} for record in rows])


def describe(labels: Record) -> str:
    return ", ".join(f"{name} {value}" for name, value in labels.items() if value is not None) or "everyone"
