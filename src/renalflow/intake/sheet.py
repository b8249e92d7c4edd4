"""What every file format is reduced to: numbered rows of text cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """One grid of cells.

    `direct`, given the header's line and width, returns SQL that DuckDB can read the rows with by itself,
    and how many it must find for their line numbers to be right. `taken_as` records what was detected.
    """

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    direct: Callable[[int, int], tuple[str, int]] | None = None
    taken_as: dict[str, str] = field(default_factory=dict)
