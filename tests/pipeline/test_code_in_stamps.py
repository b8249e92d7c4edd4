"""A stamp's code is found by reading imports. Here the steps are watched, to see that they use nothing beyond it."""

import sys
from collections import defaultdict
from pathlib import Path

import pytest

from renalflow.audit.code import code_hashes
from renalflow.pipeline.job import Job
from renalflow.project import PACKAGE
from tests.harness import Project, slow
from tests.pipeline.conftest import STUDY, TABLES


@pytest.fixture
def used(monkeypatch):
    """For each step, the package's files whose functions it called or whose text it read."""
    files, perform, read_text = defaultdict(set), Job.perform, Path.read_text

    def watched(job, step):
        own = files[job.stamp.step]
        _ = job.study  # validated by every section's model, but the stamp has the outcome
        with monkeypatch.context() as patch:
            patch.setattr(Path, "read_text", lambda path, *a, **k: own.add(str(path)) or read_text(path, *a, **k))
            sys.settrace(lambda frame, *_: own.add(frame.f_code.co_filename) if frame.f_code.co_flags & 1 else None)
            try:
                perform(job, step)
            finally:
                sys.settrace(None)

    monkeypatch.setattr(Job, "perform", watched)
    return files


def beyond_the_stamps(used):
    ours = {
        step: {Path(file).relative_to(PACKAGE.parent).as_posix() for file in files if file.startswith(str(PACKAGE))}
        for step, files in used.items()
    }
    assert all(ours.values())
    return {step: beyond for step, files in ours.items() if (beyond := files - set(code_hashes(step)))}


def test_the_steps_on_aggregate_tables(project, used):
    project.build(STUDY, **TABLES)
    assert beyond_the_stamps(used) == {}


@slow
@pytest.mark.parametrize("name", ["japan", "feasibility", "prevention", "demo"])
def test_the_steps_of_the_bundled_studies(tmp_path, used, name):
    project = Project.bundled(tmp_path, name)
    if name == "demo":
        project.edit("config/demo.yaml", "patients: 50000", "patients: 1500")
    project.build()
    assert beyond_the_stamps(used) == {}


def test_a_step_on_rates_does_not_depend_on_the_code_of_other_subjects():
    others = ("analyses/economics", "analyses/survival", "analyses/decisions", "registry/sql", "publish/", "cli/")
    assert not [file for file in code_hashes("standardise_rates") if file.removeprefix("renalflow/").startswith(others)]
