"""What Linux and Windows do in different ways."""

import errno
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import portalocker
import psutil
import pytest

from renalflow.checking.scratch import scratch
from renalflow.hashes import Hashes
from renalflow.pipeline import lock, process_group
from renalflow.pipeline.disk import link_or_copy
from renalflow.problems import InputError
from renalflow.project import write_text
from renalflow.results import Results
from tests.cli.interruptions import COUNTS
from tests.harness import Built, Project, slow

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows refuses to replace an open file")

STUDY = "rates:\npublish: {files: []}"

JOB = """
import os, pathlib, time
pathlib.Path("partial").write_text(f"{os.environ['LEADER']} {os.getpid()}")
os.rename("partial", "pids")
time.sleep(120)
"""
LEADER = f"""
import os, subprocess, sys
from renalflow.pipeline import process_group
process_group.lead()
subprocess.run([sys.executable, "-c", {JOB!r}], env=os.environ | dict(LEADER=str(os.getpid())))
"""
LAUNCHER = f"""
import os, sys
from renalflow.pipeline import process_group
print(os.getpid(), flush=True)
with process_group.start([sys.executable, "-c", {LEADER!r}], ".", dict(os.environ), None, []) as leader:
    leader.wait()
"""


def soon(condition):
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.05)


def leader_and_job(folder):
    soon((folder / "pids").exists)
    return [psutil.Process(int(pid)) for pid in (folder / "pids").read_text().split()]


def has_ended(process):
    try:
        return not process.is_running() or (sys.platform != "win32" and process.status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("killed", ["launcher", "leader"])
def test_no_job_outlives_a_kill(tmp_path, killed):
    with subprocess.Popen([sys.executable, "-c", LAUNCHER], cwd=tmp_path, stdout=subprocess.PIPE) as started:
        launcher = psutil.Process(int(started.stdout.readline()))
        leader, job = leader_and_job(tmp_path)
        (launcher if killed == "launcher" else leader).kill()
        soon(lambda: all(map(has_ended, (launcher, leader, job))))


def test_no_job_outlives_an_interruption(tmp_path):
    with process_group.start([sys.executable, "-c", LEADER], tmp_path, dict(os.environ), None, []):
        group = leader_and_job(tmp_path)
    soon(lambda: all(map(has_ended, group)))


@contextmanager
def another_program(program, path):
    """It runs these statements, waits for the end of the block, and is killed."""
    command = [sys.executable, "-c", f"import os, sys; {program}; print(os.getpid(), flush=True); input()", path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as started:
        process = psutil.Process(int(started.stdout.readline()))
        try:
            yield
        finally:
            process.kill()
            soon(lambda: has_ended(process))


def test_a_lock_ends_with_a_killed_process(project, monkeypatch):
    program = "from renalflow.pipeline.lock import try_lock; file = open(sys.argv[1], 'a'); assert try_lock(file)"
    with another_program(program, project.write("results/study/intermediate/lock", "")), monkeypatch.context() as patch:
        patch.setattr(lock, "_PATIENCE_SECONDS", 0)
        with pytest.raises(InputError, match="Another run is building study"):
            lock.lock_study(project.paths)
    lock.lock_study(project.paths).close()


@pytest.mark.skipif(sys.platform == "win32", reason="ENOLCK is POSIX's")
def test_a_file_system_without_locks_refuses_nobody(project, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(portalocker.portalocker, "LOCKER", flock)
    with lock.lock_study(project.paths), lock.lock_study(project.paths), scratch(project.paths):
        pass


def test_a_check_clears_only_the_folders_of_killed_checks(project):
    abandoned = project.write("results/study/intermediate/check/.trial-killed/lock", "")
    with scratch(project.paths) as running:
        for file in (abandoned, running.results / "lock"):
            os.utime(file, (0, 0))
        with scratch(project.paths):
            assert running.results.exists()
            assert not abandoned.parent.exists()


def test_a_file_is_copied_where_there_are_no_links(tmp_path, monkeypatch):
    def link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", link)
    write_text(tmp_path / "source", "腎\n")
    link_or_copy(tmp_path / "source", tmp_path / "target")
    assert (tmp_path / "target").read_bytes() == "腎\n".encode()


def test_an_edit_of_a_large_file_is_seen_though_its_size_and_date_stand(tmp_path, monkeypatch):
    monkeypatch.setattr("renalflow.hashes._SETTLED_NS", 0)
    path, digests = tmp_path / "claims.csv", set()
    for letter in (b"a", b"b"):
        path.write_bytes(letter * (9 << 20))
        os.utime(path, (0, 0))
        time.sleep(0.05)
        hashes = Hashes(tmp_path / "hashes.json")
        digests.add(hashes.of(path))
        hashes.save()
    assert len(digests) == 2


def test_a_database_open_for_writing_is_told_from_a_damaged_one(project):
    project.build(STUDY, counts=COUNTS)
    with (
        another_program("import duckdb; held = duckdb.connect(sys.argv[1])", project.paths.database),
        pytest.raises(InputError, match="Another program has"),
    ):
        Results(project.paths)
    whole = project.paths.database.read_bytes()
    project.paths.database.write_bytes(whole[:20_000] + bytes(len(whole) - 20_000))
    with pytest.raises(InputError, match="is damaged"):
        Results(project.paths)


@on_windows
def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path):
    write_text(tmp_path / "file", "old")
    threading.Timer(0.3, (tmp_path / "file").open().close).start()
    write_text(tmp_path / "file", "new")
    assert (tmp_path / "file").read_text() == "new"


@on_windows
def test_an_open_database_is_kept_and_named(project):
    project.build(STUDY, counts=COUNTS)
    before = project.paths.database.read_bytes()
    project.edit("raw/counts.csv", "70", "90")
    with another_program("import duckdb; held = duckdb.connect(sys.argv[1], True)", project.paths.database):
        refused = project.command("run")
    assert refused.returncode == 1
    assert "results.duckdb is open in another program" in refused.stderr
    assert "Traceback" not in refused.stderr
    assert project.paths.database.read_bytes() == before
    assert not list(project.paths.results.glob(".*"))
    assert project.command("run").returncode == 0


@slow
def test_names_that_a_shell_or_a_code_page_could_spoil(tmp_path):
    project = Project(tmp_path / "R&D [100%] 腎", "透析 (a, b)")
    project.set_up(STUDY, counts=COUNTS)
    done = project.command("run", encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    assert "透析 (a, b): read counts" in done.stdout
    assert Built(project.paths, []).tables["rates"]
