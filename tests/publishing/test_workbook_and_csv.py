"""tables.xlsx and csv/, read back and held against the database and against figures worked by eye."""

import datetime
import io
import math
import re
import zipfile
from xml.etree import ElementTree

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from renalflow.catalog.schema import value
from renalflow.catalog.tables import TABLES
from renalflow.pipeline.steps import CONTROL_DISCLOSURE
from renalflow.publish import cells, layouts
from renalflow.publish.published import Published
from renalflow.publish.workbook import workbook
from tests.harness import Project, read_csv

LABELS = ["=1+1", "@SUM(A1)", "-2+3", "007", "https://example.org", "<r>&</r>", 'say "so", Tromsø', "{=1}"]
CASES = {(label, year): 100 * place + year % 100 for place, label in enumerate(LABELS, 1) for year in (2020, 2021)}
CASES |= {("falling", 2020): 90, ("falling", 2021): 60, ("falling", 2022): 40, ("few", 2020): 3, ("few", 2021): 4}
CASES |= {("rare", 2020): 9, ("rare", 2021): 8}
COUNTS = [
    {"region": region, "year": year, "age": "0+", "cases": n, "population": 7000} for (region, year), n in CASES.items()
]
STUDY = {
    "title": "=A&B <study>",
    "rates": {"by": [["year"], ["region", "year"]], "per": 1000},
    "publish": {"files": ["workbook", "csv"]},
}
STEPS = ["write_workbook", "write_csv"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("it's published"), publishing=STEPS).build(STUDY, counts=COUNTS)


@pytest.fixture
def published(built):
    with Published(built.paths, built.paths.intermediate / CONTROL_DISCLOSURE) as opened:
        yield opened


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def written(built):
    return (built.paths.publish / "tables.xlsx").read_bytes()


def records(sheet):
    """The rows between the units and the gap above the notes."""
    end = next(place for place in range(6, len(sheet)) if set(sheet[place]) == {""})
    return [dict(zip(sheet[4], row, strict=True)) for row in sheet[6:end]]


def text(sheet):
    return "\n".join(str(cell) for row in sheet for cell in row)


def test_each_table_has_a_file_with_its_columns_and_rows(built):
    tables = {name: rows for name, rows in built.tables.items() if "." not in name}
    assert {path.name for path in (built.paths.publish / "csv").iterdir()} == {f"{name}.csv" for name in tables}
    said = " ".join(
        row["message"] for row in read_csv(built.paths.publish / "csv" / "warnings.csv")[len(tables["warnings"]) :]
    )
    left_out = {"warnings", *re.findall(r"\w+", said.partition("left out of:")[2])}
    assert "rates" not in left_out
    for name, rows in tables.items():
        path = built.paths.publish / "csv" / f"{name}.csv"
        assert path.read_text(encoding="utf-8").splitlines()[0].split(",") == rows.columns
        assert len(read_csv(path)) == len(rows) or name in left_out


def test_csv_has_the_digits_of_the_error_blanks_and_stars(built):
    found = read_csv(built.paths.publish / "csv" / "rates.csv")
    for row, stored in zip(found, built.rows("rates"), strict=True):
        assert (row["region"] == "") == (stored["region"] is None)
        if stored["region"] in ("few", "rare"):
            assert row["cases"] == row["crude_rate"] == "*"
        elif stored["region"] in LABELS:
            assert float(row["crude_lower"]) == round(stored["crude_lower"], 1)  # the errors are from 1 to 10


def test_csv_labels_are_inert_and_negative_numbers_are_numbers(built):
    regions = {row["region"] for row in read_csv(built.paths.publish / "csv" / "rates.csv")}
    assert regions >= {"'=1+1", "'@SUM(A1)", "'-2+3", *LABELS[3:]}
    [trend] = (row for row in read_csv(built.paths.publish / "csv" / "rate_trends.csv") if row["region"] == "falling")
    assert float(trend["annual_percent_change"]) == -33.3333


def test_a_later_build_leaves_no_outdated_file(tmp_path):
    project = Project(tmp_path, publishing=STEPS)
    project.write("results/study/publish/csv/survival.csv", "cohort\n")
    built = project.build(STUDY | {"publish": {"files": ["workbook", "csv"], "suppress_below": 0}}, counts=COUNTS)
    assert not (built.paths.publish / "csv" / "survival.csv").exists()
    book = sheets(written(built))
    assert "No small counts are hidden." in text(book["Contents"])
    assert {row["region"]: row["2020"] for row in records(book["Cases by year"])}["few"] == 3


def test_reference_table_has_strata_down_and_years_across(built):
    sheet = sheets(written(built))["Crude rates by year"]
    rows = {row["region"]: row for row in records(sheet)}
    assert dict(zip(sheet[4], sheet[5], strict=True))["2021"] == "per 1,000 people"
    assert set(rows) == {"all", "falling", "few", "rare", *LABELS}
    for label in LABELS:
        assert [rows[label][year] for year in ("2020", "2021", "2022")] == [
            round(CASES[label, 2020] / 7, 1),
            round(CASES[label, 2021] / 7, 1),
            "",
        ]
    assert rows["few"]["2020"] == "*"
    assert "Counts from 1 to 10" in text(sheet)


def test_listing_follows_the_database(built):
    for row, stored in zip(records(sheets(written(built))["rates"]), built.rows("rates"), strict=True):
        assert (row["region"], row["year"]) == (stored["region"] or "all", stored["year"])
        if stored["region"] in LABELS:
            assert row["crude_upper"] == round(stored["crude_upper"], 1)
        if stored["region"] == "few":
            assert row["cases"] == row["crude_upper"] == "*"


def test_contents_name_every_table_and_link_every_sheet(built):
    book = sheets(written(built))
    assert book["Contents"][0][0] == STUDY["title"]
    assert {row[0] for row in book["Contents"]} >= {name for name in built.tables if "." not in name}
    assert "rate_cells" not in book
    links = re.findall(r"location=\"'([^']+)'!A1\"", parts(written(built))["xl/worksheets/sheet1.xml"])
    assert ["Contents", *links] == list(book)


def test_sheets_are_frozen_and_filtered_and_hold_no_formula_or_outside_link(built):
    found = parts(written(built))
    for name, part in found.items():
        ElementTree.fromstring(part)
        assert "<f>" not in part
        assert "<f " not in part
        assert 'TargetMode="External"' not in part
        if re.fullmatch(r"xl/worksheets/sheet\d+\.xml", name) and not name.endswith("sheet1.xml"):
            assert 'state="frozen"' in part
            assert '<autoFilter ref="A6:' in part


def test_same_database_gives_same_bytes(built, published):
    assert workbook(published) == written(built)
    assert str(datetime.date.today().year) not in re.findall(r">(\d{4})-", parts(written(built))["docProps/core.xml"])


def test_every_sheet_of_a_simulated_study_says_so(built, published, monkeypatch):
    assert "Simulated" not in text(sheets(written(built))["Contents"])
    monkeypatch.setattr(Published, "simulated", True)
    assert all("Simulated data" in text(sheet[:3]) for sheet in sheets(workbook(published)).values())


def test_a_large_table_is_left_to_its_csv_file(published, monkeypatch):
    monkeypatch.setattr(layouts, "MOST_CELLS", 100)
    book = sheets(workbook(published))
    [entry] = (row for row in book["Contents"] if row[0] == "rates")
    assert "rates" not in book
    assert "Too large" in entry[1]
    assert entry[2] == "csv/rates.csv"


def test_awkward_cells_survive():
    given = ["a\x01b", "😀" * 20_000, math.inf, True, datetime.date(2020, 2, 29), -0.00012, 1e-9, 1234.5678]
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        cells.Pen(book).strip(book.add_worksheet("one"), 0, 0, value("x", "", ""), given, 2)
    found = [cell for (cell,) in sheets(content.getvalue())["one"]]
    assert found == ["a\x01b", "😀" * 16_383 + "…", "inf", "yes", *given[4:]]
    assert set(re.findall('formatCode="([^"]+)"', parts(content.getvalue())["xl/styles.xml"])) >= {"#,##0.00000"}


@pytest.mark.parametrize(
    ("column", "expected"), [([1.0, 20.0, None], 0), ([0.91, 0.5234], 4), ([8.15, 123.4, 456.7], 1), ([52_000.5], 0)]
)
def test_a_column_shows_four_digits_of_its_typical_figure(column, expected):
    assert cells.decimals(column) == expected


def test_declarations_match_the_catalog():
    assert set(layouts.TECHNICAL) <= set(TABLES)
    names = [layout.name.lower() for layout in layouts.REFERENCES] + list(TABLES)
    assert len(set(names)) == len(names)
    assert max(map(len, names)) <= 31
    for layout in layouts.REFERENCES:
        columns = {column.name: column.role for column in TABLES[layout.table].layout(["year"])}
        assert (columns[layout.value], columns[layout.across]) == ("value", "key")
        assert set(layout.labels) <= set(columns)
