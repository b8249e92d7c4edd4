"""What a table says of itself above and under its header: its units, its reference date, and rows about its columns."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, takewhile

from renalflow.catalog.fields import InputTable
from renalflow.intake import codes
from renalflow.intake.header import Header
from renalflow.intake.headings import is_figure, is_word, joined, kind_of, parts_of, tidied
from renalflow.intake.numbers import UNITS
from renalflow.intake.periods import YEAR_END, YEAR_START, read_when
from renalflow.intake.sheet import Row
from renalflow.names import column_name
from renalflow.problems import InputError, caution, listed
from renalflow.study.inputs import Source

MOST_METADATA_ROWS = 30
_COUNTED = ("people", "cases", "deaths", "person-years")
_MOST_PEOPLE = 2e10
NO_COUNTS = re.compile(r"\b(rates?|share|ratio|pmp)\b|per ?cent|%|\bper (\d|million|thousand)", re.IGNORECASE)
_OF_PEOPLE = r"(?: of)? (?:people|persons|inhabitants|residents|personen|einwohner)"


def _multiple(words: str, also: str) -> re.Pattern[str]:
    """Only as a unit: not "per thousand", "to the nearest thousand", "1 in 1000" or "millions of euros"."""
    opens = r"^|[(\[,;:] ?|(?<!\d )(?<!one )\b(?:in|en) "
    return re.compile(rf"(?:{opens})(?:{words})(?:{_OF_PEOPLE})?(?:$| ?[)\],;:]|\.(?!\d)| (?:by|at|on|as) )|{also}")


_MULTIPLES = {
    "thousands": _multiple(
        "thousands?|tausend|tsd|milliers|miles|['’]000s?|000s", r"千人|^000$|(in |\(|x ?)1[,. ]?000(\)|$)"
    ),
    "ten_thousands": re.compile("(?<![百千\\d])万人"),
    "millions": _multiple("millions?|millionen|mio|millones", "百万人"),
}
_RATES = {
    "per_1000": re.compile(r"per (1[, ]?000|thousand)\b(?![, ]?\d)"),
    "per_100000": re.compile(r"per 100[, ]?000"),
}
_AS_OF = r"\b(?:on|at|as of|am|au|zum)(?: the)? (?:{})(?!\w|,? \d{{4}})"
_DAYS = {
    YEAR_START: re.compile(_AS_OF.format(r"1(st|er|\.)? (of )?jan(uary|uar|vier)?|january 1(st)?|0?1\.0?1\.")),
    YEAR_END: re.compile(_AS_OF.format(r"31(st|\.)? (of )?d[eé][cz](ember|embre)?|december 31(st)?|31\.12\.")),
}


def unit_in(text: str) -> str | None:
    folded = re.sub(r"\b(1|one) in ", "", codes.fold(text))
    return next((unit for unit, pattern in _MULTIPLES.items() if pattern.search(folded)), None)


def _cell(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def metadata_rows(rows: Iterable[Row], amounts: list[int], labels: list[int]) -> list[Row]:
    """Of the rows under a header, those before the data: down to the last with only words where figures should be.

    `labels` are the positions of the ages and years, at which a row of data shows itself whatever its figures are.
    """

    def is_data(cells: list[str]) -> bool:
        return any(kind_of(_cell(cells, at)) or codes.is_total(_cell(cells, at)) for at in labels)

    leading = list(takewhile(lambda row: not is_data(row[1]), islice(rows, MOST_METADATA_ROWS)))
    while leading:
        filled = [cell for at in amounts if (cell := _cell(leading[-1][1], at))]
        if filled and all(map(is_word, filled)):
            break
        leading.pop()
    return leading if labels and len(leading) < MOST_METADATA_ROWS else []


def _divides(header: Header, cells: list[str], amounts: list[int], labels: list[int]) -> bool:
    unnamed = [at + 1 for at in amounts if not _cell(header.cells, at + 1)]
    divided = any(is_word(_cell(cells, at)) or read_when(_cell(cells, at)) for at in unnamed)
    return divided and not any(kind_of(_cell(cells, at)) for at in labels)


@dataclass(frozen=True)
class Captions:
    """`titles` are about the whole table, and `over` about one column each, by position. `first` are rows of data."""

    header: Header
    titles: list[str]
    over: list[list[str]]
    metadata: list[Row]
    first: list[list[str]]
    header_goes_on: bool = False
    """The next row divides a column of figures between itself and one with no header, as in Male and Female."""

    @classmethod
    def of(cls, header: Header, table: InputTable, source: Source) -> "Captions":
        rows = [(line, tidied(cells)) for line, cells in islice(header.sheet.rows(), header.line + 200)]
        titles, over = [], [[cell] for cell in header.cells]
        for line, cells in (row for row in rows if row[0] < header.first_line and any(row[1])):
            in_columns = not header.sheet.delimiter or (len(cells) == len(over) and line == header.first_line - 1)
            if cells[0] and not (in_columns and any(cells[1:]) and not header.sheet.fallback):
                titles.append(", ".join(filter(None, cells)))
            else:
                for own, text in zip(over, joined([cells, ["."] * len(over)]), strict=False):
                    own += parts_of(text)[:-1]
        under = [row for row in rows if row[0] > header.line and any(row[1])]
        labels, amounts = [*header.positions("age"), *header.positions("year")], header.amounts(table)
        goes_on = not source.data_line and any(_divides(header, cells, amounts, labels) for _, cells in under[:1])
        if source.data_line:
            metadata = [row for row in under if row[0] < source.data_line]
        else:
            metadata = [] if goes_on else metadata_rows(under, amounts, labels)
            counts = [at for name in header.ours if table.field(name).unit in _COUNTED for at in header.positions(name)]
            said = [_cell(cells, at) for _, cells in metadata for at in counts]
            if any(NO_COUNTS.search(text) or kind_of(text) == "sex" for text in said):
                metadata = []  # so that the row is refused, rather than rates read as counts or one sex as both
        for _, cells in metadata:
            for own, cell in zip(over, cells, strict=False):
                own += filter(is_word, [cell])
        return cls(header, titles, over, metadata, [cells for _, cells in under[len(metadata) :]], goes_on)

    def _said_of_column(self, name: str, setting: str) -> tuple[str, str] | None:
        positions = self.header.positions(name)
        said = {unit: text for at in positions for text in self.over[at] if (unit := unit_in(text))}
        if len(said) > 1 or len({unit_in(self.header.cells[at]) for at in positions}) > 1:
            raise InputError(
                f"{self.header.place}: the columns of {name} are not all in one unit ({listed(said.values())}). Name"
                f" those of one unit in {setting}.wide.columns, or set {setting}.units."
            )
        return next(iter(said.items()), None)

    def _said_in_title(self, name: str, amounts: list[str], setting: str) -> tuple[str, str] | None:
        said = {unit: title for title in self.titles if (unit := unit_in(title))}
        if not said:
            return None
        unit, title = next(iter(said.items()))
        of_population = bool(re.search("populat|bevölkerung|人口", title, re.IGNORECASE))
        if len(said) == 1 and (name == "population" if of_population else len(amounts) == 1):
            return unit, title
        if len(said) > 1 or not of_population:
            caution(
                f'{self.header.sheet.name}: the title "{title}" may or may not give the unit of {name}, which is read'
                f" as it is written. Set units: {{{name}: {unit}}} under {setting}, or {{{name}: ones}}."
            )
        return None

    def _too_many(self, name: str, unit: str) -> bool:
        """As when the figures were multiplied out, and the caption was left."""
        cells = (_cell(row, at) for row in self.first for at in self.header.positions(name))
        digits = (re.sub(r"[.,]\d{1,2}$|\.\d+$|\D", "", cell) for cell in cells if is_figure(cell))
        return any(len(each) > 6 and int(each) * 10 ** UNITS[unit] > _MOST_PEOPLE for each in digits)

    def units(self, table: InputTable, source: Source, setting: str) -> dict[str, str]:
        """For the columns whose unit the source does not give. Each is said."""
        fields = [own for own in table.fields if own.kind == "number" and own.name in self.header.ours]
        counted = [own.name for own in fields if own.unit in _COUNTED and table.name != "standard"]
        found = {}
        for name in (own.name for own in fields if own.name not in map(column_name, source.units)):
            said = None
            if name in counted:
                said = self._said_of_column(name, setting) or self._said_in_title(name, counted, setting)
            elif name in ("qx", "mx"):
                texts = [text for at in self.header.positions(name) for text in self.over[at]]
                said = next(((unit, t) for t in texts for unit, form in _RATES.items() if form.search(t.lower())), None)
            if not said:
                continue
            unit, place = said[0], f'{self.header.sheet.name}: "{said[1]}"'
            if self._too_many(name, unit):
                caution(f"{place} cannot be the unit of figures so large, so {name} is read as it is written.")
                continue
            found[name] = unit
            caution(
                f"{place} gives the unit of {name}, so it is read as {unit.replace('_', ' ')}. If that is wrong, set"
                f" units: {{{name}: ones}} under {setting}."
            )
        return found

    def reference_date(self) -> str | None:
        """The end of the year that the titles or headers say a population is for."""
        own = [text for name in ("population", "year") for at in self.header.positions(name) for text in self.over[at]]
        days = {day for day, form in _DAYS.items() for text in (*self.titles, *own) if form.search(codes.fold(text))}
        days |= {when.day for text in own for part in parts_of(text) if (when := read_when(part)) and when.day}
        return days.pop() if len(days) == 1 and days <= set(_DAYS) else None
