"""Stamps and receipts: content, never a clock, decides what reruns.

A stamp holds everything that a step's results follow from. A finished step leaves a receipt with that stamp
and the hashes of what it wrote. The step is current while its receipt matches both.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from renalflow.hashes import Hashes, hash_value, read_json
from renalflow.problems import listed
from renalflow.project import write_text

STAMP = "stamp.json"
RECEIPT = "receipt.json"
WITHDRAWN = "withdrawn.json"
"""A receipt that is set aside while its step is due to run."""

PROBLEM, CRASH = "problem.txt", "crash.txt"
"""Why a task failed: a fault in the input, or any other."""

SHARDS, SHARD = "shards", "shard"
"""In the details of a split step's stamps: the number of shards, and which of them a task is, from 1."""

KEY = "key"
"""In the details of the database's stamp, and in lineage.about: the name of the build's key, if it has one."""

_LONGEST_VALUES = 80


def _fields(record: Any) -> dict[str, Any]:
    """As `dataclasses.asdict`, whose deep copies would be most of the time that planning takes."""
    return {each.name: getattr(record, each.name) for each in fields(record)}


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
        """The order of a mapping counts: it may be that of a study's scenarios, or of its random draws."""
        return hash_value(json.dumps(_fields(self)))

    @property
    def software(self) -> str:
        """A hash of the code and the libraries' versions."""
        return hash_value([self.code, self.versions])

    def save(self, folder: Path) -> None:
        if json.dumps(read_json(folder / STAMP)) != json.dumps(_fields(self)):
            write_text(folder / STAMP, json.dumps(_fields(self), indent=1))


@dataclass(frozen=True)
class Receipt:
    """`outputs` are hashes by path from the study's results folder, and `used` of what came from earlier tasks.

    A task that is `reused` did not run, since all that it had used came out unchanged.
    """

    stamp: Stamp
    outputs: dict[str, str]
    warnings: list[str]
    facts: dict[str, Any]
    used: dict[str, str | None] = field(default_factory=dict)
    reused: bool = False

    def save(self, folder: Path) -> None:
        write_text(folder / RECEIPT, json.dumps(_fields(self), indent=1, default=_fields))
        (folder / WITHDRAWN).unlink(missing_ok=True)


def table_file(folder: Path, table: str) -> Path:
    return folder / f"{table.removeprefix('inputs.')}.parquet"


def load_stamp(folder: Path) -> Stamp:
    return Stamp(**read_json(folder / STAMP))


def load_receipt(folder: Path, name: str = RECEIPT) -> Receipt | None:
    content = read_json(folder / name)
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


def _spelled(value: Any) -> str:
    return "none" if value is None else json.dumps(value, ensure_ascii=False).removesuffix(".0")


def _setting_change(key: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    before, after = _spelled(old.get(key)), _spelled(new.get(key))
    short = before != after and len(before + after) <= _LONGEST_VALUES
    return f"the setting {key} changed" + (f" from {before} to {after}" if short else "")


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
    before, after = dict(flatten(old.settings)), dict(flatten(stamp.settings))
    settings = changed(before, after)
    found = [_setting_change(key, before, after) for key in settings if len(settings) <= 2]
    if (was := old.details.get(SHARDS, 1)) != (now := stamp.details.get(SHARDS, 1)):
        found.append(_setting_change(SHARDS, {SHARDS: was}, {SHARDS: now}))
    differences = {
        "the settings {} changed": [] if found else settings,
        "{} changed": [file for file in changed(old.files, stamp.files) if file in old.files and file in stamp.files],
        "it now reads {}": [file for file in stamp.files if file not in old.files],
        "it no longer reads {}": [file for file in old.files if file not in stamp.files],
        "the code changed ({})": changed(old.code, stamp.code),
        "another version of {} is installed": changed(old.versions, stamp.versions),
        "it follows {}": [task for task in changed(old.after, stamp.after) if task in stamp.after],
        "it no longer follows {}": [task for task in old.after if task not in stamp.after],
    }
    found += [words.format(listed(names, 4)) for words, names in differences.items() if names]
    if stamp.details.get(KEY) not in (None, old.details.get(KEY)):
        found.append("the project's key is new")
    return found or ["the study file gives its settings in another order, or leaves others to their defaults"]
