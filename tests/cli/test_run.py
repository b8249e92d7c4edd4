"""Builds through the real Snakemake. Each takes seconds, so a test follows one story through several checks."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from renalflow.pipeline.plan import Plan
from tests.harness import Built, Project

COUNTS = "age,cases,population\n0-59,30,80000\n60+,70,20000\n"


def rates_study(folder, name, counts=COUNTS):
    project = Project(folder, name)
    project.write(f"raw/{name}.csv", counts)
    project.set_up(f"inputs:\n  counts: raw/{name}.csv\nrates:\n  per: 100000\n")
    return project


def crude_rate(project):
    return Built(project.paths, []).one("rates")["crude_rate"]


def test_one_bad_study_does_not_stop_another(project, renalflow):
    good = rates_study(project.folder, "good one")
    rates_study(project.folder, "bad_cell", COUNTS.replace("70", "many"))
    project.write("config/bad_key.yaml", "rates:\n  pre: 1000\n")

    done = project.command("run", "--cores", "2")
    assert done.returncode == 2
    assert "config/bad_key.yaml, line 2, rates.pre" in done.stderr
    assert "bad_cell was not built" in done.stderr
    assert "raw/bad_cell.csv, line 3, cases" in done.stderr
    assert re.findall(r"^\[\d/6\] good one: (.+)", done.stdout, re.MULTILINE) == [
        "read counts",
        "standardise rates",
        "build database",
    ]
    assert not re.search(r"Traceback|Building DAG|jobid|rule ", done.stdout + done.stderr)
    assert "Rates (per 100,000" in done.stdout
    assert done.stdout.endswith("Results: results/good one/results.duckdb\n")
    assert crude_rate(good) == pytest.approx(100)

    again = renalflow("run", "good one", "-C", project.folder)
    assert again.returncode == 0
    assert "Up to date." in again.stdout

    refused = renalflow("run", "good one", "-C", project.folder, "--", "--no-such-flag")
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "Snakemake failed" in refused.stderr


def test_a_killed_run_leaves_nothing_in_the_way_of_the_next(project):
    study = rates_study(project.folder, "study")
    command = [sys.executable, "-u", "-m", "renalflow", "run"]
    with subprocess.Popen(command, cwd=project.folder, stdout=subprocess.PIPE, text=True) as killed:
        assert "read counts" in killed.stdout.readline()
        killed.kill()
    done = project.command("run")
    assert (done.returncode, done.stderr) == (0, "")
    assert "read counts" not in done.stdout
    assert crude_rate(study) == pytest.approx(100)


def test_plain_snakemake_in_a_checkout(checkout):
    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
        command = [sys.executable, "-m", *arguments]
        return subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True, check=False)

    shutil.rmtree(checkout / "config")
    study = rates_study(checkout, "study")
    done = run("snakemake", "--cores", "2")
    assert done.returncode == 0, done.stderr
    assert crude_rate(study) == pytest.approx(100)

    # An older-dated input, with Snakemake's records gone and a faulty study beside it.
    shutil.rmtree(checkout / ".snakemake")
    os.utime(study.write("raw/study.csv", COUNTS.replace("70", "90")), (1, 1))
    study.write("config/bad_key.yaml", "ratse:\n")
    done = run("snakemake", "--cores", "2")
    assert done.returncode != 0
    assert 'Did you mean "rates"?' in done.stderr
    assert crude_rate(study) == pytest.approx(120)

    # A fault in an imported module is not the user's: status 1, and the results stay.
    module = checkout / "src/renalflow/methods/rates.py"
    module.write_text(
        module.read_text(encoding="utf-8") + '\nraise RuntimeError("a broken module")\n', encoding="utf-8"
    )
    done = run("renalflow", "run", "study")
    assert done.returncode == 1
    assert "study was not built. Its earlier results are kept." in done.stderr
    assert "a broken module" in done.stderr
    assert crude_rate(study) == pytest.approx(120)


def test_a_dry_run_says_why_and_changes_nothing(project, renalflow):
    study = rates_study(project.folder, "study")
    assert "3 steps would run" in renalflow("run", "--dry-run", "-C", project.folder).stdout
    assert not study.paths.results.exists()
    study.build()
    assert "3 steps would run" in renalflow("-C", project.folder, "run", "--dry-run", "--force").stdout
    study.edit("config/study.yaml", "100000", "1000")
    assert "standardise_rates: the setting rates.per changed" in renalflow("run", "-n", "-C", project.folder).stdout
    study.edit("config/study.yaml", "1000", "100000")
    assert Plan(study.paths).stale == []


@pytest.mark.parametrize(
    ("study", "arguments", "expected"),
    [
        (None, [], "There is no study file in"),
        ("rates:", ["stduy"], 'Did you mean "study"?'),
        ("", [], "the study is empty"),
        ("title: A\nrates:", [], "line 2, rates: this section needs the input table counts"),
        ("inputs: {counts: raw/gone.csv}\nrates:", [], "raw/gone.csv"),
        ("rates:", ["--cores", "0"], "--cores"),
    ],
)
def test_a_users_fault_is_status_2(project, renalflow, study, arguments, expected):
    if study is not None:
        project.set_up(study)
    done = renalflow("run", "-C", project.folder, *arguments)
    assert done.returncode == 2
    assert expected in done.stderr


def test_a_results_folder_that_cannot_be_made_is_status_1(project, renalflow):
    rates_study(project.folder, "study").write("results", "a file")
    done = renalflow("run", "-C", project.folder)
    assert done.returncode == 1
    assert "cannot be used" in done.stderr
