import os
import subprocess
import sys
import tarfile

import pytest

from renalflow.project import WORKFLOW

RELEASE = "64edfd0"


@pytest.fixture(scope="package")
def released(tmp_path_factory):
    """Runs Python with the first release's package in place of today's, and gives what it printed."""
    folder = tmp_path_factory.mktemp("released")
    archive = ["git", "archive", "--output", folder / "release.tar", RELEASE]
    if subprocess.run(archive, cwd=WORKFLOW, capture_output=True, check=False).returncode:
        pytest.skip(f"this clone lacks the commit {RELEASE}")
    with tarfile.open(folder / "release.tar") as files:
        files.extractall(folder, filter="data")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(folder / "src")}
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert python("-c", "import renalflow; print(renalflow.__file__)").startswith(str(folder))
    return python
