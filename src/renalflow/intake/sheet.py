"""What every file format is reduced to: numbered rows of text cells."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field

Row = tuple[int, list[str]]

MOST_COLUMNS = 2000
MOST_ROW_LENGTH = 400_000


@dataclass(frozen=True)
class Direct:
    """SQL by which DuckDB reads the rows under the header by itself, as the text columns c0, c1 and so on.

    It must find `count` rows for their line numbers to be right. `typed` gives the type of each column that the file
    stores as a date or a number, which is then also there, uncast, as t0, t1 and so on. The columns at `special` have
    special missing values, such as .a, among their text.
    """

    rows: str
    count: int
    typed: Mapping[int, str] = field(default_factory=dict)
    special: Collection[int] = ()


@dataclass(frozen=True)
class Sheet:
    """One grid of cells, under the `name` that its rows' source_file has. A format with no header line has it as 0.

    `direct` takes the header's line and width. `taken_as` records what was detected. `fractional` gives the positions
    at which the file stores fractions as numbers, so that their decimal mark is in no doubt. `labels` gives, by
    position, the words that a statistical file has for its codes. `merged` gives, by line and position, the figures
    that are merged down from a row above. A `fallback` reading is taken only if it shows more of the wanted columns
    than the others; in it every row must be as wide as the header.

    A workbook's sheet may be `hidden`, or have `hidden_lines`; `percents` gives, by position, the lines whose number
    is shown as per cent. `only` gives the sheet of just those positions, if the format can pass over the others.
    """

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    direct: Callable[[int, int], Direct] | None = None
    taken_as: dict[str, str] = field(default_factory=dict)
    fractional: Callable[[], Collection[int]] = tuple
    merged: Callable[[], Mapping[int, Mapping[int, str]]] = dict
    labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    fallback: bool = False
    title: str = ""
    hidden: bool = False
    hidden_lines: Callable[[], Collection[int]] = tuple
    percents: Callable[[], Mapping[int, Collection[int]]] = dict
    only: Callable[[list[int]], "Sheet"] | None = None
