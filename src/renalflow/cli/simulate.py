"""renalflow simulate"""

import re
import shlex
from pathlib import Path

from renalflow.cli.console import say
from renalflow.cli.init import write_project
from renalflow.problems import InputError, counted
from renalflow.project import WORKFLOW
from renalflow.simulation.layout import TABLES
from renalflow.simulation.write import write_registry

STUDY = "simulated"


def _study_file(patients: int, seed: int, extension: str) -> str:
    """The study `demo`, reading files in place of generating them."""
    demo = (WORKFLOW / "config" / "demo.yaml").read_text(encoding="utf-8")
    inputs = "\n".join(["inputs:", *(f"  {table}: raw/{STUDY}/{table}.{extension}" for table in TABLES)])
    heading = f"# A simulated registry: renalflow simulate --patients {patients} --seed {seed}"
    return re.sub(r"(?m)^simulation:.*", inputs, heading + "\n" + demo.partition("\n")[2])


def simulate_project(target: Path, patients: int, seed: int) -> None:
    folder = target / "raw" / STUDY
    if folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{folder} already has files, and they are not overwritten. Move them, or name another folder."
        )
    write_project(target, {f"config/{STUDY}.yaml": _study_file(patients, seed, "csv").encode()})
    write_registry(folder, patients, seed)
    say(
        f"Simulated a registry of {counted(patients, 'patient')} in {target}.\n"
        f"Build it with: renalflow run -C {shlex.quote(str(target))}"
    )
