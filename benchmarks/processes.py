"""Running a program for its time and memory."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.report import Timing, require
from renalflow import sql

HERE = Path(__file__).resolve().parent
_SECONDS_BETWEEN_LOOKS = 0.1


def _running_tasks(process: psutil.Process) -> set[str]:
    """A job has its task's log as an argument."""
    tasks = set()
    with suppress(psutil.Error):
        for child in process.children(recursive=True):
            with suppress(psutil.Error):
                tasks |= {Path(word).parent.name for word in child.cmdline() if word.endswith("/log.txt")}
    return tasks


def measure(command: list[object], threads: int, title: str = "") -> Timing:
    """From the program's start to its end. With a title it is a build, and its tasks are watched."""
    # As in a build, BLAS has one thread: more only slow it on matrices this small.
    limits = {sql.THREADS_VARIABLE: str(threads), "OMP_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
    words, first_seen, steps = list(map(str, command)), {}, {}
    with TemporaryDirectory() as folder:
        figures, output, errors = (Path(folder, name) for name in ("figures", "output", "errors"))
        with output.open("w") as out, errors.open("w") as err:
            process = psutil.Popen(
                [sys.executable, "-IS", HERE / "peak.py", figures, *words],
                cwd=HERE.parent,
                env=os.environ | limits,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
            )
            while title and process.poll() is None:
                for task in _running_tasks(process):
                    now = time.perf_counter()
                    steps[task] = now - first_seen.setdefault(task, now) + _SECONDS_BETWEEN_LOOKS
                time.sleep(_SECONDS_BETWEEN_LOOKS)
            require(process.wait() == 0, f"{' '.join(words)}\n{errors.read_text()[-3000:]}")
        seconds, peak = map(float, figures.read_text().split())
        return Timing(seconds, peak / 2**20, steps=steps, title=title, output=output.read_text())


def best_of_three(command: list[object], threads: int) -> Timing:
    return min((measure(command, threads) for _ in range(3)), key=lambda timing: timing.seconds)
