"""The keys that a table by age needs, worked out from its first rows where they leave no doubt.

It is tried only on a sheet that cannot be read as it stands, so it never changes how another is read.
"""

import glob
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any, NamedTuple

from renalflow.catalog.fields import InputTable
from renalflow.intake import packed
from renalflow.intake.ages import is_band
from renalflow.intake.captions import NO_COUNTS, metadata_rows, unit_in
from renalflow.intake.codes import read_label
from renalflow.intake.header import MOST_TITLE_ROWS
from renalflow.intake.headings import (
    EVIDENT,
    JOINT,
    by_number,
    is_figure,
    joined,
    kind_of,
    kind_of_cells,
    parts_of,
    tidied,
    unbracketed,
)
from renalflow.intake.sheet import MOST_COLUMNS, Row, Sheet
from renalflow.intake.usual_names import letters
from renalflow.intake.wide import labels_by_parts, labels_of
from renalflow.names import column_name
from renalflow.study.inputs import Long, Source, Split, Wide

HEADING = "heading"
"""The label made of what a column's header says besides its year, sex and age."""

_ROWS, _MOST_TRIED, _MOST_HEADER_ROWS = 400, 30, 4
_PLAIN_UNIT = re.compile(r"\W*(x|n|no|number|persons|people|(in |completed )?years|anzahl|人)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Detected:
    """`doubts` are their columns that must not be summed over unasked. `unread` hold figures, and are passed over."""

    sheet: Sheet
    source: Source
    doubts: list[str]
    unread: list[str]


class _Task(NamedTuple):
    table: InputTable
    is_known: bool


def _names(heading: str, name: str) -> bool:
    """Whether a part of the heading is our name: "Age (years)" is, but "Age (months)" and "Population (%)" are not."""
    for part in parts_of(heading):
        unit = part.removeprefix(bare := unbracketed(part))
        if "%" not in unit and letters(part) == letters(name):
            return True
        if letters(bare) == letters(name) and (_PLAIN_UNIT.fullmatch(unit) or unit_in(unit.strip())):
            return True
    return False


class _Trial:
    """One guess at which rows are the header. `keys` is filled as its columns are accounted for."""

    def __init__(self, cells: list[str], under: list[Row], titles: str, task: _Task, source: Source) -> None:
        self.cells, self.under, self.titles, self.source = cells, under, titles, source
        self.table, self.is_known = task
        above_notes = takewhile(lambda row: not row[0].startswith("___"), (row for _, row in under))
        self.body = [row for row in above_notes if sum(map(bool, row)) > 1]
        self.amounts = [field.name for field in self.table.fields if field.kind == "number"]
        self.columns, self.ignored = dict(source.columns), list[str]()
        self.keys: dict[str, Any] = {}
        self.placed: dict[str, int] = {}
        self.values: list[int] = []

    def name(self, at: int) -> str:
        return self.cells[at] or by_number(at)

    def column(self, at: int) -> list[str]:
        return [row[at] if at < len(row) else "" for row in self.body]

    def free(self) -> list[int]:
        return [at for at in range(len(self.cells)) if at not in self.placed.values()]

    def given(self) -> set[str]:
        return {*self.placed, *map(column_name, self.source.constants)}

    def place_named(self) -> bool:
        """The study's columns, and ours by name. A label that comes twice must have the same cells both times."""
        for ours, theirs in self.source.columns.items():
            forms = {at: (self.name(at), self.name(at).rpartition(JOINT)[2]) for at in self.free()}
            if not (found := [at for at, own in forms.items() if letters(theirs) in map(letters, own)]):
                return False
            self.placed[column_name(ours)] = found[0]
        for name in (name for name in (*EVIDENT, *self.amounts) if name not in self.given()):
            found = [at for at in self.free() if _names(self.cells[at], name)]
            if name in self.amounts or not found:
                found = [at for at in found if len(parts_of(self.cells[at])) == 1]
            else:
                found = [at for at in found if not any(map(kind_of, parts_of(self.cells[at])[-1:]))]
            if any(name in self.amounts or self.column(at) != self.column(found[0]) for at in found[1:]):
                return False
            if found:
                self.placed[name], self.columns[name] = found[0], self.cells[found[0]]
                self.placed |= {f"-{at}": at for at in found[1:]}
                self.ignored += [self.cells[at] for at in found[1:]]
        return True

    def place_unnamed(self) -> None:
        """By their cells. Only those before the first figures can be labels."""
        for at in (at for at in self.free() if not self.cells[at] and any(self.column(at))):
            kind = kind_of_cells(self.column(at))
            if kind and kind not in self.given():
                self.placed[kind], self.columns[kind] = at, by_number(at)
            elif any(map(is_figure, self.column(at))):
                return

    def _kinds(self) -> list[str]:
        """What most of the columns' headers give. Bare numbers are ages only if they count up from 0."""
        found = [{kind_of(unbracketed(part)) for part in parts_of(self.cells[at])} for at in self.free()]
        votes = Counter(tuple(kind for kind in EVIDENT if kind in own and kind not in self.given()) for own in found)
        kinds = max(votes, key=lambda kinds: (bool(kinds), votes[kinds], len(kinds)), default=())
        parts = {unbracketed(part) for at in self.free() for part in parts_of(self.cells[at])}
        ages = {part for part in parts if kind_of(part) == "age"}
        if "age" in kinds and not (len(ages) > 1 and (any(map(is_band, ages)) or ages >= set(map(str, range(10))))):
            return []
        return list(kinds)

    def _amount(self, headings: set[str]) -> str | None:
        """What the cells hold, where the headers do not differ in that."""
        if self.source.long:
            return next(iter(self.source.long.columns))
        said = [cell for at in self.values for cell in self.column(at)[:3]]
        if len(headings) == 1:
            said += [self.cells[at] for at in self.values]
        named = [name for name in self.amounts if all(_names(self.cells[at], name) for at in self.values)]
        if named and self.table.name == "life_table":
            return named[0]
        found = named or [name for name in self.amounts if self.table.field(name).required]
        said += [] if named else [self.titles]
        return found[0] if len(found) == 1 and not NO_COUNTS.search(" ".join(said)) else None

    def _spread_by_heading(self) -> bool:
        """As where each area has a column."""
        self.values = [at for at in self.free() if self.cells[at] and any(map(is_figure, self.column(at)))]
        labels = {self.cells[at]: unbracketed(self.cells[at]) for at in self.values}
        if not labels or len(set(labels.values())) < len(self.values) or not (amount := self._amount(set(labels))):
            return False
        self.keys["wide"] = Wide(names=HEADING, values=amount, columns=labels)
        return True

    def spread(self) -> bool:
        """Find the columns for each year, sex or age, unless the figures have a column of their own."""
        if self.source.wide:
            self.values = [at for at in labels_of(self.cells, self.source.wide) if at in self.free()]
            return bool(self.values)
        if own := [at for name, at in self.placed.items() if name in self.amounts]:
            self.values = own
            return not any(_names(self.cells[at], name) for at in self.free() for name in self.amounts)
        if self.source.long and self.source.long.values:
            self.values = [at for at in self.free() if self.cells[at] == self.source.long.values]
            return bool(self.values)
        if not (kinds := self._kinds()):
            return self.is_known and self._spread_by_heading()
        labels = labels_by_parts(
            [self.cells[at] if at in self.free() else "" for at in range(len(self.cells))], [*kinds, HEADING]
        )
        self.values, headings = list(labels), {own[-1] for own in labels.values()}
        if len(set(labels.values())) < len(labels) or not labels:
            return False
        sexes = {read_label(own[kinds.index("sex")], "sex") for own in labels.values() if "sex" in kinds}
        others = (at for at in self.free() if at not in labels and any(map(is_figure, self.column(at))))
        if len(sexes & {"male", "female"}) == 1 and next(others, None) is not None:
            return False  # that column may be the other sex, under a word that is not known
        measures = {name: [text for text in sorted(headings) if _names(text, name)] for name in self.amounts}
        if measures := {name: texts for name, texts in measures.items() if texts}:
            if any(len(texts) > 1 for texts in measures.values()):
                return False
            self.keys["long"] = Long(names=HEADING, columns=measures)
        if not (amount := next(iter(measures), None) or self._amount(headings)):
            return False
        self.keys["wide"] = Wide(names=[*kinds, HEADING] if len(headings) > 1 else kinds, values=amount)
        return True

    def has_data(self) -> bool:
        """Whether the next row, but for any about the columns, is one of data."""
        wide = self.keys.get("wide") or self.source.wide
        if "age" not in {*self.given(), *(wide.each_name if wide else ())}:
            return False
        labels = [self.placed[name] for name in ("age", "year") if name in self.placed]
        rows = self.under[len(metadata_rows(self.under, self.values, labels)) :]
        first = next((row for _, row in rows if sum(map(bool, row)) > 1), [])
        has_figures = any(is_figure(cell) for at in self.values for cell in self.column(at))
        return has_figures and all(at < len(first) and first[at] for at in labels)

    def result(self, sheet: Sheet) -> Detected | None:
        if not self.place_named():
            return None
        self.place_unnamed()
        if not self.spread() or not self.has_data():
            return None
        doubts, unread = [], []
        wide = self.keys.get("wide")
        for at in (at for at in self.free() if at not in self.values and any(self.column(at))):
            if at < min(self.values) and not self.cells[at]:
                self.columns[column_name(by_number(at))] = by_number(at)
                doubts.append(by_number(at))
            elif at > min(self.values) and any(map(is_figure, self.column(at))):
                if not self.cells[at]:
                    return None
                if wide:
                    unread.append(self.cells[at])
        if wide and HEADING in wide.each_name and "long" not in self.keys:
            doubts.append(HEADING)
        labels = [*doubts, self.columns.get("year"), self.columns.get("sex")]
        gapped = [by_number(at) for at, cell in enumerate(self.cells) if not cell and not all(self.column(at))]
        self.keys["fill_down"] = [*self.source.fill_down, *(name for name in gapped if name in labels)]
        ignore = [*self.source.ignore, *map(glob.escape, (*self.ignored, *unread))]
        source = self.source.model_copy(update=self.keys | {"columns": self.columns, "ignore": ignore})
        return Detected(sheet, source, doubts, unread)


def _is_data(rows: list[Row], at: int) -> bool:
    """A header has no figures but years and ages; nor does it have one of those over a column of the same kind."""
    under = [cells for _, cells in rows[at + 1 : at + _MOST_TRIED]]
    for position, cell in enumerate(rows[at][1]):
        kind = kind_of(cell)
        if is_figure(cell) and not kind:
            return True
        if (
            kind
            and not cell.isdecimal()
            and kind_of_cells(row[position] for row in under if position < len(row)) == kind
        ):
            return True
    return False


def _with_header(sheet: Sheet, rows: list[Row], last: int, task: _Task, source: Source) -> Detected | None:
    """The fewest rows down to `last` that tell the columns apart; one more if it gives them all a year or a sex."""
    best = None
    for first in range(last, max(last - (source.header_rows or _MOST_HEADER_ROWS), -1), -1):
        if (first < last and not any(rows[first][1][1:])) or _is_data(rows, first):
            break
        if source.header_rows not in (None, last - first + 1):
            continue
        cells = joined([cells for _, cells in rows[first : last + 1]])
        titles = " ".join(cell for _, cells in rows[:first] for cell in cells)
        own = source.model_copy(update={"header_line": rows[first][0], "header_rows": last - first + 1})
        found = _Trial(cells, rows[last + 1 :], titles, task, own).result(sheet)
        if best and found and best.source.wide and found.source.wide:
            added = set(found.source.wide.each_name) - set(best.source.wide.each_name)
            best = found if added & set(EVIDENT) and len(set(filter(None, rows[first][1][1:]))) == 1 else best
        best = best or found
    return best


def _in_sheet(sheet: Sheet, task: _Task, source: Source) -> Detected | None:
    """A header that fits gives way to the next row if that fits too, since it may say more about the columns."""
    head = islice(sheet.rows(), (source.header_line or 0) + _ROWS)
    rows = [(line, tidied(cells[:MOST_COLUMNS])) for line, cells in head if line and "".join(cells).strip()]
    if source.header_line or source.header_rows:
        first = next((at for at, (line, _) in enumerate(rows) if line >= (source.header_line or 1)), len(rows))
        last = first + (source.header_rows or 1) - 1
        return _with_header(sheet, rows, last, task, source) if last < len(rows) else None
    best = None
    for last in islice((at for at, (_, cells) in enumerate(rows[:MOST_TITLE_ROWS]) if any(cells[1:])), _MOST_TRIED):
        found = _with_header(sheet, rows, last, task, source)
        if best and not found:
            break
        best = found
    return best


def _splits(sheet: Sheet) -> Iterator[Split]:
    """Headers such as "sex,age,geo" or "Sex|Age", of which one part is the age."""
    for _, cells in islice(sheet.rows(), MOST_TITLE_ROWS):
        for cell in tidied(cells[:MOST_COLUMNS]) if sum(map(bool, cells)) > 1 else ():
            for split in (Split(column=cell, by=mark) for mark in ",;|" if mark in cell):
                if "age" in map(column_name, packed.names_in(split)):
                    yield split


def detect(
    readings: list[Sheet], table: InputTable, source: Source, setting: str, is_known: bool = False
) -> Detected | None:
    """The source's own keys stand. The sheet that comes back is as the file has it, still packed.

    In a download that `is_known` to hold the table, columns of figures are its amounts whatever their headers are.
    """
    if not table.by_age or source.header_rows == 0:
        return None
    for sheet in readings:
        split = source.split or (None if sheet.fallback else next(_splits(sheet), None))
        own = source.model_copy(update={"split": split})
        if found := _in_sheet(packed.unpacked(sheet, split, setting) if split else sheet, _Task(table, is_known), own):
            return Detected(sheet, found.source, found.doubts, found.unread)
    return None
