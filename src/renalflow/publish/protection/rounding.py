"""Rounding: with `publish.round_to`, of every count; by default, only of a national count that would else be hidden."""

import re
from statistics import NormalDist

from renalflow import sql
from renalflow.catalog.publishing.remade import REMADE, Remade
from renalflow.catalog.tables import FOLLOWS
from renalflow.publish.protection.copy import Copy, matching

_EXACT = re.compile(r"exact\((other\.)?(\w+)\)")


def hide_small_counts_and_round_the_rest(copy: Copy) -> None:
    for count in copy.counts:
        copy.hide_count(count, copy.where(count.table, f"{count.small} OR {count.few}"))
    for table in copy.tables.values():
        for column in table.counts:
            small = copy.where(table.name, f"{sql.name(column)} > 0 AND {sql.name(column)} < $threshold")
            copy.hide(table.name, [column], small)
            copy.rounded[table.name][column] = copy.where(table.name, f"{sql.name(column)} >= $threshold")


def show_large_counts(copy: Copy) -> None:
    """A rounded count gives no other back, so it stays unless its row is of few patients."""
    of_few = {name: set(rows) for name, rows in copy.left_out.items()}
    for count in copy.counts:
        few = f"{count.few} OR {count.small}" if count.column == "patients" else count.few
        of_few[count.table] = of_few.get(count.table, set()) | copy.where(count.table, few)
    for table, columns in copy.rounded.items():
        for column, rows in columns.items():
            copy.hidden[table][column] -= rows - of_few.get(table, set())


def _round_copies(copy: Copy) -> None:
    """Some tables repeat another's counts. Those of a rounded count are rounded too."""
    for rule in (rule for rule in FOLLOWS if rule.source and rule.table in copy.tables):
        table = copy.tables[rule.table]
        columns = set(table.counts) & set(rule.columns.split() or table.values)
        if columns and (rows := copy.rows_following(rule, copy.rounded)):
            for column in columns:
                copy.rounded[table.name][column] |= rows & copy.where(table.name, f"{sql.name(column)} >= $threshold")


def _define_macros(copy: Copy) -> None:
    """`lowest` and `highest` are the Poisson limits of a count, by Byar's formula."""
    level = copy.connection.execute("SELECT value::DOUBLE FROM lineage.settings WHERE key = 'confidence'").fetchall()
    z, step = NormalDist().inv_cdf(0.5 + level[0][0] / 2), copy.settings.step
    copy.connection.execute(f"""
        CREATE TEMPORARY MACRO rounded(n) AS round(n / {step}) * {step};
        CREATE TEMPORARY MACRO lowest(n) AS greatest(n * pow(1 - 1 / (9 * n) - {z} / (3 * sqrt(n)), 3), 1e-9);
        CREATE TEMPORARY MACRO highest(n) AS (n + 1) * pow(1 - 1 / (9 * n + 9) + {z} / (3 * sqrt(n + 1)), 3);
        CREATE TEMPORARY MACRO change(new, old) AS if(old > 0, new / old, 1)
    """)


def _remake(copy: Copy, rule: Remade) -> None:
    table = copy.tables[rule.table]

    def exact(found: re.Match[str]) -> str:
        name, row = (rule.source, "other") if found[1] else (rule.table, "own")
        return f"(SELECT {found[2]} FROM {sql.name('exact ' + name)} WHERE id = {row}.rowid)"

    figures = {column: _EXACT.sub(exact, value) for column, value in rule.figures.items() if column in table.columns}
    listed = ", ".join(f"{value} AS {column}" for column, value in figures.items())
    rows = f"{table.source} AS own WHERE {rule.where}"
    if rule.source:
        other = copy.tables[rule.source]
        rows = (
            f"{table.source} AS own JOIN {other.source} AS other ON {matching(table, other, rule.on, '', rule.where)}"
        )
    changes = ", ".join(f"{column} = coalesce(new.{column}, old.{column})" for column in figures)
    copy.connection.execute(
        f"UPDATE {table.source} AS old SET {changes} FROM (SELECT own.rowid AS id, {listed} FROM {rows}) AS new"
        " WHERE old.rowid = new.id"
    )


def round_counts_and_remake_figures(copy: Copy) -> None:
    if not copy.settings.round_to:
        _round_copies(copy)
    changed = {name for name, columns in copy.rounded.items() if any(columns.values()) and name in copy.tables}
    rules = [rule for rule in REMADE if {rule.table, rule.source or rule.table} <= copy.tables.keys()]
    rules = [rule for rule in rules if changed or rule.always]
    if changed or rules:
        _define_macros(copy)
    for name in {rule.table for rule in rules} | {rule.source for rule in rules if rule.source}:
        table = copy.tables[name]
        kept = ", ".join(["rowid AS id", *map(sql.name, table.counts)])
        copy.connection.execute(
            f"CREATE TEMPORARY TABLE {sql.name('exact ' + name)} AS SELECT {kept} FROM {table.source}"
        )
    for name in sorted(changed):
        for column, rows in copy.rounded[name].items():
            cell = sql.name(column)
            copy.connection.execute(
                f"UPDATE {copy.tables[name].source} SET {cell} = rounded({cell}) WHERE {copy.among(rows)}"
            )
    for rule in rules:
        _remake(copy, rule)
    if changed and not copy.settings.round_to:
        _say_which(copy, changed)


def _say_which(copy: Copy, tables: set[str]) -> None:
    """Among exact counts a rounded one must be marked. Beside a nested cohort's exact one, it is not shown at all."""
    how = f"from counts rounded to the nearest {copy.settings.step}"
    for name in tables:
        rows = set().union(*copy.rounded[name].values())
        copy.add_note(name, rows, how)
    for count in (count for count in copy.counts if count.national == "figures"):
        copy.hide(count.table, [count.column], copy.rounded[count.table][count.column])
    names = ", ".join(name for name in copy.types if name in tables and "." not in name)
    copy.warn(f"National figures that would give back a small count are {how}, in: {names}.")
