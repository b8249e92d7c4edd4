"""Sheets, globs, merged cells and wide tables. The plain use of each setting is a recipe, in test_recipes.py."""

from datetime import date

import pytest

from renalflow.problems import InputError
from tests.intake import writers

COUNTS = [["age", "cases"], ["0-49", 3], ["50+", 4]]


def test_the_sheet_with_the_columns_is_found_or_asked_for(read):
    found = read(writers.xlsx(Notes=[["About these data"]], Data=[["Cases by age"], [], *COUNTS]))
    assert found.values("source_file", "source_line", "cases") == [
        ("raw/t.csv [Data]", 4, 3),
        ("raw/t.csv [Data]", 5, 4),
    ]
    two = writers.xlsx(Old=COUNTS, New=COUNTS[:2])
    assert read(two, sheet="new").values("source_file") == ["raw/t.csv [New]"]
    with pytest.raises(InputError, match=r"several sheets .* Old, New"):
        read(two)


def test_sheet_names_in_two_units_are_not_taken_as_numbers(read):
    points = [["survival"], [0.9]]
    content = writers.xlsx(**{"6 months": points, "1 year": points})
    with pytest.raises(InputError, match="do not plainly give a time"):
        read(content, "survival_points", sheet_as="time")
    named = {"time": {"6 months": "0.5", "1 year": "1"}}
    assert read(content, "survival_points", sheet_as="time", values=named).values("time") == [1, 0.5]


@pytest.mark.parametrize(
    ("path", "names", "column", "labels"),
    [
        ("raw/cases_*.csv", ["cases_St. Olav.csv", "cases_west.csv"], "region", ["St. Olav", "west"]),
        ("raw/*/cases.csv", ["north/cases.csv", "south/cases.csv"], "region", ["north", "south"]),
        ("raw/n_20*", ["n_2019.csv", "n_2020.txt"], "year", [2019, 2020]),
    ],
)
def test_a_column_from_the_names_of_files(project, read, path, names, column, labels):
    for name in names:
        project.write(f"raw/{name}", writers.text(COUNTS[:2]))
    found = read(path=path, file_as=column)
    assert found.values(column, "source_file") == [(x, f"raw/{name}") for x, name in zip(labels, names, strict=True)]


@pytest.mark.parametrize("form", ["xlsx", "ods"])
def test_merged_labels_and_codes_repeat_but_amounts_do_not(read, form):
    rows = [["region", "unit", "age", "cases"], ["North", 12, "0-49", 3], [None, None, "50+", None]]
    found = read(getattr(writers, form)(rows, merged=[(1, 2, 0), (1, 2, 1), (1, 2, 3)]))
    assert found.values(*rows[0]) == [("North", "12", "0-49", 3), ("North", "12", "50+", None)]


def test_bands_that_a_workbook_holds_as_dates(read):
    rows = [["age", "cases"], ["0-4", 1], [date(2024, 9, 5), 2], [date(2014, 10, 1), 3], ["15+", 4]]
    found = read(writers.xlsx(rows))
    assert found.values("age") == ["0-4", "5-9", "10-14", "15+"]
    assert "turned age bands into dates" in found.warnings


def test_a_column_for_each_sex_with_a_total(read):
    found = read("age,Men,Women,Total\n0-49,1,*,1\n50+,3,4,7\n", wide={"names": "sex", "values": "cases"})
    assert set(found.values("sex", "cases", "source_line", "source_column")) == {
        ("male", 1, 2, "Men"),
        ("female", None, 2, "Women"),
        ("male", 3, 3, "Men"),
        ("female", 4, 3, "Women"),
    }


def test_two_columns_for_one_year_are_refused(read):
    with pytest.raises(InputError, match="are all for year 2010"):
        read("age,CENSUS2010,POP2010\n0+,1,2\n", "population", wide={"names": "year", "values": "population"})


def test_an_unknown_modality_is_counted(read):
    rows = "patient_id,start_date,modality\n1,2001-01-01,HD\n2,2001-01-01,Q\n3,2001-01-01,Q\n"
    assert "modality is not one of hemodialysis" in (found := read(rows, "treatments", 0.9)).warnings
    assert (found.values("modality"), found.intake.rows_rejected) == (["hemodialysis"], 2)


def test_awkward_names_and_labels_stay_text(read):
    labels = ["O'Neill", "=1+1", "<script>"]
    rows = [["order", 'a"b', "age", "cases"], *([label, label, "0+", 1] for label in labels)]
    assert read(writers.text(rows)).values("order", 'a"b') == [(label, label) for label in labels]


def test_stray_marks_make_no_row_and_no_stratum(read):
    found = read("```\nhealth_state,median\ndialysis,0.2\n```\n", "disability_weights")
    assert found.values("health_state") == ["dialysis"]
    found = read("region,age,cases\nNorth,0-9,1\nNorth,10-49,1\nnorth.,50+,1\n")
    assert (set(found.values("region")), "a full stop" in found.warnings) == ({"North"}, True)


def test_a_sum_is_no_strategy_and_no_further_cost(read):
    found = read("strategy,cost,effect\nTotal care,5,1\nb,7,2\nTotal,12,3\n", "strategies")
    assert (found.values("strategy"), found.intake.rows_totals) == (["Total care", "b"], 1)
    costs = "treatment,when,item,amount\nhd,once,staff,5\nhd,once,drugs,7\nhd,once,Total,12\npd,once,Total,9\n"
    assert read(costs, "unit_costs").values("amount") == [5, 7, 9]


def test_an_identifier_is_the_same_however_its_accents_are_stored(read):
    assert read("patient_id,same_as\nA\u030a1,\u00c51\n", "identifiers").values("patient_id") == ["\u00c51"]
