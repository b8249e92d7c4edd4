"""Turning text cells into the types that the catalog declares.

Python reads each distinct spelling once, and DuckDB joins the answers to the rows. Plain numbers, which can
be as many as the rows, are left to DuckDB.
"""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import chain
from typing import Literal

from renalflow import sql
from renalflow.catalog.fields import Field, InputTable
from renalflow.fault_list import attempt
from renalflow.intake import births, code_lists, codes, dates, identifiers, numbers, periods, placeholders, swaps, units
from renalflow.intake.ages import read_ages
from renalflow.intake.codes import Unreadable
from renalflow.intake.header import Header
from renalflow.intake.label_counts import label_counts, read_cell_label
from renalflow.intake.sheet_cells import error_reason
from renalflow.names import UNKNOWN, column_name
from renalflow.problems import InputError, caution, listed, suggest
from renalflow.study.inputs import Period, Source

Reading = str | float | Unreadable | None

_WHOLE_UNITS = ("cases", "people", "deaths", "patients")
_YEARS_AHEAD = 10
_MOST_ARMS = 20
"""Up to this many respellings of a label need no join, of which a query can have only so many."""
_STRAY_DATES = 0.02
"""Up to this share of a column's spellings may be unsettled, and are then faulty cells rather than its format."""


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
            readings[text] = Unreadable(reason) if (reason := error_reason(text)) else error
    return readings


@dataclass
class Caster:
    """Types the columns of the table `cells`. `kept` is the SQL condition for the rows that matter.

    `streamed` gives a column's spellings in the rows of a large file that are not in `cells`, but bear on its format.
    """

    connection: sql.Connection
    table: InputTable
    source: Source
    setting: str
    header: Header
    kept: str
    period: Period
    streamed: Callable[[str], list[str]] = lambda _: []
    taken_as: dict[str, str] = dataclasses.field(default_factory=dict)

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
        decoded = code_lists.decoded(self.header, self.source)
        for name, cell in cells.items():
            own = dict(recoded.get(name, {}))
            worded = {} if name in decoded else self._worded(name, own)
            changes = dict.fromkeys(self.source.missing, "") | worded | own
            otherwise = f"CASE WHEN {cell} = '' THEN '' ELSE {sql.text(changes.pop('*'))} END" if "*" in own else cell
            otherwise = f"coalesce({decoded[name]}, {otherwise})" if name in decoded else otherwise
            arms = [
                f"WHEN {fold}({cell}) = {fold}({sql.text(old.strip())}) THEN {sql.text(new)}"
                for fold in ("", "lower")
                for old, new in changes.items()
            ]
            cells[name] = f"CASE {' '.join(arms)} ELSE {otherwise} END" if arms else otherwise
        for field in self.table.fields:
            if field.stand_in and field.name not in cells and field.stand_in.column in cells:
                cells[field.name] = field.stand_in.cell.format(cells[field.stand_in.column])
            elif field.lenient and field.name in cells:
                cells[field.as_written] = cells[field.name]
            if field.detailed and code_lists.has_details(self.header, self.source, field.name):
                cells[field.name], cells[field.in_detail] = code_lists.split_detail(cells[field.name])
            if field.partial and field.required:
                cells.setdefault(field.name, "''")
        return cells

    def _worded(self, name: str, recoded: dict[str, str]) -> dict[str, str]:
        """A statistical file's words for a column's codes. Numbers, dates and a flag of 0 and 1 keep their codes,
        but for those whose word is recoded or says that the value is missing."""
        words = self.header.sheet.labels.get(self.header.ours.get(name, -1), {})
        kind = self.table.field(name).kind
        ours = {old.lower(): new for old, new in (dict.fromkeys(self.source.missing, "") | recoded).items()}
        words = {code: word for code, word in words.items() if code not in self.source.missing}
        if kind not in ("label", "choice", "age", "flag") or (kind == "flag" and set(words) <= {"0", "1"}):
            return {
                code: ours.get(word.lower(), "")
                for code, word in words.items()
                if word.lower() in ours or (word.lower() not in ("", "none") and codes.is_missing(word))
            }
        return {code: ours.get(word.lower(), ours.get("*", word)) for code, word in words.items()}

    def spellings(self, name: str, condition: str = "true", most: int | None = None) -> list[str]:
        query = (
            f"SELECT DISTINCT cell FROM (SELECT {self.cells[name]} AS cell FROM cells WHERE {self.kept}) "
            f"WHERE {condition}" + (f" ORDER BY hash(cell) LIMIT {most}" if most else "")
        )
        return [text for (text,) in self.connection.execute(query).fetchall()]

    def _place(self, name: str, cell: str, text: str) -> str:
        is_spread = self.header.spread and self.header.spread.values == name
        theirs = f"c{len(self.header.cells) + 2}" if is_spread else sql.text(self.header.names.get(name, name))
        query = f"SELECT line, {theirs} FROM cells WHERE {cell} = {sql.text(text)} ORDER BY ALL LIMIT 1"
        line, column = self.connection.execute(query).fetchall()[0]
        return f"{self.header.sheet.name}, line {line}, {column}"

    def _looked_up(self, name: str, readings: Mapping[str, Reading], cell: str | None = None) -> Typed:
        lookup = f"lookup_{[*self.cells, name].index(name)}"
        rows = [
            (text, None, str(read)) if isinstance(read, Unreadable) else (text, read, None)
            for text, read in readings.items()
        ]
        sql.create(self.connection, lookup, ("spelling", "value", "fault"), rows)
        return Typed(
            f"{lookup}.value",
            f"{lookup}.fault",
            f"LEFT JOIN {lookup} ON {lookup}.spelling = {cell or self.cells[name]}",
        )

    @cached_property
    def marked(self) -> dict[str, list[str]]:
        """A sample of each number column's cells that hold a point or a comma."""
        return {
            name: self.spellings(name, "contains(cell, '.') OR contains(cell, ',')", codes.MOST_SPELLINGS // 10)
            for name in self.header.ours
            if self.table.field(name).kind == "number"
        }

    def given_mark(self, field: Field) -> str | None:
        """The decimal mark that the study sets, or that the column has because the file stores it as numbers."""
        spread = self.header.spread
        places = spread.labels if spread and spread.values == field.name else [self.header.ours.get(field.name)]
        return self.source.decimal or ("." if set(places) & set(self.header.sheet.fractional()) else None)

    def decimal_mark(self, field: Field) -> str:
        own = self.marked.get(field.name, [])
        everywhere = [text for texts in self.marked.values() for text in texts]
        if mark := self.given_mark(field) or numbers.evident_mark({*own, *self.streamed(field.name)}):
            return mark
        if not (doubtful := numbers.doubtful(own)):
            return "."
        whole = field.unit in _WHOLE_UNITS and field.name not in map(column_name, self.source.units)
        customs = {numbers.customary_mark(text, self.header.sheet.delimiter, whole) for text in doubtful}
        if mark := numbers.evident_mark(everywhere) or ("." if customs == {"."} or field.lenient else None):
            return mark
        raise InputError(
            f'{self._place(field.name, self.cells[field.name], doubtful[0])}: "{doubtful[0]}"'
            " could have a decimal mark or a thousands separator, and no other cell settles it. Set"
            f' {self.setting}.decimal to "." or ",".'
        )

    def _fitting_unit(self, field: Field, mark: str) -> str | None:
        if self.table.of_patients:
            return None
        cells = f"{self.cells[field.name]}, {self.cells.get('age', sql.text(''))}"
        query = f"SELECT {cells} FROM cells WHERE {self.kept} ORDER BY hash(line) LIMIT {codes.MOST_SPELLINGS // 10}"
        return units.fitting_unit(field, units.figures(self.connection.execute(query).fetchall(), mark))

    def _number(self, field: Field) -> Typed:
        mark, cell = self.decimal_mark(field), self.cells[field.name]
        if self.marked.get(field.name):
            self.taken_as["decimal"] = mark
        unit = {column_name(name): unit for name, unit in self.source.units.items()}.get(field.name)
        power = numbers.UNITS[unit] if unit else 0
        plain = sql.text(r"-?\d{1,15}(\.\d+)?" if mark == "." else r"-?\d{1,15}")
        others = self.spellings(field.name, f"NOT regexp_full_match(cell, {plain})")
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
            if not unit and (fitting := self._fitting_unit(field, mark)):
                written = fitting.replace("percent", "in per cent").replace("_", " ")
                over += f" (if the column is {written}, add units: {{{field.name}: {fitting}}})"
            faults.append(f"CASE WHEN {value} > {field.most} THEN {sql.text(over)} END")
        return Typed(value, f"coalesce({', '.join(faults)})", looked_up.join)

    def _day_only(self, name: str) -> str:
        """Without their times, dates have few enough spellings for Python to read each."""
        cell = self.cells[name]
        return (
            f"CASE WHEN contains({cell}, ':') THEN regexp_replace({cell}, {sql.text(dates.TIME_OF_DAY)}, '') ELSE"
            f" {cell} END"
        )

    def date_format(self, name: str) -> str | None:
        given = self.source.date_format
        if isinstance(given, dict):
            for key in (key for key in given if column_name(key) not in self.date_spellings):
                raise InputError(
                    f'there is no date column "{key}". {suggest(key, self.date_spellings)}',
                    f"{self.setting}.date_format.{key}",
                )
            given = {column_name(key): written for key, written in given.items()}.get(name)
        return given and re.sub(r"[ T:]+%[HI].*", "", given)

    @cached_property
    def date_spellings(self) -> dict[str, list[str]]:
        """Each date column's spellings."""
        return {
            name: [
                text
                for (text,) in self.connection.execute(
                    f"SELECT DISTINCT {self._day_only(name)} FROM cells WHERE {self.kept}"
                ).fetchall()
            ]
            for name in self.cells
            if self.table.field(name).kind == "date"
        }

    def date_order(self, name: str) -> dates.Order | Literal["mixed"] | None:
        """Whether the day or the month is first, as the column shows, or else as the file's other columns do."""
        if not any(map(dates.has_year_last, self.date_spellings[name])):
            return None
        for names in ([name], self.date_spellings):
            texts = chain(*({*self.date_spellings[each], *self.streamed(each)} for each in names))
            if order := dates.evident_order(texts):
                return order
        return None

    def _partial(self, name: str) -> dict[str, tuple[str, str]]:
        """The spellings that are only a year or a month, each with its first day and which it is."""
        read = dates.DateReader(self.date_format(name)).read_partial
        return {text: found for text in self.date_spellings[name] if (found := read(text))}

    def _reader(self, name: str) -> dates.DateReader:
        latest = self.period.end_year and self.period.end_year + (0 if name == "birth_date" else _YEARS_AHEAD)
        return dates.DateReader(self.date_format(name), self.date_order(name), self.source.latest_year or latest)

    def _shown(self, name: str) -> str:
        return f"{self.header.sheet.name}, {self.header.names.get(name, name)}"

    def _check_swaps(self) -> None:
        """One half-converted column casts doubt on any other whose date cells could all have been swapped."""
        settled = set(map(column_name, (*self.source.swapped, *self.source.trust)))
        if not any(dates.has_year_last(text) for texts in self.date_spellings.values() for text in texts):
            return
        chances, doubtful = {}, []
        for name, own in self.date_spellings.items():
            texts, reader = {*own, *self.streamed(name)}, self._reader(name)
            if converted := swaps.converted(texts, reader):
                chances[name] = swaps.chance(texts, converted)
                if name not in settled:
                    doubtful.append(name)
        untrusted = [name for name in chances if not identifiers.is_trusted(name, self.source)]
        if not doubtful or (least := min(chances[name] for name in untrusted)) == 1:
            return
        message = (
            f"{self.header.sheet.name}, {listed(self.header.names.get(name, name) for name in doubtful)}: every date"
            " cell has a day of 12 or less, and every date left as text a day over 12. A spreadsheet may have swapped"
            f" the day and month of those that it converted. To swap them back, add swapped: [{', '.join(doubtful)}]"
            f" under {self.setting}; list under `trust` any column that is right."
        )
        if least < swaps.MOST_CHANCE:
            raise InputError(message)
        caution(message)

    def _without_placeholders(self, name: str, readings: dict[str, Reading]) -> dict[str, Reading]:
        """A far date has not come yet. An old one is a blank in a column that has no others; beside blanks it must
        mean something else, such as a death on an unknown day. Births are judged with their rows."""
        trusted, is_birth = identifiers.is_trusted(name, self.source), self.table.field(name).partial
        # A payer "since 1900" has paid all along.
        may_be_old = trusted or is_birth or (self.table.name, name) == ("payers", "start_date")
        old = placeholders.NEVER_REAL if may_be_old else placeholders.NEVER_REAL + placeholders.OLD
        days = {text: day for text, day in readings.items() if isinstance(day, str)}
        far_from = f"{dates.LAST_YEAR + 1}-01-01" if trusted else placeholders.FAR_FROM
        far = {text for text, day in days.items() if day >= far_from and placeholders.is_far(date.fromisoformat(day))}
        past = {text for text, day in days.items() if day in old}
        if not far and not past:
            return readings
        has_blanks = None in readings.values() or "" in self.streamed(name)
        faulty = past if has_blanks and not is_birth and not self.table.field(name).lenient else set()
        blanked: Counter[str] = Counter()
        for text in (far | past) - faulty:
            rows = f"cells WHERE {self.kept} AND {self._day_only(name)} = {sql.text(text)}"
            blanked[days[text]] += sql.count(self.connection, rows)
        placeholders.report_blanked(self._shown(name), blanked, name, self.setting)
        return readings | dict.fromkeys(far | past) | dict.fromkeys(faulty, Unreadable(placeholders.REASON))

    def _real_birth(self, name: str, columns: Mapping[str, Typed]) -> Typed:
        """1900-01-01 is a placeholder only for a patient who would be too old at the row's first other date, or else
        when the period starts."""
        given = columns[name]
        others = [own.value for other, own in columns.items() if other != name and other in self.date_spellings]
        first_year = self.period.first_year
        start = f"coalesce(least({', '.join([*others, 'NULL::DATE'])}), make_date({first_year or 'NULL'}, 1, 1))"
        is_old = placeholders.among(given.value, placeholders.OLD)
        if identifiers.is_trusted(name, self.source) or not given.join:
            return given
        if not sql.count(self.connection, f"cells {given.join} WHERE {is_old}"):
            return given
        unreal = f"{is_old} AND {given.value} + INTERVAL {placeholders.OLDEST_START} YEAR <= {start}"
        rows = f"cells {' '.join(own.join for own in columns.values())} WHERE {self.kept} AND {unreal}"
        found = self.connection.execute(f"SELECT {given.value}::VARCHAR, count(*) FROM {rows} GROUP BY 1").fetchall()
        placeholders.report_blanked(self._shown(name), dict(found), name, self.setting)
        return dataclasses.replace(given, value=f"CASE WHEN {unreal} THEN NULL ELSE {given.value} END")

    def _date(self, name: str) -> Typed:
        field, order, reader = self.table.field(name), self.date_order(name), self._reader(name)
        readings = self._without_placeholders(name, _attempt(reader.read, self.date_spellings[name]))
        if name in map(column_name, self.source.swapped):
            readings |= {text: swaps.swapped_back(text, day) for text, day in readings.items() if isinstance(day, str)}
        if field.partial:
            readings |= {text: day for text, (day, _) in self._partial(name).items()}
        unsettled = sorted(text for text, read in readings.items() if isinstance(read, dates.Unsettled))
        sound = {text for text, read in readings.items() if isinstance(read, str)}
        if not field.lenient and len(unsettled) > _STRAY_DATES * len({*sound, *self.streamed(name)} - {""}):
            why = readings[unsettled[0]]
            assert isinstance(why, dates.Unsettled)
            raise InputError(
                f'{self._place(name, self._day_only(name), unsettled[0])}: "{unsettled[0]}" {why}. Set'
                f" {self.setting}.{why.key} to {why.example}."
            )
        if form := reader.format or dates.evident_format(self.date_spellings[name], order):
            self.taken_as[f"{name} format"] = form
        column = self._looked_up(name, readings, self._day_only(name))
        return Typed(f"CAST({column.value} AS DATE)", column.fault, column.join)

    @cached_property
    def _label_spellings(self) -> dict[str, dict[str, int]]:
        labels = {name: cell for name, cell in self.cells.items() if self.table.field(name).kind == "label"}
        return label_counts(self.connection, f"cells WHERE {self.kept}", labels)

    def _label(self, field: Field) -> Typed:
        cell = self.cells[field.name]
        labels = {text: read_cell_label(text, field.name) for text in self._label_spellings[field.name]}
        changed = {text: label for text, label in labels.items() if text and label != text}
        if len(changed) > _MOST_ARMS:
            return self._looked_up(field.name, labels)
        arms = (f"WHEN {sql.text(text)} THEN {sql.text(label)}" for text, label in (changed | {"": UNKNOWN}).items())
        return Typed(f"CASE {cell} {' '.join(arms)} ELSE {cell} END")

    def typed(self, name: str) -> Typed:
        blank = {"date": "DATE", "number": "DOUBLE", "flag": "TINYINT"}.get(self.table.field(name).kind, "VARCHAR")
        return attempt(self._typed, name) or Typed(f"NULL::{blank}")

    def columns(self) -> dict[str, Typed]:
        attempt(self._check_swaps)
        found = {name: self.typed(name) for name in self.cells}
        for field in (field for field in self.table.fields if field.partial):
            found |= {field.name: self._real_birth(field.name, found)} if field.name in found else {}
            found |= self._birth(field, found)
        return found

    def _birth(self, field: Field, columns: Mapping[str, Typed]) -> dict[str, Typed]:
        """The date from whichever column has it, and how well it is known, where that may not be to the day."""
        given, unit = columns.get(field.name, Typed("NULL::DATE")), Typed("NULL")
        partial = attempt(self._partial, field.name) if field.name in columns else None
        if partial:
            units = {text: unit for text, (_, unit) in partial.items()}
            unit = self._looked_up(field.known_to, units, self._day_only(field.name))
        others = {name: column.value for name, column in columns.items()}
        value, known_to = births.earliest_and_known_to(given.value, unit.value, others, not field.required)
        found = {}
        if field.required:
            is_dated = f"regexp_matches({self.cells[field.name]}, '[1-9]')"
            reason = f"CASE WHEN {is_dated} THEN 'is a placeholder, not a date of birth' ELSE 'has no value' END"
            blank = f"CASE WHEN {value} IS NULL THEN {reason} END"
            found[field.name] = Typed(value, f"coalesce({given.fault}, {blank})", given.join)
        if partial or not field.required or any(name in columns for name in self.table.one_of if name != field.name):
            found[field.known_to] = Typed(f"({known_to})::VARCHAR", join=unit.join)
        return found

    def _typed(self, name: str) -> Typed:
        field = self.table.field(name)
        if field.kind == "label":
            return self._label(field)
        if field.kind == "age":
            ages = read_ages(self.spellings(name), self.header.sheet.name, self.table.of_patients)
            return self._looked_up(name, ages)
        if field.kind == "number":
            column = self._number(field)
        elif field.kind == "date":
            column = self._date(name)
        elif field.kind == "identifier":
            column = Typed(*identifiers.value_and_fault(self.cells[name], identifiers.is_trusted(name, self.source)))
        else:
            readers: dict[str, Callable[[str], Reading]] = {
                "year": lambda text: periods.read_year(text, self.table.name),
                "flag": codes.read_flag,
                "choice": lambda text: codes.read_choice(text, field.choices),
            }
            column = self._looked_up(name, _attempt(readers[field.kind], self.spellings(name)))
        value = f"CAST({column.value} AS TINYINT)" if field.kind == "flag" else column.value
        if field.default:
            value = f"coalesce({value}, {sql.text(field.default)})"
        if field.lenient:
            return Typed(f"CASE WHEN {column.fault} IS NULL THEN {value} END", join=column.join)
        if field.may_be_blank or field.partial or not field.required:
            return Typed(value, column.fault, column.join)
        return Typed(value, f"coalesce({column.fault}, CASE WHEN {value} IS NULL THEN 'has no value' END)", column.join)
