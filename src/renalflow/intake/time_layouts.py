"""Recognising survival times whose rows stand for several patients, or for a part of one patient's follow-up.

The outcome is further entries of the source's `columns`, as the user could have written them.
"""

import json
import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from renalflow import sql
from renalflow.catalog.inputs import INPUTS
from renalflow.intake import grid
from renalflow.intake.codes import Unreadable
from renalflow.intake.formats import open_sheets, unpacking
from renalflow.intake.header import Header, likely_header
from renalflow.intake.narrowing import with_only
from renalflow.intake.numbers import evident_mark, read_number
from renalflow.intake.time_names import TABLE, could_be_taken, intervals_among, known
from renalflow.intake.usual_names import letters, likely_headers
from renalflow.intake.width import WIDE
from renalflow.names import column_name
from renalflow.problems import InputError, StudyWarning, caution, listed
from renalflow.study.inputs import Source

_SETTING = f"inputs.{TABLE}"
_LATEST_START = 1000
"""Intervals that all start after this are in calendar years or day numbers, and not counted from onset."""
_LIGHTEST_KG = 3
_FULL_GRID = 0.6
"""Rows were summed if they fill over this share of all the combinations of their values."""


@dataclass(frozen=True)
class _Cells:
    """The table `written`, which has the text under each of `headers`."""

    connection: sql.Connection
    headers: list[str]

    def text(self, header: str) -> str:
        return f"c{self.headers.index(header)}"

    def number(self, header: str) -> str:
        return f"TRY_CAST(replace({self.text(header)}, ',', '.') AS DOUBLE)"

    def ask(self, figures: str, rows: str = "written") -> tuple[Any, ...]:
        return self.connection.execute(f"SELECT {figures} FROM {rows}").fetchall()[0]


def _headers(connection: sql.Connection, source: Source, names: list[str], project: Path) -> Iterator[Header]:
    """Of the sheets that have a column of times."""
    intervals = known()["intervals"]
    times = {"time", *(interval["time"] for interval in intervals), source.columns.get("time", "time")}
    wanted = {*times, "event", *(interval["entry"] for interval in intervals), *source.columns.values()}
    for name in names:
        for readings in open_sheets(connection, project / name, name, source, _SETTING):
            header = likely_header([sheet for sheet in readings if not sheet.fallback] or readings, wanted, source)
            if len(header.cells) < 2:
                header = likely_header(readings, wanted, source)
            if set(map(letters, header.cells)) & set(map(letters, times)):
                named = {*map(letters, wanted), *(letters(field.name) for field in INPUTS[TABLE].fields)}
                used = [at for at, cell in enumerate(header.cells) if letters(cell) in named or could_be_taken(cell)]
                yield with_only(header, used) if len(header.cells) > WIDE else header


def _load(connection: sql.Connection, headers: list[Header], shared: list[str], scratch: Path) -> _Cells:
    """Rows without a digit, such as a header that is repeated, and rows of one cell, such as notes, are passed over."""
    for part, header in enumerate(headers):
        direct = header.sheet.direct(header.line, len(header.cells)) if header.sheet.direct else None
        grid.load_cells(connection, header, INPUTS[TABLE], direct, scratch)
        own = [f"c{header.cells.index(name)}" for name in shared]
        selected = ", ".join(f"{cell} AS c{at}" for at, cell in enumerate(own))
        filled = " + ".join(f"({cell} <> '')::INTEGER" for cell in own)
        connection.execute(
            f"{'INSERT INTO written' if part else 'CREATE TABLE written AS'} SELECT {selected}, {part} AS part, line"
            f" FROM (FROM cells WHERE {filled} > 1 AND regexp_matches(concat({', '.join(own)}), '\\pN'))"
        )
    return _Cells(connection, shared)


def _following(cells: _Cells, entry: str, time: str, identifier: str | None) -> tuple[int, int, int]:
    """The rows; those that start where the one before ended; and those that start sooner."""
    start, stop = cells.number(entry), cells.number(time)
    order = f"PARTITION BY {cells.text(identifier)} ORDER BY {start}, {stop}" if identifier else "ORDER BY part, line"
    rows = f"(SELECT {start} AS start, lag({stop}) OVER ({order}) AS before FROM written)"
    return cells.ask("count(*), count(*) FILTER (start = before AND start > 0), count(*) FILTER (start < before)", rows)


def _interval(cells: _Cells, given: dict[str, str], free: list[str], identifier: str | None) -> dict[str, str]:
    """Beside a column of times, an interval is taken only if rows go on from each other. `given` has such columns."""
    taken = {ours: theirs for ours, theirs in given.items() if ours in ("entry", "time")}
    for interval in intervals_among([*free, *taken.values()]):
        if all(taken.get(ours) == theirs for ours, theirs in interval.items() if ours != "event"):
            return {}
        if any(given.get(ours, theirs) not in (theirs, *free) for ours, theirs in interval.items() if ours != "event"):
            continue
        start, stop = cells.number(interval["entry"]), cells.number(interval["time"])
        since_onset, forwards, at_onset = cells.ask(
            f"min({start}) < {_LATEST_START}, avg(({stop} >= {start})::INTEGER) > 0.9, count(*) FILTER ({start} = 0)"
        )
        if not since_onset:
            continue
        if "time" not in given:
            return interval
        rows, continuing, _ = _following(cells, interval["entry"], interval["time"], identifier)
        # Beside a length of time, a start and an end are often months of the calendar.
        from_onset = letters(interval["entry"]) in ("tstart", "t0") or at_onset >= (rows - continuing) / 2
        if forwards and from_onset and continuing > (0 if identifier else rows / 10):
            return interval
    return {}


def _is_summed(cells: _Cells, header: str, time: str) -> tuple[bool, bool]:
    """Whether no two rows are alike but for this column; and whether, too, they are a table of counts by time."""
    others = ["part", *(cells.text(other) for other in cells.headers if other != header)]
    levels = " * ".join(f"count(DISTINCT {other})::DOUBLE" for other in others)
    rows, different, times, combinations = cells.ask(
        f"count(*), count(DISTINCT [{'::VARCHAR, '.join(others)}]), count(DISTINCT {cells.text(time)}), {levels}"
    )
    return rows == different, rows == different and times <= rows - 2 and rows > _FULL_GRID * combinations


def _values(cells: _Cells, header: str, time: str, decimal: str | None) -> list[float]:
    """The numbers in a column. The times help to show the decimal mark."""
    counts = cells.connection.execute(f"SELECT {cells.text(header)}, count(*) FROM written GROUP BY 1").fetchall()
    times = cells.connection.execute(
        f"SELECT DISTINCT {cells.text(time)} FROM written ORDER BY 1 LIMIT 1000"
    ).fetchall()
    mark, values = decimal or evident_mark(text for text, *_ in (*counts, *times)) or ".", []
    for text, rows in counts:
        with suppress(Unreadable):
            if (value := read_number(text, mark)) is not None:
                values += [value] * rows
    return values


def _is_count(cells: _Cells, header: str, time: str, identified: bool, file: str, decimal: str | None) -> bool:
    """True where that is plain. A column that can only be some kind of weight, but is not plainly this one, stops.

    Any other is left to the warning about columns that are not used.
    """
    values, name = _values(cells, header, time, decimal), letters(header)
    positive = [value for value in values if value > 0]
    numbers_rows = len(values) > 4 and sorted(values) == [min(values) + at for at in range(len(values))]
    if not positive or set(values) == {1} or numbers_rows:
        return False
    all_whole = all(value >= 0 and value.is_integer() for value in values)
    like_adults = sum(30 <= value <= 300 for value in positive) >= 0.8 * len(positive)
    too_light = median(positive) < _LIGHTEST_KG
    unlike, full = _is_summed(cells, header, time)
    is_weight, is_count = name in known()["weights"], name in known()["counts"]
    if all_whole and not identified and (unlike if is_count else full and not (is_weight and like_adults)):
        return True
    written = json.dumps(header, ensure_ascii=False)
    ignore = f"add ignore: [{written}] under {_SETTING}"
    if all_whole and ((is_count and not identified) or (is_weight and too_light)):
        raise InputError(
            f'{file}: the column "{header}" may be the number of patients that each row stands for. If it is, add'
            f" columns: {{frequency_weight: {written}}} under {_SETTING}. If it is anything else, such as a sampling"
            f" weight, {ignore}, and each row counts once.",
            _SETTING,
        )
    if is_weight and too_light:
        raise InputError(
            f'{file}: the column "{header}" has fractions, as sampling or inverse-probability weights do. They cannot'
            f" be used, since their errors are not those of counts of patients. For unweighted results, {ignore}.",
            _SETTING,
        )
    return False


def _further_columns(cells: _Cells, source: Source, modelled: Collection[str], file: str) -> dict[str, str]:
    mapped = {column_name(ours): theirs for ours, theirs in source.columns.items()}
    spoken_for = set(map(letters, (*mapped.values(), *source.where, *source.exclude, *modelled)))
    free = [
        header
        for header in cells.headers
        if letters(header) not in spoken_for
        and not any(fnmatchcase(header.casefold(), pattern.casefold()) for pattern in source.ignore)
    ]
    given = {
        field.name: header
        for field in INPUTS[TABLE].fields
        for header in (cells.headers if field.name in mapped else free)
        if letters(header) == letters(mapped.get(field.name, field.name))
    }
    likely = likely_headers(TABLE, "patient_id", free)
    identifier = given.get("patient_id") or (likely[0] if len(likely) == 1 else None)
    found = _interval(cells, given, free, identifier)
    found = {ours: theirs for ours, theirs in found.items() if ours not in mapped and given.get(ours) != theirs}
    if found:
        read_as = listed(f'"{theirs}" as {ours}' for ours, theirs in found.items())
        caution(
            f"{file}: each row is taken as an interval of the time since onset, with {read_as}. If that is wrong, name"
            f" the right ones under {_SETTING}.columns, or add these to `ignore`."
        )
    given |= found
    if "time" not in given:
        return found
    if identifier and "patient_id" not in given:
        rows, _, overlapping = (
            _following(cells, given["entry"], given["time"], identifier) if "entry" in given else (0, 0, 0)
        )
        if overlapping <= rows / 2 or "entry" in found:  # or else it names a centre or a trial
            found["patient_id"] = identifier
    if "frequency_weight" in {*given, *map(column_name, source.constants)}:
        return found
    candidates = [header for key in ("counts", "perhaps_counts") for header in free if letters(header) in known()[key]]
    for header in candidates:
        if _is_count(cells, header, given["time"], bool(identifier), file, source.decimal):
            written = json.dumps(header, ensure_ascii=False)
            caution(
                f'{file}: the column "{header}" is taken as the number of patients that each row stands for. To confirm'
                f" it, add columns: {{frequency_weight: {written}}} under {_SETTING}. If it is anything else, such as"
                f" a body weight or a sampling weight, add ignore: [{written}] there."
            )
            return found | {"frequency_weight": header}
    return found


def _cells_of(connection: sql.Connection, source: Source, names: list[str], project: Path, scratch: Path) -> _Cells:
    """With no headers if there is nothing to decide. Whatever is wrong with a file is left for its reading to say."""
    try:
        with warnings.catch_warnings(), unpacking(listed(names)):
            warnings.simplefilter("ignore", StudyWarning)
            headers = list(_headers(connection, source, names, project))
            first = dict.fromkeys(headers[0].cells if headers else ())
            shared = [name for name in first if name and all(name in header.cells for header in headers)]
            if any(could_be_taken(name) and letters(name) not in ("time", "entry") for name in shared):
                return _load(connection, headers, shared, scratch)
    except InputError:
        pass
    return _Cells(connection, [])


def with_layout(source: Source, names: list[str], project: Path, modelled: Collection[str], folder: Path) -> Source:
    """The source, with the columns that its files plainly have. Those `modelled` are strata or covariates, and stay."""
    if source.layouts or source.wide:
        return source
    with (
        TemporaryDirectory(dir=folder, prefix=".scratch") as scratch,
        sql.connect(spill_to=Path(scratch)) as connection,
    ):
        cells = _cells_of(connection, source, names, project, Path(scratch))
        found = _further_columns(cells, source, modelled, listed(names)) if cells.headers else {}
    return source.model_copy(update={"columns": source.columns | found})
