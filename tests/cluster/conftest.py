import os
import subprocess
from pathlib import Path

import psutil
import pytest

from renalflow.project import WORKFLOW

DECLINED = 77


@pytest.fixture(scope="session")
def cluster():
    """The process of .ci/cluster, once its node is up."""
    if not os.environ.get("RENALFLOW_TEST_SLURM"):
        pytest.skip("RENALFLOW_TEST_SLURM is not set, so no Slurm cluster is started")
    if os.environ.get("PYTEST_XDIST_WORKER"):
        pytest.skip("there is one cluster, so its tests need one process: add -n 0")
    with subprocess.Popen([WORKFLOW / ".ci/cluster"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        if (said := run.stdout.readline()) != "ready\n":
            said += run.stdout.read()
            assert run.wait() == DECLINED, said
            pytest.skip(said.strip())
        script = psutil.Process(run.pid)
        daemons = script.children(recursive=True)
        yield script
    assert [daemon for daemon in daemons if daemon.is_running()] == []
    assert not Path("/etc/slurm/slurm.conf").is_symlink()
