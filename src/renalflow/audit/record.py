"""What a database says of its own build."""

import json
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from renalflow.audit.contents import hash_table
from renalflow.audit.key import Key, key_named
from renalflow.audit.stamps import KEY
from renalflow.project import StudyPaths
from renalflow.results import Results

HASHES = "lineage.table_hashes"


@dataclass(frozen=True)
class DatabaseFile(StudyPaths):
    """A database by itself, wherever it lies."""

    file: Path

    @property
    def database(self) -> Path:
        return self.file


def shown(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


class BuildRecord:
    def __init__(self, results: Results) -> None:
        self.results = results

    def rows(self, table: str) -> list[tuple[Any, ...]]:
        """A lineage table's rows; none if it has been dropped."""
        if f"lineage.{table}" not in self.results.tables:
            return []
        return self.results.connection.execute(f"FROM results.lineage.{table}").fetchall()

    def _grouped(self, pairs: list[tuple[Any, ...]]) -> dict[str, set[str]]:
        groups = defaultdict(set)
        for key, member in pairs:
            groups[key].add(member)
        return groups

    @cached_property
    def key(self) -> Key | None:
        """That of its hashes; None if the project does not have it."""
        return key_named(self.results.about.get(KEY), self.results.paths.project)

    def files(self, kind: str) -> dict[str, str]:
        """The hashes of the raw files, or of the code."""
        return {path: digest for _, each, path, digest in self.rows("files") if each == kind}

    @cached_property
    def users(self) -> dict[str, set[str]]:
        """The tasks that depend on each file."""
        return self._grouped([(path, task) for task, _, path, _ in self.rows("files")])

    @cached_property
    def settings(self) -> dict[str, Any]:
        return {key: json.loads(value) for key, value, _ in self.rows("settings")}

    @cached_property
    def _readers(self) -> dict[str, set[str]]:
        return self._grouped([(key, task) for task, key in self.rows("step_settings")])

    def readers(self, key: str) -> set[str]:
        """The tasks that may read a setting."""
        return self._readers.get(key, set())

    @cached_property
    def versions(self) -> dict[str, str]:
        """renalflow's own is left out, since its code is hashed."""
        return {package: version for package, version in self.rows("versions") if package != "renalflow"}

    @cached_property
    def follows(self) -> dict[str, set[str]]:
        return self._grouped(self.rows("step_edges"))

    def upstream(self, task: str) -> set[str]:
        """The task, and all whose results reach it."""
        found, fresh = set[str](), {task}
        while fresh:
            found |= fresh
            fresh = {earlier for each in fresh for earlier in self.follows.get(each, ())} - found
        return found

    @cached_property
    def contents(self) -> dict[str, tuple[int, str]]:
        """The rows and hash of each table, as it is now."""
        results = self.results
        return {name: hash_table(results.connection, results.source(name)) for name in results.tables if name != HASHES}

    def altered(self) -> dict[str, str]:
        """What has been done to each table that is not as it was built."""
        built = {name: (rows, digest) for name, rows, digest in self.rows("table_hashes")}
        if not built:
            return {HASHES: "is missing, so no table can be checked"}
        found = {name: "was dropped" for name in built if name not in self.contents}
        for name, (rows, digest) in self.contents.items():
            if name not in built:
                found[name] = "was added after the build"
            elif rows != built[name][0]:
                found[name] = f"was edited (rows: {built[name][0]:,} when built, {rows:,} now)"
            elif digest != built[name][1]:
                found[name] = "was edited"
        return found
