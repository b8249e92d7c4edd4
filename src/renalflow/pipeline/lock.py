"""One build of a study at a time. The lock is the kernel's, so it ends with its process however that dies."""

import errno
import shutil
import time
from contextlib import ExitStack
from typing import IO

import portalocker

from renalflow.pipeline.publishing import settle
from renalflow.pipeline.slurm import cancel_jobs
from renalflow.problems import InputError
from renalflow.project import StudyPaths

_PATIENCE_SECONDS = 2


def try_lock(file: IO[str], shared: bool = False) -> bool:
    """Lock the file until it is closed. False if another holds it; an OSError if locking itself fails."""
    try:
        portalocker.lock(file, (portalocker.LOCK_SH if shared else portalocker.LOCK_EX) | portalocker.LOCK_NB)
    except portalocker.AlreadyLocked:
        return False
    except portalocker.LockException as error:
        raise OSError(getattr(error.__cause__, "errno", None), error.strerror, file.name) from None
    return True


def _take(file: IO[str], shared: bool, paths: StudyPaths) -> None:
    give_up = time.monotonic() + _PATIENCE_SECONDS
    try:
        while not try_lock(file, shared):
            if time.monotonic() > give_up:
                raise InputError(f"Another run is building {paths.name}. Wait for it to end, then run again.")
            time.sleep(0.1)
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):  # some network file systems have none
            raise


def _locked(paths: StudyPaths, name: str, shared: bool = False) -> IO[str]:
    with ExitStack() as unless_taken:
        file = unless_taken.enter_context((paths.intermediate / name).open("a+"))
        _take(file, shared, paths)
        unless_taken.pop_all()
    return file


def lock_for_job(paths: StudyPaths) -> IO[str]:
    """Jobs share this lock, so that one which outlives its Snakemake cannot write into the next build."""
    return _locked(paths, "jobs.lock", shared=True)


def lock_study(paths: StudyPaths) -> IO[str]:
    """The lock is held until the returned file is closed. Taking it clears away what a killed build left."""
    paths.intermediate.mkdir(parents=True, exist_ok=True)
    with ExitStack() as unless_free:
        file = unless_free.enter_context(_locked(paths, "lock"))
        cancel_jobs(paths)
        _locked(paths, "jobs.lock").close()
        unless_free.pop_all()
    settle(paths)
    folders = {*paths.results.iterdir(), *paths.intermediate.iterdir()} - {paths.intermediate, paths.checks}
    for leftover in [
        *(path for path in folders if path.match(".*.partial*")),
        *(path for folder in folders for path in folder.glob("**/.*.partial*")),
        *paths.intermediate.glob("*/.scratch*"),
        *paths.intermediate.glob("*/.simulating-*"),
    ]:
        if leftover.is_dir():
            shutil.rmtree(leftover, ignore_errors=True)
        else:
            leftover.unlink(missing_ok=True)
    return file
