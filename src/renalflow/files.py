"""Finding the files that a study names."""

import glob
import re
from pathlib import Path

from renalflow.problems import InputError, nearest

_NO_DATA = ("~$", "_SUCCESS", "_metadata", "_common_metadata", "_committed_", "_started_")
"""The files that Excel leaves beside an open workbook, and Spark beside a table."""


def _stem(name: str) -> str:
    return re.sub(r"(\.[a-z]\w*)?(\.gz)?$", "", name, count=1, flags=re.IGNORECASE)


def distinctive(name: str, pattern: str) -> str:
    """What tells a file from the others of its glob: the whole words that the one * stands for, or else its name."""
    before, *after = Path(pattern.replace("\\", "/")).as_posix().split("*")
    if len(after) == 1 and name.startswith(before) and name.endswith(after[0]):
        start, stop = len(re.sub(r"[^\W_]+$", "", before)), len(name) - len(re.sub(r"^[^\W_]+", "", after[0]))
        return (name[start:stop] if after[0] else _stem(name[start:])).strip(" _-")
    return _stem(Path(name).name)


def _parquet_parts(folder: Path) -> list[Path]:
    """The files of a partitioned Parquet table; none if the folder holds anything else, or other tables."""
    parts = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    if any(part.parts[0] == "_delta_log" for part in parts):  # such a table keeps its deleted rows
        return []
    parts = [part for part in parts if not any(name[0] in "._" and "=" not in name for name in part.parts)]
    for part in parts:
        is_partition = all("=" in name for name in part.parent.parts)
        is_numbered = re.match(r"(part|data)[-_.]\d|\d", part.name) or folder.suffix == ".parquet"
        with (folder / part).open("rb") as file:
            if file.read(4) != b"PAR1" or not is_partition or not (part.parent.parts or is_numbered):
                return []
    return parts


def find_files(project: Path, pattern: str, setting: str) -> list[str]:
    """The files that a path or glob names, in order, spelled from the project folder as the pattern is."""
    pattern = pattern.replace("\\", "/")
    if (project / pattern).is_file():
        return [Path(pattern).as_posix()]
    found = sorted(
        Path(name).as_posix()
        for name in glob.glob(pattern, root_dir=project, recursive=True)  # noqa: PTH207 (it may be absolute)
        if (project / name).is_file() and not Path(name).name.startswith(_NO_DATA)
    )
    if found:
        return found
    path = project / pattern
    if path.is_dir():
        if parts := _parquet_parts(path):
            return [(Path(pattern) / part).as_posix() for part in parts]
        raise InputError(f'"{pattern}" is a folder. Name a file, or several: {pattern}/*.csv', setting)
    close = nearest(path.name, [other.name for other in path.parent.glob("*")])
    remedy = f'Did you mean "{Path(pattern).with_name(close).as_posix()}"?' if close else ""
    raise InputError(f'there is no file "{pattern}". {remedy or "Paths start from the project folder."}', setting)
