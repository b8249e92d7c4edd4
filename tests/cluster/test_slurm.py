"""Builds through a real Slurm: the one-node cluster of .ci/cluster."""

import ipaddress
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from renalflow.project import WORKFLOW
from tests.harness import Built, Project

pytestmark = pytest.mark.usefixtures("cluster")

FIELDS = {"comment": "%k", "state": "%T", "partition": "%P", "limit": "%l", "cpus": "%C", "memory": "%m"}


def jobs(project):
    """The controller's own record of the jobs that were submitted from a project folder."""
    command = ["squeue", "--noheader", "--states=all", "--format=" + "|".join(["%Z", *FIELDS.values()])]
    lines = [line.split("|") for line in subprocess.check_output(command, text=True).splitlines()]
    return [dict(zip(FIELDS, rest, strict=True)) for folder, *rest in lines if folder == str(project.folder)]


def states(project):
    return {job["state"] for job in jobs(project)}


def registry(folder, shards=1):
    """Invented patients, in a study of few steps: each one that follows another costs a status check."""
    project = Project(folder)
    patients = [
        {
            "patient_id": number,
            "birth_date": f"{1920 + number % 50}-03-{1 + number % 28:02}",
            "sex": ("female", "male")[number % 2],
            "first_service_date": f"{1989 + number % 5}-{1 + number % 12:02}-15",
            "death_date": f"1994-{1 + number % 11:02}-20" if number % 3 == 0 else "",
        }
        for number in range(1, 301)
    ]
    study = {"period": {"first_year": 1990, "last_year": 1994}, "shards": shards, "publish": {"files": []}}
    project.set_up(study, patients=patients)
    return project


@pytest.fixture
def waiting(tmp_path):
    """A build whose first job waits in a partition that starts none."""
    project = registry(tmp_path)
    command = [sys.executable, "-m", "renalflow", "run", "--profile", "slurm", "--partition", "closed"]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore it
    with subprocess.Popen(command, cwd=project.folder, preexec_fn=heed_ctrl_c) as process:
        try:
            while not jobs(project):
                assert process.poll() is None
                time.sleep(0.1)
            assert states(project) == {"PENDING"}
            yield project, process
        finally:
            process.kill()


def test_a_sharded_build_on_the_cluster_equals_the_local_one(tmp_path):
    project = registry(tmp_path / "on the cluster", shards=2)
    done = project.command(
        "run", "--profile", "slurm", "--partition", "other", "--runtime", 7, "--cores", 1, timeout=900
    )
    assert done.returncode == 0, done.stdout + done.stderr

    ran = jobs(project)
    steps = [job["comment"].removeprefix("rule_").partition("_wildcards")[0] for job in ran]
    assert steps.count("tally_shard") == len(list(project.paths.intermediate.glob("*_shard_*"))) >= 2
    assert len(steps) == len(list(project.paths.intermediate.glob("*/receipt.json")))
    assert {(job["state"], job["partition"], job["limit"], job["cpus"]) for job in ran} == {
        ("COMPLETED", "other", "7:00", "1")
    }
    memory = {step: job["memory"] for step, job in zip(steps, ran, strict=True)}
    assert (memory["build_histories"], memory["build_database"]) == ("4000M", "2000M")

    there, here = Built(project.paths, []).results, registry(tmp_path / "here").build().results
    assert there.keys() == here.keys()
    assert here["counts"]
    for table in here:
        assert there[table] == here[table], table


def test_ctrl_c_cancels_the_jobs(waiting):
    project, process = waiting
    process.send_signal(signal.SIGINT)
    assert process.wait(300) == 130
    assert states(project) == {"CANCELLED"}


def test_the_next_build_cancels_the_jobs_of_a_killed_one(waiting):
    project, process = waiting
    process.kill()
    process.wait()
    assert states(project) == {"PENDING"}
    assert project.command("run", "--", "--dry-run").returncode == 0
    assert states(project) == {"CANCELLED"}


def test_an_unknown_partition_is_refused(tmp_path):
    done = registry(tmp_path).command("run", "--profile", "slurm", "--partition", "huge")
    assert done.returncode == 2
    assert 'no partition "huge". Choose from: usual, other, closed.' in done.stderr


def test_the_cluster_listens_on_loopback_only(cluster):
    if os.geteuid():
        pytest.skip("only root may see the daemons' sockets")
    sockets = [socket for daemon in cluster.children(recursive=True) for socket in daemon.net_connections()]
    addresses = [socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN]
    assert len(addresses) >= 2
    assert all(ipaddress.ip_address(address).is_loopback for address in addresses)


def test_an_existing_configuration_is_left_alone():
    configuration = Path("/etc/slurm/slurm.conf")
    before = configuration.read_text()
    done = subprocess.run([WORKFLOW / ".ci/cluster"], input="", capture_output=True, text=True, check=False)
    assert (done.returncode, configuration.read_text()) == (77, before)
    assert "already configured" in done.stdout
