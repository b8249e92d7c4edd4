"""One build of a study at a time. The lock is the kernel's, so it ends with its process however that dies."""

import errno
import fcntl
import shutil
import time
from typing import IO

from renalflow.problems import InputError
from renalflow.project import StudyPaths

_PATIENCE_SECONDS = 2


def lock_study(paths: StudyPaths) -> IO[str]:
    """The lock is held until the returned file is closed. Taking it clears away what a killed build left."""
    paths.intermediate.mkdir(parents=True, exist_ok=True)
    file = (paths.intermediate / "lock").open("w")
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            break
        except BlockingIOError:
            if time.monotonic() > give_up:
                file.close()
                raise InputError(f"Another run is building {paths.name}. Wait for it to end, then run again.") from None
            time.sleep(0.1)
        except OSError as error:
            if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):  # some network file systems
                break
            raise
    for leftover in [*paths.results.glob("**/.*.partial*"), *paths.intermediate.glob("*/.scratch*")]:
        if leftover.is_dir():
            shutil.rmtree(leftover)
        else:
            leftover.unlink(missing_ok=True)
    return file
