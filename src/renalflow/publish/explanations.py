"""What a click on a figure shows. It is read from the published copy, so a hidden operand stays hidden."""

import math
import shlex
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from renalflow import sql
from renalflow.audit.arithmetic import Operand, shown, work_out
from renalflow.audit.links import Branch, Link, branches
from renalflow.audit.raw_cells import cells_of, in_words
from renalflow.audit.snapshot import ID, NUMBER, Snapshot
from renalflow.audit.withheld import WITHHELD
from renalflow.catalog.schema import EVERYTHING
from renalflow.catalog.tables import TABLES
from renalflow.figures import precise
from renalflow.names import WIDE_HEADER
from renalflow.publish.exhibits import protects
from renalflow.publish.published import HIDDEN, Published
from renalflow.rows import Key, Record, grouped

_FEW = 3
_MOST_LISTED = 20
_MOST_FURTHER = 2500
"""How many operands, beyond the figures on the page, get an explanation of their own."""
_ROUGHLY = 0.1
"""How far from a figure its formula may come, with rounded operands."""


def _text(value: object) -> str:
    return "NULL" if value is None else str(value) if value is HIDDEN else precise(value)


class Explanations:
    """Ask for each figure with `of`, then call `work_out`. Each column's rows are explained together."""

    def __init__(self, published: Published) -> None:
        self._published, self._snapshot = published, Snapshot(published)
        self._numbers: dict[tuple[str, str, int], int] = {}
        self._waiting: dict[tuple[str, str], dict[int, Record]] = defaultdict(dict)
        self._figures: list[Record] = []
        self._ways: list[Record] = []
        self._room = _MOST_FURTHER
        self._files, self._read_for = cache(self._files_under), cache(self._snapshot.read_for)

    def of(self, table: str, column: str, row: Record) -> int | None:
        """The number of the figure's explanation, if it can have one."""
        if not self._snapshot.layout(table)[column].derivations or row[column] is HIDDEN:
            return None
        if (key := (table, column, row[NUMBER])) not in self._numbers:
            self._numbers[key] = len(self._figures)
            self._figures.append({})
            self._waiting[table, column][row[NUMBER]] = row
        return self._numbers[key]

    def _keys(self, table: str, row: Record) -> list[str]:
        return [
            f"{name}={row[name]!r}" if isinstance(row[name], float) else f"{name}={row[name]}"
            for name in self._snapshot.keys(table)
            if row[name] not in (None, "")
        ]

    def _files_under(self, table: str, column: str) -> list[str]:
        """The raw files that any cell of the column can follow from."""
        seen, waiting = set(), [(table, column)]
        while waiting:
            if (place := waiting.pop()) in seen:
                continue
            seen.add(place)
            columns = TABLES[place[0]].columns if place[0] in TABLES else ()
            for parent in (
                p
                for c in columns
                if place[1] in (c.name, EVERYTHING) or "[" in place[1]
                for way in c.derivations
                for p in way.parents
            ):
                read = self._read_for(place[0])
                sources = (
                    read if parent.table == EVERYTHING or "[" in parent.table else read & {parent.table or place[0]}
                )
                waiting += [(source, name) for source in sources for name in parent.columns]
        return sorted({file for (source, file, _) in self._snapshot.headers if source in {name for name, _ in seen}})

    def _parents(self, link: Link, ours: str) -> dict[Key, list[Record]]:
        """By our row's number, the first of its parent's rows, each with the count of them all."""
        joined = f"FROM {ours} AS o JOIN {link.theirs} AS t ON {link.condition}"
        found = self._snapshot.records(
            f'WITH sizes AS (SELECT o.{ID} AS "-child", count(*) AS "-rows", min(t.{ID}) AS "-first" {joined} GROUP BY'
            f' 1) SELECT t.*, "-child", "-rows" {joined} JOIN sizes ON "-child" = o.{ID} AND ("-rows" <= {_MOST_LISTED}'
            f' OR t.{ID} = "-first") ORDER BY t.{ID}'
        )
        hidden = self._published.hidden(link.table)
        return grouped((row | dict.fromkeys(hidden.get(row[NUMBER], ()), HIDDEN) for row in found), ["-child"])

    def _operands(self, link: Link, rows: list[Record], own_keys: list[str]) -> Iterator[Record]:
        if rows and rows[0].get("-rows", 0) > _MOST_LISTED:
            yield {"name": f"{link.table}: {', '.join(link.columns)}", "place": f"{rows[0]['-rows']:,} rows"}
            return
        for row in rows:
            for column in link.columns:
                operand: Record = {
                    "name": column if link.own_row else f"{link.table.removeprefix('inputs.')}.{column}",
                    "value": _text(row[column]),
                }
                if link.table in TABLES:
                    keys = self._keys(link.table, row)
                    operand["place"] = " ".join(key for key in keys if key not in own_keys)
                    known = (link.table, column, row[NUMBER]) in self._numbers
                    if known or (len(rows) <= _FEW and self._room > 0):
                        self._room -= not known
                        operand["figure"] = self.of(link.table, column, row)
                elif cells := cells_of(row, column):
                    operand["place"] = in_words(cells)
                else:
                    header = self._snapshot.headers.get((link.table, row["source_file"], column))
                    header = row[WIDE_HEADER] if header == f"[{WIDE_HEADER}]" else header
                    operand["place"] = f"{row['source_file']}, line {row['source_line']}" + (
                        f", column {header}" if header else ""
                    )
                yield operand

    def _explain(self, table: str, column: str, branch: Branch, rows: dict[int, Record], ours: str) -> None:
        declared, ours = self._snapshot.layout(table)[column], f"(FROM {ours} AS o WHERE {branch.applies})"
        links = [link for link in branch.links if link.theirs and not link.by_patient]
        settings = [setting for setting in branch.settings if WITHHELD not in str(setting.value)]
        self._ways.append(
            {
                "name": f"{table}.{column}",
                "description": declared.description,
                "unit": self._published.filled(declared.unit),
                "formula": shown(branch.way.formula),
                "source": branch.way.source,
                "settings": [[s.key, str(s.value), s.is_default] for s in settings if s.value not in (None, [], {})][
                    : 2 * _MOST_LISTED
                ],
                "confidential": len(links) < len(branch.links),
                "files": self._files(table, column),
            }
        )
        parents = [None if link.own_row else self._parents(link, ours) for link in links]
        for (number,) in self._snapshot.connection.execute(f"SELECT {ID} FROM {ours} ORDER BY 1").fetchall():
            row, keys = rows[number], self._keys(table, rows[number])
            found = [[row] if by_row is None else by_row.get((number,), []) for by_row in parents]
            figure = self._figures[self._numbers[table, column, number]]
            figure |= {
                "way": len(self._ways) - 1,
                "value": _text(row[column]),
                "keys": shlex.join(keys),
                "operands": [
                    operand
                    for link, each in zip(links, found, strict=True)
                    for operand in self._operands(link, each, keys)
                ],
                **({"note": str(row["note"])} if row.get("note") else {}),
                **_filled(branch, links, found, row[column], protects(self._published)),
            }

    def _mark_hidden(self, table: str, column: str, rows: dict[int, Record]) -> None:
        """A hidden number is NULL in the copy, but must not choose the formula for rows that have none."""
        ways = self._snapshot.layout(table)[column].derivations
        for name in {name for way in ways for name, wanted in way.when.items() if wanted is None}:
            if hidden := [number for number, row in rows.items() if row.get(name) is HIDDEN]:
                self._snapshot.connection.execute(
                    f"UPDATE clicked SET {sql.name(name)} = 0 WHERE {ID} IN (SELECT unnest({hidden}))"
                )

    def work_out(self) -> Record:
        order = list(TABLES)
        while self._waiting:
            table, column = max(
                self._waiting,
                key=lambda place: (order.index(place[0]), self._snapshot.columns(place[0]).index(place[1])),
            )
            rows = self._waiting.pop((table, column))
            self._snapshot.connection.execute(
                f"CREATE OR REPLACE TEMPORARY TABLE clicked AS FROM {self._snapshot.rows(table)} WHERE {ID} IN (SELECT"
                f" unnest({list(rows)}))"
            )
            self._mark_hidden(table, column, rows)
            for branch in list(branches(self._snapshot, table, column, "clicked")):
                self._explain(table, column, branch, rows, "clicked")
        return {
            "command": shlex.join(["renalflow", "explain", self._published.about["study"]]),
            "ways": self._ways,
            "figures": self._figures,
        }


def _filled(branch: Branch, links: list[Link], found: list[list[Record]], value: object, rounded: bool) -> Record:
    """The formula with its numbers, where all are published and they give the figure, or if `rounded` nearly."""
    numbers: dict[str, Operand] = {setting.key.rpartition(".")[2]: setting.value for setting in branch.settings}
    for link, rows in zip(links, found, strict=True):
        numbers |= link.operands(rows)
    withheld = any(
        row[name] is HIDDEN for link, rows in zip(links, found, strict=True) for row in rows for name in link.columns
    )
    if not branch.way.arithmetic or withheld or not isinstance(value, int | float):
        return {}
    worked = work_out(branch.way.formula, numbers)
    if worked.value is None or not math.isclose(
        worked.value, value, rel_tol=_ROUGHLY if rounded else 1e-6, abs_tol=1e-9
    ):
        return {}
    exact = math.isclose(worked.value, value, rel_tol=1e-6, abs_tol=1e-9)
    return {"filled": worked.filled, "where": worked.aside} | ({} if exact else {"rough": True})
