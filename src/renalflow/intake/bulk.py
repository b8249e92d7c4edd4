"""Streaming a large file of patients' rows through DuckDB, with no Python and no copy in memory.

The file's first rows settle how its numbers and dates are written. Every later row whose cells are plainly of those
forms is cast on its way to Parquet. The others keep their text, and join the first rows in the ordinary reading, so
the outcome is the same as for a small file.
"""

import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import duckdb

from renalflow import sql
from renalflow.catalog.fields import Field
from renalflow.intake import code_lists, codes, dates, numbers, placeholders
from renalflow.intake.casting import Caster
from renalflow.intake.grid import is_unreadable, trimmed
from renalflow.intake.identifiers import SPREADSHEET_DIGITS
from renalflow.intake.sheet import Direct
from renalflow.intake.stored import ODD, Bulk
from renalflow.names import EPOCHS, UNKNOWN, column_name

FIRST_ROWS = 5000

_VALUE = "\0"
"""No text in SQL can hold this."""


@dataclass(frozen=True)
class Quick:
    """SQL for a column's value, and for whether that can be trusted. The second calls the value _VALUE."""

    value: str
    plain: str = "true"


def _unsuspected(day: str) -> str:
    """The SQL condition that a date can be no placeholder. Most are settled by the first comparisons."""

    def none_of(days: tuple[str, ...]) -> str:
        return " AND ".join(f"{day} <> DATE '{each}'" for each in days)

    old = f"{day} >= DATE '{dates.FIRST_YEAR}-01-01' AND {none_of(placeholders.OLD)}"
    return (
        f"CASE WHEN {day} > DATE '{max(placeholders.OLD)}' THEN {day} < DATE '{placeholders.FAR_FROM}' AND"
        f" {none_of(placeholders.EPOCHS)} ELSE {old} END"
    )


class _Quickening:
    """It gathers the date `formats`, the `orders` of day and month, and the decimal `marks` that it has assumed."""

    def __init__(self, caster: Caster, direct: Direct) -> None:
        self._caster, self._direct = caster, direct
        self.formats: dict[str, str] = {}
        self.orders: dict[str, str] = {}
        self.marks: dict[str, str] = {}

    def _native(self, name: str, *kinds: str) -> str | None:
        at = self._caster.header.ours.get(name, -1)
        untouched = self._caster.cells[name] == f"c{at}"
        return f"t{at}" if untouched and self._direct.typed.get(at, "").startswith(kinds) else None

    def _date(self, field: Field, cell: str) -> Quick:
        within = _unsuspected(_VALUE)
        blank = "false" if field.required and not field.may_be_blank else f"{cell} = ''"
        if native := self._native(field.name, "DATE"):
            return Quick(native, f"CASE WHEN {native} IS NULL THEN {blank} ELSE {within} END")
        given = self._caster.date_format(field.name)
        evident = dates.evident_format(self._caster.date_spellings[field.name])
        form = evident or given if given in EPOCHS else given or evident
        if form in EPOCHS:
            days = f"TRY_CAST({cell} AS INTEGER)"
            value = f"DATE '{EPOCHS[form]}' + CASE WHEN regexp_full_match({cell}, '-?[1-9]\\d{{2,4}}') THEN {days} END"
        elif form and form != "%Y-%m-%d":
            value = "NULL::DATE" if re.search("%[^Ymdb]", form) else f"try_strptime({cell}, {sql.text(form)})::DATE"
            if re.search("%[Ymd]%[Ymd]", form):
                value = f"CASE WHEN strftime({value}, {sql.text(form)}) = {cell} THEN {value} END"
            if form != given and not form.startswith("%Y") and "%b" not in form:
                self.orders[field.name] = "day_first" if form.startswith("%d") else "month_first"
            self.formats[field.name] = form
        else:
            value = f"CASE WHEN {cell} LIKE '____-__-__' THEN TRY_CAST({cell} AS DATE) END"
        return Quick(value, f"({within} OR {blank})")

    def _number(self, field: Field, cell: str) -> Quick:
        within = f"{_VALUE} BETWEEN {field.least} AND {field.most}"
        if field.name in map(column_name, self._caster.source.units):
            return Quick("NULL::DOUBLE", "false")
        if native := self._native(field.name, "DOUBLE", "DECIMAL"):
            return Quick(f"{native}::DOUBLE", within)
        within += f" AND NOT contains({cell}, '_')"
        mark = self._caster.given_mark(field) or numbers.evident_mark(self._caster.marked.get(field.name, []))
        if not mark:
            return Quick(f"TRY_CAST({cell} AS DOUBLE)", f"{within} AND NOT contains({cell}, '.')")
        self.marks[field.name] = mark
        return Quick(f"TRY_CAST({cell if mark == '.' else f'''translate({cell}, ',.', '.x')'''} AS DOUBLE)", within)

    def _choice(self, field: Field, cell: str) -> Quick:
        arms = []
        for text in self._caster.spellings(field.name):
            try:
                if choice := codes.read_choice(text, field.choices) or field.default:
                    arms.append(f"WHEN {sql.text(text)} THEN {sql.text(choice)}")
            except codes.Unreadable:
                continue
        arms += [f"WHEN '{choice}' THEN '{choice}'" for choice in field.choices]
        return Quick(f"CASE {cell} {' '.join(arms)} END", f"{_VALUE} IS NOT NULL")

    def _lenient(self, field: Field, cell: str) -> Quick:
        """Only a blank, a whole number or a choice is plain."""
        if field.kind == "choice":
            value = self._choice(field, cell).value
        elif field.kind == "year":
            value = f"CASE WHEN regexp_full_match({cell}, '(19|20)\\d\\d') THEN {cell} END"
        elif field.name in map(column_name, self._caster.source.units):
            value = "NULL::DOUBLE"
        else:
            value = f"CASE WHEN regexp_full_match({cell}, '\\d\\d?') THEN TRY_CAST({cell} AS DOUBLE) END"
        return Quick(value, f"({_VALUE} IS NOT NULL OR {cell} = '')")

    def of(self, name: str) -> Quick:
        """A cell with spaces round it would slip past `values` and `missing`, so it is not plain."""
        quick, at = self._of_kind(name), self._caster.header.ours.get(name)
        if at is None or self._caster.cells[name] == f"c{at}":
            return quick
        return Quick(quick.value, f"{quick.plain} AND c{at} = {trimmed(f'c{at}')}")

    def _of_kind(self, name: str) -> Quick:
        field, cell = self._caster.table.field(name), self._caster.cells[name]
        if field.kind == "identifier":
            missing = (
                f"strlen({cell}) > 7 OR lower({cell}) NOT IN ({', '.join(map(sql.text, codes.MISSING_IDENTIFIERS))})"
            )
            ends = " AND ".join(f"ascii({end}) BETWEEN 33 AND 126" for end in (cell, f"{cell}[-1]"))
            heading = sql.text(self._caster.header.names.get(name, ""))
            is_data = f"{cell} <> {heading} AND NOT starts_with({cell}, '--')"
            is_data += f" AND NOT starts_with({cell}, '#') AND NOT contains({cell}, '+')"
            if not self._caster.spellings(name, f"strlen(cell) > {SPREADSHEET_DIGITS}", 1):
                is_data += f" AND strlen({cell}) <= {SPREADSHEET_DIGITS}"
            return Quick(f"nfc_normalize({cell})", f"{ends} AND ({missing}) AND {is_data}")
        if field.kind == "label":
            return Quick(f"coalesce(nullif({cell}, ''), '{UNKNOWN}')", f"NOT starts_with({cell}, '#')")
        if field.lenient and field.kind != "date":
            return self._lenient(field, cell)
        return {"date": self._date, "number": self._number, "choice": self._choice}[field.kind](field, cell)

    def rest(self, plain_rows: str) -> Caster | None:
        """A caster for the other rows, to which the plain ones are evidence; None if that overturns an assumption."""
        connection = self._caster.connection

        @cache
        def streamed(name: str) -> list[str]:
            column, is_date = sql.name(name), self._caster.table.field(name).kind == "date"
            if is_date:
                written = f"strftime(day, {sql.text(self.formats.get(name, '%Y-%m-%d'))})"
                query = f"SELECT coalesce({written}, '') FROM (SELECT DISTINCT {column} AS day FROM {plain_rows})"
            elif mark := self.marks.get(name):
                some = f"SELECT {column} AS n FROM {plain_rows} WHERE n <> trunc(n) LIMIT {codes.MOST_SPELLINGS}"
                query = f"SELECT DISTINCT replace(n::VARCHAR, '.', '{mark}') FROM ({some})"
            else:
                return []
            return [text for (text,) in connection.execute(query).fetchall()]

        rest = replace(self._caster, streamed=streamed)
        holds = [rest.date_order(name) == order for name, order in self.orders.items()]
        holds += [rest.decimal_mark(rest.table.field(name)) == mark for name, mark in self.marks.items()]
        return rest if all(holds) else None


def stream(caster: Caster, direct: Direct, path: Path) -> tuple[Caster, Bulk] | None:
    """`caster` has the file's first rows in `cells`, to which the odd rows are added.

    Return a caster for those, and the plain rows; or None if DuckDB cannot read the file as one record a line, or its
    first rows gave a false idea of the rest.
    """
    connection, header = caster.connection, caster.header
    quickening = _Quickening(caster, direct)
    columns = {name: quickening.of(name) for name in caster.cells}
    texts = [f"c{at}" for at in range(len(header.cells))]
    given = ", ".join([*(f"coalesce({text}, '') AS {text}" for text in texts), *(f"t{at}" for at in direct.typed)])
    values = ", ".join(f'{quick.value} AS "-{at}"' for at, quick in enumerate(columns.values()))
    named = {name: f'"-{at}"' for at, name in enumerate(columns)}
    checks = [quick.plain.replace(_VALUE, named[name]) for name, quick in columns.items()]
    for rule in caster.table.rules:
        if all(word in columns for word in re.findall(r"[a-z_]+", rule.broken)):
            checks.append(f"({re.sub('[a-z_]+', lambda word: named[word[0]], rule.broken)}) IS NOT TRUE")
    checks += [f"NOT {condition}" for condition in code_lists.unlisted(header, caster.source).values()]
    plain = " AND ".join([*checks, caster.kept])
    selected = ", ".join(f"{value} AS {sql.name(name)}" for name, value in named.items())
    query = (
        f"SELECT {selected}, CASE WHEN ({plain}) IS NOT TRUE THEN to_json([{', '.join(texts)}])::VARCHAR END AS {ODD}"
        f" FROM (SELECT *, {values} FROM (SELECT {given}, {len(texts)} AS width FROM {direct.rows}))"
    )
    try:
        written = connection.execute(f"COPY ({query}) TO {sql.text(path)} (FORMAT parquet)").fetchall()[0][0]
    except duckdb.Error as error:
        if not is_unreadable(error):
            raise
        return None
    if written != direct.count:
        return None
    later = f"{sql.parquet(path)} WHERE file_row_number >= {FIRST_ROWS}"
    cells = ", ".join(trimmed(f"cells[{at}]") for at in range(1, len(texts) + 1))
    odd = connection.execute(
        f"INSERT INTO cells SELECT line, {len(texts)}, {cells} FROM (SELECT file_row_number + {header.line + 1} AS"
        f" line, from_json({ODD}, '[\"VARCHAR\"]') AS cells FROM {later} AND {ODD} IS NOT NULL)"
    ).fetchall()[0][0]
    bulk = Bulk(path.name, header.sheet.name, header.line + 1, FIRST_ROWS, written - FIRST_ROWS - odd, list(columns))
    rest = quickening.rest(f"(FROM {later} AND {ODD} IS NULL)")
    return (rest, bulk) if rest else None
