"""An input table as it is kept among the intermediate files: one Parquet file, and the bulk of each large source."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from renalflow import sql
from renalflow.names import UNKNOWN
from renalflow.project import write_text

ODD = '"-odd"'
"""In a bulk file, the text of a row that had to be read the ordinary way; NULL for the others."""


@dataclass(frozen=True)
class Bulk:
    """The plain rows of `file` from the row `skipped` on; its row 0 is `first_line` of `source_file`.

    `relabelled` gives, by column, the labels that the table spells another way. `unknown` are labels that it lacks.
    """

    file: str
    source_file: str
    first_line: int
    skipped: int
    count: int
    columns: list[str]
    relabelled: dict[str, dict[str, str]] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)

    def rows(self, folder: Path, number: str = "") -> str:
        """`number` is SQL for a further column, made from file_row_number."""
        selected: list[str] = []
        joins: list[str] = []
        for name in self.columns:
            column = f"given.{sql.name(name)}"
            if changes := self.relabelled.get(name):
                labels = f"labels_{len(joins)}"
                pairs = ", ".join(f"({sql.text(old)}, {sql.text(new)})" for old, new in changes.items())
                joins.append(f'LEFT JOIN (VALUES {pairs}) AS {labels} ("-old", "-new") ON {labels}."-old" = {column}')
                column = f'coalesce({labels}."-new", {column})'
            selected.append(f"{column} AS {sql.name(name)}")
        selected += [f"'{UNKNOWN}' AS {sql.name(name)}" for name in self.unknown]
        selected += [
            f"{sql.text(self.source_file)} AS source_file",
            f"file_row_number + {self.first_line} AS source_line",
        ]
        return (
            f"SELECT {', '.join(filter(None, [*selected, number]))} FROM {sql.parquet(folder / self.file)} AS given"
            f" {' '.join(joins)} WHERE {ODD} IS NULL AND file_row_number >= {self.skipped}"
        )


def manifest(path: Path) -> Path:
    return path.with_suffix(".bulk.json")


def save_bulks(path: Path, bulks: list[Bulk]) -> None:
    manifest(path).unlink(missing_ok=True)
    if bulks:
        write_text(manifest(path), json.dumps(list(map(asdict, bulks))))


def stored_rows(path: Path, numbered_as: str | None = None) -> str:
    """The whole table whose main file this is, as SQL. Any step's table can be read this way."""
    bulks = [Bulk(**bulk) for bulk in json.loads(manifest(path).read_bytes())] if manifest(path).exists() else []
    if not bulks and not numbered_as:
        return sql.parquet(path)
    numbers = [
        f"({at}::BIGINT << 40) + file_row_number AS {numbered_as}" if numbered_as else ""
        for at in range(len(bulks) + 1)
    ]
    main = f"SELECT {', '.join(filter(None, ['*', numbers[0]]))} FROM {sql.parquet(path)}"
    parts = [bulk.rows(path.parent, number) for bulk, number in zip(bulks, numbers[1:], strict=True)]
    return f"({' UNION ALL BY NAME '.join([main, *parts])})"
