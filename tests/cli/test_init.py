import re

import pytest

from renalflow.cli.init import EXAMPLES
from renalflow.pipeline.plan import Plan
from renalflow.study.load import load_study
from tests.harness import Project


@pytest.fixture
def started(project, renalflow):
    assert renalflow("init", project.folder).returncode == 0
    return project


def test_the_template_builds_once_its_tables_are_there(started):
    assert "raw/counts.csv" in started.refusal()
    started.write("raw/counts.csv", "year,age,cases\n2020,0-59,3\n2020,60+,7\n")
    started.write("raw/population.csv", "year,age,population\n2020,0-59,80000\n2020,60+,20000\n")
    assert started.build().one("rates")["crude_rate"] == pytest.approx(100)


def test_the_templates_commented_lines_are_valid(started):
    text = started.paths.study_file.read_text(encoding="utf-8")
    started.set_up(re.sub(r"^( *)# (?= *\w+:)", r"\1", text, flags=re.MULTILINE))
    assert load_study(started.paths).economics.currency == "EUR"


def test_raw_files_and_results_are_kept_out_of_git(started):
    assert {"/raw/", "/results/"} <= set((started.folder / ".gitignore").read_text().splitlines())


def test_an_existing_gitignore_is_added_to_once(project, renalflow):
    ignored = project.write(".gitignore", "*.log")
    for _ in range(2):
        renalflow("init", project.folder)
    lines = ignored.read_text().splitlines()
    assert [lines.count(line) for line in ("*.log", "/raw/", "/results/")] == [1, 1, 1]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_comes_with_all_its_files(tmp_path, renalflow, name):
    assert renalflow("init", "a/new folder", "--example", name, "-C", tmp_path).returncode == 0
    assert Plan(Project(tmp_path / "a/new folder", name).paths).stale


def test_nothing_is_overwritten(project, renalflow):
    mine = project.write("raw/japan/cohorts.csv", "mine")
    done = renalflow("init", project.folder, "--example", "japan")
    assert done.returncode == 2
    assert "already exists" in done.stderr
    assert [path for path in project.folder.rglob("*") if path.is_file()] == [mine]
    assert mine.read_text() == "mine"


def test_a_mistyped_example_gets_the_nearest(project, renalflow):
    done = renalflow("init", project.folder, "--example", "japn")
    assert done.returncode == 2
    assert 'Did you mean "japan"?' in done.stderr
