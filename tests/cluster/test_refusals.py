"""What --profile slurm says where there is no cluster to use."""

import pytest

from renalflow.cli.app import main
from renalflow.pipeline import slurm
from renalflow.pipeline.lock import lock_study
from renalflow.problems import InputError


@pytest.fixture
def refusal(project, capsys, monkeypatch):
    """The message of a refused run, on a machine with the plugin and no programs but those in the project's bin/."""
    monkeypatch.setenv("PATH", str(project.folder / "bin"))
    monkeypatch.setattr(slurm, "find_spec", lambda name: name)

    def run(*arguments):
        with pytest.raises(SystemExit, match="2"):
            main(["run", "-C", str(project.folder), *arguments])
        return capsys.readouterr().err

    return run


def test_a_missing_plugin_is_named(refusal, monkeypatch):
    monkeypatch.setattr(slurm, "find_spec", lambda name: None)
    assert "pip install snakemake-executor-plugin-slurm" in refusal("--profile", "slurm")


def test_a_missing_sbatch_is_named(refusal):
    assert "sbatch is not on the PATH" in refusal("--profile", "slurm")


def test_a_controller_that_is_down_is_quoted(refusal, project):
    project.write("bin/sbatch", "#!/bin/sh\n").chmod(0o755)
    project.write("bin/sinfo", "#!/bin/sh\necho Unable to contact the controller >&2; exit 1\n").chmod(0o755)
    assert "sinfo says:\nUnable to contact the controller" in refusal("--profile", "slurm")


def test_a_partition_without_the_profile_does_not_build_on_the_login_node(refusal):
    assert "go with --profile slurm" in refusal("--partition", "long")


def test_no_build_starts_while_jobs_of_the_last_may_be_queued(project, monkeypatch):
    monkeypatch.setenv("PATH", str(project.folder / "bin"))
    project.write("results/study/intermediate/slurm-jobs.txt", "renalflow-0a1b2c3d")
    with pytest.raises(InputError, match=r"(?s)renalflow-0a1b2c3d.*delete results/study/intermediate/slurm-jobs"):
        lock_study(project.paths)
