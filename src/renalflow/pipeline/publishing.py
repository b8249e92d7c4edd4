"""Replacing the folder publish whole: the new one is made beside it, and the two are then renamed."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from renalflow.audit.publication import published_files
from renalflow.project import StudyPaths, rename


def _folders(paths: StudyPaths) -> tuple[Path, Path, Path]:
    """The folder itself, which a link may lead to; the next one; and the last one, while it is on its way out."""
    folder = paths.publish.resolve()
    return folder, folder.with_name(f".{folder.name}.new"), folder.with_name(f".{folder.name}.old")


def settle(paths: StudyPaths) -> None:
    """Clear up after a replacement. If it stopped between its two renamings, the last folder is put back."""
    folder, new, old = _folders(paths)
    if old.exists() and not folder.exists():
        rename(old, folder)
    for leftover in (new, old):
        shutil.rmtree(leftover, ignore_errors=True)


def replace_folder(paths: StudyPaths, files: Mapping[Path, Path]) -> None:
    """Publish these files and no others, each under its path in the folder. The user's own files there are kept."""
    folder, new, old = _folders(paths)
    settle(paths)
    outdated = set(published_files(folder))
    if not (files or outdated):
        return
    try:
        new.mkdir()
        if folder.exists():
            shutil.copytree(
                folder,
                new,
                symlinks=True,
                ignore=lambda parent, names: [name for name in names if Path(parent, name) in outdated],
                dirs_exist_ok=True,
            )
        for emptied in {new / file.parent.name for file in outdated if file.parent != folder}:
            if not any(emptied.iterdir()):
                emptied.rmdir()
        for name, source in files.items():
            (new / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(source, new / name)
        if folder.exists():
            rename(folder, old)
        rename(new, folder)
    finally:
        settle(paths)
