"""Building on a Slurm cluster. Snakemake's plugin submits the jobs; this sets it up, and sees that none is left."""

import os
import secrets
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec

import yaml

from renalflow.problems import InputError
from renalflow.project import WORKFLOW, StudyPaths, write_text

PROFILE = WORKFLOW / "profiles" / "slurm"

_SUBMITTED = "slurm-jobs.txt"
"""Holds the start of the names of a build's jobs, for as long as any of them may be in the queue."""

_SECONDS_TO_CANCEL = 90


def _ask(*command: str) -> str:
    """What one of Slurm's commands prints. A user's own filters, such as SQUEUE_PARTITION, would hide jobs."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    if not shutil.which(command[0]):
        raise InputError(f"Slurm's {command[0]} is not on the PATH. Run this on a login node of the cluster.")
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"Slurm does not answer. {command[0]} says:\n{done.stderr.strip()}")
    return done.stdout


def _keeps_accounts() -> bool:
    try:
        _ask("sacct", "--allocations", "--starttime=now")
    except InputError:
        return False
    return True


def _queued(prefix: str) -> list[str]:
    jobs = _ask("squeue", "--all", "--noheader", "--format=%i %j").splitlines()
    return [number for number, _, name in (job.partition(" ") for job in jobs) if name.startswith(f"{prefix}_")]


def cancel_jobs(paths: StudyPaths) -> None:
    """Cancel what the study's last build still has in the queue, and wait until it has gone."""
    note = paths.intermediate / _SUBMITTED
    if not note.is_file():
        return
    prefix, give_up = note.read_text(encoding="utf-8").strip(), time.monotonic() + _SECONDS_TO_CANCEL
    try:
        while jobs := _queued(prefix):
            if time.monotonic() > give_up:
                raise InputError(f"Slurm has not ended {', '.join(jobs)}.")
            subprocess.run(["scancel", *jobs], capture_output=True, check=False)  # one may have ended meanwhile
            time.sleep(1)
    except InputError as error:
        raise InputError(
            f"Jobs of {paths.name} may still be on the cluster, under names that start with {prefix}. {error}\n"
            f"If none is left, delete {paths.shown(note)}."
        ) from None
    note.unlink()


@dataclass(frozen=True)
class Slurm:
    """Where the jobs go, and the minutes that each may take. What is not given is the profile's or the cluster's."""

    partition: str | None = None
    account: str | None = None
    runtime: int | None = None

    def check(self) -> None:
        if find_spec("snakemake_executor_plugin_slurm") is None:
            raise InputError(
                "--profile slurm needs Snakemake's Slurm plugin, which is renalflow's extra `slurm`. "
                "Install it with: pip install snakemake-executor-plugin-slurm"
            )
        _ask("sbatch", "--version")
        known = _ask("sinfo", "--all", "--noheader", "--format=%R").split()
        if self.partition and not set(self.partition.split(",")) <= set(known):
            raise InputError(f'The cluster has no partition "{self.partition}". Choose from: {", ".join(known)}.')

    def _arguments(self) -> list[str]:
        """Snakemake takes the default resources whole from one place, and evaluates each as Python."""
        given = {"slurm_partition": self.partition, "slurm_account": self.account, "runtime": self.runtime}
        resources = yaml.safe_load((PROFILE / "config.yaml").read_text(encoding="utf-8"))["default-resources"]
        resources |= {name: value for name, value in given.items() if value}
        return [
            *("--profile", str(PROFILE)),
            *("--default-resources", *(f"{name}={value!r}" for name, value in resources.items())),
            # The plugin would wait for ever on an sacct that has no database behind it.
            *("--slurm-status-command", "sacct" if _keeps_accounts() else "squeue"),
        ]

    @contextmanager
    def submitting(self, studies: list[StudyPaths]) -> Iterator[list[str]]:
        """Snakemake's arguments. When interrupted it misses the jobs that it is submitting or asking after."""
        prefix = f"renalflow-{secrets.token_hex(4)}"
        try:
            for paths in studies:
                write_text(paths.intermediate / _SUBMITTED, prefix)
            yield [*self._arguments(), "--slurm-jobname-prefix", prefix]
        finally:
            for paths in studies:
                cancel_jobs(paths)
