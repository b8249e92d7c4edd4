"""Plain `snakemake` in a project that `init` made, with a rule of the user's own."""

import os
import subprocess
import sys

import pytest

from renalflow.cli.init import write_project
from renalflow.pipeline.plan import Plan
from tests.harness import PUBLISHING_STEPS, Project, slow

STUDY = "config/study.yaml"
MINE = """

rule mine:
    input: "results/study/publish/csv/rates.csv"
    output: "mine.csv"
    shell: "cp {input} {output}"
"""


@pytest.fixture
def study(tmp_path):
    write_project(tmp_path, {})
    project = Project(tmp_path, "study", PUBLISHING_STEPS)
    project.build(
        {"rates": {}, "publish": {"files": ["csv", "workbook"]}}, counts="age,cases,population\n0-59,70,1000000\n"
    )
    return project


def snakemake(project, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *arguments]
    done = subprocess.run(command, cwd=project.folder, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


def files(project):
    found = [path for path in project.paths.results.rglob("*") if path.is_file() and not path.name.endswith("lock")]
    return {path: path.read_bytes() for path in found}


def add(project, text):
    project.write("Snakefile", (project.folder / "Snakefile").read_text(encoding="utf-8") + text)


def test_init_leaves_a_snakefile_that_is_there(tmp_path):
    (tmp_path / "Snakefile").write_text("# mine\n", encoding="utf-8")
    write_project(tmp_path, {})
    assert (tmp_path / "Snakefile").read_text(encoding="utf-8") == "# mine\n"


def test_a_dry_run_names_the_stale_steps_and_changes_nothing(study):
    study.edit(STUDY, "  - workbook\n", "")
    study.edit("raw/counts.csv", "70", "90")
    before = files(study)
    status, said = snakemake(study, "-n")
    assert status == 0, said
    assert all(f"rule {step}:" in said for step in ("read_input", "standardise_rates", "build_database", "write_csv"))
    assert study.command("run", "--", "-n").returncode == 0
    assert files(study) == before


def test_an_unwanted_published_file_goes_only_with_a_new_database(study):
    workbook = study.paths.publish / "tables.xlsx"
    study.edit(STUDY, "  - workbook\n", "")
    study.edit("raw/counts.csv", "70", "many")
    assert "many" in study.refusal()
    assert workbook.exists()
    study.edit("raw/counts.csv", "many", "70")
    study.build()
    assert not workbook.exists()


@slow
def test_a_rule_of_ones_own_reruns_when_the_results_change_and_only_then(study):
    add(study, MINE)
    mine = study.folder / "mine.csv"
    assert snakemake(study, "mine.csv")[0] == 0
    assert ",70.0," in mine.read_text(encoding="utf-8-sig")
    assert "Nothing to be done" in snakemake(study, "mine.csv")[1]
    study.edit("raw/counts.csv", "70", "90")
    os.utime(study.folder / "raw/counts.csv", (1, 1))
    assert snakemake(study, "mine.csv")[0] == 0
    assert ",90.0," in mine.read_text(encoding="utf-8-sig")
    assert Plan(study.paths).stale == []


@slow
def test_a_stale_step_runs_though_a_current_one_lies_between_it_and_another(study):
    (study.paths.intermediate / "read_counts/counts.parquet").write_bytes(b"damaged")
    (study.paths.publish / "csv/rates.csv").write_text("edited", encoding="utf-8")
    assert [task.name for task in Plan(study.paths).stale] == ["read_counts", "replace_published"]
    status, said = snakemake(study)
    assert status == 0, said
    assert Plan(study.paths).stale == []


@slow
def test_what_would_be_ignored_is_refused(study):
    status, said = snakemake(study, "--config", "confidence=0.9")
    assert status == 2
    assert "study file" in said
    add(study, '\nonstart:\n    print("mine")\n')
    study.edit("raw/counts.csv", "70", "90")
    status, said = snakemake(study)
    assert status == 1
    assert "must call wiring.start()" in said
    assert Plan(study.paths).stale


@slow
def test_run_needs_no_home_and_ignores_a_sites_profile(study):
    study.write("site/config.yaml", "executor: not-installed-here\n")
    home = study.write("home", "a file, so nothing can be made under it")
    environment = os.environ | {"HOME": str(home), "SNAKEMAKE_PROFILE": str(study.folder / "site")}
    environment.pop("XDG_CACHE_HOME", None)
    study.edit("raw/counts.csv", "70", "90")
    done = study.command("run", env=environment)
    assert done.returncode == 0, done.stderr
