"""The tree behind one number, as plain data: what `explain --json` prints."""

from collections.abc import Callable
from functools import partial
from typing import Any

from renalflow.audit.arithmetic import Operand, shown, work_out
from renalflow.audit.links import Branch, Link, branches, counted_in
from renalflow.audit.patients import MEMBERS, SURVIVAL_TIMES, followed_in, listed_members
from renalflow.audit.raw_cells import LISTED, cells_of
from renalflow.audit.snapshot import ID, NUMBER, Setting, Snapshot
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import TABLES
from renalflow.names import CELLS, WIDE_HEADER
from renalflow.rows import Record

Node = dict[str, Any]
"""`kind` is value, cell, setting, rows (several of one table), patients or withheld (a table not at hand)."""

_FEW = 3
_MOST_LISTED = 40
_MOST_VALUES = 45
_PATIENTS_WITHIN = 3


def _setting(setting: Setting) -> Node:
    return {"kind": "setting", "key": setting.key, "value": setting.value, "default": setting.is_default}


class Explainer:
    """With no `depth`, all of a small tree is shown, and of many rows the first is followed as an example.

    With one, every row is followed to that depth.
    """

    def __init__(self, snapshot: Snapshot, depth: int | None = None, most_values: int = _MOST_VALUES) -> None:
        self._snapshot, self._depth, self._most_values = snapshot, depth, most_values
        self._in_example = False
        self._seen: set[tuple[str, str, int]] = set()
        self._listed_rows: set[tuple[object, ...]] = set()
        self._listed_patients: set[tuple[str, int]] = set()

    def _labels(self, table: str, row: Record) -> Record:
        return {name: row[name] for name in self._snapshot.keys(table) if row[name] not in (None, "")}

    def _raw(self, table: str, column: str, row: Record, selecting: tuple[str, ...]) -> Node:
        field, file = INPUTS[table.removeprefix("inputs.")].field(column), row["source_file"]
        headers = self._snapshot.headers
        wide = (header := headers.get((table, file, column))) == f"[{WIDE_HEADER}]"
        cells = cells_of(row, column)
        return {
            "kind": "cell",
            "name": column,
            "value": row[column],
            "unit": self._snapshot.results.filled(field.unit),
            "file": file,
            "line": row["source_line"],
            "column": row[WIDE_HEADER] if wide else header,
            **({"wide": True} if wide else {}),
            **({key: cells[0][key] for key in ("file", "line", "column")} | {"cells": cells} if cells else {}),
            "selected_by": {
                headers[table, file, name]: row[name] for name in selecting if (table, file, name) in headers
            },
            "operands": [_setting(setting) for setting in self._snapshot.reading_settings(table, column)],
        }

    def _cells(self, link: Link, row: Record, level: int, follow: bool) -> list[Node]:
        if link.table not in TABLES:
            return [self._raw(link.table, column, row, link.selecting) for column in link.columns]
        return [self.value(link.table, column, row, level, follow) for column in link.columns]

    def _parent(self, link: Link, ours: str, level: int, whole: bool) -> tuple[list[Node], list[Record]]:
        """The nodes for one parent's rows; and those rows, all of them if `whole`."""
        matched = f"{link.theirs} AS t SEMI JOIN {ours} AS o ON {link.condition}"
        limit = "" if whole or self._depth is not None else f"LIMIT {_MOST_LISTED}"
        rows = self._snapshot.records(f'SELECT t.*, count(*) OVER () AS "-rows" FROM {matched} ORDER BY t.{ID} {limit}')
        if len(rows) <= _FEW:
            return [node for row in rows for node in self._cells(link, row, level, True)], rows
        size, everything = rows[0]["-rows"], self._depth is not None
        group: Node = {"kind": "rows", "table": link.table, "columns": list(link.columns), "count": size}
        identity = (link.table, link.columns, size, *(row[NUMBER] for row in rows))
        if identity in self._listed_rows:
            return [group | {"rows": [], "repeated": True}], rows
        self._listed_rows.add(identity)
        listed = rows if everything else rows[: _MOST_LISTED if size <= _MOST_LISTED else _FEW]
        example = not self._in_example
        self._in_example |= example
        group["rows"] = [self._cells(link, row, level, everything or (example and row is rows[0])) for row in listed]
        self._in_example &= not example
        if link.table not in TABLES:
            places = f"SELECT source_file AS file, source_line AS line FROM {matched}"
            if CELLS in self._snapshot.columns(link.table):
                places += (
                    f" UNION ALL SELECT cell.file, cell.line FROM (SELECT unnest({LISTED}) AS cell FROM {matched})"
                )
            spans = f"SELECT file, min(line) AS first, max(line) AS last FROM ({places})"
            group["files"] = self._snapshot.records(f"{spans} GROUP BY 1 ORDER BY 1")
        return [group], rows

    def _patients(self, table: str, row: Record, level: int, gather: Callable[[], bool]) -> Node:
        """`gather` makes the table MEMBERS, if it can."""
        node: Node = {"kind": "patients", "at_hand": bool(self._snapshot.rows("people"))}
        near = level <= _PATIENTS_WITHIN and not self._listed_patients
        if (table, row[NUMBER]) in self._listed_patients:
            return node | {"repeated": True}
        if node["at_hand"] and (near or self._depth is not None) and gather():
            self._listed_patients.add((table, row[NUMBER]))
            node |= listed_members(self._snapshot, self._depth is not None)
        return node

    def _operands(
        self, table: str, row: Record, branch: Branch, ours: str, level: int
    ) -> tuple[list[Node], dict[str, Operand] | None]:
        """The nodes under a value; and the numbers for its formula, unless some are not at hand."""
        nodes: list[Node] = []
        numbers: dict[str, Operand] = {s.key.rpartition(".")[2]: s.value for s in branch.settings}
        complete = True
        if any(link.by_patient for link in branch.links):
            gather = partial(counted_in, self._snapshot, table, branch, ours, MEMBERS, left_out=True)
            nodes.append(self._patients(table, row, level, gather))
        for link in (link for link in branch.links if link.table == SURVIVAL_TIMES and link.theirs and level == 1):
            if not link.own_row:
                gather = partial(followed_in, self._snapshot, table, branch.shape["-column"], row, link, ours)
                nodes.append(self._patients(table, row, level, gather))
                break
        for link in (link for link in branch.links if not link.by_patient):
            if link.theirs is None:
                nodes.append({"kind": "withheld", "table": link.table})
                complete = False
                continue
            found, rows = (
                (self._cells(link, row, level, True), [row])
                if link.own_row
                else self._parent(link, ours, level, branch.way.arithmetic)
            )
            nodes += found
            numbers |= link.operands(rows)
        return nodes + list(map(_setting, branch.settings)), numbers if complete else None

    def value(self, table: str, column: str, row: Record, level: int = 0, follow: bool = True) -> Node:
        """`row` is as the snapshot numbers it."""
        declared = self._snapshot.layout(table)[column]
        node: Node = {
            "kind": "value",
            "table": table,
            "name": column,
            "keys": self._labels(table, row),
            "value": row[column],
            "unit": self._snapshot.results.filled(declared.unit),
            "description": declared.description,
        }
        if row.get("note") and (level == 0 or row[column] is None):
            node["note"] = row["note"]
        if not declared.derivations:
            return node
        if (table, column, row[NUMBER]) in self._seen:
            return node | {"repeated": True}
        beside_the_point = declared.role == "label" and level > 0 and not TABLES[table].confidential
        enough = (
            len(self._seen) >= self._most_values or beside_the_point if self._depth is None else level >= self._depth
        )
        if enough or not follow:
            return node | {"more": True}
        self._seen.add((table, column, row[NUMBER]))
        ours = f"(FROM {self._snapshot.rows(table)} WHERE {ID} = {row[NUMBER]})"
        for branch in branches(self._snapshot, table, column, ours):
            node |= {"formula": shown(branch.way.formula), "source": branch.way.source or None}
            operands, numbers = self._operands(table, row, branch, ours, level + 1)
            if branch.way.arithmetic and numbers is not None:
                worked = work_out(branch.way.formula, numbers)
                node |= {"filled": worked.filled, "comes_to": worked.value, "where": worked.aside}
            node["operands"] = operands
        return node
