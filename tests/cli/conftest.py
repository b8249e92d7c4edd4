import shutil
import tomllib
from subprocess import CompletedProcess

import pytest

from renalflow.cli.app import main
from renalflow.project import WORKFLOW


@pytest.fixture
def renalflow(capsys):
    """The command line, called in this process."""

    def call(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return CompletedProcess(arguments, ended.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def checkout(tmp_path):
    """A copy of the checkout's shipped files, without any studies or results of its user's own."""
    copy = tmp_path / "a checkout"
    shipped = tomllib.loads((WORKFLOW / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["include"]
    for pattern in (*shipped, "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        for path in WORKFLOW.glob(pattern.lstrip("/")):
            target = copy / path.relative_to(WORKFLOW)
            target.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if path.is_dir() else shutil.copy)(path, target)
    return copy
