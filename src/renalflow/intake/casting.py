"""Turning text cells into the types that the catalog declares.

Python reads each distinct spelling once, and DuckDB joins the answers to the rows. Plain numbers, which can
be as many as the rows, are left to DuckDB.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from renalflow import sql
from renalflow.catalog.fields import Field, InputTable
from renalflow.intake import codes, numbers
from renalflow.intake.ages import read_ages
from renalflow.intake.codes import Unreadable
from renalflow.intake.header import Header
from renalflow.names import UNKNOWN, column_name
from renalflow.problems import InputError, suggest
from renalflow.study.inputs import Source

Reading = str | float | Unreadable | None

_WHOLE_UNITS = ("cases", "people", "deaths", "patients")
_MOST_SPELLINGS = 20_000


@dataclass(frozen=True)
class Typed:
    """SQL for one column: its value, why it is at fault if it is, and any join that both need."""

    value: str
    fault: str = "NULL"
    join: str = ""


def _attempt(read: Callable[[str], Reading], texts: Iterable[str]) -> dict[str, Reading]:
    readings: dict[str, Reading] = {}
    for text in texts:
        try:
            readings[text] = read(text)
        except Unreadable as error:
            readings[text] = error
    return readings


@dataclass
class Caster:
    """Types the columns of the table `cells`. `kept` is the SQL condition for the rows that matter."""

    connection: sql.Connection
    table: InputTable
    source: Source
    setting: str
    header: Header
    kept: str

    @cached_property
    def cells(self) -> dict[str, str]:
        """SQL for each column's text, after the study's `values`, `missing` and `constants`."""
        cells = {field.name: sql.text(field.default) for field in self.table.fields if field.default}
        cells |= {name: f"c{position}" for name, position in self.header.ours.items()}
        cells |= {column_name(name): sql.text(value) for name, value in self.source.constants.items()}
        for key, names in (("values", self.source.values), ("units", self.source.units)):
            for name in names:
                if column_name(name) not in cells:
                    problem = f'{self.header.sheet.name} has no column that is our "{name}". {suggest(name, cells)}'
                    raise InputError(problem, f"{self.setting}.{key}.{name}")
        recoded = {column_name(name): values for name, values in self.source.values.items()}
        for name, cell in cells.items():
            changes = dict.fromkeys(self.source.missing, "") | recoded.get(name, {})
            arms = [
                f"WHEN {fold}({cell}) = {fold}({sql.text(old.strip())}) THEN {sql.text(new)}"
                for fold in ("", "lower")
                for old, new in changes.items()
            ]
            cells[name] = f"CASE {' '.join(arms)} ELSE {cell} END" if arms else cell
        for field in self.table.fields:
            if field.stand_in and field.name not in cells:
                cells[field.name] = field.stand_in.cell.format(cells[field.stand_in.column])
        return cells

    def _spellings(self, name: str, condition: str = "true", most: int | None = None) -> list[str]:
        query = (
            f"SELECT DISTINCT cell FROM (SELECT {self.cells[name]} AS cell FROM cells WHERE {self.kept}) "
            f"WHERE {condition}" + (f" ORDER BY hash(cell) LIMIT {most}" if most else "")
        )
        return [text for (text,) in self.connection.execute(query).fetchall()]

    def _looked_up(self, name: str, readings: Mapping[str, Reading]) -> Typed:
        lookup = f"lookup_{list(self.cells).index(name)}"
        rows = [
            (text, None, str(read)) if isinstance(read, Unreadable) else (text, read, None)
            for text, read in readings.items()
        ]
        sql.create(self.connection, lookup, ("spelling", "value", "fault"), rows)
        return Typed(
            f"{lookup}.value",
            f"{lookup}.fault",
            f"LEFT JOIN {lookup} ON {lookup}.spelling = {self.cells[name]}",
        )

    @cached_property
    def _marked(self) -> dict[str, list[str]]:
        """A sample of each number column's cells that hold a point or a comma."""
        return {
            name: self._spellings(name, "contains(cell, '.') OR contains(cell, ',')", _MOST_SPELLINGS // 10)
            for name in self.header.ours
            if self.table.field(name).kind == "number"
        }

    def _decimal_mark(self, field: Field) -> str:
        own = self._marked.get(field.name, [])
        everywhere = [text for texts in self._marked.values() for text in texts]
        if mark := self.source.decimal or numbers.evident_mark(own):
            return mark
        if not (doubtful := numbers.doubtful(own)):
            return "."
        whole = field.unit in _WHOLE_UNITS and field.name not in map(column_name, self.source.units)
        customs = {numbers.customary_mark(text, self.header.sheet.delimiter, whole) for text in doubtful}
        if mark := numbers.evident_mark(everywhere) or ("." if customs == {"."} else None):
            return mark
        where = f"cells WHERE {self.cells[field.name]} = {sql.text(doubtful[0])}"
        line = self.connection.execute(f"SELECT min(line) FROM {where}").fetchall()[0][0]
        raise InputError(
            f'{self.header.sheet.name}, line {line}, {self.header.cells[self.header.ours[field.name]]}: "{doubtful[0]}"'
            " could have a decimal mark or a thousands separator, and no other cell settles it. Set"
            f' {self.setting}.decimal to "." or ",".'
        )

    def _number(self, field: Field) -> Typed:
        mark, cell = self._decimal_mark(field), self.cells[field.name]
        unit = {column_name(name): unit for name, unit in self.source.units.items()}.get(field.name)
        power = numbers.UNITS[unit] if unit else 0
        plain = sql.text(r"-?\d{1,15}(\.\d+)?" if mark == "." else r"-?\d{1,15}")
        others = self._spellings(field.name, f"NOT regexp_full_match(cell, {plain})")
        looked_up = self._looked_up(
            field.name,
            _attempt(lambda text: numbers.read_number(text, mark, power, field.unit == "proportion"), others),
        )
        scaled = f"{cell} || 'e{power}'" if power else cell
        value = (
            f"TRY_CAST(CASE WHEN regexp_full_match({cell}, {plain}) THEN {scaled} ELSE {looked_up.value} END AS DOUBLE)"
        )
        faults = [looked_up.fault]
        if field.least is not None:
            under = "is negative" if field.least == 0 else f"is under {field.least:g}"
            faults.append(f"CASE WHEN {value} < {field.least} THEN '{under}' END")
        if field.most is not None:
            over = f"is over {field.most:g}"
            if field.most == 1 and not unit:
                over += f" (if the column is in per cent, add units: {{{field.name}: percent}})"
            faults.append(f"CASE WHEN {value} > {field.most} THEN {sql.text(over)} END")
        return Typed(value, f"coalesce({', '.join(faults)})", looked_up.join)

    def _label(self, field: Field) -> Typed:
        spellings = self._spellings(field.name, most=_MOST_SPELLINGS + 1)
        if len(spellings) > _MOST_SPELLINGS:
            return Typed(f"coalesce(nullif({self.cells[field.name]}, ''), '{UNKNOWN}')")
        return self._looked_up(field.name, {text: codes.read_label(text, field.name) for text in spellings})

    def typed(self, name: str) -> Typed:
        field = self.table.field(name)
        if field.kind == "label":
            return self._label(field)
        if field.kind == "age":
            ages = read_ages(self._spellings(name), self.header.sheet.name, self.table.of_patients)
            return self._looked_up(name, ages)
        if field.kind == "number":
            column = self._number(field)
        else:
            readers: dict[str, Callable[[str], Reading]] = {
                "year": codes.read_year,
                "flag": codes.read_flag,
                "choice": lambda text: codes.read_choice(text, field.choices),
            }
            column = self._looked_up(name, _attempt(readers[field.kind], self._spellings(name)))
        value = f"CAST({column.value} AS TINYINT)" if field.kind == "flag" else column.value
        if field.default:
            value = f"coalesce({value}, {sql.text(field.default)})"
        if field.may_be_blank or not field.required:
            return Typed(value, column.fault, column.join)
        return Typed(value, f"coalesce({column.fault}, CASE WHEN {value} IS NULL THEN 'has no value' END)", column.join)
