"""The options of a supplied `strategies` table."""

import numpy as np

from renalflow.analyses.options import Case, Option
from renalflow.methods.base import floats
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, listed, number_of, place
from renalflow.rows import Record, Rows, grouped


def _in_order(draw: str) -> tuple[int, str]:
    """Whole numbers sort as numbers."""
    return len(draw), draw


def draws_in(rows: list[Record]) -> list[str]:
    """The labels of an analysis's draws; none if it has one row for each strategy."""
    return sorted({row.get("draw") or UNKNOWN for row in rows} - {UNKNOWN}, key=_in_order)


def _check(rows: list[Record], draws: list[str]) -> None:
    for row in rows:
        for column in ("strategy", *(["draw"] if draws else [])):
            if row[column] in (None, UNKNOWN):
                raise InputError(f"{place(row)}, {column}: this is blank or unknown. Fill it in, or remove the row.")
    for (strategy,), own in grouped(rows, ["strategy"]).items():
        if lacking := sorted(set(draws) - {row.get("draw") for row in own}, key=_in_order):
            other = next(row for row in rows if row["draw"] == lacking[0])
            raise InputError(
                f"{place(other)}, draw: {other['strategy']} has the draw {lacking[0]}, but {strategy} lacks it."
                f" {strategy} has {len(own):,} of {number_of(len(draws), 'draw')}, without {listed(lacking)}."
                " Strategies"
                " are compared draw by draw, so give each the same draws."
            )


def supplied_options(table: Rows) -> list[Option]:
    """Each analysis's draws are in one order for all its strategies."""
    found = []
    for (analysis,), rows in grouped(table, ["analysis"]).items():
        _check(rows, draws_in(rows))
        for (strategy,), own in grouped(rows, ["strategy"]).items():
            own.sort(key=lambda row: _in_order(row.get("draw") or ""))
            cost, effect = (np.array([row[name] for row in own], dtype=float) for name in ("cost", "effect"))
            found.append(Option(analysis, strategy, cost, effect))
    return found


def undrawn_options(case: Case) -> list[Option]:
    """The options that have one row, whose cells a probabilistic analysis may draw."""
    table = case.read("inputs.strategies")
    single = (rows[0] for rows in grouped(table, ["analysis", "strategy"]).values() if len(rows) == 1)
    return [Option(row["analysis"], row["strategy"], floats(row["cost"]), floats(row["effect"])) for row in single]
