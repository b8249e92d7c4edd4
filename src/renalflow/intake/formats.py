"""Telling a file's format from its first bytes, whatever its name."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from renalflow import sql
from renalflow.intake import delimited, r_files, typed_files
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
_SAS_CATALOG = bytes.fromhex("c2ea8163b31411cfbd92080009c7318c181f1011")


def _statistical(path: Path, head: bytes) -> str | None:
    if head[12:32] == _SAS:
        return "sas7bdat"
    if head.startswith(b"HEADER RECORD*******LIB"):
        return "xport"
    if head.startswith((b"$FL2", b"$FL3")):
        return "sav"
    return "dta" if head.startswith(b"<stata_dta>") or (path.suffix.lower() == ".dta" and b"\0" in head[:8]) else None


def stated_width(path: Path, head: bytes) -> int | None:
    """The number of columns, if the format states it. A file that cannot be read has none."""
    if kind := _statistical(path, head):
        from renalflow.intake import statistical  # its library is slow to import

        return statistical.stated_width(path, kind)
    if not head.startswith(b"PAR1"):
        return None
    try:
        with sql.connect() as connection:
            return len(sql.columns(connection, sql.parquet(path)))
    except (duckdb.Error, UnicodeError):
        return 0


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
    is_database, is_r, kind = head[8:12] == b"DUCK", r_files.is_r_file(path), _statistical(path, head)
    if source.catalog and kind not in ("sas7bdat", "xport"):
        raise InputError(f"{shown} is no SAS file, so it has no formats. Remove this key.", f"{setting}.catalog")
    for key, fits in (("sheet", is_workbook), ("sheet_as", is_workbook), ("table", is_database or is_r)):
        if getattr(source, key) and not fits:
            raise InputError(f"{shown} has no {key.removesuffix('_as')}s. Remove this key.", f"{setting}.{key}")
    if is_workbook:
        from renalflow.intake.workbooks import sheets  # its library is not needed otherwise

        return [[sheet] for sheet in sheets(path, shown, source, setting)]
    if is_database:
        return [[typed_files.database_table(connection, path, shown, source, setting)]]
    if head.startswith(b"PAR1"):
        return [[typed_files.parquet(connection, path, shown, source)]]
    if is_r:
        return [[r_files.sheet(connection, path, shown, source, setting)]]
    if kind:
        from renalflow.intake import statistical  # its library is slow to import

        return [[statistical.sheet(connection, path, shown, kind, source, setting)]]
    if head[12:32] == _SAS_CATALOG:
        raise InputError(f"{shown} is a SAS format catalog. Name it with `catalog`, and the data with `path`.", setting)
    for start, what in _NOT_READ.items():
        if head.startswith(start):
            raise InputError(f"{shown} is {what}, which cannot be read. Supply the table as CSV or as a workbook.")
    return [delimited.readings(path, shown, source, setting, packed=head.startswith(b"\x1f\x8b"))]
