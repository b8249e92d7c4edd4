"""Splitting a step by patient.

Each shard runs the step's own script on its patients, and saves the tallies. The step's task then runs the script on
nobody, and is given the sum of each tally over the shards. The sums are exact, so the split cannot change a result.
"""

from dataclasses import replace
from pathlib import Path

from renalflow import sql
from renalflow.audit.stamps import SHARD, SHARDS, Stamp
from renalflow.project import replacing

RULE = "tally_shard"

_EXACT = ("INTEGER", "BIGINT", "HUGEINT", "DECIMAL")


def shard_name(step: str, shard: int | str) -> str:
    return f"{step}_shard_{shard}"


def unsplit(stamp: Stamp) -> Stamp:
    """The stamp with which one job does the step for everybody."""
    return replace(stamp, details={key: value for key, value in stamp.details.items() if key != SHARDS})


class SplitTask:
    """The `Split` of registry/rules.py. A tally is known by its place in the script's order."""

    def __init__(self, connection: sql.Connection, folder: Path, stamp: Stamp) -> None:
        self._connection, self._folder, self._step = connection, folder, stamp.step
        self._shard, self._shards = stamp.details.get(SHARD), stamp.details[SHARDS]
        self._tallies = 0
        self.saved: list[Path] = []
        for earlier in folder.glob("tally_*.parquet"):
            earlier.unlink()

    @property
    def is_shard(self) -> bool:
        return self._shard is not None

    def owns(self, number: str) -> str:
        return f"{number} % {self._shards} = {self._shard - 1}" if self._shard else "false"

    def tally(self, query: str, sums: list[str]) -> str:
        self._tallies += 1
        file = f"tally_{self._tallies}.parquet"
        types = {name: kind for name, kind, *_ in self._connection.execute(f"DESCRIBE FROM ({query})").fetchall()}
        if inexact := [name for name in sums if not types[name].startswith(_EXACT)]:
            raise TypeError(f"the sum of {inexact} would depend on the number of shards")
        if self._shard:
            self._save(query, types, self._folder / file)
            return f"(FROM ({query}) WHERE false)"
        folders = (self._folder.with_name(shard_name(self._step, shard)) for shard in range(1, self._shards + 1))
        files = ", ".join(sql.file(folder / file) for folder in folders)
        selected = ", ".join(
            f"{'sum' if name in sums else ''}({sql.name(name)})::{kind} AS {sql.name(name)}"
            for name, kind in types.items()
        )
        rows = f"SELECT {selected} FROM read_parquet([{files}], hive_partitioning = false)"
        return f"({rows} GROUP BY ALL)" if sums else f"({rows})"

    def _save(self, query: str, types: dict[str, str], path: Path) -> None:
        """Parquet would turn a HUGEINT into a double."""
        selected = ", ".join(
            f"{sql.name(name)}::{'DECIMAL(38, 0)' if kind == 'HUGEINT' else kind} AS {sql.name(name)}"
            for name, kind in types.items()
        )
        with replacing(path) as partial:
            self._connection.execute(f"COPY (SELECT {selected} FROM ({query})) TO {sql.text(partial)} (FORMAT parquet)")
        self.saved.append(path)
