"""renalflow installed away from its checkout. Nothing is downloaded: the libraries are this environment's."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from renalflow.cli.init import EXAMPLES
from renalflow.project import WORKFLOW
from tests.harness import Built, Project

OFFLINE = (
    "--quiet",
    "--no-index",
    "--no-deps",
    "--no-build-isolation",
    "--no-cache-dir",
    "--disable-pip-version-check",
)


def call(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(checkout):
    for name in ("config/private.yaml", "raw/private.csv", "raw/japan/private.csv"):
        (checkout / name).write_text("a user's own file")
    call(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=checkout)
    (built,) = (checkout / "dist").glob("*.whl")
    with zipfile.ZipFile(built) as archive:
        assert [name for name in archive.namelist() if "private" in name or not name.startswith("renalflow")] == []
        data = [*WORKFLOW.glob("src/**/*.sql"), *WORKFLOW.glob("src/**/*.yaml"), *WORKFLOW.glob("src/**/page/*")]
        assert {path.relative_to(WORKFLOW / "src").as_posix() for path in data} - set(archive.namelist()) == set()
    return built


def git_url(checkout):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    settings = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Add everything"]):
        call("git", *settings, *arguments, cwd=checkout)
    return f"git+{checkout.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_builds_japan(source, checkout, tmp_path):
    home = tmp_path / "an environment"
    venv.create(home, symlinks=True)
    libraries = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    # A folder named here is searched last, and its own .pth files, which lead to the checkout, are not read.
    (libraries / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    python, renalflow = home / "bin/python", home / "bin/renalflow"
    call(python, "-m", "pip", "install", *OFFLINE, "--ignore-installed", source(checkout), cwd=tmp_path)
    shutil.rmtree(checkout)

    workflow = Path(call(python, "-c", "from renalflow.project import WORKFLOW; print(WORKFLOW)", cwd=tmp_path).strip())
    assert workflow.is_relative_to(libraries.resolve())
    assert (workflow / "profiles/slurm/config.yaml").is_file()
    for name in EXAMPLES:
        assert (workflow / f"config/{name}.yaml").is_file()
        assert {path.name for path in workflow.glob(f"raw/{name}/*")} == {
            path.name for path in WORKFLOW.glob(f"raw/{name}/[!.]*")
        }

    call(renalflow, "init", "my project", "--example", "japan", cwd=tmp_path)
    study = (tmp_path / "my project/config/japan.yaml").read_text(encoding="utf-8").partition("sensitivity:")[0]
    here = Project.bundled(tmp_path / "here", "japan")
    for project in (Project(tmp_path / "my project", "japan"), here):
        project.set_up(study)  # its sweeps would take most of the time
    if source is git_url:  # pip makes the same wheel of it
        assert "steps would run" in call(renalflow, "run", "--dry-run", "-C", "my project", cwd=tmp_path)
        return
    printed = call(renalflow, "run", "-C", "my project", cwd=tmp_path)
    assert printed.splitlines()[-2:] == [
        "Results: my project/results/japan/results.duckdb",
        "Published in my project/results/japan/publish: charts/, csv/, report.html, tables.xlsx",
    ]
    installed = Built(Project(tmp_path / "my project", "japan").paths, [])
    assert installed.results == here.build().results
