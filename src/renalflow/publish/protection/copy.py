"""The database while it is being protected: which cells are to be hidden or rounded, and which rows left out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from renalflow import sql
from renalflow.catalog import disclosure as declared
from renalflow.catalog.decisions.sensitivity import ANALYSED
from renalflow.catalog.disclosure import GRID, Count, Follows
from renalflow.catalog.tables import MODELLED
from renalflow.publish.counts import Stored, agree, counts_in, goes_with, stored
from renalflow.publish.published import HIDDEN_CELLS
from renalflow.rows import Rows
from renalflow.selection import address_of
from renalflow.study.publishing import Publish

Marks = dict[str, dict[str, set[int]]]
"""Row numbers, by table and column."""

_ABOUT_THE_COUNT = ("note", "limits_from")
"""Labels that would tell a count of none from one of few."""


def _no_marks() -> Marks:
    return defaultdict(lambda: defaultdict(set))


class Copy:
    """A hidden cell keeps its value, and every row its number, until `finish`."""

    def __init__(self, connection: sql.Connection, settings: Publish) -> None:
        self.connection, self.settings, self.threshold = connection, settings, settings.threshold
        self.hidden, self.rounded, self.coarse = _no_marks(), _no_marks(), _no_marks()
        """`coarse` figures get one digit fewer than their error supports."""
        self.left_out: dict[str, set[int]] = defaultdict(set)
        self.types: dict[str, dict[str, str]] = defaultdict(dict)
        for schema, table, column, kind in connection.execute(
            "SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal AND "
            "database_name = current_database() AND schema_name <> 'lineage' ORDER BY 1, 2, column_index"
        ).fetchall():
            self.types[f"{schema}.{table}".removeprefix("main.")][column] = kind
        self.tables = {name: stored(name, columns) for name, columns in self.types.items()}

    @property
    def counts(self) -> list[Count]:
        return counts_in(self.tables)

    def rows(self, query: str) -> set[int]:
        found = self.connection.execute(query.replace("$threshold", str(self.threshold))).fetchnumpy()
        return set(next(iter(found.values())).tolist())

    def where(self, table: str, condition: str) -> set[int]:
        return self.rows(f"SELECT rowid FROM {self.tables[table].source} AS own WHERE {condition}")

    def among(self, rows: set[int], name: str = "chosen_rows") -> str:
        """SQL for being one of these rows, until the same `name` is next asked for."""
        self.connection.register(name, {"id": np.fromiter(rows, np.int64, len(rows))})
        return f"rowid IN (FROM {name})"

    def hide(self, table: str, columns: Iterable[str], rows: set[int]) -> None:
        for column in columns if rows else ():
            self.hidden[table][column] |= rows

    def hide_count(self, count: Count, rows: set[int]) -> None:
        self.hide(count.table, goes_with(count, self.tables), rows)
        self.hide(count.table, () if count.hides else _ABOUT_THE_COUNT, rows)

    def add_note(self, table: str, rows: set[int], note: str) -> None:
        if rows and "note" in self.tables[table].columns:
            self.connection.execute(
                f"UPDATE {self.tables[table].source} SET note = concat_ws('; ', note, ?) WHERE {self.among(rows)}",
                [note],
            )

    def hide_zeros_in_sparse_tables(self) -> None:
        """Where most counts are small, none and few look alike."""
        for count in (count for count in self.counts if count.table not in declared.FIXED_ROWS):
            value = count.value or sql.name(count.column)
            small = self.where(count.table, count.small)
            if 2 * len(small & self.hidden[count.table][count.column]) > len(self.where(count.table, f"{value} > 0")):
                self.hide_count(count, self.where(count.table, f"{value} = 0"))

    def follow_all(self, rules: Sequence[Follows]) -> None:
        """A rule is applied again if another has since hidden more of its source, so their order cannot matter."""

        def sources(rule: Follows) -> int:
            name, _, column = rule.source.rpartition(".")
            return len(self.hidden[name].get(column, ()))

        applied: dict[Follows, int] = {}
        while due := [rule for rule in rules if applied.get(rule) != sources(rule)]:
            for rule in due:
                applied[rule] = sources(rule)
                self.follow(rule)
        for name in self.tables.keys() & ANALYSED:
            self._follow_outcomes(name)

    def follow(self, rule: Follows) -> None:
        if rule.table in self.tables:
            self.hide(
                rule.table,
                rule.columns.split() or self.tables[rule.table].values,
                self.rows_following(rule, self.hidden),
            )

    def rows_following(self, rule: Follows, marks: Marks) -> set[int]:
        """The rows of the rule's table that follow from the marked cells of its source."""
        where = rule.where.replace("$merged", str(GRID in self.tables))
        if not rule.source:
            return self.where(rule.table, where)
        name, _, column = rule.source.rpartition(".")
        if not (sources := marks[name].get(column)):
            return set()
        table, other = self.tables[rule.table], self.tables[name]
        query = (
            f"SELECT own.rowid FROM {table.source} AS own {'' if rule.having else 'SEMI'} JOIN (FROM {other.source}"
            f" WHERE {self.among(sources)}) AS other ON {matching(table, other, rule.on, rule.but, where)}"
        )
        if rule.having:
            query += f" GROUP BY own.rowid{', other.age' if 'age' in other.keys else ''} HAVING {rule.having}"
        return self.rows(query)

    def _follow_outcomes(self, name: str) -> None:
        """Hide each row of a sensitivity analysis whose outcome is a hidden cell."""
        query = f"SELECT outcome, list(keys), list(rowid) FROM {name} GROUP BY 1"
        for outcome, addresses, rows in self.connection.execute(query).fetchall():
            source, _, column = outcome.partition(".")
            if hidden := self.hidden[source].get(column):
                table = self.tables[source]
                found = Rows.query(source, self.connection, f"FROM {table.source} WHERE {self.among(hidden)}")
                gone = {address_of({key: row[key] for key in table.keys}) for row in found}
                chosen = {row for row, address in zip(rows, addresses, strict=True) if (address or "") in gone}
                self.hide(name, self.tables[name].values, chosen)

    def replace(self, name: str, query: str) -> None:
        """Make the table anew, with its comments."""
        table, ours = self.tables[name], "database_name = current_database() AND schema_name || '.' || table_name"
        comments = self.connection.execute(
            f"SELECT column_name, comment FROM duckdb_columns() WHERE {ours} IN ($1, 'main.' || $1) UNION ALL "
            f"SELECT NULL, comment FROM duckdb_tables() WHERE {ours} IN ($1, 'main.' || $1)",
            [name],
        ).fetchall()
        statements = [f"CREATE OR REPLACE TABLE {table.source} AS {query}"]
        for column, comment in comments:
            what = f"COLUMN {table.source}.{sql.name(column)}" if column else f"TABLE {table.source}"
            statements.append(f"COMMENT ON {what} IS {sql.text(comment or '')}")
        self.connection.execute("; ".join(statements))

    def _without_figures(self, table: Stored) -> set[int]:
        """Rows with no figure to show would say only that somebody is in them. A curve's rows go or stay together."""
        if table.name in (*declared.FIXED_ROWS, *MODELLED):
            return set()
        hidden = self.hidden[table.name]
        counts = [count for count in self.counts if count.table == table.name]
        settings = {name for count in counts for name in count.keeps.split()} - set(declared.OF_THE_GROUP)
        figures = [name for name in table.values if name not in settings]
        starred = set().union(*(hidden[name] for name in figures))
        if not starred:
            return set()
        tests = ", ".join(f"{sql.name(name)} IS NOT NULL AS c{at}" for at, name in enumerate(figures))
        rows, *filled = self.connection.execute(f"SELECT rowid, {tests} FROM {table.source}").fetchnumpy().values()
        shown = set().union(
            *(set(rows[has].tolist()) - hidden[name] for name, has in zip(figures, filled, strict=True))
        )
        if not starred - shown:
            return set()
        curve = ", ".join(["true", *(sql.name(key) for key in table.keys if key != "time")])
        return self.rows(
            f"SELECT rowid FROM {table.source} WINDOW curve AS (PARTITION BY {curve}) QUALIFY"
            f" bool_or({self.among(starred)}) OVER curve AND NOT bool_or({self.among(shown, 'shown_rows')}) OVER curve"
        )

    def finish(self) -> None:
        """Blank and list the hidden cells, and leave out rows. A hidden cell is listed even if it was NULL."""
        self.connection.begin()
        shortened = []
        for name, table in self.tables.items():
            hidden = {column: rows for column, rows in self.hidden[name].items() if rows and column in table.columns}
            if not hidden:
                continue
            used = self.connection.execute(f"SELECT count(COLUMNS(*)) FROM {table.source}").fetchall()[0]
            hidden = {
                column: hidden[column] for column, n in zip(table.columns, used, strict=True) if n and column in hidden
            }
            left_out = self.left_out[name] | self._without_figures(table)
            shortened += [name] if left_out and "." not in name else []
            kept = np.array(sorted(self.where(name, "true") - left_out), np.int64)
            flags = {column: np.isin(kept, np.fromiter(rows, np.int64, len(rows))) for column, rows in hidden.items()}
            marks = {f"hides {at}": flag for at, flag in enumerate(flags.values())}
            self.connection.register("marks", {"old": kept, "new": np.arange(len(kept)), **marks})
            cells = {column: f"own.{sql.name(column)}" for column in table.columns}
            cells |= {c: f"if(marks.{sql.name(mark)}, NULL, {cells[c]})" for c, mark in zip(flags, marks, strict=True)}
            listed = ", ".join(f"{cell} AS {sql.name(column)}" for column, cell in cells.items())
            self.replace(
                name,
                f"SELECT {listed} FROM {table.source} AS own JOIN marks ON marks.old = own.rowid ORDER BY marks.new",
            )
            for column, mark in zip(flags, marks, strict=True):
                self.connection.execute(
                    f"INSERT INTO {HIDDEN_CELLS} SELECT ?, new, ? FROM marks WHERE {sql.name(mark)}", [name, column]
                )
        if shortened:
            self.warn(f"{declared.LEFT_OUT} {', '.join(shortened)}. Do not add up the rows that are there.")
        self.connection.commit()

    def warn(self, message: str) -> None:
        if "warnings" in self.tables:
            self.connection.execute("INSERT INTO warnings (step, message) VALUES ('control_disclosure', ?)", [message])


def matching(table: Stored, other: Stored, on: str | None, but: str, where: str) -> str:
    """SQL for the rows `own` and `other` that a declaration pairs. See `Follows`."""
    shared = [key for key in table.keys if key in other.keys and key not in but.split()]
    reference = (
        f"if(own.compared = {sql.text(key)}, own.reference = other.{sql.name(key)}::VARCHAR, {agree([key])})"
        for key in shared
    )
    within = (f"(own.{key} IS NULL OR own.{key} = other.{key})" for key in (sql.name(k) for k in shared if k != "age"))
    where = where.replace(declared.REFERENCE, " AND ".join(reference)).replace(declared.WITHIN, " AND ".join(within))
    return f"{agree(shared if on is None else on.split())} AND ({where})"
