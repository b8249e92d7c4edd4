"""The catalog's joins as SQL. The row being explained is `o`, ours, and its parent's is `t`, theirs.

catalog/schema.py defines the terms.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from renalflow import sql
from renalflow.analyses.strata import label_columns
from renalflow.audit.snapshot import ID, Snapshot
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.schema import KNOWN, PATIENT, STRATA, Latest, NondiabeticBelow, Parent
from renalflow.catalog.tables import TABLES
from renalflow.names import TOTAL, UNKNOWN, column_name, not_diabetic

_ITEM = re.compile(r"([^<>=~?+]+)(<=|>=|<|=|~~|~|\?|\+)?(.*)")
_FOREVER = "1e9"


def holds(column: str, wanted: object) -> str:
    """The condition that a column has this value, or one of a tuple of values."""
    if wanted == KNOWN:
        return f"{column} IS NOT NULL"
    options = wanted if isinstance(wanted, tuple) else (wanted,)
    return (
        "("
        + " OR ".join(
            f"{column} IS NULL" if v is None else f"{column} IS NOT DISTINCT FROM {sql.text(v)}" for v in options
        )
        + ")"
    )


def _plain(label: str) -> str:
    return f"regexp_replace(lower({label}::VARCHAR), '[\\s_-]+', '_', 'g')"


@dataclass
class Match:
    """One parent's join, for those of our rows that have the `shape`: a value for each column, or None for NULL.

    `theirs` is the parent's table expression, `conditions` join the two, and `selecting` names the parent's columns
    that they look at.
    """

    snapshot: Snapshot
    table: str
    parent: Parent
    source: str
    theirs: str
    columns: list[str]
    shape: Mapping[str, Any]
    conditions: list[str] = field(default_factory=list)
    selecting: list[str] = field(default_factory=list)
    recoded: dict[str, str] = field(default_factory=dict)

    def _their(self, name: str) -> str | None:
        return next((stored for stored in self.columns if column_name(stored) == column_name(name)), None)

    def _our(self, name: str) -> str | None:
        """Our column as SQL; None if it is NULL or absent, which both mean "all"."""
        stored = next((stored for stored in self.shape if column_name(stored) == column_name(name)), None)
        return f"o.{sql.name(stored)}" if stored and self.shape[stored] is not None else None

    def _strata(self, named: set[str]) -> list[str]:
        found = []
        for table in (self.table, self.source):
            if table in TABLES:
                stored = self.snapshot.columns(table)
                found += [*TABLES[table].strata(stored), *{"year", "age"} & set(stored)]
        return [name for name in dict.fromkeys(sorted(found)) if column_name(name) not in named]

    def _ages_meet(self) -> str:
        ours_to = f"coalesce(o.age_to, {_FOREVER})"
        meet = f"t.age_from <= {ours_to} AND coalesce(t.age_to, {_FOREVER}) >= o.age_from"
        if "exact_age" in self.columns:
            meet = (
                f"CASE WHEN t.exact_age IS NULL THEN {meet} ELSE floor(t.exact_age) BETWEEN o.age_from AND"
                f" {ours_to} END"
            )
        for_all = f"'{TOTAL}'"
        if self.source not in TABLES and "itemised" in INPUTS[self.source.removeprefix("inputs.")].rows:
            for_all += f", '{UNKNOWN}'"
        return f"({meet} OR t.age = o.age OR t.age IN ({for_all}))"

    def _equal(self, stored: str, ours: str | None) -> None:
        theirs = self.recoded.get(stored, f"t.{sql.name(stored)}")
        if ours is None:
            for_all = "" if self.source in TABLES else f" OR {theirs}::VARCHAR IN ('{TOTAL}', '{UNKNOWN}')"
            if self.parent.match == "same":
                self.conditions.append(f"({theirs} IS NULL{for_all})")
        elif stored == "age" and ours == self._our("age"):
            self.conditions.append(self._ages_meet())
        elif self.source in TABLES and stored not in ("treatment", "cohort", "measure", "health_state"):
            self.conditions.append(f"{theirs} = {ours}")
        else:
            self.conditions.append(f"{_plain(theirs)} = {_plain(ours)}")

    def _neighbours(self, ours: str, by_midpoint: bool) -> None:
        point = "onset_age" if by_midpoint and "onset_age" in self.columns else "age_from"
        others = ", ".join(["1", *(sql.name(key) for key in self.snapshot.keys(self.source) if key != "age")])
        window = f"OVER (PARTITION BY {others} ORDER BY {point})"
        self.theirs = (
            f'(SELECT *, lag({point}) {window} AS "-before", lead({point}) {window} AS "-after"'
            f" FROM {self.theirs} WHERE age_from IS NOT NULL AND {point} IS NOT NULL)"
        )
        self.conditions.append(f'coalesce(t."-before" < {ours}, true) AND coalesce({ours} < t."-after", true)')

    def _levels(self, stored: str, rows: str) -> list[Any]:
        query = f"SELECT DISTINCT {sql.name(stored)} FROM {rows} WHERE {sql.name(stored)} IS NOT NULL ORDER BY 1"
        return [level for (level,) in self.snapshot.connection.execute(query).fetchall()]

    def _latest(self, stored: str, wanted: Latest) -> str:
        chosen, levels = self.snapshot.settings.get(wanted.setting), self._levels(stored, self.theirs)
        return sql.text(chosen.value if chosen and chosen.value else levels[-1]) if levels else "NULL"

    def _equal_or_usual(self, stored: str, ours: str | None) -> None:
        wanted = self.parent.where.get(stored)
        if self.parent.match == "over" and not isinstance(wanted, Latest):
            if ours and (levels := self._levels(stored, self.theirs)):
                self.conditions.append(f"(t.{sql.name(stored)} = {ours} OR NOT {holds(ours, tuple(levels))})")
            return
        value = self._latest(stored, wanted) if isinstance(wanted, Latest) else "NULL"
        if ours and (levels := self._levels(stored, self.theirs)):
            has = holds(ours, tuple(levels))
            if stored != "year" and "year" in self.columns:  # one year may have it, and another not
                has = (
                    f"EXISTS (FROM {self.theirs} AS peer WHERE peer.{sql.name(stored)} = {ours}"
                    " AND peer.year IS NOT DISTINCT FROM t.year)"
                )
            value = f"CASE WHEN {has} THEN {ours} ELSE {value} END"
        self.conditions.append(f"t.{sql.name(stored)} IS NOT DISTINCT FROM {value}")

    def _recode(self, stored: str, condition: str, label: str) -> None:
        """The rows are matched by the new label, and shown with their own."""
        self.recoded[stored] = f"(CASE WHEN {condition} THEN {sql.text(label)} ELSE t.{sql.name(stored)} END)"

    def _within(self, table: str) -> None:
        if self.source not in TABLES or not (rows := self.snapshot.rows(table)):
            return
        for name in self.snapshot.columns(table):
            if (stored := self._their(name)) and stored in TABLES[self.source].strata(self.columns):
                known = {column_name(level) for level in (*self._levels(name, rows), UNKNOWN)}
                lacking = tuple(level for level in self._levels(stored, self.theirs) if column_name(level) not in known)
                if lacking and stored == "race":
                    self._recode(stored, holds("t.race", lacking), UNKNOWN)
                elif lacking:
                    self.conditions.append(f"NOT {holds(f't.{sql.name(stored)}', lacking)}")

    def _item(self, item: str) -> None:
        kind, _, name = item.partition(":")
        if item == "?*":
            self.selecting += label_columns(self.source, self.columns)
        elif kind == "within":
            self._within(name)
        elif kind == "among":
            for stratum in (each for setting in self.snapshot.settings_under(name) for each in setting.value or ()):
                self._compare(column_name(stratum))
        elif kind == "like":
            for setting in self.snapshot.settings_under(name):
                if stored := self._their(setting.key.removeprefix(f"{name}.")):
                    self._equal(stored, sql.text(setting.value))
        else:
            self._compare(item)

    def _compare(self, item: str) -> None:
        left, operator, right = _ITEM.fullmatch(item).groups()  # type: ignore[union-attr]
        if left.startswith("["):
            left = self.shape[left.strip("[]")]
        if left.startswith(("first:", "last:")):
            end, _, name = left.partition(":")
            order = f"{sql.name(name)} {'ASC' if end == 'first' else 'DESC'} NULLS LAST, {ID}"
            self.theirs = f"(FROM {self.theirs} ORDER BY {order} LIMIT 1)"
            return
        if not (stored := self._their(left)):
            return
        ours = self._our(right or left)
        if ours or self.parent.match == "same":
            self.selecting.append(stored)
        if operator in (None, "="):
            if right and stored != "age" and ours and self.source in TABLES:
                ours = f"TRY_CAST({ours} AS {self.snapshot.layout(self.source)[stored].type})"
            self._equal(stored, ours)
        elif operator == "?":
            self._equal_or_usual(stored, ours)
        elif ours and operator == "+":
            self.conditions.append(f"t.{sql.name(stored)} - {ours} IN (0, 1)")
        elif ours and operator.startswith("~"):
            self._neighbours(ours, operator == "~~")
        elif ours and stored == "age":
            first = f"floor({ours})" if right else "o.age_from"
            self.conditions.append(
                f"t.age_from < {first}"
                if operator == "<"
                else f"coalesce(t.age_to, {_FOREVER}) >= {first} AND t.age_from IS NOT NULL"
            )
        elif ours:
            self.conditions.append(f"t.{sql.name(stored)} {operator} {ours}")

    def _where(self) -> None:
        for name, wanted in self.parent.where.items():
            if stored := self._their(name):
                if not isinstance(wanted, NondiabeticBelow):
                    self.selecting.append(stored)
                column = sql.name(stored)
                if isinstance(wanted, Latest):
                    if f"{name}?" not in self.parent.on:
                        self._equal_or_usual(stored, None)
                elif isinstance(wanted, NondiabeticBelow):
                    if self._our("age") and (label := not_diabetic(self._levels(stored, self.theirs))):
                        self._recode(stored, f"t.age_to < {int(self.snapshot.settings[wanted.setting].value)}", label)
                else:
                    self.theirs = f"(FROM {self.theirs} WHERE {holds(column, wanted)})"

    def join(self) -> "Match":
        self._where()
        items = [item for item in self.parent.on if item != STRATA and item != PATIENT]
        named = {
            self.shape[name.strip("[]")] if name.startswith("[") else name.lstrip("!")
            for name in (re.split("[<>=~?+]", item)[0] for item in items)
        }
        strata = self._strata(set(map(column_name, named))) if STRATA in self.parent.on else []
        for item in (item for item in items if not item.startswith("!")):
            self._item(item)
        for name in strata:
            if stored := self._their(name):
                if self._our(name):
                    self.selecting.append(stored)
                self._equal(stored, self._our(name))
        if (
            self.source == self.table
            and self.parent.match == "over"
            and set(self.parent.columns) & {self.shape.get("-column")}
        ):
            self.conditions.append(f"t.{ID} <> o.{ID}")
        return self
