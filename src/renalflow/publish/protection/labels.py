"""Labels that only a few patients bear. They may be free text, so they are published nowhere."""

from renalflow import sql
from renalflow.catalog.publishing.labels import BEARERS, NAMED_IN, OWN_LABELS, POOLED
from renalflow.catalog.tables import TABLES
from renalflow.publish.counts import Stored
from renalflow.publish.protection.copy import Copy


def _label_columns(copy: Copy, table: Stored) -> list[str]:
    """The keys whose values come from the data."""
    strata = TABLES[table.name].strata(table.columns) if table.name in TABLES else table.keys
    return [
        key
        for key in table.keys
        if (key in strata or key in OWN_LABELS)
        and key not in ("age", "measure", "cohort", "treatment")
        and copy.types[table.name][key] == "VARCHAR"
    ]


def _find_rare(copy: Copy) -> list[tuple[str, str]]:
    """A label is common if some table shows that enough patients bear it, and public if it has a population."""
    found, public = ["SELECT NULL::VARCHAR AS stratum, NULL::VARCHAR AS label, 0 AS patients"], []
    for bearers in (bearers for bearers in BEARERS if bearers.table in copy.tables):
        table = copy.tables[bearers.table]
        by = [key for key in bearers.within.split() if key in table.columns]
        by += [bearers.repeats] if bearers.repeats else []
        if set(bearers.needs.split()) <= set(table.columns):
            named = {sql.text(key): sql.name(key) for key in _label_columns(copy, table)} | dict(bearers.labels)
            groups = ", ".join(["1", "2", *by])
            found += [
                f"SELECT {stratum}, {label}, {bearers.patients} FROM {table.source} GROUP BY {groups}"
                for stratum, label in named.items()
            ]
    for table in copy.tables.values():
        if "population" in table.values:
            public += [
                f"EXCEPT SELECT {sql.text(key)}, {sql.name(key)} FROM {table.source} WHERE population > 0"
                for key in _label_columns(copy, table)
            ]
    copy.connection.execute(
        f"CREATE TEMPORARY TABLE rare AS SELECT stratum, label FROM ({' UNION ALL '.join(found)})"
        f" WHERE label IS NOT NULL GROUP BY ALL HAVING coalesce(max(patients), 0) < {copy.threshold} {' '.join(public)}"
    )
    return copy.connection.execute("FROM rare ORDER BY ALL").fetchall()


def _pool(copy: Copy, table: Stored, columns: list[str]) -> None:
    """Add up the rare labels' rows, in a table whose only figure is a count."""
    (count,) = map(sql.name, table.values)
    cells = {column: sql.name(column) for column in table.columns}
    for column in columns:
        is_rare = f"{cells[column]} IN (SELECT label FROM rare WHERE stratum = {sql.text(column)})"
        cells[column] = f"if({is_rare}, {sql.text(POOLED)}, {cells[column]})"
    relabelled = ", ".join(f"{cell} AS {sql.name(column)}" for column, cell in cells.items())
    total = f"sum({count})::{copy.types[table.name][table.values[0]]} AS {count}"
    listed = ", ".join(total if name == count else name for name in map(sql.name, table.columns))
    copy.replace(
        table.name,
        f'SELECT * EXCLUDE ("-first") FROM (SELECT {listed}, min("-row") AS "-first" FROM'
        f' (SELECT {relabelled}, rowid AS "-row" FROM {table.source}) GROUP BY ALL) ORDER BY "-first"',
    )


def withhold_rare(copy: Copy) -> list[tuple[str, str]]:
    """Pool rare labels where counts can be added, and elsewhere leave out their rows. Gives each with its stratum."""
    if not (rare := _find_rare(copy)):
        return []
    strata = [stratum for stratum, _ in rare]
    for table in copy.tables.values():
        columns = [column for column in _label_columns(copy, table) if column in strata]
        several = [column for column in columns if strata.count(column) > 1]
        if several and table.name in TABLES and len(table.values) == 1 and table.values == table.counts:
            _pool(copy, table, several)
        tests = [f"rare.stratum = {sql.text(column)} AND rare.label = own.{sql.name(column)}" for column in columns]
        tests += [test for needs, test in NAMED_IN.items() if set(needs.split()) <= set(table.columns) - set(columns)]
        for test in tests:
            copy.left_out[table.name] |= copy.where(table.name, f"EXISTS (FROM rare WHERE {test})")
        copy.hide(table.name, table.values, copy.left_out[table.name])
    return rare
