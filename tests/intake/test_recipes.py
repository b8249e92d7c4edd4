"""The recipes of docs/inputs.md, run as they stand there."""

import csv
import math
import re
from datetime import date

import pytest
import yaml

from renalflow.project import WORKFLOW
from tests.harness import read_csv, reference_file
from tests.intake import writers

PAGE = (WORKFLOW / "docs/inputs.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^### (.*?)\n.*?```yaml\n(.*?)```", PAGE, re.MULTILINE | re.DOTALL))
ONE = [["age", "cases"], ["0+", 3]]

LAYOUTS = {
    "Other names, codes and units": (
        {"coded.csv": "Alter,race,N,Population\n0+,1,3,1.5\n0+,7,999,2\n0+,,1,1\n"},
        "year race cases population",
        [(2020, "white", 3, 1500), (2020, "other", None, 2000), (2020, "unknown", 1, 1000)],
    ),
    "Some rows and columns only": (
        {
            "countries.csv": (
                "Country,Status,Flag 1,age,cases\nNO,,x,0+,1\nSE,Provisional,,0+,2\nDK,,,0+,3\nSE,ok,,0+,4\n"
            )
        },
        "country cases",
        [("NO", 1), ("SE", 4)],
    ),
    "Labels written once for several rows": (
        {"outline.csv": "Region,age,cases\nEast,0-49,1\n,50+,2\nWest,0-49,3\n,50+,4\n"},
        "region cases",
        [("East", 1), ("East", 2), ("West", 3), ("West", 4)],
    ),
    "A column for each year or sex": (
        {"by_sex.csv": "age,Menn,Kvinner\n0+,1,2\n"},
        "sex cases",
        [("male", 1), ("female", 2)],
    ),
    "A sheet for each value": (
        {"years.xlsx": writers.xlsx(**{"Cases 2019": ONE, "Cases 2020": ONE, "Deaths 2020": ONE})},
        "year source_file",
        [(2019, "raw/years.xlsx [Cases 2019]"), (2020, "raw/years.xlsx [Cases 2020]")],
    ),
    "A file for each value": (
        {"cases_north.csv": writers.text(ONE), "cases_south.csv": writers.text(ONE)},
        "region cases",
        [("north", 3), ("south", 3)],
    ),
    "A table of a database": (
        {"registry.duckdb": writers.database(ONE, ["deaths", "incidence"])},
        "cases source_file",
        [(3, "raw/registry.duckdb [incidence]")],
    ),
    "Text that cannot be detected": (
        {"extract.txt": "Wyciąg\npatient_id~birth_date~death_date~city\n1~03/04/45~14610~Łódź\n".encode("cp1250")},
        "birth_date death_date city",
        [(date(1945, 4, 3), date(2000, 1, 1), "Łódź")],
    ),
}
PUBLIC = ["OPTN graft survival", "CDC WONDER deaths", "Social Security life tables", "Census population"]


def source(title):
    [(table, settings)] = yaml.load(RECIPES[title], yaml.BaseLoader)["inputs"].items()
    return settings | {"table": table, "table_name": settings.get("table")}


def fetch(project, title):
    """Put a recipe's public file in the project, unedited."""
    path = source(title)["path"]
    return project.write(path, reference_file(path.replace("raw/", "real/")).read_bytes())


def test_every_recipe_is_run():
    assert list(RECIPES) == [*LAYOUTS, *PUBLIC]


@pytest.mark.parametrize("title", LAYOUTS)
def test_a_layout(project, read, title):
    files, columns, expected = LAYOUTS[title]
    for name, content in files.items():
        project.write(f"raw/{name}", content)
    found = read(**source(title))
    assert sorted(found.values(*columns.split()), key=expected.index) == expected
    assert not {"status", "flag_1"} & set(found.rows.columns)


def test_optn_gives_a_fitted_curve_for_each_age(project):
    fetch(project, PUBLIC[0])
    built = project.build(RECIPES[PUBLIC[0]])
    points = {row["time"]: row["survival"] for row in built.rows("inputs.survival_points", age="50-64")}
    published = {1: 0.8940, 3: 0.8083, 5: 0.7144, 10: 0.4624, 15: 0.2802, 20: 0.1501}
    assert points == published
    assert {"18-34", "35-49", "50-64", "65+"} <= {row["age"] for row in built.rows("survival_fits", chosen=True)}
    [chosen] = built.rows("survival_fits", age="50-64", chosen=True)
    curve = built.rows("fitted_survival", age="50-64", distribution=chosen["distribution"])
    fitted = {row["time"]: row["survival"] for row in curve if row["time"] in published}
    assert len(fitted) > 1
    assert fitted == pytest.approx({time: published[time] for time in fitted}, abs=0.06)


def test_wonder_gives_a_standardised_death_rate(project):
    with fetch(project, PUBLIC[1]).open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["ICD Sub-Chapter Code"] == "N17-N19"]
    # The United States standard million of 2000, in WONDER's age groups; ages 1 to 14 have no deaths to weigh.
    standard = [13_818, 138_646, 135_573, 162_613, 134_834, 87_247, 66_037, 44_842, 15_508]
    terms = [
        (weight / 10 / int(row["Population"]), int(row["Deaths"])) for weight, row in zip(standard, rows, strict=True)
    ]
    found = project.build(RECIPES[PUBLIC[1]]).one("rates", age=None)
    assert found["cases"] == sum(deaths for _, deaths in terms)
    assert found["rate"] == pytest.approx(sum(weight * deaths for weight, deaths in terms), rel=1e-4)
    assert found["se"] == pytest.approx(math.sqrt(sum(weight**2 * deaths for weight, deaths in terms)), rel=1e-4)


def test_social_security_gives_its_own_life_expectancy(project):
    rows = csv.DictReader(fetch(project, PUBLIC[2]).read_text().splitlines()[4:])
    theirs = {(int(row["Year"]), int(row["x"])): float(row["e(x)"]) for row in rows if 1 <= int(row["x"]) <= 90}
    built = project.build(RECIPES[PUBLIC[2]])
    ours = {(row["year"], row["age_from"]): row["years"] for row in built.rows("life_expectancy", sex="female")}
    assert len(theirs) == 118 * 90
    assert max(abs(ours[key] - years) for key, years in theirs.items()) < 0.01


def test_census_gives_a_population_without_its_totals(project, read):
    totals = {row["SEX"]: row for row in read_csv(fetch(project, PUBLIC[3])) if row["AGE"] == "999"}
    unmapped = read(**source(PUBLIC[3]) | {"values": {}}).values("year", "population")
    for year in range(2010, 2020):
        assert sum(people for at, people in unmapped if at == year) == int(totals["0"][f"POPESTIMATE{year}"])
    counts = "year,sex,age,cases\n2019,male,0+,100\n2019,female,0+,300\n"
    built = project.build(RECIPES[PUBLIC[3]] + "rates: {by: [[sex]]}", counts=counts)
    for code, sex in (("1", "male"), ("2", "female")):
        assert built.one("rates", sex=sex)["population"] == int(totals[code]["POPESTIMATE2019"])
