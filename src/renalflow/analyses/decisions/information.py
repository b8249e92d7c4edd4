"""What it would be worth to learn each group of parameters."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from renalflow.analyses.options import Option
from renalflow.methods.base import Floats
from renalflow.methods.information import Learning
from renalflow.problems import InputError, suggest
from renalflow.rows import Record

_DRAWS_FOR_EACH = 10


def estimate_address(errors: str) -> str:
    """For the name that an analysis gives its errors: `estimates.<kind>.<cohort>`, and any more words."""
    return ".".join(["estimates", *errors.removeprefix("observed ").split()])


def _named(text: str, drawn: Mapping[str, Floats], setting: str) -> list[str]:
    """An address stands for all those under it, and a model's parameter needs only its name."""
    for start in (text, f"model.parameters.{text}"):
        if found := [name for name in drawn if re.match(rf"{re.escape(start)}($|[.\[])", name)]:
            return found
    choices = dict.fromkeys(".".join(name.split(".")[:3]) if name.startswith("estimates.") else name for name in drawn)
    raise InputError(f'nothing is drawn as "{text}". {suggest(text, choices)}', setting)


def partial_values(
    options: list[Option], evpi: list[Record], groups: Mapping[str, list[str]], drawn: Mapping[str, Floats]
) -> Iterator[Record]:
    """The rows of `evppi` for one analysis, at the thresholds of its rows of `evpi`. Draws are by (number, draw)."""
    cost, effect = np.array([option.cost for option in options]), np.array([option.effect for option in options])
    for name, texts in groups.items():
        members = dict.fromkeys(each for text in texts for each in _named(text, drawn, f"uncertainty.evppi.{name}"))
        parameters = np.concatenate([drawn[member] for member in members])
        learning, is_short = Learning(parameters, cost, effect), parameters.shape[1] < _DRAWS_FOR_EACH * len(parameters)
        note = (
            f"too low, with so few draws for {len(parameters):,} numbers; raise uncertainty.draws" if is_short else None
        )
        for row in evpi:
            value, se = learning.value(row["threshold"])
            labels = {key: row[key] for key in ("analysis", "threshold", "chosen")}
            yield labels | {"name": name, "evppi": min(value, row["evpi"]), "se": se, "note": note}
