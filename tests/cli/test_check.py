import os

import pytest

from renalflow.checking.scratch import scratch
from renalflow.checking.study import check_study
from renalflow.pipeline.lock import lock_study
from tests.harness import Project

COUNTS = "year,age,cases\n2020,0-59,3\n2020,60+,7\n"
POPULATION = "year,age,population\n2020,0-59,80000\n2020,60+,20000\n"


@pytest.fixture
def check(project, renalflow):
    def call(study, **tables):
        project.set_up(study, **tables)
        return renalflow("check", "-C", project.folder)

    return call


def lacking(text, *parts):
    return [part for part in parts if part not in text]


def test_a_sound_study_passes_beside_a_build_and_changes_nothing(project, renalflow):
    project.build("rates: {}", counts="Cases\n\nyear;age;cases\n2020;0-59;2,5\n2020;60+;7\n", population=POPULATION)

    def files():
        return {path: path.read_bytes() for path in project.folder.rglob("*") if path.is_file()}

    with lock_study(project.paths):
        before = files()
        done = renalflow("check", "-C", project.folder)
    assert done.returncode == 0
    assert not lacking(
        done.stdout, "encoding utf-8", "semicolon", "header on line 3", 'decimal mark ","', "can be built"
    )
    assert files() == before


def test_a_build_spares_a_running_check_and_a_check_clears_a_killed_one(project):
    killed = project.write("results/study/intermediate/check/.trial-killed/lock", "")
    os.utime(killed, (0, 0))
    with scratch(project.paths) as running:
        os.utime(running.folder / "lock", (0, 0))
        partial = project.write(running.folder / ".rows.1.partial", "")
        with lock_study(project.paths), scratch(project.paths):
            assert partial.exists()
    assert list(project.paths.checks.iterdir()) == []


def test_no_fault_hides_another(project, check):
    project.write("raw/p1.csv", "patient_id,birth_date,death_date\n1,03/04/1950,05/06/1999\n")
    project.write("raw/p2.csv", "ID;DOB\n2;1950-01-01\n")
    project.write("raw/p3.csv", "patient_id,birth_date\n3,1950-02-31\n")
    study = {
        "titel": "x",
        "inputs": {
            "patients": ["raw/p0.csv", "raw/p?.csv"],
            "exposure": {"columns": {"deaths": "Dead", "age": "Band"}},
            "counts": {"encodng": "utf-8"},
        },
        "rates": {"per": "many", "by": [["region"], ["colour"]]},
        "frontier": {},
    }
    done = check(
        study,
        exposure="Died,Bands,pyrs\n1,0+,2\n",
        counts="year,age,cases\n2020,0-49,3\n2020,50+,7\n2020,x,1\n",
        population=POPULATION.replace("0-59", "0-39").replace("2020,60+", "2020,40-59,1\n2020,60+"),
    )
    assert done.returncode == 2
    assert not lacking(
        done.stdout,
        'Did you mean "title"',
        'Did you mean "encoding"',
        '"many" will not do',
        'no file "raw/p0.csv"',
        'birth_date: "03/04/1950"',
        'death_date: "05/06/1999"',
        "{patient_id: ID, birth_date: DOB}",
        "raw/p2.csv: text, encoding utf-8, separator semicolon",
        '"1950-02-31"',
        'no column "Dead"',
        'no column "Band"',
        "{person_years: pyrs}",
        'raw/counts.csv, line 4, age: "x"',
        "cut across",
        'no column "region"',
        'no column "colour"',
        "Not tried",
    )
    assert ".trial-" not in done.stdout


def test_codes_and_rows_for_nobody_are_counted_in_every_table(project, check):
    done = check(
        "",
        patients="""
            patient_id,birth_date,first_service_date,death_date,death_cause,sex
            a,1950-01-01,1990-01-01,1995-01-01,AIDS,1
            b,1950-01-01,1990-01-01,1995-01-01,59,1
            c,1950-01-01,1990-01-01,,,F
        """,
        treatments="patient_id,start_date,modality\na,1990-01-01,HD\nb,1990-01-01,Q\nc,1990-01-01,Q\nz,1990-01-01,PD\n",
        transplants="patient_id,transplant_date,donor\na,1991-01-01,X\nb,1991-01-01,L\ny,1991-01-01,L\n",
        claims="patient_id,service_date,amount\na,01/02/1991,5\n",
    )
    assert done.returncode == 2
    assert not lacking(
        done.stdout,
        "treatments: 4 rows read, 3 rejected",
        '(lines 3, 4). Unknown codes: "Q" (2)',
        '(line 2). Unknown codes: "X" (1)',
        "1 row rejected: patient_id is not in patients (line 5)",
        "1 row rejected: patient_id is not in patients (line 4)",
        'a stratum of its own: "1" (2)',
        '(events.excluded_causes): "AIDS" (1)',
        '"accident" (0), "overdose" (0)',
        'ordinary deaths: "59" (1)',
        "inputs.claims.date_format",
    )
    assert "of patients cannot be used" not in done.stdout
    written = {path for path in project.paths.results.rglob("*") if path.is_file()}
    tasks = ("read_treatments", "read_transplants", "build_histories")
    assert written == {project.paths.checks / task / "rejected.csv" for task in tasks}


def test_years_and_labels_that_do_not_match_are_warnings(check):
    done = check(
        "rates: {}",
        counts="year,age,region,cases\n2020,0+,Nord,3\n2022,0+,Nord,4\n",
        population="year,age,region,population\n2020,0+,North,1000\n",
    )
    assert done.returncode == 0
    assert not lacking(
        done.stdout, "no rates: 2022", "no rows for 2021", "counts has Nord", "only population has North"
    )


def test_every_treatment_without_a_weight_or_costs_is_named(check):
    done = check(
        "economics: {}",
        cohorts="treatment,age,patients,duration,life_at_onset,life_at_exit\nhome,40-49,1,5,30,25\ngraft,40-49,1,5,30,25\n",
        unit_costs="treatment,when,amount\nhome,every_year,5\n",
    )
    assert done.returncode == 2
    assert not lacking(done.stdout, "home has no disability weight", "graft has no disability weight")
    assert "graft" in done.stdout.partition("Warnings")[2].partition("Problems")[0]


@pytest.mark.parametrize("text", ["inputs: [", "- a list", "", "format_version: 99", "inputs: {counts: {sheet: a}}"])
def test_a_study_file_beyond_use_does_not_stop_the_next(project, renalflow, text):
    project.set_up(text)
    Project(project.folder, "then").set_up({}, counts=COUNTS)
    done = renalflow("check", "-C", project.folder)
    assert done.returncode == 2
    assert not lacking(done.stdout, "study cannot be built", "then can be built")


def test_a_step_that_reruns_others_is_tried_too(project):
    study = {
        "rates": {},
        "sensitivity": {"outcomes": ["rates.rate"], "scenarios": {"other": {"rates.standard": "segi"}}},
    }
    project.set_up(study, counts=COUNTS, population=POPULATION)
    report = check_study(project.paths)
    assert (report.problems, report.untried) == ([], [])


def test_simulated_inputs_are_generated_for_the_check(project):
    project.set_up("simulation: {patients: 60}\nmax_rejected: 0.5\nrates: {}")
    report = check_study(project.paths, analyses=False)
    assert report.problems == []
    assert list(report.tables["patients"].taken_as) == ["simulated patients.csv"]
    assert "standardise_rates" in report.untried
    assert not list(project.folder.rglob("patients.*"))
