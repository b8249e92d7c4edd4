"""The folder in which a check tries a build, apart from any real one."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from renalflow.pipeline.lock import try_lock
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
        with suppress(OSError):
            with (folder / _LOCK).open("a") as lock:
                abandoned = time.time() - (folder / _LOCK).stat().st_mtime > _STARTING_SECONDS and try_lock(lock)
            if abandoned:  # Windows removes no file that is open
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
            try_lock(lock)
        yield ScratchPaths(paths.project, paths.name, Path(folder))
