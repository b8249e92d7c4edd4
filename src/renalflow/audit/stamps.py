"""Stamps and receipts: content, never a clock, decides what reruns.

A stamp holds everything that a step's results follow from. A finished step leaves a receipt with that stamp
and the hashes of what it wrote. The step is current while its receipt matches both.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from renalflow.audit.hashes import Hashes, hash_value, read_json
from renalflow.problems import listed
from renalflow.project import write_text

STAMP = "stamp.json"
RECEIPT = "receipt.json"


@dataclass(frozen=True)
class Stamp:
    """`reads` gives the task that writes each table read, and `after` the digest of each such task's stamp."""

    step: str
    settings: dict[str, Any]
    files: dict[str, str]
    code: dict[str, str]
    versions: dict[str, str]
    reads: dict[str, str] = field(default_factory=dict)
    after: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def digest(self) -> str:
        return hash_value(asdict(self))

    def save(self, folder: Path) -> None:
        if read_json(folder / STAMP) != asdict(self):
            write_text(folder / STAMP, json.dumps(asdict(self), indent=1))


@dataclass(frozen=True)
class Receipt:
    """`outputs` are hashes by path from the study's results folder."""

    stamp: Stamp
    outputs: dict[str, str]
    warnings: list[str]
    facts: dict[str, Any]

    def save(self, folder: Path) -> None:
        write_text(folder / RECEIPT, json.dumps(asdict(self), indent=1))


def load_stamp(folder: Path) -> Stamp:
    return Stamp(**read_json(folder / STAMP))


def load_receipt(folder: Path) -> Receipt | None:
    content = read_json(folder / RECEIPT)
    try:
        return Receipt(Stamp(**content.pop("stamp")), **content)
    except (KeyError, TypeError):
        return None


def flatten(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting under its dotted key. A list of sources is numbered only if there are several."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = value[0] if len(value) == 1 else dict(enumerate(value, 1))
    if isinstance(value, dict) and value:
        for name, item in value.items():
            yield from flatten(item, f"{key}.{name}" if key else name)
    elif key:
        yield key, value


def changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [name for name in {**new, **old} if name not in old or name not in new or old[name] != new[name]]


def reasons_to_run(stamp: Stamp, receipt: Receipt | None, results: Path, hashes: Hashes) -> list[str]:
    """Why the step is not current, in plain words; nothing if it is."""
    if receipt is None:
        return ["it has not been built"]
    old = receipt.stamp
    if old.digest == stamp.digest:
        return [
            f"{name} is {'altered' if (results / name).is_file() else 'missing'}"
            for name, digest in receipt.outputs.items()
            if not (results / name).is_file() or hashes.of(results / name) != digest
        ]
    differences = {
        "{} changed": changed(old.files, stamp.files),
        "the setting {} changed": changed(dict(flatten(old.settings)), dict(flatten(stamp.settings))),
        "the code changed ({})": changed(old.code, stamp.code),
        "another version of {} is installed": changed(old.versions, stamp.versions),
        "it follows {}": changed(old.after, stamp.after),
    }
    found = [words.format(listed(names, 4)) for words, names in differences.items() if names]
    return found or ["the study file changed"]
