"""No identifier can be found by trying guesses against the hashes in a database or a published file."""

import json
import re
import shutil
from dataclasses import replace

import pytest

from renalflow.audit.causes import Build, find_causes
from renalflow.audit.key import KEY_FILE, NO_KEY
from renalflow.audit.record import DatabaseFile
from renalflow.audit.stamps import load_stamp
from renalflow.audit.verify import stale
from renalflow.hashes import hash_file, hash_value
from renalflow.pipeline import plan
from renalflow.results import Results
from tests.harness import PUBLISHING_STEPS, Built, Project, slow

STUDY = """
inputs:
  survival_times: {path: raw/times.csv, exclude: {patient_id: [zq-17]}}
survival: {}
publish: {files: %s}
"""
TIMES = "patient_id,time,event\nzq-17,1,1\nzq-%s,2,1\nzq-03,3,0\n"


def made(folder, files="[]"):
    project = Project(folder, publishing=PUBLISHING_STEPS)
    project.key = None
    project.write("raw/times.csv", TIMES % 42)
    project.build(STUDY % files)
    return project


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return made(tmp_path_factory.mktemp("key"))


@pytest.fixture
def project(first, tmp_path):
    copy = Project(shutil.copytree(first.folder, tmp_path / "copy"))
    copy.key = None
    return copy


def search(project, scratch):
    """What is found by one who knows all but one identifier, and tries a hundred."""
    shared = [*project.paths.publish.rglob("*.*"), *project.paths.results.glob("*.json")]
    text = str(Built(project.paths, []).contents) + "".join(file.read_text(encoding="utf-8") for file in shared)
    assert "zq-" not in text
    hashes = {found[:12] for found in re.findall("[0-9a-f]{12,}", text)}
    stamp, found = load_stamp(project.paths.intermediate / "read_survival_times"), set()
    for number in range(100):
        guess = f"zq-{number:02}"
        scratch.write_bytes((TIMES % guess[3:]).encode())
        settings = json.loads(json.dumps(stamp.settings).replace("zq-17", guess))
        tried = {
            "setting": hash_value([guess]),
            "digest": replace(stamp, settings=settings).digest,
            "file": hash_file(scratch),
        }
        found |= {(way, guess) for way, digest in tried.items() if digest[:12] in hashes}
    return found


def test_the_search_undoes_plain_hashes_and_no_keyed_one(first, tmp_path, monkeypatch):
    assert search(first, tmp_path / "guess") == set()
    monkeypatch.setattr(plan, "_key_for", lambda project: NO_KEY)
    plain = made(tmp_path / "plain")
    assert search(plain, tmp_path / "guess") == {("setting", "zq-17"), ("digest", "zq-17"), ("file", "zq-42")}
    with Results(plain.paths) as results:  # as a database of the first release is
        assert stale(results) == []


@slow
def test_the_search_finds_nothing_in_the_published_files(tmp_path):
    project = made(tmp_path / "project", "[report, csv]")
    assert "keyed " in (project.paths.publish / "report.html").read_text(encoding="utf-8")
    assert search(project, tmp_path / "guess") == set()


def causes(project):
    previous = DatabaseFile(project.folder, "study", project.paths.previous_database)
    with Results(previous) as old, Results(project.paths) as new:
        return [cause.text for cause in find_causes(Build(old), Build(new), 10)]


def test_a_change_is_still_noticed(project):
    project.edit("config/study.yaml", "zq-17", "zq-03")
    with Results(project.paths) as results:
        [fault] = stale(results)
    assert "exclude.patient_id changed" in fault.message
    assert "read_survival_times" in project.build().ran
    [cause] = causes(project)
    assert cause.startswith("inputs.survival_times.exclude.patient_id: ")
    project.edit("raw/times.csv", "zq-42", "zq-43")
    with Results(project.paths) as results:
        assert [fault.message for fault in stale(results)] == ["read_survival_times: raw/times.csv changed"]


def test_a_project_builds_the_same_database_again(project, first):
    shutil.rmtree(project.paths.results)
    assert project.build().contents == Built(first.paths, []).contents


def test_a_lost_key_is_said_and_only_a_build_makes_another(project):
    (project.folder / KEY_FILE).unlink()
    with Results(project.paths) as results:
        [fault] = stale(results)
    assert (fault.kind, KEY_FILE in fault.message) == ("unchecked", True)
    assert [task.reasons for task in plan.Plan(project.paths).stale] == [["the project's key is new"]]
    assert not (project.folder / KEY_FILE).exists()
    assert project.build().ran == ["build_database"]
    assert ["different keys" in cause for cause in causes(project)] == [True, True]
