"""What every file format is reduced to: numbered rows of text cells."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Direct:
    """SQL by which DuckDB reads the rows under the header by itself, as the text columns c0, c1 and so on.

    It must find `count` rows for their line numbers to be right. `typed` gives the type of each column that the file
    stores as a date or a number, which is then also there, uncast, as t0, t1 and so on.
    """

    rows: str
    count: int
    typed: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    """One grid of cells, under the `name` that its rows' source_file has. A format with no header line has it as 0.

    `direct` takes the header's line and width. `taken_as` records what was detected. `decimal` is the mark, where the
    format leaves no doubt of it. `labels` gives, by position, the words that a statistical file has for its codes.
    A `fallback` reading is taken only if it shows more of the wanted columns than the others; in it every row must
    be as wide as the header.
    """

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    direct: Callable[[int, int], Direct] | None = None
    taken_as: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None
    labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    fallback: bool = False
    title: str = ""
