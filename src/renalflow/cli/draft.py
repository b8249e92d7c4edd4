"""renalflow init --from"""

import filecmp
import shutil
from pathlib import Path

import oslex

from renalflow.cli.console import say, warn
from renalflow.cli.init import write_project
from renalflow.drafting.lines import GUESS, TODO
from renalflow.drafting.study import draft
from renalflow.problems import InputError, listed, number_of
from renalflow.project import STUDY_NAME, StudyPaths, replacing


def _files(given: list[Path], target: Path) -> list[Path]:
    """A folder stands for the files in it, but for hidden ones, notes in Markdown and the project's own."""
    found = []
    for path in given:
        if not path.exists():
            raise InputError(f"There is no file {path}.")
        if not path.is_dir():
            found.append(path.parent.resolve() / path.name)
            continue
        folder = path.resolve()
        found += [
            file
            for file in sorted(folder.rglob("*"))
            if file.is_file()
            and file.suffix != ".md"
            and not any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)
            and not any(file.is_relative_to(target / own) for own in ("config", "results"))
        ]
    if not found:
        raise InputError(f"There are no files in {listed(given)}.")
    return list(dict.fromkeys(found))


def _homes(files: list[Path], target: Path) -> dict[str, Path]:
    """Each file by its path in the project. Files of one name are told apart by their folders."""
    homes: dict[str, Path] = {}
    for file in files:
        if file.is_relative_to(target):
            home = file
        else:
            shared = sum(other.name == file.name for other in files) > 1
            home = target / "raw" / (file.parent.name if shared else "") / file.name
        shown = home.relative_to(target).as_posix()
        taken = homes.get(shown, home)
        if taken != file and (taken.is_symlink() or taken.exists()) and not _same(taken, file):
            raise InputError(f"{home} is taken by another file, and is not overwritten. Rename {file}.")
        homes[shown] = file
    return homes


def _same(one: Path, other: Path) -> bool:
    return one.is_file() and filecmp.cmp(one, other, shallow=False)


def draft_project(target: Path, given: list[Path], name: str) -> None:
    target = target.resolve()
    if not STUDY_NAME.fullmatch(name):
        raise InputError(f'"{name}" cannot name a study: use letters, digits, spaces and . , + - _ ( ).')
    paths = StudyPaths(target, name)
    if paths.study_file.exists():
        raise InputError(f"{paths.study_file} already exists, and is not overwritten. Choose another with --name.")
    try:
        homes = _homes(_files(given, target), target)
        lines = draft(homes, target.name)
    except PermissionError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None
    write_project(target, {})
    copies = {shown: file for shown, file in homes.items() if not (target / shown).exists()}
    for shown, file in copies.items():
        with replacing(target / shown) as partial:
            shutil.copyfile(file, partial)
    write_project(target, {paths.shown(paths.study_file): "".join(f"{line}\n" for line in lines).encode()})

    say(f"Drafted {paths.study_file}." + (f" Copied {number_of(len(copies), 'file')} to raw/." if copies else ""))
    for mark, heading in ((GUESS, "Guessed; please confirm"), (TODO, "Not settled")):
        if marked := [(number, line) for number, line in enumerate(lines, 1) if line.mark == mark]:
            say(f"\n{heading}:", "bold")
        for number, line in marked:
            say(f"  line {number}: {line.text}" + (f" ({line.note})" if line.text and line.note else line.note))
    if exposed := [shown for shown in homes if not shown.startswith("raw/")]:
        warn(f".gitignore keeps raw/ out of git, but not {listed(exposed)}. Add any that hold patients' rows to it.")
    say(f"\nCheck it with: renalflow check -C {oslex.quote(str(target))} {oslex.quote(name)}")
