"""renalflow simulate"""

import re
from pathlib import Path
from typing import Literal

import oslex

from renalflow.cli.console import say
from renalflow.cli.init import write_project
from renalflow.problems import InputError, number_of
from renalflow.project import WORKFLOW
from renalflow.simulation import usrds
from renalflow.simulation.layout import COLUMNS, EXTENDED
from renalflow.simulation.write import write_registry

STUDY = "simulated"


def study_file(patients: int, seed: int, layout: str, extension: str, extended: bool = False) -> str:
    """The study `demo`, or without `extended` its main analyses, reading files in place of generating them."""
    file = WORKFLOW / "config" / "demo.yaml" if extended else Path(__file__).with_name("simulated.yaml")
    demo = file.read_text(encoding="utf-8")
    inputs = "\n".join(
        ["inputs:", *(f"  {table}: raw/{STUDY}/{table}.{extension}" for table in (EXTENDED if extended else COLUMNS))]
    )
    heading = f"# A simulated registry: renalflow simulate --patients {patients} --seed {seed}"
    heading += " --extended" if extended else ""
    if layout == "usrds":
        inputs, heading = usrds.settings(f"raw/{STUDY}", extension), f"{heading} --layout usrds"
    return re.sub(r"(?m)^simulation:.*", inputs, heading + "\n" + demo.partition("\n")[2])


def simulate_project(
    target: Path,
    patients: int,
    seed: int,
    layout: Literal["plain", "usrds"] = "plain",
    format: Literal["csv", "parquet"] = "csv",
    extended: bool = False,
) -> None:
    if extended and layout == "usrds":
        raise InputError("--extended is for the plain layout. Leave out one of the two.")
    folder = target / "raw" / STUDY
    if folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{folder} already has files, and they are not overwritten. Move them, or name another folder."
        )
    write_project(target, {f"config/{STUDY}.yaml": study_file(patients, seed, layout, format, extended).encode()})
    if layout == "usrds":
        usrds.write_usrds(folder, patients, seed, format=format)
    else:
        write_registry(folder, patients, seed, format=format, extended=extended)
    say(
        f"Simulated a registry of {number_of(patients, 'patient')} in {target}.\n"
        f"Build it with: renalflow run -C {oslex.quote(str(target))}"
    )
