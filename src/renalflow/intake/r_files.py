"""R's data frames, in rds and rda files. Nothing in such a file is run."""

import bz2
import gzip
import lzma
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from renalflow import sql
from renalflow.intake.date_formats import days, seconds
from renalflow.intake.sheet import MOST_COLUMNS, Direct, Sheet
from renalflow.intake.typed_files import INSTANT, NUMBERS, Column, chosen_table, direct_of, named_sheet
from renalflow.problems import InputError, caution, listed
from renalflow.study.inputs import Source

MOST_UNPACKED_BYTES = 1 << 30

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_START = re.compile(rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)
_FROM_1970 = "DATE '1970-01-01'"


def _unpacked(path: Path, most: int) -> bytes:
    with path.open("rb") as file:
        head = file.read(8)
    with next((opener for start, opener in _OPENERS.items() if head.startswith(start)), open)(path, "rb") as file:
        return bytes(file.read(most))


def is_r_file(path: Path) -> bool:
    try:
        return bool(_START.match(_unpacked(path, 32)))
    except _DAMAGE:
        return False


def _pairs(pairs: Any) -> Iterator[tuple[str, Any]]:
    """The names and values in one of R's linked lists: an object's attributes, or the objects of an rda file."""
    while pairs is not None and pairs.info.type.name == "LIST":
        symbol = pairs.tag.referenced_object or pairs.tag
        yield symbol.value.value.decode(errors="replace"), pairs.value[0]
        pairs = pairs.value[1]


def _attribute(of: Any, name: str) -> Any:
    return dict(_pairs(of.attributes)).get(name)


class _Frame:
    """`encoding` is that of the strings which do not state their own."""

    def __init__(self, frame: Any, shown: str, encoding: str) -> None:
        self._shown, self._encoding = shown, encoding
        self.vectors = list(frame.value)
        self.names = [name or "" for name in self._strings(_attribute(frame, "names"))]

    def _strings(self, vector: Any) -> list[str | None]:
        def decoded(string: Any) -> str | None:
            latin, utf8 = string.info.gp & 4, string.info.gp & 8
            encoding = "cp1252" if latin else "utf-8" if utf8 else self._encoding
            return None if string.value is None else str(string.value.decode(encoding))

        try:
            return [decoded(string) for string in vector.value] if vector else []
        except (UnicodeError, LookupError):
            raise InputError(f"{self._shown} has text that is not {self._encoding}. Name its `encoding`.") from None

    def labels(self, at: int) -> dict[str, str]:
        """Those that haven brings along from Stata or SPSS."""
        codes = _attribute(self.vectors[at], "labels")
        if codes is None or codes.info.type.name not in ("STR", "INT", "REAL"):
            return {}
        written = self._strings(codes) if codes.info.type.name == "STR" else [f"{code:.15g}" for code in codes.value]
        words = self._strings(_attribute(codes, "names"))
        return {code: word for code, word in zip(written, words, strict=False) if code and word}

    def is_number(self, at: int) -> bool:
        return bool(self.vectors[at].info.type.name == "REAL")

    def _clock_days(self, times: Any) -> list[str | None]:
        """A POSIXlt holds the parts of the time on its own clock."""
        parts = dict(zip(self._strings(_attribute(times, "names")), times.value, strict=True))
        dates = zip(*(parts[name].value.tolist() for name in ("year", "mon", "mday")), strict=True)
        return [None if day is None else f"{year + 1900:04}-{month + 1:02}-{day:02}" for year, month, day in dates]

    def is_plain(self, at: int) -> bool:
        """Whether the column has one value in each row, as a list or a matrix has not."""
        vector = self.vectors[at]
        if shape := _attribute(vector, "dim"):
            return all(extent == 1 for extent in shape.value[1:])
        atomic = vector.info.type.name in ("STR", "LGL", "INT", "REAL")
        return atomic or "POSIXlt" in self._strings(_attribute(vector, "class"))

    def column(self, at: int, name: str) -> tuple[Any, Column]:
        """The cells as an array, and what they are as the SQL column `name`."""
        import numpy as np  # these are slow to import
        import pandas as pd

        vector = self.vectors[at]
        stored, classes = vector.info.type.name, self._strings(_attribute(vector, "class"))
        text = Column(f"{name}::VARCHAR", "VARCHAR")
        if "POSIXlt" in classes:
            return pd.array(self._clock_days(vector), "string"), text
        if stored == "STR":
            return pd.array(self._strings(vector), "string"), text
        values, absent = np.ma.getdata(vector.value), np.ma.getmaskarray(vector.value)
        if "factor" in classes:
            levels = np.array([None, *self._strings(_attribute(vector, "levels"))], object)
            return pd.array(levels[np.where(absent, 0, values)], "string"), text
        if stored == "LGL":
            return pd.arrays.BooleanArray(values.astype(bool), absent), text
        if "integer64" in classes:
            whole = values.astype(np.float64).view(np.int64)
            return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min), text
        numbers = np.where(absent, np.nan, values.astype(np.float64))
        if "Date" in classes:
            return numbers, days(name, _FROM_1970)
        if "POSIXct" not in classes:
            return numbers, Column(name, "DOUBLE")
        instant = f"timezone('UTC', {seconds(name, _FROM_1970).value})"
        zone = next(iter(self._strings(_attribute(vector, "tzone"))), None)
        if zone not in ("UTC", "GMT", "Etc/UTC") and zone in available_timezones():
            return numbers, Column(f"timezone({sql.text(zone)}, {instant})::DATE", "DATE")
        return numbers, Column(instant, INSTANT)


def _frames(path: Path, shown: str, source: Source) -> dict[str, _Frame]:
    """By name; the one frame of an rds file has none. A named list of frames is as good as an rda file."""
    from rdata.parser import parse_data  # slow to import

    try:
        content = _unpacked(path, MOST_UNPACKED_BYTES + 1)
        if len(content) > MOST_UNPACKED_BYTES:
            raise InputError(f"{shown} unpacks to over {MOST_UNPACKED_BYTES >> 20:,} MiB. Save the table as Parquet.")
        with warnings.catch_warnings(action="ignore"):
            parsed = parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
    except (*_DAMAGE, ValueError, NotImplementedError, RuntimeError, AssertionError, LookupError, TypeError):
        raise InputError(
            f"{shown} is damaged, or holds R objects that cannot be read. Save the data frame alone, with saveRDS."
        ) from None

    def is_frame(found: Any) -> bool:
        classes = _attribute(found, "class")
        return bool(classes) and b"data.frame" in [each.value for each in classes.value]

    top: Any = parsed.object
    objects = dict(_pairs(top)) or {"": top}
    if top.info.type.name == "VEC" and not is_frame(top) and (names := _attribute(top, "names")):
        objects = dict(zip((name.value.decode(errors="replace") for name in names.value), top.value, strict=True))
    native = parsed.extra.encoding if parsed.extra.encoding not in ("ANSI_X3.4-1968", "US-ASCII", "unknown") else None
    encoding = source.encoding or native or "utf-8"
    return {name: _Frame(found, shown, encoding) for name, found in objects.items() if is_frame(found)}


def sheet(connection: sql.Connection, path: Path, shown: str, source: Source, setting: str) -> Sheet:
    """Columns that are lists or matrices are left out."""
    import pandas as pd  # slow to import

    frames = _frames(path, shown, source)
    if not frames:
        raise InputError(f"{shown} holds no data frame. Save one, with saveRDS(as.data.frame(x), ...).")
    title = chosen_table(frames, shown, source, setting)
    frame, name = frames[title], f"{shown} [{title}]" if title else shown
    if not 0 < len(frame.names) <= MOST_COLUMNS:
        raise InputError(f"{name} has no columns, or over {MOST_COLUMNS:,}. Save those needed.")
    usable = [at for at in range(len(frame.names)) if frame.is_plain(at)]

    def only(positions: list[int]) -> Sheet:
        places = [usable[at] for at in positions]

        @cache
        def direct() -> Direct:
            table, found = f"frame_{next(NUMBERS)}", {f"v{at}": frame.column(at, f"v{at}") for at in places}
            connection.register("part", pd.DataFrame({own: cells for own, (cells, _) in found.items()}))
            connection.execute(f"CREATE TABLE {table} AS FROM part")
            connection.unregister("part")
            return direct_of(connection, table, [column for _, column in found.values()], source)

        return replace(
            named_sheet(name, [frame.names[at] for at in places], "R"),
            direct=lambda *_: direct(),
            labels={new: labels for new, old in enumerate(places) if (labels := frame.labels(old))},
            fractional=lambda: [new for new, old in enumerate(places) if frame.is_number(old)],
        )

    if unread := [own for at, own in enumerate(frame.names) if not frame.is_plain(at)]:
        caution(f"{name}: columns that are lists or matrices are not read: {listed(unread)}.")
    return replace(only(list(range(len(usable)))), only=only)
