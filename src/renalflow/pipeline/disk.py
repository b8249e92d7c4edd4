"""Telling a full disk from other failures."""

import errno
import os
from pathlib import Path
from tempfile import TemporaryFile

DISK_FULL = "The disk is full, or a quota or a limit on file size is reached. Free some space, and run again."

_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 1 << 20


def tells_of_full_disk(message: str) -> bool:
    """DuckDB and Snakemake pass on the system's words, but not its error number."""
    return any(os.strerror(number) in message for number in _ERRORS)


def is_full(folder: Path) -> bool:
    """For a failure that left no reason, perhaps because there was no room to write one."""
    try:
        with TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_PROBE_BYTES))
    except OSError as error:
        return error.errno in _ERRORS
    return False


def explained(error: OSError) -> str:
    return DISK_FULL if error.errno in _ERRORS else f"{error.filename or 'A file'} cannot be used: {error.strerror}."
