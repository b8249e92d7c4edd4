"""Well-known downloads need only their path and the choice of area."""

import shutil
import subprocess
import sys

import pytest

from renalflow.intake.downloads import downloads
from renalflow.intake.known import known_download
from renalflow.problems import InputError
from renalflow.project import WORKFLOW
from tests.harness import Project
from tests.intake import offices
from tests.intake.offices import LIFE_TABLES, POPULATIONS, life, people

EVERY_FILE = {
    **{f"population, {name}": ("population", make) for name, make in POPULATIONS.items()},
    **{f"life table, {name}": ("life_table", make) for name, make in LIFE_TABLES.items()},
    "counts, gbd": ("counts", offices.burden),
}
COUNTS = "year,sex,age,cases\n2020,female,0-9,20\n2020,female,10+,30\n"


def placed(project, file, **more):
    project.write(f"raw/{file.name}", file.content)
    return {"path": f"raw/{file.name}", "where": file.where, **more}


@pytest.mark.parametrize("name", POPULATIONS)
def test_a_population_gives_its_mid_year_people(name, project):
    file = POPULATIONS[name]()
    counts = COUNTS if name == "wpp workbook" else COUNTS + "2020,male,0-9,20\n2020,male,10+,30\n"
    study = {"inputs": {"population": placed(project, file)}, "rates": {"by": [["sex"]], "standard": "study"}}
    built = project.build(study, counts=counts)
    for row in built.rows("rates"):
        assert row["population"] == people("Northland", 2020, row["sex"]) + file.shift * 2000 * 16
    young = built.one("rate_cells", grouped_by="sex", sex="female", age="0-9")
    assert young["population"] == people("Northland", 2020, "female", 0, 9) + file.shift * 2000 * 10
    assert ("mean of the figures" in built.warnings) == bool(file.shift)
    assert "not the sum" not in built.warnings


@pytest.mark.parametrize("name", LIFE_TABLES)
def test_a_life_table_gives_its_rates_and_expectancy(name, project):
    built = project.build({"inputs": {"life_table": placed(project, LIFE_TABLES[name]())}, "general_population": {}})
    row = built.one("inputs.life_table", year=2020, sex="female", age_from=5)
    assert (row["qx"], row["ex"]) == life("female", 5)[1:]
    assert built.one("life_expectancy", year=2020, sex="female", age="0")["years"] == 80


def test_only_the_numbers_of_the_burden_of_disease_are_cases(project, read):
    found = read(**placed(project, offices.burden()))
    assert set(found.values("measure", "cases")) == {("Incidence", 10.5)}
    assert (found.intake.rows_read, found.intake.rows_filtered) == (96, 72)


@pytest.mark.parametrize("name", EVERY_FILE)
def test_a_file_is_told_by_itself_and_its_areas_must_be_chosen(name, project, read):
    table, make = EVERY_FILE[name]
    source = placed(project, file := make())
    known = known_download(project.folder / source["path"], source["path"])
    assert (known.table, known.download) == (table, file.download)
    if file.where:
        with pytest.raises(InputError, match=r"line \d+, .*has 2 .*: (\w+land|X[AB]|1), .*where: \{"):
            read(table=table, path=source["path"])


def test_each_download_is_tested_and_documented():
    names = {download.name for download in downloads()}
    assert names == {make().download for _, make in EVERY_FILE.values()}
    page = (WORKFLOW / "docs" / "downloads.md").read_text(encoding="utf-8")
    assert [name for name in names if f"| {name} |" not in page] == []


def test_a_study_that_names_the_columns_keeps_its_figures(project, read):
    source = placed(project, POPULATIONS["hmd"](), wide={"names": "sex", "values": "population"})
    found = read(table="population", **source)
    assert (2020, "male", "0", people("Northland", 2020, "male", 0, 0)) in found.values(
        "year", "sex", "age", "population"
    )
    assert "set reference_date: 1 January" in found.warnings


@pytest.mark.parametrize("name", ["wpp workbook", "wpp csv", "canada in thousands", "e-stat long"])
@pytest.mark.parametrize(("unit", "times"), [("thousands", 1), ("ones", 0.001)])
def test_the_studys_unit_is_the_only_one_applied(name, unit, times, project, read):
    found = read(table="population", **placed(project, POPULATIONS[name](), units={"population": unit}))
    total = sum(row["population"] for row in found.rows.where(year=2020, sex="female"))
    assert total == pytest.approx(people("Northland", 2020, "female") * times)


def test_areas_that_the_study_maps_are_a_stratum(project, read):
    source = placed(project, POPULATIONS["canada"](), columns={"region": "GEO"}) | {"where": {}}
    assert set(read(table="population", **source).values("region")) == set(offices.AREAS)


def test_a_file_of_percentages_is_not_taken_for_people(project, read):
    file = offices.wpp_csv("WPP_PopulationByAge_Percentage.csv", "population", 0)
    with pytest.raises(InputError, match="needs the column"):
        read(table="population", **placed(project, file))


def test_recognition_can_be_switched_off(project, read):
    with pytest.raises(InputError, match="needs the column"):
        read(table="population", **placed(project, POPULATIONS["canada"](), download="none"))


@pytest.mark.parametrize(
    ("case", "mapping", "query", "expected"),
    [
        ("both-sexes-beside-series-codes", "{year: REF_DATE, age: Age group, population: VALUE}", "population", 930000),
        ("number-percent-and-rate", "{age: age_name, sex: sex_name, cases: val}", "cases", 250),
        (
            "thousands-in-the-caption",
            "{year: Reference date (as of 1 July)}\n    wide: {names: age, values: population}",
            "population",
            5e6,
        ),
    ],
)
def test_the_cases_need_no_columns(case, mapping, query, expected, tmp_path):
    project = Project(shutil.copytree(WORKFLOW / "tests/cases/statistics-offices" / case, tmp_path / "p"), "case")
    if (project.folder / "make.py").exists():
        subprocess.run([sys.executable, "make.py"], cwd=project.folder, check=True)
    project.edit("config/case.yaml", f"    columns: {mapping}\n", "")
    assert project.build().one("rates", grouped_by="")[query] == expected


def test_a_sheet_of_the_download_that_cannot_be_read_is_named(project, read):
    names = ["age", "mx", "qx", "lx", "dx", "ex"]
    rows = [["Males", *[""] * 5, "Females"], names * 2, [0, 0.02, 1, 9, 9, 50] * 2]
    content = offices.workbook(**{"2019-2021": rows, "2018-2020": [["Withdrawn"]], "Notes": [["None"]]})
    assert "the sheets 2018-2020 lack the columns" in read(content, "life_table").warnings


def test_years_with_few_or_no_figures_do_not_stop_the_others(read):
    figures = {"Y_LT5": ":11", "Y5-9": "::2", "Y_GE5": ":35", "Y10-14": "::1", "Y_GE10": "::3", "Y_GE15": "::2"}
    rows = [
        ["freq,unit,age,sex,geo\\TIME_PERIOD", 1960, 1990, 2020],
        *([f"A,NR,{age},F,XA", *own] for age, own in figures.items()),
    ]
    found = read(offices.text(rows, "\t"), "population").rows
    assert {row["age"]: row["population"] for row in found.where(year=1990)} == {"0-4": 1, "5+": 3}
    assert sum(row["population"] for row in found.where(year=2020)) == 6


def test_a_download_of_both_sexes_together_serves_cases_by_sex(project):
    file = offices.POPULATIONS["eurostat bands, older"]()
    source = placed(project, file) | {"where": file.where | {"sex": "T"}}
    built = project.build(
        {"inputs": {"population": source}, "rates": {"by": [[]], "standard": "study"}},
        counts=COUNTS + "2020,male,0-9,20\n2020,male,10+,30\n",
    )
    row = built.one("rates", grouped_by="")
    assert (row["cases"], row["population"]) == (100, people("Northland", 2020, "total") + 32000)
