"""Content hashes of files."""

import hashlib
import json
import sys
import time
from pathlib import Path
from typing import Any

from renalflow.project import write_text

_WORTH_REMEMBERING = 8 << 20
_SETTLED_NS = 2 * 10**9
_HAS_CHANGE_TIME = sys.platform != "win32"


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_value(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def read_json(path: Path) -> dict[str, Any]:
    """The file's content, or nothing if it is missing or damaged."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


class Hashes:
    """Hashes that are remembered for large files while their size, inode and change time stand.

    Unlike the modification time, the change time cannot be set back. A file changed within the last two
    seconds is not remembered, since a coarse clock could give its next change the same time. On Windows
    nothing is remembered: there `st_ctime` is the time of creation, which an edit leaves as it was.
    """

    def __init__(self, memory: Path) -> None:
        self._memory = memory
        self._known = read_json(memory)
        self._used: dict[str, str] = {}

    def of(self, path: Path) -> str:
        if not _HAS_CHANGE_TIME:
            return hash_file(path)
        status = path.stat()
        key = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        settled = time.time_ns() - status.st_ctime_ns > _SETTLED_NS
        digest: str = self._used.get(key) or self._known.get(key) or hash_file(path)
        if status.st_size >= _WORTH_REMEMBERING and settled:
            self._used[key] = digest
        return digest

    def save(self) -> None:
        if self._used != self._known:
            write_text(self._memory, json.dumps(self._used))
