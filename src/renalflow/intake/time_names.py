"""The headers that show a row of survival times not to be one patient. They are in time_names.yaml."""

from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from renalflow.intake.usual_names import letters, likely_headers

TABLE = "survival_times"


@cache
def known() -> Any:
    return yaml.load(files(__package__).joinpath("time_names.yaml").read_bytes(), yaml.BaseLoader)


def could_be_taken(name: str) -> bool:
    """Whether a column of this name might be given a meaning here."""
    ends = {letters(header) for interval in known()["intervals"] for header in interval.values()}
    counts = {*known()["counts"], *known()["perhaps_counts"]}
    return letters(name) in ends | counts or bool(likely_headers(TABLE, "patient_id", [name]))


def intervals_among(headers: Iterable[str]) -> Iterator[dict[str, str]]:
    """Each usual way to write a row's interval that these headers allow, as our names with theirs."""
    written = {letters(header): header for header in sorted(headers, key=lambda header: header.startswith("_"))}
    for interval in known()["intervals"]:
        found = {ours: written.get(letters(theirs), "") for ours, theirs in interval.items()}
        if all(found[ours] and (found[ours][0] == "_") == (theirs[0] == "_") for ours, theirs in interval.items()):
            yield found
