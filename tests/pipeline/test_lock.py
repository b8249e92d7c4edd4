import pytest

from renalflow.pipeline import lock
from renalflow.problems import InputError


def test_one_build_of_a_study_at_a_time(project, monkeypatch):
    monkeypatch.setattr(lock, "_PATIENCE_SECONDS", 0)
    with lock.lock_study(project.paths), pytest.raises(InputError, match="Another run is building study"):
        lock.lock_study(project.paths)
    lock.lock_study(project.paths).close()


def test_a_job_that_outlived_its_snakemake_keeps_the_next_build_out(project, monkeypatch):
    monkeypatch.setattr(lock, "_PATIENCE_SECONDS", 0)
    with lock.lock_study(project.paths):
        jobs = [lock.lock_for_job(project.paths) for _ in range(2)]
    for job in jobs:
        with job, pytest.raises(InputError, match="Another run is building study"):
            lock.lock_study(project.paths)
    lock.lock_study(project.paths).close()


def test_taking_the_lock_clears_what_a_killed_build_left(project):
    names = [".results.duckdb.7.partial", ".results.duckdb.7.partial.wal", "intermediate/step/.scratch/spill"]
    left = [project.write(f"results/study/{name}", "half") for name in names]
    kept = project.write("results/study/results.duckdb", "whole")
    with lock.lock_study(project.paths):
        assert [path for path in (*left, kept) if path.exists()] == [kept]
