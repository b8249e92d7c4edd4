"""Starting Snakemake for a project folder."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from renalflow.project import SNAKEFILE, WORKFLOW

LAUNCHED_FOR = "RENALFLOW_STUDIES"
"""Tells the Snakefile which studies to build, and that they are already locked."""

STARTED = "RENALFLOW_STARTED"
"""Set once the studies' stamps are written, and the receipts of their stale tasks set aside."""

_SECONDS_TO_STOP = 20


@contextmanager
def snakemake(
    project: Path,
    studies: list[str],
    arguments: list[str],
    log: IO[str] | None,
    locks: list[IO[str]],
    started: bool,
) -> Iterator["subprocess.Popen[bytes]"]:
    """A running Snakemake, which is interrupted if the block is left before it has ended. No local job outlives it."""
    # A site's Snakemake profile is not meant for this workflow, and a service account may have no home to cache in.
    inherited = {name: value for name, value in os.environ.items() if name not in ("SNAKEMAKE_PROFILE", STARTED)}
    ours = {LAUNCHED_FOR: "/".join(studies), "XDG_CACHE_HOME": str(project / ".snakemake" / "cache")}
    process = subprocess.Popen(
        [
            *(sys.executable, "-P", "-m", "renalflow.pipeline.supervised", "--snakefile", str(SNAKEFILE)),
            *("--workflow-profile", str(WORKFLOW / "profiles" / "default"), *arguments),
        ],
        cwd=project,
        env=inherited | ours | ({STARTED: "1"} if started else {}),
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        pass_fds=[lock.fileno() for lock in locks],
        start_new_session=True,
    )
    try:
        yield process
    finally:
        try:
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_STOP)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
