"""Slow parts of a step, kept for its next run under a hash of all that they follow from."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from renalflow.hashes import hash_value, read_json
from renalflow.project import write_text


class Cache:
    """`software` is the hash of the step's code and libraries. A damaged file is made again."""

    def __init__(self, folder: Path, software: str) -> None:
        self._folder, self._software = folder, software
        self._used: set[Path] = set()

    def __call__(self, given: object, make: Callable[[], Any]) -> Any:
        """What `make` gives, which must follow from `given` alone. Both are JSON values."""
        path = self._folder / f"{hash_value([given, self._software])}.json"
        self._used.add(path)
        found = read_json(path)
        if found.get("hash") != hash_value([path.name, found.get("made")]):
            made = make()
            write_text(path, json.dumps(found := {"made": made, "hash": hash_value([path.name, made])}))
        return found["made"]

    def forget_the_rest(self) -> None:
        for path in set(self._folder.glob("*.json")) - self._used:
            path.unlink()
