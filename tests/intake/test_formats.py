"""Every format gives the rows of the clean CSV file, and a damaged file gives a message."""

from datetime import date
from pathlib import Path

import pytest

from renalflow.problems import InputError
from tests.intake import writers

HEADER = ["patient_id", "birth_date", "death_date", "sex", "region", "weight"]
PATIENTS = [
    HEADER,
    ["007", date(1945, 4, 3), None, "F", "NA", 61.5],
    ["7", date(1960, 1, 1), date(2001, 12, 31), "F", None, 70],
    ["A1", date(1909, 2, 28), None, "F", "North Shore", None],
]
EXPECTED = [
    ("007", date(1945, 4, 3), None, "female", "NA", "61.5"),
    ("7", date(1960, 1, 1), date(2001, 12, 31), "female", "unknown", "70"),
    ("A1", date(1909, 2, 28), None, "female", "North Shore", "unknown"),
]
WITH_HEADER_LINE = ["text", "gzipped", "aligned", "xlsx", "ods", "xls"]
TYPED = ["parquet", "text_parquet", "database", "xpt", "stata", "spss", "sas7bdat", "rds"]


def patients_as(form):
    """No library of ours writes xls, sas7bdat or rds, so files/ holds PATIENTS as xlwt, ReadStat and R wrote them."""
    saved = Path(__file__).parent / "files" / f"patients.{form}"
    return saved.read_bytes() if saved.exists() else getattr(writers, form)(PATIENTS)


@pytest.mark.parametrize("form", WITH_HEADER_LINE + TYPED)
def test_a_format_gives_the_same_rows(read, form):
    found = read(patients_as(form), "patients")
    assert found.values(*HEADER) == EXPECTED
    assert found.values("source_line") == ([1, 2, 3] if form in TYPED else [2, 3, 4])
    assert set(found.values("source_file")) == {"raw/t.csv [given]" if form == "database" else "raw/t.csv"}


@pytest.mark.parametrize(
    "form", ["gzipped", "xlsx", "ods", "xls", "sas7bdat", "parquet", "database", "xpt", "stata", "spss", "rds"]
)
def test_a_file_cut_short_is_refused(read, form):
    whole = patients_as(form)
    for length in (100, len(whole) // 2 if form in ("database", "xls") else len(whole) - 45):
        with pytest.raises(InputError, match=r"raw/t\.csv"):
            read(whole[: min(length, len(whole) - 9)], "patients")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7", "is a PDF"),
        (b"<html><table>", "is a web page"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged or password-protected"),
        (writers.zipped({"t.csv": "age,cases"}), "zip archive, not a workbook"),
    ],
    ids=["pdf", "html", "xls", "zip"],
)
def test_what_is_no_table_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_table_of_the_human_mortality_database(read):
    content = (
        "Utopia, Life tables (period 1x1), Females\tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)\n\n"
        "  Year          Age         mx       qx    ax      lx      dx      Lx       Tx     ex\n"
        "  2000           0      0.00300  0.00299  0.14  100000     299   99743  8400000  84.00\n"
        "  2000           1      0.00040  0.00040  0.50   99701      40   99681  8300257  83.25\n"
        "  2000           2+     0.01216  1.00000 82.24   99661   99661 8200576  8200576  82.24\n"
    )
    assert read(content, "life_table").values("age", "qx", "ex", "source_line") == [
        ("0", 0.00299, 84, 4),
        ("1", 0.0004, 83.25, 5),
        ("2+", 1, 82.24, 6),
    ]


@pytest.mark.parametrize("form", ["stata", "spss"])
def test_value_labels_stand_for_their_codes(read, form):
    rows = [["time", "event", "sex", "race"], [1, 1, 2, 1], [2, 0, 1, 2], [3, 1, 1, 3], [999, 1, 1, 1], [5, 1, 1, 4]]
    labels = {
        "time": {999: "Missing"},
        "event": {0: "Well", 1: "Ill"},
        "sex": {1: "Male", 2: "Female"},
        "race": {1: "White", 2: "Black", 3: "Refused", 4: "Visitor"},
    }
    found = read(
        getattr(writers, form)(rows, variable_value_labels=labels),
        "survival_times",
        0.5,
        values={"race": {"White": "white", "*": "other"}},
        missing="Refused",
        exclude={"race": "Visitor"},
    )
    assert found.values(*rows[0]) == [(1, 1, "female", "white"), (2, 0, "male", "other"), (3, 1, "male", "unknown")]
    assert (found.intake.rows_rejected, found.intake.rows_filtered) == (1, 1)


@pytest.mark.parametrize("form", ["xlsx", "parquet", "stata"])
def test_numbers_stored_as_text_have_their_mark_detected(read, form):
    write = getattr(writers, form)
    rows = [["age", "cases", "population"], ["0-49", 1.234, "1,234"], ["50+", 2.0, "12,5"]]
    assert read(write(rows)).values("cases", "population") == [(1.234, 1.234), (2, 12.5)]
    with pytest.raises(InputError, match="could have a decimal mark"):
        read(write([["age", "cases"], ["0+", "1.234"]]))


def test_odd_types_of_parquet(read):
    query = (
        "SELECT 7::DOUBLE AS patient_id, TIMESTAMPTZ '1950-01-02 00:30:00+00' AS birth_date, [1.5::DOUBLE] AS doses,"
        " TIMESTAMP_NS '2001-02-03 23:59:59' AS death_date, 'nan'::DOUBLE AS race"
    )
    found = read(writers.parquet_of(query), "patients").values("patient_id", "birth_date", "death_date", "race")
    assert found == [("7", date(1950, 1, 2), date(2001, 2, 3), "unknown")]


def test_one_of_several_tables_of_a_database(read):
    content = writers.database(PATIENTS, ["one", "two"])
    assert read(content, "patients", table_name="Two").values("source_file")[0] == "raw/t.csv [two]"
    with pytest.raises(InputError, match=r"say which table .* one, two"):
        read(content, "patients")
