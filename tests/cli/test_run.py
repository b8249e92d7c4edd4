"""Builds through the real Snakemake. Each takes seconds, so a test follows one story through several checks."""

import os
import re
import resource
import shutil
import subprocess
import sys

import pytest

from renalflow.pipeline import lock
from renalflow.pipeline.plan import Plan
from tests.cli.interruptions import COUNTS, JOB, start, stop, wait_for
from tests.harness import Built, Project, slow


def rates_study(folder, name, counts=COUNTS):
    project = Project(folder, name)
    project.write(f"raw/{name}.csv", counts)
    project.set_up(f"inputs:\n  counts: raw/{name}.csv\nrates:\n  per: 100000\npublish: {{files: []}}\n")
    return project


def files_in(folder):
    return {
        path: (path.stat().st_ctime_ns, path.is_file() and path.read_bytes()) for path in (folder, *folder.rglob("*"))
    }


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
    assert re.findall(r"^\[\d/3\] good one: (.+)", done.stdout, re.MULTILINE) == [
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


@slow
def test_each_way_of_stopping_a_build_leaves_the_database_and_nothing_in_the_way(project, renalflow, monkeypatch):
    study = rates_study(project.folder, "study")
    study.build()
    study.edit("raw/study.csv", "70", "90")
    for path in (study.folder / "raw/study.csv", study.folder / "raw"):
        path.chmod(0o555)
    raw, database = files_in(study.folder / "raw"), study.paths.database.read_bytes()

    # Each job takes a second, which leaves the time to stop it.
    slowly = "import os, time\nos.register_at_fork(after_in_child=lambda: time.sleep(1))\n"
    monkeypatch.setenv("PYTHONPATH", str(project.write("slowly/sitecustomize.py", slowly).parent))

    for way, status in {"ctrl-c": 130, "job": 1, "snakemake": 1, "launcher": -9}.items():
        launcher = start(study)
        job = wait_for(launcher, JOB)
        if way == "launcher":
            assert "read counts" in launcher.stdout.readline()
            with monkeypatch.context() as patch:
                patch.setattr(lock, "_PATIENCE_SECONDS", 0)
                second = renalflow("run", "-C", study.folder)
            assert second.returncode == 2
            assert "Another run is building study" in second.stderr
        printed = stop(launcher, way)
        assert launcher.returncode == status, printed
        assert "Traceback" not in printed
        assert job is not None
        assert study.paths.database.read_bytes() == database

    done = renalflow("run", "-C", study.folder)
    assert (done.returncode, done.stderr) == (0, "")
    assert "read counts" not in done.stdout
    assert crude_rate(study) == pytest.approx(120)
    assert files_in(study.folder / "raw") == raw


@pytest.mark.parametrize("room", [0, 200_000])
def test_a_full_disk_gets_a_message_and_keeps_the_database(project, room):
    """A limit on file size fails the first write of all, or only that of the database."""
    study = rates_study(project.folder, "study")
    study.build()
    database = study.paths.database.read_bytes()
    study.edit("config/study.yaml", "rates:", "title: Renamed\nrates:")
    done = study.command("run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert done.returncode == 1
    assert "study was not built" in done.stderr
    assert "The disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    assert study.paths.database.read_bytes() == database
    assert study.build().one("lineage.about", key="title")["value"] == "Renamed"


def test_snakemakes_dry_run_shows_each_jobs_share_and_loses_no_receipt(project):
    study = rates_study(project.folder, "study")
    study.build()
    receipts = {path: path.read_bytes() for path in study.paths.intermediate.glob("*/receipt.json")}
    shares = ("--set-threads", "standardise_rates=2", "--set-resources", "standardise_rates:mem_mb=900")
    done = study.command("run", "--force", "--cores", "2", "--", "-n", "-p", *shares)
    assert done.returncode == 0
    assert re.findall(r"scripts/\w+\.py .*log\.txt (\d) (\d+)", done.stdout + done.stderr) == [
        ("1", "4000"),
        ("2", "900"),
        ("1", "2000"),
    ]
    assert [path.read_bytes() for path in receipts] == list(receipts.values())
    assert Plan(study.paths).stale == []


@slow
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
    before = files_in(project.folder)
    assert "3 steps would run" in renalflow("run", "--dry-run", "-C", project.folder).stdout
    assert files_in(project.folder) == before
    study.build()
    assert "3 steps would run" in renalflow("-C", project.folder, "run", "--dry-run", "--force").stdout
    study.edit("config/study.yaml", "100000", "1000")
    study.edit("raw/study.csv", "70", "90")
    before = files_in(project.folder)
    assert renalflow("run", "-n", "-C", project.folder).stdout.splitlines()[:3] == [
        "study: 3 steps would run",
        "  read_counts: raw/study.csv changed",
        "  standardise_rates: the setting rates.per changed from 100000 to 1000; it follows read_counts",
    ]
    assert files_in(project.folder) == before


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
