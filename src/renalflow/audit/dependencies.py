"""Everything that some cells follow from, or that follows from them. Sets of rows stay in DuckDB."""

from collections.abc import Callable, Collection, Iterator
from itertools import count
from typing import NamedTuple
from weakref import WeakKeyDictionary

from renalflow import sql
from renalflow.audit.links import Branch, branches, counted_in
from renalflow.audit.raw_cells import LISTED
from renalflow.audit.selectors import Selector, patient_inputs, selecting_columns, selectors
from renalflow.audit.snapshot import ID, Setting, Snapshot
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.schema import EVERYTHING
from renalflow.catalog.tables import TABLES
from renalflow.names import CELLS, WIDE_HEADER, column_name

Place = tuple[str, str]
"""A table and one of its columns."""

_NUMBERS = count()
_BRANCHES: WeakKeyDictionary[Snapshot, dict[Place, list[Branch]]] = WeakKeyDictionary()


class RawCell(NamedTuple):
    file: str
    line: int
    column: str


class CellSet:
    """Cells by table and column. Those added since a column was last taken are its fresh ones."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.name = snapshot, f"memory.main.cells_{next(_NUMBERS)}"
        self.sizes: dict[Place, int] = {}
        self._numbers: dict[Place, int] = {}
        snapshot.connection.execute(f"CREATE TABLE {self.name} (place INTEGER, id BIGINT, added BIGINT)")
        self.clock = 0
        self.added: dict[Place, int] = {}

    def ids(self, place: Place, since: int = 0) -> str:
        return f"SELECT id FROM {self.name} WHERE place = {self._numbers.get(place, -1)} AND added > {since}"

    def rows(self, place: Place, since: int = 0) -> str:
        return f"(FROM {self.snapshot.rows(place[0])} WHERE {ID} IN ({self.ids(place, since)}))"

    def add(self, table: str, columns: Collection[str], ids: str) -> None:
        """`ids` is a query for the rows' numbers."""
        self.clock += 1
        places = {self._numbers.setdefault((table, column), len(self._numbers)): (table, column) for column in columns}
        connection = self.snapshot.connection
        new = f"SELECT unnest({list(places)}) AS place, id FROM (SELECT DISTINCT * FROM ({ids})) AS found (id)"
        known = f"(FROM {self.name} WHERE place IN {list(places)})"
        if (
            places
            and connection.execute(
                f"INSERT INTO {self.name} SELECT *, {self.clock} FROM ({new}) ANTI JOIN {known} USING (place, id)"
            ).fetchall()[0][0]
        ):
            for number, size in connection.execute(
                f"SELECT place, count(*) FROM {self.name} WHERE added = {self.clock} GROUP BY 1"
            ).fetchall():
                self.sizes[places[number]] = self.sizes.get(places[number], 0) + size
                self.added[places[number]] = self.clock

    def close(self) -> None:
        self.snapshot.connection.execute(f"DROP TABLE {self.name}")


def _selected_from(table: str, branch: Branch) -> frozenset[str]:
    """The input tables whose selectors bear on all the branch's cells. One patient's rows pass them on to the cells."""
    return patient_inputs(() if TABLES[table].confidential else (link.table for link in branch.links))


class Sources:
    """The raw cells and settings that the cells of `rows` follow from. `unseen` are the tables not at hand."""

    def __init__(self, snapshot: Snapshot, table: str, column: str, condition: str) -> None:
        self.snapshot, self.cells = snapshot, CellSet(snapshot)
        self.settings: dict[str, Setting] = {}
        self.unseen: set[str] = set()
        self._selected: set[str] = set()
        self.cells.add(table, [column], f"SELECT {ID} FROM {snapshot.rows(table)} WHERE {condition}")
        order, taken = list(TABLES), dict[Place, int]()
        while fresh := [p for p, added in self.cells.added.items() if p[0] in TABLES and added > taken.get(p, 0)]:
            place = max(fresh, key=lambda p: (order.index(p[0]), snapshot.columns(p[0]).index(p[1])))
            rows = "memory.main.explained"
            snapshot.connection.execute(
                f"CREATE OR REPLACE TABLE {rows} AS {self.cells.rows(place, taken.get(place, 0))}"
            )
            taken[place] = self.cells.clock
            for branch in list(branches(snapshot, *place, rows)):
                self._follow(place[0], branch, rows)
        for place in [place for place in self.cells.sizes if place[0] not in TABLES]:
            if place[1] == "age" and (ends := snapshot.band_ends(place[0])):
                self.cells.add(
                    place[0], ["age"], f"SELECT ended_by FROM {ends} WHERE band IN ({self.cells.ids(place)})"
                )
            self.settings |= {setting.key: setting for setting in snapshot.reading_settings(*place)}
        for source in self._selected:
            for name in set(selecting_columns(snapshot, source).values()):
                self.settings |= {setting.key: setting for setting in snapshot.reading_settings(source, name)}

    def selectors(self) -> Iterator[Selector]:
        """The whole columns and rejected lines that decide which rows the patients have."""
        for table in sorted(self._selected):
            yield from selectors(self.snapshot, table)

    def _follow(self, table: str, branch: Branch, rows: str) -> None:
        self._selected |= _selected_from(table, branch) & self.snapshot.writers.keys()
        self.settings |= {setting.key: setting for setting in branch.settings}
        members = "memory.main.members"
        with_patients = any(link.by_patient for link in branch.links) and counted_in(
            self.snapshot, table, branch, rows, members
        )
        for link in branch.links:
            if link.theirs is None or (link.by_patient and not with_patients):
                self.unseen.add(link.table)
                continue
            ours = (
                f"(FROM {members} WHERE left_out_by IS NULL)"
                if link.by_patient
                else f"(FROM {rows} AS o WHERE {branch.applies})"
            )
            found = f"SELECT t.{ID} FROM {link.theirs} AS t SEMI JOIN {ours} AS o ON {link.condition}"
            self.cells.add(link.table, {*link.columns, *link.selecting}, found)

    def _in_file(self, table: str, file: str, column: str, header: str) -> str:
        """A row made from several has a figure's cells listed, and its labels on the lines of them all."""
        rows = self.cells.rows((table, column))
        theirs = WIDE_HEADER if header == f"[{WIDE_HEADER}]" else sql.text(header)
        own = f"SELECT source_file, source_line, {theirs} FROM {rows} WHERE source_file = {sql.text(file)}"
        if CELLS not in self.snapshot.columns(table):
            return own
        listed = f"(SELECT unnest({LISTED}) AS cell FROM {rows}) WHERE cell.file = {sql.text(file)}"
        if INPUTS[table.removeprefix("inputs.")].field(column).kind == "number":
            theirs, listed = "cell.column", f"{listed} AND cell.name = {sql.text(column)}"
        return f"{own} AND {CELLS} IS NULL UNION ALL SELECT cell.file, cell.line, {theirs} FROM {listed}"

    def query(self) -> str:
        """The raw cells as file, line and the file's own name for the column, in order."""
        parts = [
            self._in_file(table, file, column, header)
            for (table, file, column), header in self.snapshot.headers.items()
            if (table, column) in self.cells.sizes
        ]
        return f"SELECT DISTINCT * FROM ({' UNION ALL '.join(parts)}) ORDER BY ALL" if parts else "SELECT 1 WHERE false"

    def raw_cells(self) -> Iterator[RawCell]:
        found = self.snapshot.connection.execute(self.query())
        while rows := found.fetchmany(100_000):
            yield from map(RawCell._make, rows)


class Dependents:
    """The cells that follow from some cells, settings, and tables that are not at hand.

    Put the first in `cells`, and in `reselected` the input tables of which a selector is changed. Then call `spread`.
    `within` gives, for a place, SQL for the only rows that the change can have passed through, or None for any.
    """

    def __init__(self, snapshot: Snapshot, within: Callable[[Place], str | None] = lambda place: None) -> None:
        self.snapshot, self.cells, self._within = snapshot, CellSet(snapshot), within
        self.settings: set[str] = set()
        self.unseen: set[str] = set()
        self.reselected: set[str] = set()

    def _branches(self, table: str, column: str) -> list[Branch]:
        """Those of a whole column, found once for each snapshot."""
        known = _BRANCHES.setdefault(self.snapshot, {})
        if (table, column) not in known:
            known[table, column] = list(branches(self.snapshot, table, column, str(self.snapshot.rows(table))))
        return known[table, column]

    def _add(self, place: Place, ids: str) -> None:
        allowed = self._within(place)
        self.cells.add(place[0], [place[1]], f"({ids}) INTERSECT ({allowed})" if allowed else ids)

    def _pass_unseen(self, table: str) -> None:
        """Nothing is known of such a table's rows, so it is touched as a whole if anything that it draws on is."""
        touched = {name for name, _ in self.cells.sizes} | self.unseen
        keys = {
            setting.key
            for way in TABLES[table].derivations
            for key in way.settings
            for setting in self.snapshot.settings_under(key)
        }
        if touched & TABLES[table].parent_tables & self.snapshot.read_for(table) or keys & self.settings:
            self.unseen.add(table)

    def _may_be_touched(self, table: str, column: str, since: int | None) -> bool:
        """A quick look at the declaration, which spares most columns their queries."""
        ways = self.snapshot.layout(table)[column].derivations
        parents = {parent.table or table for way in ways for parent in way.parents}
        touched = {name for (name, _), added in self.cells.added.items() if added > (since or 0)} | self.unseen
        sections = {column_name(key.partition(".")[0]) for key in self.settings} if since is None else set()
        if since is None and self.reselected:
            if patient_inputs(parents) & self.reselected:
                return True
            touched |= self.reselected
        if any(name == EVERYTHING or "[" in name for name in parents):
            return bool(touched or sections)
        return bool(parents & touched or sections & {key.partition(".")[0] for way in ways for key in way.settings})

    def _follow(self, place: Place, branch: Branch, since: int | None) -> None:
        table, rows = place[0], str(self.snapshot.rows(place[0]))
        ours = f"(FROM {rows} AS o WHERE {branch.applies})"
        fresh = [
            (
                link,
                [
                    self.cells.ids((link.table, name), since or 0)
                    for name in (*link.columns, *link.selecting)
                    if self.cells.added.get((link.table, name), 0) > (since or 0)
                ],
            )
            for link in branch.links
        ]
        unseen = any(link.table in self.unseen for link in branch.links)
        settings = {setting.key for setting in branch.settings}
        if unseen or (since is None and (self.settings & settings or self.reselected & _selected_from(table, branch))):
            self._add(place, f"SELECT {ID} FROM {ours}")
            return
        patients = []
        for link, ids in (pair for pair in fresh if pair[1]):
            theirs = f"(FROM {link.theirs} WHERE {ID} IN ({' UNION ALL '.join(ids)}))"
            if link.by_patient:
                patients.append(f"SELECT {link.patient} FROM {theirs} AS t")
            else:
                self._add(place, f"SELECT o.{ID} FROM {ours} AS o SEMI JOIN {theirs} AS t ON {link.condition}")
        if patients:
            at_hand = counted_in(
                self.snapshot, table, branch, rows, "memory.main.members", " UNION ALL ".join(patients)
            )
            self._add(
                place, f"SELECT {ID} FROM " + ("memory.main.members WHERE left_out_by IS NULL" if at_hand else ours)
            )

    def spread(self) -> "Dependents":
        snapshot = self.snapshot
        for table in (table for table in snapshot.writers if table not in TABLES):
            for column in snapshot.columns(table):
                if self.settings & {setting.key for setting in snapshot.reading_settings(table, column)}:
                    self.cells.add(table, [column], f"SELECT {ID} FROM {snapshot.rows(table)}")
            for column in set(selecting_columns(snapshot, table).values()):
                if self.settings & {setting.key for setting in snapshot.reading_settings(table, column)}:
                    self.reselected.add(table)
            if (table, "age") in self.cells.sizes and (ends := snapshot.band_ends(table)):
                changed = self.cells.ids((table, "age"))
                self.cells.add(table, ["age"], f"SELECT band FROM {ends} WHERE ended_by IN ({changed})")
            if not snapshot.rows(table) and any(f"{key}.".startswith(f"{table}.") for key in self.settings):
                self.unseen.add(table)
        tables = [table for table in TABLES if table in snapshot.writers]
        last: dict[Place, int] = {}
        before = None
        while before != (now := (dict(self.cells.sizes), len(self.unseen))):
            before = now
            for table in tables:
                if not snapshot.rows(table):
                    self._pass_unseen(table)
                    continue
                for column in snapshot.layout(table):
                    since, last[table, column] = last.get((table, column)), self.cells.clock
                    if self._may_be_touched(table, column, since):
                        for branch in self._branches(table, column):
                            self._follow((table, column), branch, since)
        return self
