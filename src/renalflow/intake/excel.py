"""What calamine does not say of an xlsx or xls sheet: errors, unsaved formulas, per cent formats and hidden rows."""

import io
import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from renalflow.intake.sheet_cells import UNSAVED, Marks, is_percent_format

_BUILT_IN_PERCENTS = ("9", "10")
_TRUE = ("1", "true")
_OF_NOTE = re.compile(rb"""t=["']e["']|[<:]f[ >/]|hidden=["'][1t]|ht=["']0["']""")


def column_number(letters: str) -> int:
    """A is 1."""
    return sum(26**at * (ord(letter) - 64) for at, letter in enumerate(reversed(letters)))


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = dict.fromkeys(_BUILT_IN_PERCENTS, "0%")
    formats |= {own.get("numFmtId", ""): own.get("formatCode", "") for own in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = (formats.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(at) for at, written in enumerate(used) if is_percent_format(written)}


def _part_of(archive: zipfile.ZipFile, book: ElementTree.Element, title: str) -> str:
    sheet = next(each for each in book.iterfind("{*}sheets/{*}sheet") if each.get("name") == title)
    link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/").casefold()
    return next(name for name in archive.namelist() if name.casefold() in (path, target.casefold()))


def _has_any_of_note(archive: zipfile.ZipFile, part: str) -> bool:
    """Most sheets have none, and this is far quicker than parsing them."""
    with archive.open(part) as file:
        before = b""
        while chunk := file.read(1 << 22):
            if _OF_NOTE.search(before + chunk):
                return True
            before = chunk[-20:]
    return False


def xlsx_marks(path: Path, title: str) -> Marks:
    """A library that cannot calculate saves no value for a formula; or else 0 for each, and asks for recalculation."""
    marks, formulas = Marks(), {}
    with zipfile.ZipFile(path) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        part, percents = _part_of(archive, book, title), _percent_styles(archive)
        if not percents and not _has_any_of_note(archive, part):
            return marks
        with archive.open(part) as file:
            row = -1
            for _, element in ElementTree.iterparse(file):
                if element.tag.rpartition("}")[2] != "row":
                    continue
                row, column, space = int(element.get("r", row + 2)) - 1, -1, element.tag.removesuffix("row")
                if element.get("hidden") in _TRUE or element.get("ht") == "0":
                    marks.hidden.add(row)
                for cell in element:
                    letters = cell.get("r", "").rstrip("0123456789")
                    column = column_number(letters) - 1 if letters else column + 1
                    kind, value = cell.get("t", "n"), cell.findtext(f"{space}v")
                    if kind == "e":
                        marks.errors[row, column] = value or UNSAVED
                    elif cell.find(f"{space}f") is not None and kind != "inlineStr":
                        formulas[row, column] = value
                        if value is None or (not value and kind != "str"):
                            marks.errors[row, column] = UNSAVED
                    if kind == "n" and cell.get("s", "0") in percents:
                        marks.percents[column].add(row)
                element.clear()
    uncalculated = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind("{*}calcPr"))
    if uncalculated and all(value in ("0", "", None) for value in formulas.values()):
        marks.errors |= {place: UNSAVED for place, value in formulas.items() if value == "0"}
    return marks


def xls_marks(path: Path, title: str) -> Marks:
    import xlrd  # not needed otherwise

    marks = Marks()
    try:
        options = {"formatting_info": True, "on_demand": True, "ignore_workbook_corruption": True}
        book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO(), **options)
        sheet = book.sheet_by_name(title)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError) as error:
        raise ValueError(error) from None
    formats = {key: own.format_str or "" for key, own in book.format_map.items()}
    percents = {at for at, style in enumerate(book.xf_list) if is_percent_format(formats.get(style.format_key, ""))}
    marks.hidden = {row for row, about in sheet.rowinfo_map.items() if about.hidden}
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                marks.errors[row, column] = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#ERROR!")
            elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in percents:
                marks.percents[column].add(row)
    return marks
