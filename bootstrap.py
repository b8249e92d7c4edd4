"""What `./run` does, and `run.cmd` on Windows, once it has found a Python.

./run [STUDY...]                      build the studies in config/ (takes the flags of `renalflow run`)
./run test [...]                      run the tests (takes pytest's flags)
./run lint                            check format, style and types
./run mutations [N [STUDY...]]        check the lineage against N changes to each study
./run docs [PAGE]                     rewrite the generated pages of docs/
./run bench [NAME...] [--patients N]  time renalflow against its peers

The first call makes .venv from the versions pinned in constraints.txt.
"""

import os
import signal
import subprocess
import sys
import zlib
from pathlib import Path
from typing import NoReturn

ON_WINDOWS = sys.platform == "win32"
CHECKOUT = Path(__file__).resolve().parent
VENV = CHECKOUT / ".venv"
PROGRAMS = VENV / ("Scripts" if ON_WINDOWS else "bin")
PYTHON = str(PROGRAMS / "python")

MODULES = {"mutations": "tests.audit.mutations", "docs": "tests.pages.write", "bench": "benchmarks"}


def call(*command: str) -> None:
    if status := subprocess.call(command):
        sys.exit(status)


def become(*command: str) -> NoReturn:
    """End as the command does. Windows cannot put one process in another's place, so there we wait for it."""
    if not ON_WINDOWS:
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the command too
    sys.exit(subprocess.call(command))


def install() -> None:
    # A virtual environment holds its own path, so a moved checkout needs a new one too.
    pins = b"".join(Path(name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted, installed = os.fsencode(f"{CHECKOUT} {zlib.crc32(pins)}\n"), VENV / "installed"
    if installed.is_file() and installed.read_bytes() == wanted:
        return
    if ON_WINDOWS and Path(sys.prefix).resolve() == VENV:
        sys.exit(".venv is out of date, and cannot replace itself. Deactivate it, or set PYTHON to another python.exe.")
    print("Installing renalflow into .venv; this takes a minute or two, once.", file=sys.stderr)
    call(sys.executable, "-m", "venv", "--clear", str(VENV))
    call(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-c", "constraints.txt", "-e.[dev]")
    installed.write_bytes(wanted)


def main(arguments: list[str]) -> None:
    os.chdir(CHECKOUT)
    install()
    os.environ["PATH"] = os.pathsep.join([str(PROGRAMS), *os.get_exec_path()])
    # As pip does for an installed package. Under PYTHONDONTWRITEBYTECODE every job would compile it again.
    subprocess.call([PYTHON, "-m", "compileall", "-qq", "src"])
    match arguments:
        case ["test", *rest]:
            os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
            become(PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal", *rest)
        case ["lint", *_]:
            call("ruff", "check", ".")
            call("ruff", "format", "--check", ".")
            call("snakefmt", "--check", "Snakefile", "rules")
            call("mypy")
        case [name, *rest] if name in MODULES:
            become(PYTHON, "-m", MODULES[name], *rest)
        case _:
            become(PYTHON, "-m", "renalflow", "run", *arguments)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
