import csv
import shutil

import pytest

from renalflow.catalog.tables import TABLES
from renalflow.cli.headlines import HEADLINES
from tests.harness import Project

COUNTS = """
    clinic,age,cases,population
    North,0-59,10,30000
    North,60+,20,10000
    =South,0-59,30,50000
    =South,60+,40,10000
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = {"title": "[bold]Two\x1b[2J clinics", "rates": {"by": [[], ["clinic"], ["age"]], "per": 1000}}
    return Project(tmp_path_factory.mktemp("show")).build(study, counts=COUNTS)


@pytest.fixture
def show(built, project, renalflow):
    shutil.copytree(built.paths.project, project.folder, dirs_exist_ok=True)
    return lambda *arguments: renalflow("show", "-C", project.folder, *arguments)


def test_the_summary_has_the_title_as_text_the_headline_and_the_tables(show):
    done = show("study")
    assert (done.returncode, done.stderr) == (0, "")
    lines = done.stdout.splitlines()
    assert "study: [bold]Two?[2J clinics" in lines
    heading = next(at for at, line in enumerate(lines) if line.startswith("Rates (per 1,000"))
    headline = dict(zip(lines[heading + 1].split(), lines[heading + 2].split(), strict=True))
    assert (float(headline["cases"]), float(headline["crude_rate"])) == (100, 1)
    assert "rates" in lines[-1].removeprefix("Tables: ").split(", ")


def test_headlines_name_real_columns():
    for headline in HEADLINES:
        declared = {column.name for column in TABLES[headline.table].columns}
        assert {*headline.columns.split(), *headline.main.split()} <= declared


@pytest.mark.parametrize(
    ("keys", "cases"),
    [(["clinic=north"], [30]), (["Age=0–59"], [40]), (["clinic=all", "age=all"], [100]), (["clinic==South"], [70])],
)
def test_keys_choose_rows(show, keys, cases):
    rows = csv.DictReader(show("study", "rates", *keys, "--csv").stdout.splitlines())
    assert [float(row["cases"]) for row in rows] == cases


def test_csv_has_every_digit_and_no_formula(show):
    (row,) = csv.DictReader(show("study", "rates", "clinic==South", "--csv").stdout.splitlines())
    assert float(row["crude_rate"]) == pytest.approx(70 / 60, rel=1e-14)
    assert row["clinic"] == "'=South"


def test_every_table_can_be_shown(show, built):
    for name, rows in built.tables.items():
        done = show("study", name)
        assert done.returncode == 0
        assert len(done.stdout.splitlines()) > len(rows)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["stduy"], 'Did you mean "study"?'),
        (["study", "rate"], 'Did you mean "rates"?'),
        (["study", "rates", "clinics=North"], 'Did you mean "clinic"?'),
        (["study", "rates", "clinic=Nort"], 'Did you mean "North"?'),
        (["study", "rates", "clinic=' OR true --"], "rates has no clinic"),
        (["study", "rates", "North"], "not of the form key=value"),
        (["study", "--csv"], "Name the table"),
    ],
)
def test_a_wrong_name_is_status_2(show, arguments, expected):
    done = show(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert expected in done.stderr


def test_stale_results_come_with_a_warning(show, project):
    project.edit("raw/counts.csv", "North,60+,20", "North,60+,21")
    assert "these results are stale (read_counts: raw/counts.csv changed)" in show("study").stderr
    project.paths.study_file.unlink()
    done = show("study")
    assert done.returncode == 0
    assert "may be stale" in done.stderr


def test_a_damaged_or_missing_database_says_how_to_build_it(show, project):
    project.paths.database.write_bytes(b"not a database")
    assert "is damaged" in show("study").stderr
    project.paths.database.unlink()
    assert "has not been built" in show("study").stderr
