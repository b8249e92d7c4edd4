"""Tables with a row for each measure, such as qx and ex. Each measure is read by itself, and their rows are joined."""

import glob

from renalflow import sql
from renalflow.catalog.fields import InputTable
from renalflow.intake import remade
from renalflow.names import column_name
from renalflow.problems import InputError, suggest
from renalflow.study.inputs import Source

GIVES = "-gives"
"""In staged rows: the one column that such a row has a figure for."""

Measures = dict[str, remade.Row]
"""The rows that are to be joined, by the column that each gives."""


def _first(measures: Measures) -> remade.Row:
    return next(iter(measures.values()))


def by_measure(source: Source, table: InputTable, setting: str) -> dict[str, Source]:
    """For each of our columns that `long` names, the source that reads its rows alone."""
    if not (long := source.long):
        return {"": source}
    amounts = [field.name for field in table.fields if field.kind == "number"]
    if not long.values and not source.wide:
        raise InputError("name their column of figures in `values`.", f"{setting}.long")
    others = {name: values for name, values in source.where.items() if column_name(name) != column_name(long.names)}
    chosen = {value.casefold() for name in source.where.keys() - others.keys() for value in source.where[name]}
    sources = {}
    for ours, labels in long.columns.items():
        if ours not in amounts:
            raise InputError(
                f'{table.name} has no number "{ours}". {suggest(ours, amounts)}', f"{setting}.long.columns"
            )
        dashed = [label.replace(" - ", " \u2013 ") for label in labels]  # as a word processor leaves them
        kept = [label for label in dict.fromkeys([*labels, *dashed]) if not chosen or label.casefold() in chosen]
        changes: dict[str, object] = {
            "where": others | {long.names: kept},
            "ignore": [*source.ignore, glob.escape(long.names)],
            "constants": source.constants | {other: "" for other in long.columns if other != ours},
        }
        if source.wide:
            changes["wide"] = source.wide.model_copy(update={"values": ours})
        else:
            changes["columns"] = source.columns | {ours: long.values}
        sources[ours] = source.model_copy(update=changes)
    return sources


def _needed(ages: list[Measures]) -> list[Measures]:
    """Of one life table's ages. A download has a row for every age that any year has, and open bands of each."""
    filled = [age for age in ages if any(row[name] is not None for name, row in age.items())]
    starts = [_first(age)["age_from"] or 0 for age in filled]

    def is_needed(age: Measures) -> bool:
        start, is_open = _first(age)["age_from"], _first(age)["age_to"] is None
        if start is None:
            return True
        return age in filled and start == max(starts) if is_open else age in filled or start < max(starts)

    return list(filter(is_needed, ages)) if filled else []


def join_measures(connection: sql.Connection, table: InputTable, headers: remade.Headers) -> int:
    """In `staged`; returns the number of rows left out. A measure that comes twice starts another row, a repeat."""
    rows = remade.take(connection, GIVES)
    labels = [name for name in remade.labels_of(rows, table) if name != "age"]
    groups: dict[tuple[object, ...], dict[str, list[Measures]]] = {}
    for row in rows:
        same = groups.setdefault(tuple(row[name] for name in labels), {}).setdefault(row.get("age", ""), [{}])
        if row[GIVES] in same[-1]:
            same.append({})
        same[-1][row[GIVES]] = row
    kept: list[Measures] = []
    for group in groups.values():
        ages = [measures for same in group.values() for measures in same]
        kept += _needed(ages) if table.name == "life_table" else ages
    if rows and not kept:
        raise InputError(
            f"the rows of {rows[0]['source_file']} that are kept have no figures.", f"inputs.{table.name}.where"
        )
    cells = ([remade.cell(row, name, headers) for name, row in measures.items()] for measures in kept)
    remade.put(connection, list(map(remade.made_of, map(_first, kept), cells)))
    return len(rows) - sum(map(len, kept))
