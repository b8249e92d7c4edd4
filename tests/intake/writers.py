"""A header and rows of Python values, as the bytes of each file format."""

import csv
import gzip
import io
import tempfile
import zipfile
from datetime import date
from pathlib import Path
from xml.sax.saxutils import escape

import duckdb
import pandas as pd
import pyreadstat
import xlsxwriter

from renalflow import sql


def text(rows, delimiter=","):
    written = io.StringIO()
    csv.writer(written, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return written.getvalue().encode()


def gzipped(rows):
    return gzip.compress(text(rows), mtime=0)


def aligned(rows):
    return "".join("".join(f"{'' if cell is None else cell!s:>20}" for cell in row) + "\n" for row in rows).encode()


def xlsx(rows=None, merged=(), **sheets):
    """Each of `merged` is a first row, a last row and a column."""
    written = io.BytesIO()
    with xlsxwriter.Workbook(written, {"in_memory": True, "default_date_format": "dd/mm/yy"}) as book:
        for title, own in (sheets or {"Sheet1": rows}).items():
            sheet = book.add_worksheet(title)
            for top, bottom, column in merged:
                sheet.merge_range(top, column, bottom, column, "")
            for at, row in enumerate(own):
                sheet.write_row(at, 0, row)
    return written.getvalue()


def zipped(parts):
    written = io.BytesIO()
    with zipfile.ZipFile(written, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return written.getvalue()


def _ods_cell(cell, down):
    start = f'<table:table-cell table:number-rows-spanned="{down}"'
    if cell is None:
        return f"{start}/>"
    if isinstance(cell, str):
        return f'{start} office:value-type="string"><text:p>{escape(cell)}</text:p></table:table-cell>'
    kind, key = ("date", "date-value") if isinstance(cell, date) else ("float", "value")
    return f'{start} office:value-type="{kind}" office:{key}="{cell}"/>'


def ods(rows, merged=(), after=""):
    down = {(top, column): bottom - top + 1 for top, bottom, column in merged}
    cells = ("".join(_ods_cell(c, down.get((y, x), 1)) for x, c in enumerate(row)) for y, row in enumerate(rows))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells) + after
    spaces = (f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    content = (
        f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet1">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def _saved(write):
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / "file")
        return path.read_bytes()


def _query(rows, as_text=False):
    def literal(cell):
        if cell is None or (isinstance(cell, int | float) and not as_text):
            return "NULL" if cell is None else f"{cell}::DOUBLE"
        return f"DATE '{cell}'" if isinstance(cell, date) and not as_text else sql.text(cell)

    values = ", ".join(f"({', '.join(map(literal, row))})" for row in rows[1:])
    return f"FROM (VALUES {values}) AS given ({', '.join(map(sql.name, rows[0]))})"


def parquet_of(query):
    return _saved(lambda path: duckdb.execute(f"COPY ({query}) TO {sql.text(path)} (FORMAT parquet)"))


def parquet(rows):
    return parquet_of(_query(rows))


def text_parquet(rows):
    return parquet_of(_query(rows, as_text=True))


def database(rows, tables=("given",)):
    def write(path):
        with duckdb.connect(path) as connection:
            for table in tables:
                connection.execute(f"CREATE TABLE {table} AS {_query(rows)}")

    return _saved(write)


def _statistical(kind):
    def write(rows, **options):
        frame = pd.DataFrame(rows[1:], columns=rows[0])
        return _saved(lambda path: getattr(pyreadstat, f"write_{kind}")(frame, path, **options))

    return write


xpt, stata, spss = map(_statistical, ("xport", "dta", "sav"))
