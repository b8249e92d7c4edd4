"""A process and all that it starts, none of which outlives the launcher, whichever of them is killed.

The launcher calls `start`, and the process that it starts calls `lead` before it starts any other. The group is the
kernel's: a walk through the tree of processes would miss the jobs of a Snakemake that has been killed.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

if sys.platform == "win32":
    import secrets

    import win32api
    import win32job

    _NAME = "RENALFLOW_PROCESS_GROUP"

    @contextmanager
    def start(
        command: list[str], folder: Path, environment: dict[str, str], log: IO[str] | None, locks: list[IO[str]]
    ) -> Iterator["subprocess.Popen[bytes]"]:
        """The group is a job object, which Windows ends when its last handle closes. So the locks can stay with us."""
        name, kind = f"renalflow-{secrets.token_hex(8)}", win32job.JobObjectExtendedLimitInformation
        group = win32job.CreateJobObject(None, name)
        limits = win32job.QueryInformationJobObject(group, kind)
        limits["BasicLimitInformation"]["LimitFlags"] |= win32job.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        win32job.SetInformationJobObject(group, kind, limits)
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment | {_NAME: name, "PYTHONUTF8": "1"},  # Snakemake logs in the default encoding
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            creationflags=subprocess.CREATE_NEW_PROCESS_GROUP,  # Ctrl-C then reaches only the launcher
        )
        try:
            yield process
        finally:
            group.Close()
            process.kill()  # it may not have joined yet
            process.wait()

    def lead() -> None:
        """A process joins by itself, since a virtual environment's python.exe only starts the real one."""
        group = win32job.OpenJobObject(win32job.JOB_OBJECT_ASSIGN_PROCESS, False, os.environ.pop(_NAME))
        win32job.AssignProcessToJobObject(group, win32api.GetCurrentProcess())
        group.Close()

else:
    import signal
    import threading
    from contextlib import suppress

    _SECONDS_TO_STOP = 20

    @contextmanager
    def start(
        command: list[str], folder: Path, environment: dict[str, str], log: IO[str] | None, locks: list[IO[str]]
    ) -> Iterator["subprocess.Popen[bytes]"]:
        """The process holds the locks too. It is interrupted first, and has some time to cancel a cluster's jobs."""
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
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

    def _end_with_the_launcher() -> None:
        """The launcher holds our standard input open. If it is killed, so is the group."""
        while os.read(0, 1):
            pass
        os.killpg(os.getpid(), signal.SIGKILL)

    def _interrupt(*_: object) -> None:
        """End the local jobs without their tracebacks. Snakemake then cancels any on a cluster."""
        signal.signal(signal.SIGTERM, lambda *_: None)
        os.killpg(os.getpid(), signal.SIGTERM)
        raise SystemExit(130)

    def lead() -> None:
        threading.Thread(target=_end_with_the_launcher, daemon=True).start()
        signal.signal(signal.SIGINT, _interrupt)
