"""The catalog's declarations as edges between the columns and settings that one study really has."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from renalflow import sql
from renalflow.catalog.schema import ADDRESSED, EVERYTHING, Derivation, Parent
from renalflow.catalog.tables import TABLES
from renalflow.names import AGE_PARTS, SOURCE, column_name

_HELD = re.compile(r"\[(\w+)\]")

Edge = tuple[str, str, str, str | None, str]


@dataclass
class Edges:
    """`tables` gives each table as SQL. `reads` and `step_settings` say, by table, what its step could draw on."""

    connection: sql.Connection
    tables: Mapping[str, str]
    reads: Mapping[str, Collection[str]]
    step_settings: Mapping[str, Collection[str]]
    settings: Collection[str]

    def __post_init__(self) -> None:
        self._stored = {table: sql.columns(self.connection, rows) for table, rows in self.tables.items()}
        self._spelled = {key: column_name(f"{key}.") for key in self.settings}
        self._found: dict[str, list[str]] = {}
        self._values: dict[tuple[str, str], list[str]] = {}

    def _filled(self, table: str, text: str) -> Iterator[str]:
        """`[name]` stands for each value that the table has in that column."""
        if not (held := _HELD.search(text)):
            yield text
        elif held[1] in self._stored[table]:
            if (table, held[1]) not in self._values:
                query = f"SELECT DISTINCT {sql.name(held[1])}::VARCHAR FROM {self.tables[table]}"
                self._values[table, held[1]] = [v for (v,) in self.connection.execute(query).fetchall() if v]
            for value in self._values[table, held[1]]:
                yield from (text[: held.start()] + value + rest for rest in self._filled(table, text[held.end() :]))

    def _columns(self, table: str, source: str, names: Collection[str]) -> Iterator[tuple[str, str]]:
        wanted = {filled for name in names for filled in self._filled(table, name)}
        if EVERYTHING in names and source in TABLES:
            wanted = {column.name for column in TABLES[source].columns if column.derivations}
        elif EVERYTHING in names:
            wanted = set(self._stored[source]) - {*SOURCE, *AGE_PARTS}
        return ((source, name) for name in self._stored[source] if name in wanted)

    def _parents(self, table: str, parent: Parent) -> Iterator[tuple[str | None, str]]:
        if parent.table == EVERYTHING:
            for source in set(self.reads[table]) - set(TABLES):
                yield from self._columns(table, source, [EVERYTHING])
            yield from ((None, key) for step_key in self.step_settings[table] for key in self._keys(step_key))
            return
        for filled in self._filled(table, parent.table or table):
            source, _, column = filled.partition(".") if parent.table == ADDRESSED else (filled, "", "")
            if source in self.reads[table]:
                yield from self._columns(table, source, [column] if column else parent.columns)

    def _keys(self, key: str) -> list[str]:
        """The setting, or all those under it; or else the section above it that is switched off or empty."""
        if key not in self._found:
            wanted = column_name(f"{key}.")
            under = [name for name, spelled in self._spelled.items() if spelled.startswith(wanted)]
            self._found[key] = under or [name for name, spelled in self._spelled.items() if wanted.startswith(spelled)]
        return self._found[key]

    def _of(self, table: str, way: Derivation) -> Iterator[tuple[str | None, str]]:
        for parent in way.parents:
            yield from self._parents(table, parent)
        for key in (filled for named in way.settings for filled in self._filled(table, named)):
            yield from ((None, name) for name in self._keys(key))

    def all(self) -> set[Edge]:
        return {
            (table, column.name, way.formula, *parent)
            for table, stored in self._stored.items()
            if table in TABLES
            for column in TABLES[table].columns
            if column.name in stored
            for way in column.derivations
            for parent in self._of(table, way)
        }
