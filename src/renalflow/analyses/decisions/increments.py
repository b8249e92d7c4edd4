"""Each option against one comparator, whatever the frontier says."""

import math
from collections.abc import Iterator

from renalflow.analyses.decisions.frontier import caveats
from renalflow.analyses.strata import matching
from renalflow.methods.frontier import ROUNDING
from renalflow.problems import InputError, caution, listed, suggest
from renalflow.rows import Record, Rows, grouped, notes, number


def _added(own: float | None, theirs: float | None) -> float:
    return 0.0 if math.isclose(number(own), number(theirs), rel_tol=ROUNDING) else number(own) - number(theirs)


def _increment(row: Record, other: Record) -> Record:
    cost, effect = (_added(row[name], other[name]) for name in ("cost", "effect"))
    threshold = number(row["threshold"])
    benefit = _added(threshold * effect, cost)
    dominance = "dominant" if cost <= 0 <= effect else "dominated" if effect <= 0 <= cost else None
    judged = None if math.isnan(benefit) else "cost_effective" if benefit >= 0 else "not_cost_effective"
    return {
        **{name: row[name] for name in ("analysis", "strategy", "threshold")},
        "compared_with": other["strategy"],
        "incremental_cost": cost,
        "incremental_effect": effect,
        "icer": None if dominance or not effect else cost / effect,
        "incremental_net_benefit": benefit,
        "incremental_net_health_benefit": benefit / threshold if threshold else None,
        "verdict": dominance or judged,
        "note": notes(
            math.isnan(cost + effect) and "a cost or an effect is unknown",
            cost == effect == 0 and "the same cost and effect",
            cost < 0 and effect < 0 and "it saves money and loses effect, so a higher ratio is better",
            math.isnan(threshold) and "net benefit needs frontier.threshold",
            caveats(row),
        ),
    }


def increments(frontier: Rows, comparators: list[str]) -> Iterator[Record]:
    """In each analysis the comparator is the first of these that it has."""
    for name in (name for name in comparators if not matching(name, frontier.distinct("strategy"))):
        raise InputError(
            f'there is no option "{name}". {suggest(name, frontier.distinct("strategy"))}', "frontier.comparator"
        )
    without = []
    for (analysis,), rows in grouped(frontier, ["analysis"]).items():
        options = {row["strategy"]: row for row in rows}
        if comparator := next(filter(None, (matching(name, options) for name in comparators)), None):
            yield from (_increment(row, options[comparator]) for row in rows if row["strategy"] != comparator)
        elif rows[0]["age"] is None and len(rows) > 1:
            without.append(f'"{analysis}"')
    if without:
        caution(f"There are no increments for {listed(without)}. Add an option of each to frontier.comparator.")
