"""The warning about a column that looks as if it matters and is not used."""

import pytest

from renalflow.catalog.inputs import INPUTS
from renalflow.checking.study import check_study
from renalflow.cli.simulate import simulate_project
from renalflow.intake.unused import _kinds
from tests.harness import Project

PATIENT = {"patient_id": "a", "birth_date": "1950-01-01", "first_service_date": "2020-01-10"}
TREATMENT = {"patient_id": "a", "start_date": "2020-01-10", "modality": "HD"}
TIMES = "time,event,Weight\n1.5,1,10\n2.5,0,5\n3.5,1,5\n"


def unused(warnings):
    return [text for text in warnings if " looks like " in text]


def checked(project):
    report = check_study(project.paths, analyses=False)
    assert not report.problems
    return unused(report.warnings)


def test_run_and_check_name_the_file_the_column_the_setting_and_the_way_to_silence_it(project):
    built = project.build({}, patients=[PATIENT], treatments=[TREATMENT | {"Stop date": "2020-06-01", "Notes": "x"}])
    (warning,) = unused(built.warnings.splitlines())
    assert checked(project) == [warning]
    for part in ("raw/treatments.csv", 'columns: {end_date: "Stop date"}', 'ignore: ["Stop date"]', "is not used"):
        assert part in warning


def test_each_kind_of_column_in_a_flat_file_and_no_other(project):
    matter = ["Date of death", "Status", "Date registered", "Date lost", "Therapy", "Tx date", "Graft loss", "N"]
    others = ["Weight (kg)", "Smoking status", "Marital status", "Postcode", "Blood group", "Date of biopsy"]
    project.set_up({}, patients=[PATIENT | dict.fromkeys([*matter, *others], "1")])
    warnings = checked(project)
    assert [text.split('"')[1] for text in warnings] == matter
    assert all("only kept as a label" in text for text in warnings)


@pytest.mark.parametrize(
    ("source", "survival", "warned"),
    [
        ({}, {}, True),
        ({"ignore": "weight"}, {}, False),
        ({"columns": {"size": "Weight"}}, {}, False),
        ({"where": {"Weight": "5"}}, {}, False),
        ({}, {"by": ["weight"]}, False),
        ({}, {"cox": "weight"}, False),
    ],
)
def test_a_column_that_the_study_uses_or_ignores_draws_no_warning(project, source, survival, warned):
    project.set_up({"inputs": {"survival_times": source}, "survival": survival}, survival_times=TIMES)
    assert bool(checked(project)) == warned


def test_a_new_stratum_ends_the_warning_without_the_file_being_read_again(project):
    patients = [PATIENT | {"Status": "married"}]
    assert unused(project.build({}, patients=patients).warnings.splitlines())
    built = project.build({"counts": {"by": ["status"]}}, patients=patients)
    assert not unused(built.warnings.splitlines())
    assert "read_patients" not in built.ran


def test_a_file_that_gives_two_tables_uses_the_columns_of_both(project):
    path = project.write("raw/all.csv", [PATIENT | TREATMENT | {"end_date": "2020-06-01", "death_date": "2020-06-01"}])
    project.set_up({}, patients=path, treatments=path)
    assert checked(project) == []


@pytest.mark.parametrize("name", ["feasibility", "japan", "prevention"])
def test_the_bundled_studies_draw_none(tmp_path, name):
    assert checked(Project.bundled(tmp_path, name)) == []


@pytest.mark.parametrize("layout", ["plain", "usrds"])
def test_the_simulators_layouts_draw_none(tmp_path, layout):
    simulate_project(tmp_path, 20, 1, layout, "csv")
    report = check_study(Project(tmp_path, "simulated").paths, analyses=False)
    assert report.tables["claims"].rows
    assert unused(report.warnings) == []


def test_the_data_names_only_tables_and_columns_that_exist():
    for kind in _kinds():
        assert {*kind.tables, *kind.unless} <= set(INPUTS)
        assert kind.column or kind.advice
        for table in kind.tables if kind.column else ():
            assert kind.column in [own.name for own in INPUTS[table].fields]
