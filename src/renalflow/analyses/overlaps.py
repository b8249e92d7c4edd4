"""Before a table is summed over a column, making sure that the column's values are parts of one whole."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from renalflow.analyses.strata import label_columns
from renalflow.methods.base import Floats
from renalflow.methods.nesting import find_copy, find_sum, unlike
from renalflow.names import TOTAL, UNKNOWN, column_name
from renalflow.problems import InputError, caution, listed, place
from renalflow.rows import Record, Rows, grouped

_OF_CELLS = ("measure", "cohort", "year", "age", "sex")
_ALTERNATIVES = re.compile(
    r"(metric|measure|indicator|statistic|variable|variant|scenario|projection|series|uom|unit_of_measure|indic|element"
    r"|revision|vintage|edition)s?(_(name|label|type|variant|scenario|[a-z]{2}))?|projection_.*"
)
"""Columns whose values are other views of the same people."""

_NOT_A_COUNT = re.compile(
    r".*(\b(rates?|percent(age)?|per cent|pct|proportion|ratio|share|median|mean|density)\b|%|\bper[ _]\d).*"
    r"|(lower|upper)([ _](bound|limit|ci|95.*))?|standard error",
    re.IGNORECASE,
)
_AREAS = re.compile(r"geo(graphy|_name|_code)?|countr(y|ies)(_.*)?|location(_name)?|ref_area|entity|area|nation")
_UNIONS = re.compile(r"world|global|eu ?-?\d\d(\D.*)?|european union.*|oecd.*|euro area.*", re.IGNORECASE)


@dataclass(frozen=True)
class _Column:
    """One column's levels in the file's order, with each one's rows and its amounts by cell."""

    name: str
    levels: list[str]
    rows: list[list[Record]]
    amounts: Floats

    @classmethod
    def of(cls, rows: Rows, name: str, amount: str) -> "_Column":
        keys = [key for key in _OF_CELLS if key != name and key in rows.columns]
        cells = {key: at for at, key in enumerate(grouped(rows, keys))}
        by_level = {str(level): own for (level,), own in grouped(rows, [name]).items() if any(r[amount] for r in own)}
        amounts = np.zeros((len(by_level), len(cells)))
        for at, own in enumerate(by_level.values()):
            for key, same in grouped(own, keys).items():
                amounts[at, cells[key]] = sum(row[amount] or 0 for row in same)
        return cls(name, list(by_level), list(by_level.values()), amounts)

    @property
    def is_figures(self) -> bool:
        """As a rate or a limit beside each count is. Such a column divides nothing."""
        return all(re.fullmatch(r"[-+\d.,e% ]+|unknown", level) for level in self.levels) and all(
            len(own) == 1 for own in self.rows[: len(self.rows) // 2]
        )

    def looks_measured(self, level: int) -> bool:
        """Whether its figures are too many and too uneven to have been made up alike."""
        figures = np.unique(self.amounts[level])
        return bool(((figures > 100) & (figures % 10 != 0)).sum() >= 3)


@dataclass(frozen=True)
class _Overlap:
    """`keep` and `drop` are levels by which the user might choose."""

    column: _Column
    reason: str
    keep: str
    drop: str | None = None
    certain: bool = True


def _by_name(column: _Column) -> Iterator[_Overlap]:
    named = [level for level in column.levels if level not in (UNKNOWN, TOTAL)]
    counts = [level for level in named if not _NOT_A_COUNT.fullmatch(level)]
    if counts and (others := [level for level in named if level not in counts]):
        yield _Overlap(column, f"it has {listed(others)} beside {listed(counts)}, and those are no counts", counts[0])
    elif len(named) > 1 and _ALTERNATIVES.fullmatch(column_name(column.name)):
        yield _Overlap(column, f"its values ({listed(named)}) look like alternatives", named[0], certain=False)
    elif unions := [level for level in named if _UNIONS.fullmatch(level)]:
        rest = [level for level in column.levels if level != unions[0]]
        yield _Overlap(column, f'"{unions[0]}" holds other areas', rest[0], unions[0], certain=False)


def _by_figures(column: _Column) -> Iterator[_Overlap]:
    if found := find_sum(column.amounts):
        whole, parts = column.levels[found.whole], [column.levels[part] for part in found.parts]
        yield _Overlap(column, f'"{whole}" already holds {listed(parts)}', whole, whole, found.certain)
    if column.name != "sex" and (pair := find_copy(column.amounts)):
        one, other = sorted(pair)
        # Simulated areas are shares of one whole, and two shares may be equal.
        measured = column.looks_measured(one) and (unlike(column.amounts) or len(column.levels) == 2)
        if measured or len(column.rows[one]) != len(column.rows[other]):
            reason = f'"{column.levels[one]}" and "{column.levels[other]}" have the same figures'
            yield _Overlap(column, reason, column.levels[one], certain=measured and len(column.levels) > 2)


def _message(overlap: _Overlap, table: str, header: str) -> str:
    def choice(level: str) -> str:
        return ": ".join(
            text if re.fullmatch(r"[\w ]+", text) else json.dumps(text, ensure_ascii=False) for text in (header, level)
        )

    column = overlap.column
    first = column.rows[column.levels.index(overlap.drop or overlap.keep)][0]
    leave_out = f", or leave it out with exclude: {{{choice(overlap.drop)}}}" if overlap.drop else ""
    return (
        f"{place(first)}, {header}: {table} cannot be added up over this column, since {overlap.reason}. Choose under"
        f" inputs.{table}, as in where: {{{choice(overlap.keep)}}}{leave_out}. If its values really are separate parts"
        f" of one whole, set disjoint: [{column.name}]."
    )


def refuse_overlaps(
    rows: Rows, amount: str, apart: Collection[str], used: Collection[str], disjoint: Collection[str]
) -> None:
    """`apart` are the columns that are never summed over, and `used` those that the study names at all.

    Where the signs could be chance and the study uses the column, there is a warning only.
    """
    table = rows.name.removeprefix("inputs.")
    passed = {*map(column_name, (*apart, *disjoint)), "measure", "cohort", "year", "age"}
    labels = label_columns(rows.name, rows.columns) if rows.records else []
    declared = [name for name in labels if column_name(name) in passed and name not in _OF_CELLS]
    columns = [
        _Column.of(rows, name, amount)
        for name in labels
        if column_name(name) not in passed
        and not _follows_from(rows, name, declared)
        and not _is_code(rows, name, labels)
    ]
    columns = [column for column in columns if len(column.levels) > 1 and not column.is_figures]
    # A name says more to the reader than a code does.
    columns.sort(key=lambda column: -sum(not re.search(r"\d", level) for level in column.levels))
    for overlap in (overlap for find in (_by_name, _by_figures) for column in columns for overlap in find(column)):
        message = _message(overlap, table, overlap.column.name)
        if overlap.certain or column_name(overlap.column.name) not in map(column_name, used):
            raise InputError(message)
        caution(message.replace("cannot be added up", "is added up", 1).replace("since", "though", 1))


def _follows_from(rows: Rows, name: str, others: list[str]) -> bool:
    """As a name does from its code."""
    return len(grouped(rows, [name, *others])) == len(grouped(rows, others))


def _is_code(rows: Rows, name: str, labels: list[str]) -> bool:
    """Whether it only numbers the ages, sexes or years, or their series, and so divides no cell."""
    return name != "sex" and _follows_from(rows, name, [key for key in labels if key in _OF_CELLS])


def warn_of_summed_areas(population: Rows, counts: Rows, disjoint: Collection[str]) -> None:
    """A download often has more areas than the cases are from, and nothing in the figures shows it."""
    shared = set(map(column_name, (*counts.columns, *disjoint)))
    for name in label_columns(population.name, population.columns) if population.records else []:
        areas = population.distinct(name)
        if _AREAS.fullmatch(column_name(name)) and len(areas) > 1 and column_name(name) not in shared:
            caution(
                f"The population is the sum of {len(areas):,} values of {name} ({listed(areas)}). If the cases are"
                f" not from them all, choose under inputs.population.where. If they are, set disjoint: [{name}]."
            )
