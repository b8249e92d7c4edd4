"""Finding a table's header under any title rows, and naming its columns."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import islice

from renalflow.catalog.fields import InputTable
from renalflow.fault_list import note_taken_as
from renalflow.intake.headings import JOINT, by_number, joined, tidied
from renalflow.intake.packed import unpacked
from renalflow.intake.sheet import MOST_COLUMNS, Sheet
from renalflow.intake.usual_names import likely_headers
from renalflow.intake.wide import Spread, find_spread
from renalflow.names import AGE_PARTS, SOURCE, WIDE_HEADER, column_name
from renalflow.problems import InputError, caution, listed, nearest, suggest
from renalflow.study.inputs import Source

MOST_TITLE_ROWS = 100

_BOOKKEEPING = (*SOURCE, *AGE_PARTS, WIDE_HEADER, "file_row_number")


def _bare(name: str) -> str:
    """A name without its punctuation, so that q(x) is qx and PersonYears is person_years."""
    return re.sub(r"[\W_]+", "", column_name(name))


class MissingColumns(InputError):
    """A sheet is not the table that is looked for. It has `found` of the wanted columns."""

    def __init__(self, message: str, setting: str | None = None, found: int = 0) -> None:
        super().__init__(message, setting)
        self.found = found


@dataclass(frozen=True)
class Header:
    """`ours` gives the position of each column under the name that the analyses know it by.

    With a `spread`, its labels and its values are in further columns, after the file's own. A header of several rows
    starts on `top` and ends on `line`. `data_line` and `flags` are the source's.
    """

    sheet: Sheet
    line: int
    cells: list[str]
    ours: dict[str, int]
    spread: Spread | None = None
    top: int | None = None
    data_line: int | None = None
    flags: tuple[str, ...] = ()

    @property
    def first_line(self) -> int:
        return self.top or self.line

    def positions(self, name: str) -> list[int]:
        """Those of the file's columns that give one of ours."""
        if self.spread and name == self.spread.values:
            return list(self.spread.labels)
        return [self.ours[name]] if self.ours.get(name, len(self.cells)) < len(self.cells) else []

    def amounts(self, table: InputTable) -> list[int]:
        return [at for name in self.ours if table.field(name).kind == "number" for at in self.positions(name)]

    @property
    def names(self) -> dict[str, str]:
        """The file's name for each of our columns. That of a spread's values differs by row, and is in WIDE_HEADER."""
        found = {name: self.cells[at] or by_number(at) for name, at in self.ours.items() if at < len(self.cells)}
        return found | ({self.spread.values: f"[{WIDE_HEADER}]"} if self.spread else {})

    @property
    def place(self) -> str:
        return f"{self.sheet.name}, line {self.line}" if self.line else self.sheet.name

    def position(self, theirs: str) -> int | None:
        """A name spelled exactly is preferred to one that differs in case or punctuation.

        Failing both, `column 2` is the second, and the labels of a spread go by our names.
        """
        for fold in (str.strip, column_name, _bare):
            found = [index for index, cell in enumerate(self.cells) if cell and fold(cell) == fold(theirs)]
            if len(found) > 1:
                raise InputError(
                    f'{self.place}: columns {found[0] + 1} and {found[1] + 1} are both called "{theirs}". '
                    "Rename or remove one."
                )
            if found:
                return found[0]
        others = {column_name(by_number(at)): at for at in range(len(self.cells))}
        others |= self.spread.places(len(self.cells)) if self.spread else {}
        return others.get(column_name(theirs))

    def needed(self, theirs: str, setting: str) -> int:
        """In a header of several rows, a column also goes by its lowest cell, if no other has the same."""
        position = self.position(theirs)
        if position is None:
            lowest = [at for at, cell in enumerate(self.cells) if _bare(cell.rpartition(JOINT)[2]) == _bare(theirs)]
            if self.first_line < self.line and len(lowest) == 1:
                return lowest[0]
            others = [cell for cell in self.cells if cell]
            raise MissingColumns(
                f'{self.place} has no column "{theirs}". {suggest(theirs, others)}', setting, len(self.ours)
            )
        return position


def _headers(sheet: Sheet, source: Source) -> Iterator[Header]:
    """Each row that could be the header; or the one header that `header_rows` makes."""
    start = source.header_line or 1
    head = islice(sheet.rows(), max(MOST_TITLE_ROWS, start) + (source.header_rows or 0))
    rows = ((line, tidied(cells[: MOST_COLUMNS + 1])) for line, cells in head)
    if source.header_rows is None:
        yield from (Header(sheet, line, cells, {}) for line, cells in rows if source.header_line in (None, line))
    elif not (rest := [row for row in rows if row[0] >= start and any(row[1])]):
        return
    elif own := rest[: source.header_rows]:
        yield Header(sheet, own[-1][0], joined([cells for _, cells in own]), {}, top=own[0][0])
    else:
        names = list(map(by_number, range(len(rest[0][1]))))
        yield Header(replace(sheet, direct=None), start - 1, names, {})


def _candidate(sheets: list[Sheet], wanted: set[str], source: Source) -> Header:
    """The first row that names the most of the wanted columns; failing any, the first of the widest."""
    best, score = Header(sheets[0], 0, [], {}), (0, 0)
    for sheet in sheets:
        if sheet.fallback and score[0] == len(wanted):
            break
        for header in _headers(sheet, source):
            cells = header.cells
            named = len(wanted & {_bare(cell) for cell in cells})
            as_good = (sheet is not best.sheet or not named) and (not sheet.fallback or not best.cells)
            if (here := (named, sum(map(bool, cells)))) > score and (named > score[0] or as_good):
                best, score = header, here
            if named == len(wanted):
                break
    return best


def _ignored(cell: str, source: Source) -> bool:
    return any(fnmatchcase(cell.casefold(), pattern.casefold()) for pattern in source.ignore)


def _drop_look_alikes(header: Header, table: InputTable, mapped: set[str]) -> None:
    """Of alternative columns, one that only resembles its name gives way to one that is named or mapped.

    In a life table with q(x), M(x) is an actuary's sum and not the death rate mx.
    """
    found = {name: header.cells[header.ours[name]] for name in table.one_of if name in header.ours}
    alike = {name for name, cell in found.items() if name not in mapped and column_name(cell) != name}
    if not mapped & set(found):
        alike = {name for name in alike if _bare(found[name]) != re.sub(r"[\W_]+", "", found[name]) and len(name) == 2}
    for name in alike if len(alike) < len(found) else ():
        del header.ours[name]


def likely_header(sheets: list[Sheet], names: set[str], source: Source) -> Header:
    """The header of a table that is not yet known, which may have any of these names."""
    return _candidate(sheets, set(map(_bare, names)), source)


def _place_mapped(header: Header, table: InputTable, mapped: dict[str, str], given: set[str], setting: str) -> None:
    """The first mapped column that is missing is raised, with all else that the header lacks as its `others`."""
    faults: list[InputError] = []
    for ours, theirs in mapped.items():
        try:
            header.ours[ours] = header.needed(theirs, f"{setting}.columns.{ours}")
        except MissingColumns as error:
            faults.append(error)
    if not faults:
        return
    ours_by_bare = {_bare(field.name): field.name for field in table.fields}
    named = {ours_by_bare.get(_bare(cell), column_name(cell)): at for at, cell in enumerate(header.cells) if cell}
    try:
        _check_columns(replace(header, ours=named), table, {*named, *mapped, *given}, setting)
    except MissingColumns as error:
        faults.append(error)
    faults[0].others = faults[1:]
    raise faults[0]


def _likely(table: InputTable, name: str, further: list[str]) -> str:
    """As the study file would have it."""
    found = next(iter(likely_headers(table.name, name, further)), None) or nearest(name, further, 0.5) or "THEIR_NAME"
    return json.dumps(found, ensure_ascii=False) if re.search(r"[^\w ()./-]", found) else found


def find_header(sheets: list[Sheet], table: InputTable, source: Source, setting: str) -> Header:
    mapped = {column_name(ours): theirs for ours, theirs in source.columns.items()}
    constants = {column_name(name) for name in source.constants}
    spread = {*source.wide.each_name, column_name(source.wide.values)} if source.wide else set()
    sheets = [unpacked(sheet, source.split, setting) for sheet in sheets] if source.split else sheets
    unmapped = [field.name for field in table.fields if field.name not in {*mapped, *constants, *spread}]
    header = _candidate(
        sheets, {_bare(name) for name in (*unmapped, *mapped.values(), *source.where, *source.exclude)}, source
    )
    if not header.cells:
        raise MissingColumns(f"{header.sheet.name} is empty. It needs a header row, and rows under it.")
    if len(header.cells) > MOST_COLUMNS:
        raise InputError(f"{header.place}: there are over {MOST_COLUMNS:,} columns. Remove those not needed.")
    if any("\0" in cell for cell in header.cells):
        raise InputError(f"{header.sheet.name} is not a text table. Save it as CSV.")

    header = replace(header, data_line=source.data_line, flags=tuple(source.flags))
    note_taken_as(header.sheet.name, header.sheet.taken_as | {"header_line": str(header.line)})
    _place_mapped(header, table, mapped, {*constants, *spread}, setting)
    for name in unmapped:
        position = header.position(name)
        if (
            position is not None
            and position not in header.ours.values()
            and not _ignored(header.cells[position], source)
        ):
            header.ours[name] = position
    _drop_look_alikes(header, table, set(mapped))
    # A lenient column whose header only resembles its name is also a label, under that header.
    taken = {at for name, at in header.ours.items() if name in mapped or not table.field(name).lenient}
    if source.wide:
        by_parts = not isinstance(source.wide.names, str)
        ignored = {at for at, cell in enumerate(header.cells) if by_parts and _ignored(cell, source)}
        found = find_spread(header.cells, taken | ignored, source.wide, header.place, setting)
        header = replace(header, spread=found)
        places = found.places(len(header.cells))
        header.ours.update({name: at for name, at in places.items() if not (by_parts and _ignored(name, source))})
        taken |= set(found.labels)
    for position, cell in enumerate(header.cells):
        if cell and position not in taken and not _ignored(cell, source) and column_name(cell) not in _BOOKKEEPING:
            header.ours.setdefault(column_name(cell), position)
    for name in constants:
        header.ours.pop(name, None)
    _check_columns(
        header, replace(table, one_of=()) if source.supplements else table, {*header.ours, *constants}, setting
    )
    if not table.keeps_further:
        for name in set(header.ours) - {field.name for field in table.fields}:
            del header.ours[name]
    return header


def _check_columns(header: Header, table: InputTable, present: set[str], setting: str) -> None:
    declared = {field.name for field in table.fields}
    further = [theirs for name, theirs in header.names.items() if name not in declared]
    for field in table.fields:
        if field.name not in present and field.stand_in and field.stand_in.column in present:
            if field.stand_in.meaning:
                caution(f"{header.place}: there is no column {field.name}, so {field.stand_in.meaning}.")
            present = present | {field.name}
    missing = [field.name for field in table.fields if field.required and field.name not in present]
    if table.one_of and not present & set(table.one_of):
        missing.append(" or ".join(table.one_of))
    if missing:
        likely = ", ".join(f"{name.split()[0]}: {_likely(table, name.split()[0], further)}" for name in missing)
        raise MissingColumns(
            f"{header.place}: the table {table.name} needs the column {' and the column '.join(missing)}. "
            f"The file has: {listed(filter(None, header.cells), 20)}. Say which is which under {setting}, "
            f"as in columns: {{{likely}}}",
            found=len(present & declared),
        )
    for name in sorted(declared - present):
        if close := nearest(name, further, 0.85):
            caution(
                f'{header.place}: "{close}" is not read as {name}. If it should be, '
                f"add columns: {{{name}: {close}}} under {setting}."
            )
