"""Which files may have so many columns that only some are read. Planning asks, so it must be told quickly."""

import gzip
import zlib
from pathlib import Path

WIDE = 100
"""A file of patients with more columns than this is not read in full."""

_HEAD_BYTES = 1 << 19
_SMALL_BYTES = 1 << 18


def may_be_wide(path: Path) -> bool:
    """A file that does not show its width at once, such as a workbook, may be wide unless it is too small to matter."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if head.startswith(b"\x1f\x8b"):
            with gzip.open(path) as unpacked:
                head = unpacked.read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return False
    if b"\0" not in head:
        return any(line.count(mark) >= WIDE for line in head.splitlines()[:200] for mark in b",;\t|")
    from renalflow.intake.formats import stated_width  # slow to import

    stated = stated_width(path, head)
    return path.stat().st_size > _SMALL_BYTES if stated is None else stated > WIDE
