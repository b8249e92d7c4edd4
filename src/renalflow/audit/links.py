"""Following the catalog from the cells of one column to their parents and settings. No table has code of its own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from renalflow import sql
from renalflow.audit.arithmetic import Operand
from renalflow.audit.matching import Match, holds
from renalflow.audit.snapshot import ID, Setting, Snapshot
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.schema import ADDRESSED, EVERYTHING, PATIENT, Derivation, Parent
from renalflow.catalog.tables import TABLES
from renalflow.names import AGE_PARTS, SOURCE, WIDE_HEADER, column_name
from renalflow.rows import Record

_HELD = re.compile(r"\[(\w+)\]")


@dataclass(frozen=True)
class Link:
    """To `columns` of the rows `t` of `theirs` for which `condition` holds, given our row `o`.

    `theirs` is None where the parent table is not at hand. `selecting` are an input table's columns that choose the
    rows. With `by_patient`, `o` stands for each patient counted in our row, as o.patient_number; `patient` is theirs.
    """

    table: str
    columns: tuple[str, ...]
    theirs: str | None
    condition: str = "true"
    selecting: tuple[str, ...] = ()
    by_patient: bool = False
    own_row: bool = False
    patient: str = ""

    def operands(self, rows: list[Record]) -> dict[str, Operand]:
        """The rows' numbers for a formula. A blank input cell has the value that the catalog gives it."""
        blanks = {} if self.table in TABLES else INPUTS[self.table.removeprefix("inputs.")].blanks
        return {
            name: [blanks.get(name) if row.get(name) is None else row[name] for row in rows]
            for name in (*blanks, *self.columns)
        }


@dataclass(frozen=True)
class Branch:
    """How a column is worked out in those rows `o` for which `applies` holds."""

    way: Derivation
    applies: str
    links: list[Link]
    settings: list[Setting]
    shape: dict[str, Any]


def _meets(snapshot: Snapshot, table: str, way: Derivation) -> str:
    """A condition is on a column of the row, or on a setting."""
    parts = ["true"]
    for name, wanted in way.when.items():
        if "." in name:
            found = snapshot.settings_under(name)
            value = found[0].value if found and found[0].key == name else None
            parts.append(str(value in (wanted if isinstance(wanted, tuple) else (wanted,))))
        else:
            parts.append(holds(f"o.{sql.name(name)}" if name in snapshot.columns(table) else "NULL", wanted))
    return " AND ".join(parts)


def _held(ways: tuple[Derivation, ...]) -> set[str]:
    texts = [text for way in ways for p in way.parents for text in (p.table, *p.columns, *p.on)]
    return set(_HELD.findall(" ".join([*texts, *(key for way in ways for key in way.settings)])))


def _columns(snapshot: Snapshot, table: str, names: tuple[str, ...]) -> tuple[str, ...]:
    stored = snapshot.columns(table)
    if not stored:
        return names
    if EVERYTHING not in names:
        return tuple(name for name in names if name in stored)
    if table in TABLES:
        return tuple(name for name, column in snapshot.layout(table).items() if column.derivations)
    return tuple(name for name in stored if name not in (*SOURCE, *AGE_PARTS, WIDE_HEADER))


def _addressed(snapshot: Snapshot, outcome: str) -> Link:
    table, _, column = outcome.partition(".")
    parts = [
        f"{sql.text(name + '=')} || "
        + (
            f"printf('%.15g', t.{sql.name(name)})"
            if snapshot.layout(table)[name].type == "DOUBLE"
            else f"t.{sql.name(name)}"
        )
        for name in snapshot.keys(table)
    ]
    return Link(table, (column,), snapshot.rows(table), f"concat_ws(', ', {', '.join(parts)}) = o.keys")


def _of_patient(snapshot: Snapshot, table: str, source: str, link: Link) -> Link:
    """The link, for the same patient's rows alone. Input rows know a patient by any of their identifiers."""
    theirs, selecting = link.theirs, link.selecting
    if theirs and "patient_number" not in snapshot.columns(source):
        aliases = snapshot.rows("aliases")
        theirs = (
            aliases
            and f'(SELECT given.*, aliases.patient_number AS "-patient" FROM {theirs} AS given'
            f" JOIN {aliases} AS aliases USING (patient_id))"
        )
    by_patient = "patient_number" not in snapshot.columns(table)
    if source not in TABLES:
        selecting += ("patient_id",)
    number = "t.patient_number" if "patient_number" in snapshot.columns(source) and source in TABLES else 't."-patient"'
    return Link(
        source,
        link.columns,
        theirs,
        f"{number} = o.patient_number AND {link.condition}",
        selecting,
        by_patient,
        patient=number,
    )


def _links(snapshot: Snapshot, table: str, parent: Parent, shape: dict[str, Any]) -> Iterator[Link]:
    def filled(text: str) -> str:
        return _HELD.sub(lambda found: str(shape[found[1]]), text)

    if parent.match == "row":
        yield Link(
            table,
            _columns(snapshot, table, tuple(map(filled, parent.columns))),
            snapshot.rows(table),
            f"t.{ID} = o.{ID}",
            own_row=True,
        )
    elif parent.table == ADDRESSED:
        yield _addressed(snapshot, shape["outcome"])
    elif parent.table == EVERYTHING:
        for source in sorted(snapshot.read_for(table) - set(TABLES)):
            yield Link(source, _columns(snapshot, source, (EVERYTHING,)), snapshot.rows(source))
    elif (source := filled(parent.table) or table) in snapshot.read_for(table):
        link = Link(source, _columns(snapshot, source, tuple(map(filled, parent.columns))), snapshot.rows(source))
        if link.theirs:
            match = Match(snapshot, table, parent, source, link.theirs, snapshot.columns(source), shape).join()
            selecting = () if source in TABLES else tuple(dict.fromkeys(match.selecting))
            link = Link(source, link.columns, match.theirs, " AND ".join(match.conditions) or "true", selecting)
        if link.columns:
            yield _of_patient(snapshot, table, source, link) if PATIENT in parent.on else link


def _parents(way: Derivation) -> Iterator[Parent]:
    """A method may group or pool an input's rows by any label. A patient's labels are followed through `traits`."""
    for parent in way.parents:
        by_any = not way.arithmetic and parent.table.startswith("inputs.") and PATIENT not in parent.on
        yield replace(parent, on=(*parent.on, "?*")) if by_any else parent


def _settings(snapshot: Snapshot, table: str, way: Derivation, shape: dict[str, Any]) -> list[Setting]:
    found = snapshot.step_settings(table) if any(parent.table == EVERYTHING for parent in way.parents) else []
    for key in way.settings:
        key = _HELD.sub(lambda held: str(shape[held[1]]), key)
        found += snapshot.settings_under(key)
    found += [original for setting in found for original in snapshot.originals(setting)]
    return list({setting.key: setting for setting in found}.values())


def branches(snapshot: Snapshot, table: str, column: str, rows: str) -> Iterator[Branch]:
    """`rows` are some of the table's, as SQL. They are divided by all that changes the joins.

    That is the derivation that applies, the values that it names in brackets, and which labels are NULL.
    """
    layout = snapshot.layout(table)
    ways = layout[column].derivations if column in layout else ()
    if not ways:
        return
    which = f"CASE {' '.join(f'WHEN {_meets(snapshot, table, way)} THEN {at}' for at, way in enumerate(ways))} END"
    held = _held(ways) & set(layout)
    joined = {
        column_name(word)
        for way in ways
        for parent in way.parents
        for item in parent.on
        for word in re.split(r"\W+", item)
    }
    names = [
        name
        for name, each in layout.items()
        if each.role == "key" or name in held or name in joined or name in TABLES[table].strata(list(layout))
    ]
    parts = [
        f"o.{sql.name(name)}::VARCHAR" if name in held else f"CASE WHEN o.{sql.name(name)} IS NOT NULL THEN '' END"
        for name in names
    ]
    for at, *values in snapshot.connection.execute(
        f"SELECT DISTINCT {', '.join([which, *parts])} FROM {rows} AS o ORDER BY ALL"
    ).fetchall():
        if at is not None:
            shape = dict(zip(names, values, strict=True)) | {"-column": column}
            applies = " AND ".join([f"{which} = {at}", *map(holds, parts, values)])
            links = [link for parent in _parents(ways[at]) for link in _links(snapshot, table, parent, shape)]
            yield Branch(ways[at], applies, links, _settings(snapshot, table, ways[at], shape), shape)


def counted_in(
    snapshot: Snapshot,
    table: str,
    branch: Branch,
    rows: str,
    into: str,
    patients: str | None = None,
    left_out: bool = False,
) -> bool:
    """Make the table `into`: for each of `rows`, the patients who count, and if asked those `left_out`.

    `patients` is SQL for the numbers of the only patients of interest. False if the patients are not at hand.
    """
    names = snapshot.keys(table)
    levels = snapshot.connection.execute(
        f"SELECT {', '.join(f'list(DISTINCT o.{sql.name(key)})' for key in names)} FROM {rows} AS o"
        f" WHERE {branch.applies}"
    ).fetchall()[0]
    cell = {key: level[0] for key, level in zip(names, levels, strict=True) if level and len(level) == 1}
    if not (found := snapshot.patients(table, cell if left_out else cell | {"left_out_by": None})):
        return False
    connection, members = found
    columns = sql.columns(connection, f"({members})")
    keys = [sql.name(key) for key in snapshot.keys(table) if key in columns and branch.shape[key] is not None]
    conditions = [f"t.{key} = o.{key}" for key in keys]
    if patients:
        conditions.append(f"t.patient_number IN ({patients})")
    connection.execute(
        f"CREATE OR REPLACE TABLE {into} AS SELECT o.{ID}, t.* FROM (FROM {rows} AS o WHERE {branch.applies}) AS o"
        f" JOIN ({members}) AS t ON {' AND '.join(conditions) or 'true'}"
    )
    return True
