"""publish/ is replaced whole or not at all, and `verify` knows which build it is of."""

import shutil

import pytest

from renalflow.audit.verify import altered_files
from renalflow.pipeline import publishing
from renalflow.pipeline.lock import lock_study
from renalflow.pipeline.plan import Plan
from renalflow.publish import csv_files
from renalflow.results import Results
from tests.harness import PUBLISHING_STEPS, Project

STUDY = {"rates": {}, "publish": {"files": ["workbook", "csv"]}}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("whole"), publishing=PUBLISHING_STEPS)
    project.build(STUDY, counts="age,cases,population\n0-59,70,1000000\n")
    project.write("results/study/publish/csv/notes.txt", "mine")
    return project


@pytest.fixture
def project(first, tmp_path):
    return Project(shutil.copytree(first.folder, tmp_path / "copy"), publishing=PUBLISHING_STEPS)


def files(project):
    folder = project.paths.publish
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def faults(project):
    with Results(project.paths) as results:
        return [fault.message for fault in altered_files(results)[0]]


def test_a_writer_that_fails_leaves_all_the_old_files_and_verify_says_so(project, first, monkeypatch):
    project.edit("raw/counts.csv", "70", "90")
    with monkeypatch.context() as patch:
        patch.setattr(csv_files, "write_files", None)
        with pytest.raises(TypeError):
            project.build()
    assert files(project) == files(first)
    assert faults(project) == ["results/study/publish is of another build than the database"]
    assert project.build().ran == ["write_csv", "replace_published"]
    assert b",90" in files(project)["csv/rates.csv"]
    assert files(project)["tables.xlsx"] != files(first)["tables.xlsx"]
    assert files(project)["csv/notes.txt"] == b"mine"
    assert faults(project) == []


@pytest.mark.parametrize("refused", ["publish", ".publish.new"])
def test_a_folder_that_cannot_be_renamed_is_left_as_it_was(project, first, monkeypatch, refused):
    def rename(source, target):
        if source.name == refused:
            raise PermissionError
        source.replace(target)

    monkeypatch.setattr(publishing, "rename", rename)
    with pytest.raises(PermissionError):
        publishing.replace_folder(project.paths, {"report.html": project.paths.study_file})
    assert files(project) == files(first)
    assert not list(project.paths.results.glob(".*"))


def test_after_a_kill_between_the_renamings_the_next_run_puts_the_old_folder_back(project, first):
    project.paths.publish.rename(project.paths.results / ".publish.old")
    project.write("results/study/.publish.new/tables.xlsx", "new")
    assert "results/study/publish/tables.xlsx is missing" in faults(project)
    lock_study(project.paths).close()
    assert files(project) == files(first)
    assert not list(project.paths.results.glob(".*"))


def test_the_published_files_are_checked_without_the_intermediate_ones(project):
    shutil.rmtree(project.paths.intermediate)
    assert faults(project) == []
    project.write("results/study/publish/csv/rates.csv", "edited")
    assert faults(project) == ["results/study/publish/csv/rates.csv is not as it was written"]


def test_a_file_of_another_build_is_noticed_and_removed(project, first):
    project.write("results/study/publish/charts/01-old.svg", "<svg/>")
    assert faults(project) == ["no build is on record for results/study/publish/charts/01-old.svg"]
    assert project.build().ran == ["replace_published"]
    assert files(project) == files(first)
    assert not (project.paths.publish / "charts").exists()
    assert Plan(project.paths).stale == []


def test_a_study_that_publishes_nothing_any_more_keeps_only_the_users_files(project):
    project.edit("config/study.yaml", "\n  - workbook\n  - csv", " []")
    project.build()
    assert files(project) == {"csv/notes.txt": b"mine"}
    assert faults(project) == []
