"""What disks differ in, and telling a full one from other failures."""

import errno
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryFile

DISK_FULL = "The disk is full, or a quota or a limit on file size is reached. Free some space, and run again."

_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 1 << 20

if sys.platform == "win32":
    from ctypes import FormatError

    # Its C library calls EDQUOT an "Unknown error". The numbers are ERROR_DISK_FULL and ERROR_DISK_QUOTA_EXCEEDED.
    _WORDS = [os.strerror(errno.ENOSPC), *(FormatError(number).rstrip(".") for number in (112, 1295))]
else:
    _WORDS = [os.strerror(number) for number in _ERRORS]


def link_or_copy(source: Path, target: Path) -> None:
    """Some file systems have no hard links. A symbolic one would need an administrator's rights on Windows."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def tells_of_full_disk(message: str) -> bool:
    """DuckDB and Snakemake pass on the system's words, but not its error number."""
    return any(words in message for words in _WORDS)


def is_full(folder: Path) -> bool:
    """For a failure that left no reason, perhaps because there was no room to write one."""
    try:
        with TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_PROBE_BYTES))
    except OSError as error:
        return error.errno in _ERRORS
    return False


def explained(error: OSError) -> str:
    if error.errno in _ERRORS:
        return DISK_FULL
    if sys.platform == "win32" and isinstance(error, PermissionError):
        file = error.filename2 or error.filename or "A file"
        if error.filename and Path(error.filename).is_dir():
            file = f"A file in {error.filename}"
        return f"{file} is open in another program, or you have no right to it. Close it there, and run again."
    return f"{error.filename or 'A file'} cannot be used: {error.strerror}."
