"""Stopping real builds. The long sweep of moments: python -m tests.cli.interruptions TRIALS [SEED]"""

import random
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from tests.harness import Built, Project

WAYS = ("launcher", "snakemake", "job", "launcher and snakemake", "ctrl-c")
JOB = "/log.txt"
"""A word of a job's command."""

COUNTS = "age,cases,population\n0-59,30,80000\n60+,70,20000\n"


def start(project):
    return subprocess.Popen(
        [sys.executable, "-u", "-m", "renalflow", "run"],
        cwd=project.folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background jobs ignore it
    )


def descendants(launcher, word):
    """The Python processes under this launcher that have the word in their command."""
    found = []
    for process in psutil.Process(launcher.pid).children(recursive=True):
        with suppress(psutil.Error):
            command = process.cmdline()
            found += [process] * (command[:1] == [sys.executable] and word in " ".join(command))
    return found


def wait_for(launcher, word):
    while launcher.poll() is None:
        if found := descendants(launcher, word):
            return found[0]
        time.sleep(0.02)
    return None


def stop(launcher, way):
    """Stop the build in one of WAYS, and return what it printed; None if it had already ended."""
    victim = wait_for(launcher, JOB if way == "job" else "supervised") if "snakemake" in way or way == "job" else None
    if launcher.poll() is not None:
        launcher.communicate()
        return None
    if victim:
        with suppress(psutil.NoSuchProcess):
            victim.kill()
    if "launcher" in way:
        launcher.kill()
    if way == "ctrl-c":
        launcher.send_signal(signal.SIGINT)
    return "".join(launcher.communicate())


def _published(project):
    folder = project.paths.publish
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def _trial(project, way, delay, old, new, files):
    launcher = start(project)
    time.sleep(delay)
    printed = stop(launcher, way)
    left = Built(project.paths, []).contents
    assert left in (old, new)
    assert _published(project) in files or (project.paths.results / ".publish.old").is_dir()
    assert "Traceback" not in (printed or ""), printed
    done = project.command("run")
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    assert Built(project.paths, []).contents == new
    assert _published(project) == files[1]
    assert not list(project.paths.results.rglob(".*"))
    return "had ended" if printed is None else "old database" if left == old else "new database"


def sweep(trials, seed):
    """Each trial stops a rebuild at a random moment, checks the database and published files, and builds again."""
    chance, outcomes = random.Random(seed), Counter()
    with TemporaryDirectory() as folder:
        base, project = Project(Path(folder, "base")), Project(Path(folder, "trial"))
        base.set_up("rates:", counts=COUNTS)
        assert base.command("run").returncode == 0
        old = Built(base.paths, []).contents
        base.edit("raw/counts.csv", "70", "90")
        shutil.copytree(base.folder, project.folder)
        began = time.monotonic()
        assert project.command("run").returncode == 0
        seconds, new = time.monotonic() - began, Built(project.paths, []).contents
        files = _published(base), _published(project)
        for trial in range(trials):
            shutil.rmtree(project.folder)
            shutil.copytree(base.folder, project.folder)
            way, share = WAYS[trial % len(WAYS)], chance.uniform(0.02, 1)
            try:
                outcome = _trial(project, way, share * seconds, old, new, files)
            except AssertionError as error:
                outcome = "FAILED"
                print(repr(error))
            outcomes[outcome] += 1
            print(f"{trial}: {way} at {share:.0%} of a build: {outcome}", flush=True)
    print(dict(outcomes))
    return outcomes["FAILED"]


if __name__ == "__main__":
    sys.exit(bool(sweep(int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1)))
