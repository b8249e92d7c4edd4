"""What a spreadsheet does to a table: errors, per cent formats, hidden parts, and damaged dates and identifiers."""

import io
import re
import zipfile
from datetime import date, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from renalflow.intake import bulk
from renalflow.problems import InputError
from tests.intake import writers

PATIENT = ["patient_id", "birth_date", "first_service_date", "death_date"]
TWO = [PATIENT, ["a", "1951-03-01", "2020-01-10"], ["b", "1952-03-01", "2020-01-10"]]
COUNTS = [["age", "cases"], ["0-49", 1], ["50+", 2]]


def workbook(rows, change):
    written = io.BytesIO()
    with xlsxwriter.Workbook(written, {"in_memory": True}) as book:
        sheet = book.add_worksheet("new")
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
        change(book, sheet)
    return written.getvalue()


def rewritten(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return writers.zipped({name: archive.read(name).replace(old, new) for name in archive.namelist()})


def with_formula(value, cell="D3", rows=TWO):
    return workbook(rows, lambda _, sheet: sheet.write_formula(cell, "=X1", None, value))


@pytest.mark.parametrize("error", ["#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#SPILL!"])
def test_an_error_is_not_a_blank(read, error):
    content = rewritten(with_formula("#REF!"), b"#REF!", error.encode())
    with pytest.raises(InputError, match=f'line 3, death_date: "{re.escape(error)}" is a spreadsheet'):
        read(content, "patients")
    assert read(content, "patients", missing=error).values("death_date") == [None, None]


@pytest.mark.parametrize("saved", [b"<v>0</v>", b"<v/>", b""])
def test_a_formula_with_no_saved_value_is_refused(read, saved):
    with pytest.raises(InputError, match=r"line 3, cases: .* formula with no saved value"):
        read(
            rewritten(
                with_formula(0, "B3", COUNTS), b"<v>0</v></c></row></sheetData>", saved + b"</c></row></sheetData>"
            )
        )


def test_a_formula_may_give_a_zero_or_an_empty_text(read):
    assert read(rewritten(with_formula(0, "B3", COUNTS), b' fullCalcOnLoad="1"', b"")).values("cases") == [1, 0]
    assert read(rewritten(with_formula("x"), b"<v>x</v>", b"<v></v>"), "patients").values("death_date") == [None, None]


def test_a_failed_lookup_and_an_error_in_a_label_are_said(read):
    assert "death_date has #N/A in 1 row, from line 3" in read(with_formula("#N/A"), "patients").warnings
    content = "age,cases,region\n0+,1,north\n0+,2,#REF!\n"
    found = read(content)
    assert found.values("region") == ["north", "unknown"]
    assert "region has #REF! in 1 row" in found.warnings
    with pytest.raises(InputError, match=r"line 3, region: .* chooses the rows"):
        read(content, where={"region": "north"})


def marked(form):
    """Survival of 0.894 shown as per cent, 80, 70 in a hidden row, and #DIV/0!. xlwt wrote the xls file."""
    rows = [["time", "survival"], [1, 0.894], [2, 80], [3, 70]]
    if form == "xls":
        return (Path(__file__).parent / "files" / "marked.xls").read_bytes()
    if form == "ods":
        number = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
        error = '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="">'
        after = (
            f'<table:table-row table:visibility="filter">{number(3)}{number(70)}</table:table-row>'
            f"<table:table-row>{number(4)}{error}<text:p>#DIV/0!</text:p></table:table-cell></table:table-row>"
        )
        return rewritten(
            writers.ods(rows[:3], after=after), b'"float" office:value="0.', b'"percentage" office:value="0.'
        )

    def change(book, sheet):
        sheet.write("B2", 0.894, book.add_format({"num_format": "0.0%"}))
        sheet.write("B3", 80, book.add_format({"num_format": '0"%"'}))
        sheet.set_row(3, options={"hidden": True})
        sheet.write_formula("B5", "=1/0", None, "#DIV/0!")

    return workbook([*rows, [4]], change)


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_errors_per_cent_and_hidden_rows_in_each_format(read, form):
    settings = {"table": "survival_points", "units": {"survival": "percent"}}
    with pytest.raises(InputError, match='line 5, survival: "#DIV/0!"'):
        read(marked(form), **settings)
    found = read(marked(form), missing="#DIV/0!", **settings)
    assert found.values("survival") == [0.894, 0.8, 0.7, None]
    assert "hidden or filtered out are read too (1 row, from line 4)" in found.warnings
    found = read(marked(form), missing="#DIV/0!", hidden_rows="skip", **settings)
    assert (found.values("time"), found.intake.rows_filtered, found.warnings) == ([1, 2, 4], 1, "")
    assert read("time,survival\n1,89.4%\n", **settings).values("survival") == [0.894]


def test_a_hidden_sheet_is_read_only_when_named(read):
    def change(book, _):
        old = book.add_worksheet("old")
        old.write_row(0, 0, COUNTS[0])
        old.write_row(1, 0, ["0+", 9])
        old.hide()

    found = read(content := workbook(COUNTS, change))
    assert found.values("cases") == [1, 2]
    assert "hidden sheets are not read: old" in found.warnings
    found = read(content, sheet="old")
    assert (found.values("cases"), found.warnings) == ([9], "")


def test_half_converted_dates_are_refused_or_swapped_back(read):
    starts = [date(2020, 1, 2) + timedelta(11 * n) for n in range(30)]
    cells = [date(2020, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in starts]
    content = writers.xlsx([PATIENT[:3], *([f"p{n}", "1950-03-25", cell] for n, cell in enumerate(cells))])
    with pytest.raises(InputError, match=r"swapped: \[first_service_date\]"):
        read(content, "patients")
    assert read(content, "patients", swapped="first_service_date").values("first_service_date") == starts
    assert read(content, "patients", trust="first_service_date").values("first_service_date")[0] == date(2020, 2, 1)


def identified(*identifiers):
    return [PATIENT[:2], *([each, "1950-03-25"] for each in identifiers)]


def test_identifiers_that_lost_digits(read):
    found = read(writers.text(identified("9,43477E+11", "1e+05", "12E45", "#REF!")), "patients", 0.5)
    assert (found.values("patient_id"), found.intake.rows_rejected) == (["100000", "12E45"], 2)
    rounded = identified(1234567890123450, 123456789012346000)
    for write in (writers.text, writers.xlsx):
        with pytest.raises(InputError, match="line 2, patient_id: every digit past the 15th is a zero"):
            read(write(rounded), "patients")
    assert read(writers.xlsx(rounded), "patients", trust="patient_id").values("patient_id")[1] == "123456789012346000"
    assert len(read(writers.text(identified(1234567890123450, 1234567890123451)), "patients").rows) == 2


@pytest.mark.parametrize("day", ["1900-01-01", "1899-12-30", "1800-01-01", "1753-01-01", "1901-01-01", "2999-12-31"])
def test_a_placeholder_is_no_birth_and_no_death(read, day):
    rows = [[*PATIENT, "birth_year"], ["a", day, "2020-01-10", day, 1950], ["b", day, "2020-01-10", "2021-01-02", ""]]
    found = read(writers.text(rows), "patients", 0.5)
    assert found.values("birth_date", "death_date") == [(date(1950, 1, 1), None)]
    assert "is a placeholder, not a date of birth" in found.warnings
    assert f"death_date: placeholder dates are read as blank: {day} (1 row)" in found.warnings


def test_a_placeholder_beside_blanks_may_be_a_death(read):
    with pytest.raises(InputError, match='line 3, death_date: "1900-01-01" is a placeholder'):
        read(writers.text([*TWO[:2], [*TWO[2], "1900-01-01"]]), "patients")


def test_a_patient_may_have_been_born_in_1900(read):
    found = read(writers.text([PATIENT[:3], ["a", "1900-01-01", "1984-05-06"]]), "patients")
    assert found.values("birth_date") == [date(1900, 1, 1)]
    assert "is read as real (1 patient)" in found.warnings


@pytest.mark.parametrize("first_rows", [10, 5000])
def test_a_heap_at_an_epoch_is_refused_unless_every_new_year_has_one(read, monkeypatch, first_rows):
    monkeypatch.setattr(bulk, "FIRST_ROWS", first_rows)

    def born(days):
        return writers.parquet([PATIENT[:2], *([f"p{n}", day] for n, day in enumerate(days))])

    spread = [date(1940, 2, 3) + timedelta(401 * n) for n in range(40)]
    with pytest.raises(InputError, match="line 41: 8 patients have the date 1970-01-01"):
        read(born(spread + [date(1970, 1, 1)] * 8), "patients")
    assert read(born([*spread, date(1970, 1, 1)]), "patients").warnings == ""
    assert read(born([date(year, 1, 1) for year in range(1950, 1980)] * 8), "patients").warnings == ""
