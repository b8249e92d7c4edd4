"""Finding the files that a study names."""

import glob
import re
from pathlib import Path

from renalflow.problems import InputError, nearest


def _stem(name: str) -> str:
    return re.sub(r"(\.[a-z]\w*)?(\.gz)?$", "", name, count=1, flags=re.IGNORECASE)


def distinctive(name: str, pattern: str) -> str:
    """What tells a file from the others of its glob: the whole words that the one * stands for, or else its name."""
    before, *after = Path(pattern.replace("\\", "/")).as_posix().split("*")
    if len(after) == 1 and name.startswith(before) and name.endswith(after[0]):
        start, stop = len(re.sub(r"[^\W_]+$", "", before)), len(name) - len(re.sub(r"^[^\W_]+", "", after[0]))
        return (name[start:stop] if after[0] else _stem(name[start:])).strip(" _-")
    return _stem(Path(name).name)


def find_files(project: Path, pattern: str, setting: str) -> list[str]:
    """The files that a path or glob names, in order, spelled from the project folder as the pattern is."""
    pattern = pattern.replace("\\", "/")
    if (project / pattern).is_file():
        return [Path(pattern).as_posix()]
    found = sorted(
        Path(name).as_posix()
        for name in glob.glob(pattern, root_dir=project, recursive=True)  # noqa: PTH207 (it may be absolute)
        if (project / name).is_file() and not Path(name).name.startswith("~$")
    )
    if found:
        return found
    path = project / pattern
    if path.is_dir():
        raise InputError(f'"{pattern}" is a folder. Name a file, or several: {pattern}/*.csv', setting)
    close = nearest(path.name, [other.name for other in path.parent.glob("*")])
    remedy = f'Did you mean "{Path(pattern).with_name(close).as_posix()}"?' if close else ""
    raise InputError(f'there is no file "{pattern}". {remedy or "Paths start from the project folder."}', setting)
