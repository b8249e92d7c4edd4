"""Telling a file's format from its first bytes, whatever its name."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from renalflow import sql
from renalflow.intake import delimited, typed_files
from renalflow.intake.sheet import Sheet
from renalflow.problems import InputError
from renalflow.study.inputs import Source

_NOT_READ = {
    b"%PDF": "a PDF",
    b"SQLite format 3": "an SQLite database",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh91AY": "compressed with bzip2",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b"<?xml": "XML",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"version https://git-lfs": "a Git LFS pointer, not the file itself",
}
_SAS = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")


def _statistical(path: Path, head: bytes) -> str | None:
    if head[12:32] == _SAS:
        return "sas7bdat"
    if head.startswith(b"HEADER RECORD*******LIB"):
        return "xport"
    if head.startswith((b"$FL2", b"$FL3")):
        return "sav"
    return "dta" if head.startswith(b"<stata_dta>") or (path.suffix.lower() == ".dta" and b"\0" in head[:8]) else None


@contextmanager
def unpacking(shown: str) -> Iterator[None]:
    """A damaged gzip file shows itself only while it is being read."""
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{shown} is a damaged or incomplete gzip file. Copy or download it again.") from None


def open_sheets(connection: sql.Connection, path: Path, shown: str, source: Source, setting: str) -> list[list[Sheet]]:
    """The file's sheets, each as its possible readings. Only a workbook has more than one."""
    with path.open("rb") as file:
        head = file.read(64)
    is_workbook = head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    is_database = head[8:12] == b"DUCK"
    for key, fits in (("sheet", is_workbook), ("sheet_as", is_workbook), ("table", is_database)):
        if getattr(source, key) and not fits:
            raise InputError(f"{shown} has no {key.removesuffix('_as')}s. Remove this key.", f"{setting}.{key}")
    if is_workbook:
        from renalflow.intake.workbooks import sheets  # its library is not needed otherwise

        return [[sheet] for sheet in sheets(path, shown, source, setting)]
    if is_database:
        return [[typed_files.database_table(connection, path, shown, source, setting)]]
    if head.startswith(b"PAR1"):
        return [[typed_files.parquet(connection, path, shown, source)]]
    if kind := _statistical(path, head):
        return [[typed_files.statistical(connection, path, shown, kind, source)]]
    for start, what in _NOT_READ.items():
        if head.startswith(start):
            raise InputError(f"{shown} is {what}, which cannot be read. Supply the table as CSV or as a workbook.")
    return [delimited.readings(path, shown, source, setting, packed=head.startswith(b"\x1f\x8b"))]
