"""Streaming a large file of patients' rows through DuckDB, with no Python and no copy in memory.

The file's first rows settle how its numbers and dates are written. Every later row whose cells are plainly of those
forms is cast on its way to Parquet. The others keep their text, and join the first rows in the ordinary reading, so
the outcome is the same as for a small file.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import duckdb

from renalflow import sql
from renalflow.catalog.fields import Field
from renalflow.intake import code_lists, codes, dates
from renalflow.intake.casting import Caster
from renalflow.intake.grid import trimmed
from renalflow.intake.sheet import Direct
from renalflow.intake.stored import ODD, Bulk
from renalflow.names import EPOCHS, UNKNOWN, column_name
from renalflow.study.inputs import Source

FIRST_ROWS = 5000


@dataclass(frozen=True)
class Quick:
    """SQL for a column's value, and for whether that can be trusted. The second calls the value `{}`."""

    value: str
    plain: str = "true"


class _Quickening:
    """`settled` gathers the settings that the ordinary reading must then keep to."""

    def __init__(self, caster: Caster, direct: Direct) -> None:
        self._caster, self._direct = caster, direct
        self.settled: dict[str, object] = {}
        self._formats: dict[str, str] = {}

    def _native(self, name: str, *kinds: str) -> str | None:
        at = self._caster.header.ours.get(name, -1)
        untouched = self._caster.cells[name] == f"c{at}"
        return f"t{at}" if untouched and self._direct.typed.get(at, "").startswith(kinds) else None

    def _date(self, field: Field, cell: str) -> Quick:
        within = f"{{}} BETWEEN DATE '{dates.FIRST_YEAR}-01-01' AND DATE '{dates.LAST_YEAR}-12-31'"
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
            if not given and not form.startswith("%Y") and "%b" not in form:
                self._formats[field.name] = form
        else:
            value = f"CASE WHEN strlen({cell}) = 10 THEN TRY_CAST({cell} AS DATE) END"
        return Quick(value, f"({within} OR {blank})")

    def _number(self, field: Field, cell: str) -> Quick:
        within = f"{{}} BETWEEN {field.least} AND {field.most}"
        if field.name in map(column_name, self._caster.source.units):
            return Quick("NULL::DOUBLE", "false")
        if native := self._native(field.name, "DOUBLE", "DECIMAL"):
            return Quick(f"{native}::DOUBLE", within)
        if not (self._caster.marked[field.name] or self._caster.source.decimal):
            return Quick(f"TRY_CAST({cell} AS DOUBLE)", f"{within} AND NOT contains({cell}, '.')")
        mark = self.settled["decimal"] = self._caster.decimal_mark(field)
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
        return Quick(f"CASE {cell} {' '.join(arms)} END", "{} IS NOT NULL")

    def of(self, name: str) -> Quick:
        field, cell = self._caster.table.field(name), self._caster.cells[name]
        if field.kind == "identifier":
            missing = (
                f"strlen({cell}) > 7 OR lower({cell}) NOT IN ({', '.join(map(sql.text, codes.MISSING_IDENTIFIERS))})"
            )
            ends = " AND ".join(f"ascii({end}) BETWEEN 33 AND 126" for end in (cell, f"{cell}[-1]"))
            return Quick(cell, f"{ends} AND ({missing})")
        if field.kind == "label":
            recoded = not re.fullmatch(r"c\d+", cell) and name in self._caster.header.ours
            original = f"c{self._caster.header.ours.get(name)}"
            return Quick(
                f"coalesce(nullif({cell}, ''), '{UNKNOWN}')", f"{original} = {trimmed(original)}" if recoded else "true"
            )
        return {"date": self._date, "number": self._number, "choice": self._choice}[field.kind](field, cell)

    def source(self) -> Source:
        given = self._caster.source.date_format
        formats = {"date_format": self._formats | (given if isinstance(given, dict) else {})} if self._formats else {}
        return self._caster.source.model_copy(update=self.settled | formats)


def stream(caster: Caster, direct: Direct, path: Path) -> tuple[Bulk, Source] | None:
    """`caster` has the file's first rows in `cells`, to which the odd rows are added.

    Return the plain rows, and the source's settings for reading the rest alike; or None if DuckDB cannot read the
    file as one record a line.
    """
    connection, header = caster.connection, caster.header
    quickening = _Quickening(caster, direct)
    columns = {name: quickening.of(name) for name in caster.cells}
    texts = [f"c{at}" for at in range(len(header.cells))]
    given = ", ".join([*(f"coalesce({text}, '') AS {text}" for text in texts), *(f"t{at}" for at in direct.typed)])
    values = ", ".join(f'{quick.value} AS "-{at}"' for at, quick in enumerate(columns.values()))
    named = {name: f'"-{at}"' for at, name in enumerate(columns)}
    checks = [quick.plain.replace("{}", named[name], 1) for name, quick in columns.items()]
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
    except (duckdb.InvalidInputException, duckdb.ConversionException):
        written = -1
    if written != direct.count:
        path.unlink(missing_ok=True)
        return None
    later = f"{sql.parquet(path)} WHERE file_row_number >= {FIRST_ROWS}"
    cells = ", ".join(trimmed(f"cells[{at}]") for at in range(1, len(texts) + 1))
    odd = connection.execute(
        f"INSERT INTO cells SELECT line, {len(texts)}, {cells} FROM (SELECT file_row_number + {header.line + 1} AS"
        f" line, from_json({ODD}, '[\"VARCHAR\"]') AS cells FROM {later} AND {ODD} IS NOT NULL)"
    ).fetchall()[0][0]
    bulk = Bulk(path.name, header.sheet.name, header.line + 1, FIRST_ROWS, written - FIRST_ROWS - odd, list(columns))
    return bulk, quickening.source()
