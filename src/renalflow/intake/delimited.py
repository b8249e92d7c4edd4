"""Text tables, in any usual encoding and with any usual separator; also gzipped."""

import csv
import gzip
import io
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import IO, cast

from renalflow import sql
from renalflow.intake import aligned
from renalflow.intake.encoding import GUESSES, Opener, detect_encoding, first_undecodable_line
from renalflow.intake.sheet import MOST_ROW_LENGTH, Direct, Row, Sheet
from renalflow.problems import InputError, caution
from renalflow.study.inputs import Source

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
LARGE_BYTES = 1 << 20
MOST_PACKING = 400
_PACKING_JUDGED_FROM = 1 << 27


class _Unpacked(gzip.GzipFile):
    """Tables unpack to some tens of times their size. The pass that checks the encoding stops at one far past that."""

    shown = ""

    def read(self, size: int | None = -1) -> bytes:
        assert self.myfileobj
        if self.tell() > max(_PACKING_JUDGED_FROM, MOST_PACKING * self.myfileobj.tell()):
            raise InputError(
                f"{self.shown} unpacks to over {MOST_PACKING} times its size. If it is a table, unpack it first."
            )
        return super().read(size)


def _lines(opener: Opener, shown: str, encoding: str) -> Iterator[str]:
    with io.TextIOWrapper(opener(), encoding, newline="") as file:
        for number, line in enumerate(iter(lambda: file.readline(MOST_ROW_LENGTH + 1), ""), 1):
            if len(line) > MOST_ROW_LENGTH:
                raise InputError(
                    f"{shown}, line {number}: the line is over {MOST_ROW_LENGTH:,} characters long. Is this a table?"
                )
            yield line


def _rows(lines: aligned.Lines, shown: str, delimiter: str) -> Iterator[Row]:
    csv.field_size_limit(MOST_ROW_LENGTH)  # under a wrong separator, a whole line is one cell
    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{shown}, line {line}: a cell is over {MOST_ROW_LENGTH:,} characters long. "
            "Look for a quotation mark that is never closed."
        ) from None


def _last_line(opener: Opener) -> int:
    """The number of the last line that is not empty."""
    before, last = 0, 0
    with opener() as file:
        while chunk := file.read(1 << 22):
            ends = chunk.count(b"\n")
            if filled := len(chunk.rstrip(b"\r\n")):
                last = before + ends - chunk.count(b"\n", filled) + 1
            before += ends
    return last


def _direct(path: Path, packed: bool, last_line: int, delimiter: str, header_line: int, width: int) -> Direct:
    columns = ", ".join(f"c{index}: 'VARCHAR'" for index in range(width))
    rows = (
        f"read_csv({sql.file(path)}, auto_detect = false, header = false, skip = {header_line}, "
        f"delim = {sql.text(delimiter)}, quote = '\"', escape = '\"', hive_partitioning = false, "
        f"compression = '{'gzip' if packed else 'none'}', columns = {{{columns}}})"
    )
    return Direct(rows, last_line - header_line)


def _checked_encoding(opener: Opener, shown: str, source: Source, setting: str) -> str:
    encoding = detect_encoding(opener, source.encoding)
    if encoding != "utf-8" or source.encoding:
        if line := first_undecodable_line(opener, encoding):
            raise InputError(
                f"{shown}, line {line}: this is not {encoding.removesuffix('-sig')} text. Save the file as CSV in"
                f" UTF-8, or name its encoding in {setting}.encoding."
            )
        if encoding in GUESSES and not source.encoding:
            caution(f"{shown} is not UTF-8, and was read as {encoding}. If that is wrong, set {setting}.encoding.")
    return encoding


def readings(path: Path, shown: str, source: Source, setting: str, packed: bool = False) -> list[Sheet]:
    """The file as each possible separator divides it. The caller keeps the one that shows a header."""

    def opener() -> IO[bytes]:
        if not packed:
            return path.open("rb")
        file = _Unpacked(path)
        file.shown = shown
        return cast(IO[bytes], file)

    encoding = _checked_encoding(opener, shown, source, setting)
    lines, last_line = partial(_lines, opener, shown, encoding), cache(partial(_last_line, opener))
    large = encoding in ("utf-8", "utf-8-sig") and path.stat().st_size > LARGE_BYTES / (8 if packed else 1)
    taken_as = {"format": "gzipped text" if packed else "text", "encoding": encoding}

    if source.widths:
        rows = partial(aligned.by_widths, lines, source.widths)
        return [Sheet(shown, rows, taken_as=taken_as | {"separator": "fixed widths"})]

    def direct(delimiter: str, header_line: int, width: int) -> Direct:
        return _direct(path, packed, last_line(), delimiter, header_line, width)

    separated = [
        Sheet(
            shown,
            partial(_rows, lines, shown, delimiter),
            delimiter,
            partial(direct, delimiter) if large else None,
            taken_as | {"separator": DELIMITERS.get(delimiter, delimiter)},
        )
        for delimiter in ([source.delimiter] if source.delimiter else DELIMITERS)
        if delimiter != " "
    ]
    spaced = [
        Sheet(shown, partial(divide, lines), taken_as=taken_as | {"separator": words}, fallback=True)
        for divide, words in ((aligned.by_position, "aligned with spaces"), (aligned.by_any_space, "space"))
        if source.delimiter in (None, " ")
    ]
    return separated + spaced
