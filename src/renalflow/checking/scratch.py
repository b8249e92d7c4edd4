"""The folder in which a check tries a build, apart from any real one."""

import fcntl
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from renalflow.project import StudyPaths

_PREFIX, _LOCK = ".trial-", "lock"
_STARTING_SECONDS = 60


@dataclass(frozen=True)
class ScratchPaths(StudyPaths):
    folder: Path

    @property
    def results(self) -> Path:
        return self.folder


def _clear_abandoned(checks: Path) -> None:
    """A killed check leaves its folder unlocked. So, for a moment, does one that is starting."""
    for folder in checks.glob(f"{_PREFIX}*"):
        with suppress(OSError), (folder / _LOCK).open("a") as lock:
            if time.time() - (folder / _LOCK).stat().st_mtime > _STARTING_SECONDS:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(folder)


@contextmanager
def scratch(paths: StudyPaths) -> Iterator[ScratchPaths]:
    """It holds patients' rows, so it is among the study's intermediate files."""
    paths.checks.mkdir(parents=True, exist_ok=True)
    _clear_abandoned(paths.checks)
    for stale in paths.checks.glob("*/rejected.csv"):
        stale.unlink(missing_ok=True)
    with TemporaryDirectory(dir=paths.checks, prefix=_PREFIX) as folder, Path(folder, _LOCK).open("a") as lock:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield ScratchPaths(paths.project, paths.name, Path(folder))
