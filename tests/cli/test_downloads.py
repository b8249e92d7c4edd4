"""check, explain, impact and diff on downloads, whose rows may be made from several of the file's."""

import csv
import json

import pytest

from tests.harness import Project
from tests.intake import offices

POPULATION = """
    Tabelle: 00000-0001
    ;;männlich;weiblich
    31.12.2019;unter 65 Jahre;1000;2000
    31.12.2019;65 Jahre und mehr;100;200
    31.12.2020;unter 65 Jahre;1100;2200
    31.12.2020;65 Jahre und mehr;110;220
"""
COUNTS = "year,sex,age,cases\n2020,male,0-64,1\n2020,male,65+,1\n2020,female,0-64,1\n2020,female,65+,1\n"
STUDY = {"rates": {"by": [["sex", "age"]], "standard": "study"}}
OLD_MEN = ("study", "rates.population", "sex=male", "age=65+")


@pytest.fixture
def run(project, renalflow):
    return lambda *arguments: renalflow("-C", project.folder, *arguments).stdout


def cells(printed):
    return {(row[1], int(row[2]), row[3]) for row in csv.reader(printed.splitlines()) if row[0] == "cell"}


def test_check_names_the_download(project, run):
    project.set_up(STUDY, counts=COUNTS, population=POPULATION)
    printed = run("check")
    assert "taken for Destatis GENESIS population (CSV)" in printed
    assert "figures for 31 December" in printed


def test_a_mean_is_explained_by_both_its_cells(project, run):
    project.build(STUDY, counts=COUNTS, population=POPULATION)
    mean = "the mean of raw/population.csv, line 6, column männlich (110) and line 4, column männlich (100)"
    assert f"105 people  ← {mean}" in run("explain", *OLD_MEN)
    sources = cells(run("explain", *OLD_MEN, "--sources"))
    assert {(line, column) for file, line, column in sources if file == "raw/population.csv"} == {
        (line, column) for line in (4, 6) for column in ("column 1", "column 2", "männlich")
    }


def test_the_year_before_reaches_the_mean_and_is_blamed_for_it(project, run):
    project.build(STUDY, counts=COUNTS, population=POPULATION)
    reached = json.loads(run("impact", "study", "population.csv:4", "--json"))["cells"]
    assert {cell["keys"]["age"] for cell in reached if (cell["table"], cell["column"]) == ("rates", "population")} == {
        "65+"
    }
    project.build(STUDY, counts=COUNTS, population=POPULATION.replace(";100;", ";104;"))
    changes = [change["text"] for change in json.loads(run("diff", "study", "--json"))["changes"]]
    assert changes
    assert all("line 4" in text and "100 -> 104" in text for text in changes)


def test_each_measure_of_a_life_table_keeps_its_own_line(project, run):
    file = offices.eurostat_life(as_tsv=False)
    project.build({"inputs": {"life_table": {"where": file.where}}, "general_population": {}}, life_table=file.content)
    printed = run("explain", "study", "life_expectancy.years", "sex=female", "age=0", "year=2020", "--sources")
    lines = file.content.decode().splitlines()
    figures = [lines[line - 1] for _, line, column in cells(printed) if column == "OBS_VALUE"]
    assert any("LIFEXP,F,Y_LT1,XA" in line for line in figures)
    assert not [line for line in figures if "SURVIVORS" in line or ",XB," in line]


def test_a_draft_gives_a_download_its_table_and_asks_only_for_the_area(project, renalflow, tmp_path):
    population, life = offices.POPULATIONS["wpp csv"](), offices.mortality_database_life()
    files = [project.write(file.name, file.content) for file in (population, life)]
    done = renalflow(
        "init",
        tmp_path / "new",
        "--from",
        *files,
        project.write("counts.csv", COUNTS.replace("0-64", "0-9").replace("65+", "10+")),
    )
    assert f"taken for {life.download}" in done.stdout
    assert done.stdout.count("choose the area") == 1
    drafted = Project(tmp_path / "new")
    drafted.edit("config/study.yaml", "# where: {Location: VALUE}", "where: {Location: Northland}")
    built = drafted.build()
    assert built.one("population_totals", year=2020)["population"] == offices.people("Northland", 2020, "total")
    assert {row["sex"] for row in built.rows("inputs.life_table")} == {"female"}
