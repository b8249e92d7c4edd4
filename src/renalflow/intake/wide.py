"""Tables with one column for each year, sex or other label, made long."""

import re
from dataclasses import dataclass, field

from renalflow import sql
from renalflow.intake import codes
from renalflow.intake.ages import looks_like_age
from renalflow.intake.headings import EVIDENT, JOINT, labels_in
from renalflow.names import TOTAL, column_name
from renalflow.problems import InputError, listed, suggest
from renalflow.study.inputs import Wide

MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Spread:
    """`labels` gives, by position, the label that each of the file's columns stands for.

    `further` gives the same for any other names that the headers have labels of.
    """

    names: str
    values: str
    labels: dict[int, str]
    further: dict[str, dict[int, str]] = field(default_factory=dict)

    def places(self, width: int) -> dict[str, int]:
        """Where `lengthen` puts each column, after the `width` of the file's own. The header comes after the value."""
        further = {name: at for at, name in enumerate(self.further, width + 3)}
        return {self.names: width, self.values: width + 1, **further}


def _evident(header: str, names: str) -> str | None:
    """The label in a header that is plainly a year, a sex or an age."""
    if names == "year":
        return found[0] if len(found := re.findall(r"(?<!\d)(?:1[89]|2[01])\d\d(?!\d)", header)) == 1 else None
    if names == "sex":
        return header if codes.read_label(header, "sex") in ("male", "female", TOTAL) else None
    return header if names == "age" and (looks_like_age(header) or codes.is_total(header)) else None


def _matched(header: str, pattern: str) -> str | None:
    """What the pattern's * stands for in the header, or else the whole header."""
    found = re.fullmatch("(.*)".join(map(re.escape, pattern.strip().split("*", 1))), header, re.IGNORECASE)
    return found[found.lastindex or 0].strip(" _") if found else None


def labels_by_parts(cells: list[str], names: list[str]) -> dict[int, tuple[str, ...]]:
    """For headers such as "2020 / Males". A name that is no year, sex or age takes the parts that differ besides."""
    kinds = [name for name in names if name in EVIDENT]
    read = {at: found for at, cell in enumerate(cells) if kinds and (found := labels_in(cell, kinds))}
    shared = set.intersection(*(set(rest) for _, rest in read.values())) if read else set()
    labels = {}
    for at, (own, rest) in read.items():
        other = JOINT.join(part for part in rest if part not in shared)
        labels[at] = tuple(own[kinds.index(name)] if name in kinds else other for name in names)
    return labels


def labels_of(cells: list[str], wide: Wide) -> dict[int, tuple[str, ...]]:
    """By position, the columns of a header row that hold the values, and each one's labels."""
    if not isinstance(wide.names, str) and not wide.columns:
        return labels_by_parts(cells, wide.each_name)
    found: dict[int, tuple[str, ...]] = {}
    for position, header in enumerate(cells):
        if isinstance(wide.columns, dict):
            label = next((ours for theirs, ours in wide.columns.items() if _matched(header, theirs) is not None), None)
        elif wide.columns:
            label = next(filter(None, (_matched(header, pattern) for pattern in wide.columns)), None)
        else:
            label = _evident(header, wide.each_name[0])
        if header and label:
            found[position] = (label,)
    return found if found or wide.columns else labels_by_parts(cells, wide.each_name)


def find_spread(cells: list[str], taken: set[int], wide: Wide, place: str, setting: str) -> Spread:
    """`taken` are the positions that are already known as other columns."""
    labels = labels_of(["" if position in taken else cell for position, cell in enumerate(cells)], wide)
    others, names = [cell for cell in cells if cell], " and ".join(wide.each_name)
    for pattern in wide.columns:
        if not any(_matched(cells[position], pattern) is not None for position in labels):
            raise InputError(
                f'{place} has no column "{pattern}". {suggest(pattern, others)}', f"{setting}.wide.columns"
            )
    if not labels:
        raise InputError(
            f"{place} has no column that is plainly a {names}. Name them under columns. It has: {listed(others, 20)}.",
            f"{setting}.wide",
        )
    for label in labels.values():
        if len(same := [cells[position] for position in labels if labels[position] == label]) > 1:
            raise InputError(
                f"{place}: the columns {listed(same)} are all for {names} {listed(label)}. Name the ones to read, as in"
                f' columns: "{same[-1].replace(label[0], "*")}".',
                f"{setting}.wide",
            )
    by_name = {name: {at: own[index] for at, own in labels.items()} for index, name in enumerate(wide.each_name)}
    return Spread(wide.each_name[0], column_name(wide.values), by_name.pop(wide.each_name[0]), by_name)


def lengthen(connection: sql.Connection, cells: list[str], spread: Spread, shown: str) -> None:
    """Give `cells` a row for each value, with its label, the value, its header and any further labels."""
    if sql.count(connection, "cells") * len(spread.labels) > MOST_CELLS:
        raise InputError(
            f"{shown} has over {MOST_CELLS:,} values in its columns for each {spread.names}. Name fewer of them."
        )
    lists = (
        map(sql.text, spread.labels.values()),
        (f"c{at}" for at in spread.labels),
        (sql.text(cells[at]) for at in spread.labels),
        *(map(sql.text, labels.values()) for labels in spread.further.values()),
    )
    added = ", ".join(f"unnest([{', '.join(items)}]) AS c{len(cells) + at}" for at, items in enumerate(lists))
    dropped = ", ".join(f"c{at}" for at in spread.labels)
    connection.execute(f"CREATE OR REPLACE TABLE cells AS SELECT * EXCLUDE ({dropped}), {added} FROM cells")
