"""USRDS files are left to their preset, which knows their codes as headers cannot."""

from collections.abc import Mapping
from pathlib import Path

from renalflow.drafting.samples import samples_of
from renalflow.problems import InputError
from renalflow.study.document import parse_document
from renalflow.study.presets import Preset, files_of, preset_file

NAME = "usrds"


def usrds_files(files: Mapping[str, Path]) -> dict[str, list[str]]:
    """By table, the files that have the preset's names; none unless its file of patients has a USRDS_ID."""
    preset = Preset.model_validate(parse_document(preset_file(NAME, Path(), "preset").read_bytes(), NAME).content)
    found = {name: own for name, table in preset.inputs.items() if (own := files_of(table, list(files)))}
    try:
        samples = [sample for shown in found.get("patients", ()) for sample in samples_of(files[shown], shown)]
    except InputError:  # it is reported as any other file is
        return {}
    return found if any("USRDS_ID" in map(str.upper, sample.headers) for sample in samples) else {}
