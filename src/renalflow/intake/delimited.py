"""Delimited text, in any usual encoding and with any usual separator."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

from renalflow import sql
from renalflow.intake.encoding import GUESSES, Opener, detect_encoding, first_undecodable_line
from renalflow.intake.sheet import Row, Sheet
from renalflow.problems import InputError, caution
from renalflow.study.inputs import Source

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
LARGE_BYTES = 1 << 20


def _rows(opener: Opener, shown: str, encoding: str, delimiter: str) -> Iterator[Row]:
    with io.TextIOWrapper(opener(), encoding, newline="") as file:
        reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"{shown}, line {line}: a cell is over {csv.field_size_limit():,} characters long. "
                "Look for a quotation mark that is never closed."
            ) from None


def _direct(path: Path, delimiter: str, header_line: int, width: int) -> tuple[str, int]:
    lines, last = 0, b"\n"
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            lines, last = lines + chunk.count(b"\n"), chunk[-1:]
    columns = ", ".join(f"c{index}: 'VARCHAR'" for index in range(width))
    rows = (
        f"read_csv({sql.file(path)}, auto_detect = false, header = false, skip = {header_line}, "
        f"delim = {sql.text(delimiter)}, quote = '\"', escape = '\"', hive_partitioning = false, "
        f"compression = 'none', columns = {{{columns}}})"
    )
    return rows, lines + (last != b"\n") - header_line


def readings(path: Path, shown: str, source: Source, setting: str) -> list[Sheet]:
    """The file as each possible separator divides it. The caller keeps the one that shows a header."""

    def opener() -> IO[bytes]:
        return path.open("rb")

    encoding = detect_encoding(opener, source.encoding)
    if encoding != "utf-8" or source.encoding:
        if line := first_undecodable_line(opener, encoding):
            raise InputError(
                f"{shown}, line {line}: this is not {encoding.removesuffix('-sig')} text. Save the file as CSV in "
                f"UTF-8, or name its encoding in {setting}.encoding."
            )
        if encoding in GUESSES and not source.encoding:
            caution(f"{shown} is not UTF-8, and was read as {encoding}. If that is wrong, set {setting}.encoding.")
    large = encoding in ("utf-8", "utf-8-sig") and path.stat().st_size > LARGE_BYTES
    return [
        Sheet(
            shown,
            partial(_rows, opener, shown, encoding, delimiter),
            delimiter,
            partial(_direct, path, delimiter) if large else None,
            {"encoding": encoding, "separator": DELIMITERS.get(delimiter, delimiter)},
        )
        for delimiter in ([source.delimiter] if source.delimiter else DELIMITERS)
    ]
