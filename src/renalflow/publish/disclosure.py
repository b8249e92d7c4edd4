"""Disclosure control: everything published is read from the copy of the database that this module has been over."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from renalflow import sql
from renalflow.catalog import disclosure as declared
from renalflow.catalog.decisions.sensitivity import ANALYSED
from renalflow.catalog.disclosure import GRID, Follows
from renalflow.catalog.survival.durations import ON_MERGED_CURVES
from renalflow.catalog.tables import FOLLOWS, TABLES
from renalflow.publish.cache import Cache
from renalflow.publish.counts import DatabaseCounts, agree, stored
from renalflow.publish.published import HIDDEN_CELLS
from renalflow.rows import Rows
from renalflow.selection import address_of
from renalflow.study.publishing import Publish

_MOST_POINTS = 64
_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"
_COUNT_IN_TEXT = re.compile(
    rf"(?<![\w.,-]){_NUMBER}(?= (?:such |more )?(?:patient|case|death|event|row|time|claim)s?\b)"
    rf"|(?<=\(){_NUMBER}(?=\))|(?<=and count ){_NUMBER}"
)
_MASKED_ONE = re.compile(r"\* (?:such |more )?(?:patient-year|patient|case|death|event|row|time|claim)(?![\w-])")
"""The singular would give the count back."""
_TELLING = re.compile(
    rf"(?<=longest follow-up, ){_NUMBER}|(?<=observed before ){_NUMBER}|{_NUMBER}(?=% of the standard)"
)


def control(connection: sql.Connection, settings: Publish, cache: Cache) -> None:
    """Set the cells that may not be published to NULL in the connection's database, and list them."""
    connection.execute(f"CREATE TABLE {HIDDEN_CELLS} (table_name VARCHAR, row_id BIGINT, column_name VARCHAR)")
    if settings.suppress_below <= 1:
        return
    copy = _Copy(connection, settings.suppress_below)
    copy.read_curves_at_round_times()
    database_counts = DatabaseCounts(connection, copy.tables, settings)
    hidden = cache(database_counts.sums.digest(), lambda: database_counts.sums.solve().tolist())
    for count in database_counts.counts:
        cells = database_counts.cells[count.table, count.column]
        copy.hide(count.table, database_counts.goes_with(count), {row for row, cell in cells.items() if hidden[cell]})
    copy.follow_all(FOLLOWS)
    for name in ANALYSED:
        copy.follow_outcomes(name)
    copy.merge_steps()
    copy.follow(ON_MERGED_CURVES)
    copy.mask_text(
        {
            database_counts.sums.values[cell]
            for (table, _), cells in database_counts.cells.items()
            if table in declared.ACCOUNTS
            for cell in cells.values()
            if hidden[cell]
        }
    )
    copy.blank()


class _Copy:
    """The database, which keeps its values until `blank`, and the rows to hide of each column."""

    def __init__(self, connection: sql.Connection, threshold: int) -> None:
        self.connection, self.threshold = connection, threshold
        self.hidden: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
        types: dict[str, dict[str, str]] = defaultdict(dict)
        for schema, table, column, kind in connection.execute(
            "SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal AND "
            "database_name = current_database() AND schema_name <> 'lineage' ORDER BY 1, 2, column_index"
        ).fetchall():
            types[f"{schema}.{table}".removeprefix("main.")][column] = kind
        self.tables = {name: stored(name, columns) for name, columns in types.items()}
        self._curve_types = types.get("survival_curves", {})

    def _rows(self, query: str) -> set[int]:
        return {row for (row,) in self.connection.execute(query).fetchall()}

    def _among(self, rows: set[int]) -> str:
        """SQL for being one of these rows, until it is next asked for."""
        self.connection.register("chosen_rows", {"id": np.fromiter(rows, np.int64, len(rows))})
        return "rowid IN (FROM chosen_rows)"

    def hide(self, table: str, columns: list[str], rows: set[int]) -> None:
        for column in columns if rows else ():
            self.hidden[table][column] |= rows

    def follow_all(self, rules: Sequence[Follows]) -> None:
        """A rule is applied again if another has since hidden more of its source, so their order cannot matter."""

        def sources(rule: Follows) -> int:
            name, _, column = rule.source.rpartition(".")
            return len(self.hidden[name].get(column, ()))

        applied: dict[Follows, int] = {}
        while due := [rule for rule in rules if applied.get(rule) != sources(rule)]:
            for rule in due:
                self.follow(rule)
                applied[rule] = sources(rule)

    def follow(self, rule: Follows) -> None:
        name, _, column = rule.source.rpartition(".")
        sources = self.hidden[name].get(column, set())
        if rule.table not in self.tables or (rule.source and not sources):
            return
        table = self.tables[rule.table]
        where = rule.where.replace("$merged", str(GRID in self.tables))
        if rule.source:
            other = self.tables[name]
            shared = [key for key in table.keys if key in other.keys and key not in rule.but.split()]
            reference = (
                f"if(own.compared = {sql.text(key)}, own.reference = other.{sql.name(key)}::VARCHAR, {agree([key])})"
                for key in shared
            )
            strata = [key for key in shared if key != "age"]
            within = (f"(own.{key} IS NULL OR own.{key} = other.{key})" for key in map(sql.name, strata))
            where = where.replace(declared.REFERENCE, " AND ".join(reference))
            where = where.replace(declared.WITHIN, " AND ".join(within))
            on = agree(shared if rule.on is None else rule.on.split())
            rows = f"(FROM {other.source} WHERE {self._among(sources)})"
            query = (
                f"SELECT own.rowid FROM {table.source} AS own {'' if rule.having else 'SEMI'} JOIN {rows} AS other ON"
                f" {on} AND ({where})"
            )
            if rule.having:
                query += f" GROUP BY own.rowid, other.age HAVING {rule.having}"
        else:
            query = f"SELECT rowid FROM {table.source} AS own WHERE {where}"
        found = self._rows(query.replace("$threshold", str(self.threshold)))
        self.hide(rule.table, rule.columns.split() or table.values, found)

    def follow_outcomes(self, name: str) -> None:
        """Hide each row of a sensitivity analysis whose outcome is a hidden cell."""
        if name not in self.tables:
            return
        query = f"SELECT outcome, list(keys), list(rowid) FROM {name} GROUP BY 1"
        for outcome, addresses, rows in self.connection.execute(query).fetchall():
            source, _, column = outcome.partition(".")
            if hidden := self.hidden[source].get(column):
                table = self.tables[source]
                found = Rows.query(source, self.connection, f"FROM {table.source} WHERE {self._among(hidden)}")
                gone = {address_of({key: row[key] for key in table.keys}) for row in found}
                chosen = {row for row, address in zip(rows, addresses, strict=True) if (address or "") in gone}
                self.hide(name, self.tables[name].values, chosen)

    def read_curves_at_round_times(self) -> None:
        """If any step of a Kaplan-Meier curve is small, make GRID. Its times are not those of any patient's event."""
        small = " OR ".join(f"{name} BETWEEN 1 AND {self.threshold - 1}" for name in ("events", "censored", "at_risk"))
        if "survival_curves" not in self.tables or not sql.count(self.connection, f"survival_curves WHERE {small}"):
            return
        keys = ", ".join(sql.name(key) for key in self.tables["survival_curves"].keys if key != "time")
        ((longest,),) = self.connection.execute("SELECT max(time) FROM survival_curves").fetchall()
        step = 2.0 ** math.ceil(math.log2(max(longest, 1e-3) / _MOST_POINTS))
        self.connection.execute(f"""
            CREATE TEMPORARY TABLE {GRID} AS
            WITH steps AS (
                SELECT * REPLACE (sum(events) OVER run::BIGINT AS events, sum(censored) OVER run::BIGINT AS censored),
                    at_risk - events - censored AS "left", min(rowid) OVER (PARTITION BY {keys}) AS "first row"
                FROM survival_curves WHERE made_from = 'times' WINDOW run AS (PARTITION BY {keys} ORDER BY time)
            ),
            times AS (
                SELECT range * {step}::DOUBLE AS time FROM range(1, {_MOST_POINTS + 1}) UNION SELECT time FROM survival
            ),
            points AS (
                SELECT "first row", time FROM (SELECT "first row", max(time) AS last FROM steps GROUP BY 1), times
                WHERE time <= last + {step}
            )
            SELECT steps.* EXCLUDE ("left", "first row") REPLACE (points.time AS time)
            FROM points ASOF JOIN steps
                ON points."first row" = steps."first row" AND points.time * (1 + 1e-9) >= steps.time
            WHERE events > 0 AND ("left" >= {self.threshold} OR survival = 0)
            ORDER BY points."first row", points.time
        """)
        self.tables[GRID] = stored(GRID, self._curve_types)
        # The longest follow-up is one patient's time. If it ended in the event, it is not shown.
        last_died = self._rows(
            "SELECT own.rowid FROM survival_summary AS own SEMI JOIN survival_curves AS other ON other.time = "
            f"own.observed_to AND other.events BETWEEN 1 AND {self.threshold - 1} AND "
            + agree(self.tables["survival_summary"].keys)
        )
        self.hide("survival_summary", ["observed_to"], last_died)
        default = self._rows("SELECT rowid FROM survival_summary WHERE horizon = observed_to")
        self.hide("survival_summary", ["horizon"], last_died & default)

    def merge_steps(self) -> None:
        """Rebuild `survival_curves` from the points that stay. Published points keep their order, and come first."""
        if GRID not in self.tables:
            return
        keys = ", ".join(sql.name(key) for key in self.tables.pop(GRID).keys if key != "time")
        given = sorted(self._rows("SELECT rowid FROM survival_curves WHERE made_from <> 'times'"))
        for column, rows in self.hidden["survival_curves"].items():
            self.hidden["survival_curves"][column] = {at for at, row in enumerate(given) if row in rows}
        comments = self.connection.execute(
            "SELECT 'COLUMN survival_curves.' || '\"' || replace(column_name, '\"', '\"\"') || '\"', comment "
            "FROM duckdb_columns() WHERE table_name = 'survival_curves' AND database_name = current_database()"
        ).fetchall()
        self.connection.execute(f"""
            CREATE OR REPLACE TABLE survival_curves AS
            SELECT * EXCLUDE ("is merged", "old row") FROM (
                SELECT *, false AS "is merged", rowid AS "old row" FROM survival_curves WHERE made_from <> 'times'
                UNION ALL
                SELECT * REPLACE (
                    events - lag(events, 1, 0) OVER run AS events, censored - lag(censored, 1, 0) OVER run AS censored
                ), true, rowid
                FROM {GRID} WHERE NOT {self._among(self.hidden.pop(GRID, {}).get("events", set()))}
                WINDOW run AS (PARTITION BY {keys} ORDER BY time)
            ) ORDER BY "is merged", "old row";
            DROP TABLE {GRID}
        """)
        for what, comment in (*comments, ("TABLE survival_curves", TABLES["survival_curves"].description)):
            self.connection.execute(f"COMMENT ON {what} IS {sql.text(comment or '')}")
        merged = self._rows("SELECT rowid FROM survival_curves WHERE made_from = 'times'")
        self.hide("survival_curves", ["at_risk", "censored"], merged)

    def mask_text(self, repeated: set[float]) -> None:
        """Put * for a text's counts if one is small or `repeated`, or if its table has hidden cells.

        What a convention changed may be the difference of any two cells, so it goes if any is hidden.
        """
        any_hidden = any(rows for columns in self.hidden.values() for rows in columns.values())
        for table in self.tables.values():
            column = "message" if table.name == "warnings" else "note"
            if column not in table.columns:
                continue
            query = f"SELECT DISTINCT {column} FROM {table.source} WHERE regexp_matches({column}, '\\d')"
            touched, changes = any(self.hidden[table.name].values()), []
            for (text,) in self.connection.execute(query).fetchall():
                counts = [float(found.replace(",", "")) for found in _COUNT_IN_TEXT.findall(text)]
                masked = _TELLING.sub("*", text) if touched else text
                telling = touched or (any_hidden and text.startswith(declared.BY_CONVENTION))
                if telling or any(0 < count < self.threshold or count in repeated for count in counts):
                    masked = _MASKED_ONE.sub(r"\g<0>s", _COUNT_IN_TEXT.sub("*", masked))
                if masked != text:
                    changes.append((text, masked))
            if changes:
                sql.create(self.connection, "masks", ["before", "after"], changes)
                self.connection.execute(
                    f"UPDATE {table.source} AS own SET {column} = masks.after FROM masks WHERE own.{column} ="
                    " masks.before"
                )

    def blank(self) -> None:
        """A cell that is NULL already is not listed, and a count of zero stays."""
        for name, table in self.tables.items():
            alike: dict[frozenset[int], list[str]] = defaultdict(list)
            for column, rows in self.hidden[name].items():
                if rows and column in table.columns:
                    alike[frozenset(rows)].append(column)
            for chosen, columns in alike.items():
                among = self._among(set(chosen))
                goes = {c: f"{sql.name(c)} {'<> 0' if c in table.counts else 'IS NOT NULL'}" for c in columns}
                names = ", ".join(f"if({test}, {sql.text(column)}, NULL)" for column, test in goes.items())
                blanks = ", ".join(f"{sql.name(c)} = if({test}, NULL, {sql.name(c)})" for c, test in goes.items())
                self.connection.execute(
                    f"INSERT INTO {HIDDEN_CELLS} FROM (SELECT {sql.text(name)}, rowid, unnest([{names}]) AS hidden "
                    f"FROM {table.source} WHERE {among}) WHERE hidden IS NOT NULL; "
                    f"UPDATE {table.source} SET {blanks} WHERE {among}"
                )
