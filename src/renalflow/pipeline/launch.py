"""Starting Snakemake for a project folder."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from renalflow.pipeline import process_group
from renalflow.project import SNAKEFILE, WORKFLOW

LAUNCHED_FOR = "RENALFLOW_STUDIES"
"""Tells the Snakefile which studies to build, and that they are already locked."""

STARTED = "RENALFLOW_STARTED"
"""Set once the studies' stamps are written, and the receipts of their stale tasks set aside."""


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
    command = [
        *(sys.executable, "-P", "-m", "renalflow.pipeline.supervised", "--snakefile", str(SNAKEFILE)),
        *("--workflow-profile", str(WORKFLOW / "profiles" / "default"), *arguments),
    ]
    environment = inherited | ours | ({STARTED: "1"} if started else {})
    with process_group.start(command, project, environment, log, locks) as process:
        yield process
