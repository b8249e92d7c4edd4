"""renalflow init"""

from importlib.resources import files
from pathlib import Path

import oslex

from renalflow.cli.console import say
from renalflow.problems import InputError, suggest
from renalflow.project import WORKFLOW

EXAMPLES = ("demo", "feasibility", "japan", "prevention")

_WHY_IGNORED = b"# Raw files may hold patients' rows, and so may intermediate results."
_IGNORED = (b"/raw/", b"/results/", b".snakemake/")


def _contents(example: str | None) -> dict[str, bytes]:
    if example is None:
        return {"config/study.yaml": files(__package__).joinpath("template.yaml").read_bytes()}
    if example not in EXAMPLES:
        raise InputError(f'There is no example "{example}". {suggest(example, EXAMPLES)}')
    found = [WORKFLOW / "config" / f"{example}.yaml", *sorted((WORKFLOW / "raw" / example).glob("*.*"))]
    return {path.relative_to(WORKFLOW).as_posix(): path.read_bytes() for path in found}


def _keep_out_of_git(gitignore: Path) -> None:
    """Add our patterns to any that are there. One that already has /raw/* keeps its own exceptions to that."""
    present = gitignore.read_bytes() if gitignore.exists() else b""
    patterns = {line.strip().strip(b"/*") for line in present.splitlines()}
    if missing := [line for line in _IGNORED if line.strip(b"/") not in patterns]:
        with gitignore.open("ab") as file:
            file.write((b"\n" if present else b"") + b"\n".join([_WHY_IGNORED, *missing, b""]))


def write_project(target: Path, contents: dict[str, bytes]) -> None:
    """Add the files to a project folder, which is made if need be. Nothing is overwritten."""
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file. Name a folder.")
    for name, content in contents.items():
        if (target / name).exists() and (target / name).read_bytes() != content:
            raise InputError(
                f"{target / name} already exists, and is not overwritten. Move it, or name another folder."
            )
    for folder in ("config", "raw", "results"):
        (target / folder).mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (target / name).write_bytes(content)
    if not any((target / name).exists() for name in ("Snakefile", "workflow/Snakefile")):
        (target / "Snakefile").write_bytes(files(__package__).joinpath("template.smk").read_bytes())
    _keep_out_of_git(target / ".gitignore")


def start_project(target: Path, example: str | None) -> None:
    write_project(target, _contents(example))
    first = "Build it" if example else "Put your tables in raw/, name them in config/study.yaml, then build it"
    say(f"Started a project in {target}.\n{first} with: renalflow run -C {oslex.quote(str(target))}")
