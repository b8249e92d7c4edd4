import pytest
import xlsxwriter

from renalflow.project import WORKFLOW
from renalflow.simulation.layout import TABLES
from renalflow.simulation.write import write_registry
from renalflow.study.load import load_study
from tests.harness import Project, reference_file


@pytest.fixture
def drafted(tmp_path, renalflow):
    """Draft a project from paths, and from files given by name and content."""

    def call(*paths, **files):
        given = [Project(tmp_path / "sent").write(f"{name}.csv", content) for name, content in files.items()]
        done = renalflow("init", tmp_path / "new", "--from", *paths, *given)
        assert done.returncode == 0, done.stderr
        project = Project(tmp_path / "new")
        project.text, project.said = project.paths.study_file.read_text(encoding="utf-8"), done.stdout
        return project

    return call


def test_usual_names_and_a_wide_file_build_and_every_guess_is_marked(drafted):
    project = drafted(
        a="Report\n\nYr;Age group;New cases\n2020;0-59;3\n2020;60+;7\n",
        b="age,POP2019,POP2020\n0-59,1,80000\n60+,1,20000\n",
        c="age,deaths,pyrs\n0-59,1,100\n60+,5,50\n",
    )
    built = project.build()
    assert built.one("rates")["crude_rate"] == pytest.approx(100)
    assert built.one("death_rates", age="60+")["rate"] == pytest.approx(100)
    for guess in ("cases: New cases", "person_years: pyrs", "wide:"):
        assert "# GUESS" in next(line for line in project.text.splitlines() if guess in line)
        assert guess in project.said


def test_files_with_our_own_names_build_with_nothing_to_settle(drafted):
    project = drafted(*sorted((WORKFLOW / "raw/japan").glob("*.csv")))
    assert set(load_study(project.paths).inputs) == {"cohorts", "disability_weights", "unit_costs"}
    assert project.build().rows("cost_effectiveness")


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_the_simulators_files_are_known_by_their_headers_alone(drafted, tmp_path, form):
    files = write_registry(tmp_path / "made", 20, 1, format=form)
    project = drafted(*(file.rename(file.with_stem(f"f{at}")) for at, file in enumerate(files)))
    inputs = load_study(project.paths).inputs
    assert {table: [(own.path, own.columns) for own in inputs[table]] for table in inputs} == {
        table: [(f"raw/f{at}.{form}", {})] for at, table in enumerate(TABLES)
    }


def test_what_cannot_be_settled_is_marked_and_left_off(drafted):
    project = drafted(
        people='ID,DOB,Gender,"x: #\u2028[y"\nP77,1950-01-01,1,a\nP78,1950-01-01,2,b\n',
        curves="time,Graft survival,Patient survival\n1,0.9,0.95\n",
        headless="P77,Smith,1950-01-01\n",
        scan=b"%PDF-1.4",
    )
    inputs = load_study(project.paths).inputs
    assert inputs["patients"][0].columns == {"patient_id": "ID", "birth_date": "DOB", "sex": "Gender"}
    assert (inputs["patients"][0].values, inputs["survival_points"][0].columns) == ({}, {})
    unsettled = project.said.partition("Not settled")[2]
    for part in ("sex: {1: OURS, 2: OURS}", "or Patient survival", "time_unit", "headless.csv", "a PDF"):
        assert part in unsettled
    assert "P77" not in project.text


def test_like_files_are_one_table_and_an_unlike_one_is_left_off(drafted):
    project = drafted(pop_2019="age,pop\n0+,1\n", pop_2020="age,pop\n0+,2\n", pop_other="age,race,pop\n0+,a,2\n")
    sources = load_study(project.paths).inputs["population"]
    assert [source.constants for source in sources] == [{"year": "2019"}, {"year": "2020"}]
    assert "pop_other.csv fits too" in project.said


def test_usrds_files_are_left_to_their_preset(drafted):
    project = drafted(patients="USRDS_ID,BORN\n1,1950-01-01\n", rxhist="USRDS_ID\n1\n", life_table="age,qx\n0,1\n")
    study = load_study(project.paths)
    assert (study.preset, set(study.inputs)) == ("usrds", {"patients", "treatments", "life_table"})


def test_each_sheet_is_a_table_and_like_sheets_give_a_column(drafted, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        for title, column, value in (("2019", "cases", 2), ("2020", "cases", 3), ("Census", "pop", 1000)):
            sheet = book.add_worksheet(title)
            sheet.write_row(0, 0, ["age", column])
            sheet.write_row(1, 0, ["0+", value])
    rates = drafted(tmp_path / "book.xlsx").build().rows("rates")
    assert {row["year"]: row["crude_rate"] for row in rates} == pytest.approx({2019: 2000, 2020: 3000})


def test_files_inside_stay_and_nothing_is_overwritten(tmp_path, renalflow):
    project = Project(tmp_path / "new")
    inside = project.write("data/counts.csv", "age,cases\n0+,1\n")
    assert renalflow("init", project.folder, "--from", inside).returncode == 0
    assert load_study(project.paths).inputs["counts"][0].path == "data/counts.csv"
    assert list((project.folder / "raw").iterdir()) == []
    assert "--name" in renalflow("init", project.folder, "--from", inside).stderr

    mine, outside = project.write("raw/x.csv", "mine"), Project(tmp_path).write("x.csv", "age,cases\n0+,1\n")
    assert renalflow("init", project.folder, "--name", "other", "--from", outside).returncode == 2
    assert mine.read_text() == "mine"
    assert list((project.folder / "config").iterdir()) == [project.paths.study_file]


def test_the_census_file_is_a_population_with_a_column_for_each_year(drafted):
    project = drafted(reference_file("real/nc-est2019-agesex-res.csv"))
    wide = load_study(project.paths).inputs["population"][0].wide
    assert (wide.names, wide.values, wide.columns) == ("year", "population", ["POPESTIMATE*"])
    assert "sex: {0: OURS, 1: OURS, 2: OURS}" in project.said


def test_numbered_rows_are_no_price_index(drafted):
    text = drafted(a="Index,Region,Year,0-4,5+\n1,A,2018,10,20\n2,A,2019,11,21\n3,A,2020,5,6\n").text
    assert "price_index" not in text
    assert "fit no table" in text


@pytest.mark.parametrize("last", ["9.5e-01", "9.5"])
def test_a_life_table_of_proportions_is_offered_no_unit(drafted, last):
    text = drafted(a=f"age,qx\n0,4e-03\n40,2e-03\n41,2.1e-03\n42,2.2e-03\n99,{last}\n").text
    assert "units:" not in text
    assert ("no unit fits" in text) == (last == "9.5")


def test_an_actuarys_sum_is_no_death_rate(drafted):
    assert "TODO" not in drafted(a="x,q(x),M(x)\n0,0.01,17000\n1,0.002,16000\n").text


def test_a_header_is_seen_under_a_title_with_commas(drafted):
    project = drafted(a="Northland, life tables, Females\n\n  Age     qx\n    0   0.01\n    1   0.02\n    2   1.00\n")
    assert set(load_study(project.paths).inputs) == {"life_table"}


def test_columns_of_figures_are_not_offered_as_kinds_of_rows(drafted):
    rows = "".join(f"{age},{1000 + age},{900 + age}\n" for age in range(20))
    assert "where:" not in drafted(a=f"age,population,census\n{rows}").text


def test_start_stop_rows_are_drafted_as_intervals(drafted):
    project = drafted(a="id,tstart,tstop,futime,death\n1,0,2,7,0\n1,2,7,7,1\n2,0,3,3,0\n")
    summary = project.build().one("survival_summary")
    assert (summary["patients"], summary["person_years"]) == (2, 10)
