"""Scenarios, sweeps, grids, tornado ranges and break-even values, from variants of a study."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise, product
from typing import NamedTuple, Protocol

from renalflow.problems import InputError, caution
from renalflow.rows import Record, grouped, notes, number
from renalflow.study.decisions.sensitivity import BreakEven, Change, Sensitivity, Sweep

_MULTIPLES = (0.5, 2, 0, 4, 0.125, 16, 64, 1024)


class Outcome(NamedTuple):
    """A result column, and the SQL condition for its rows."""

    table: str
    column: str
    condition: str


class Result(NamedTuple):
    outcome: str
    keys: str
    option: str | None
    detail: str | None
    value: float | None
    remark: str
    against: str | None = None
    """The option that the value is relative to, if it is an increment."""

    @property
    def labels(self) -> Record:
        return {"outcome": self.outcome, "keys": self.keys, "option": self.option, "detail": self.detail}


class Rebuilder(Protocol):
    """`where` is the key of the study file to blame for a fault."""

    def outcome(self, text: str, where: str) -> Outcome: ...

    def own_value(self, text: str, where: str) -> float | None: ...

    def results(self, changes: Mapping[str, Change], outcomes: list[Outcome], where: str) -> list[Result]: ...


def _size(change: Change) -> float | None:
    return change.to if isinstance(change.to, float) else change.times


def _words(changes: Mapping[str, Change]) -> str:
    def shown(value: object) -> object:
        return f"{value:.12g}" if isinstance(value, float) else value

    return "; ".join(
        f"{name} = {shown(c.to)}" if c.times is None else f"{name} × {shown(c.times)}" for name, c in changes.items()
    )


def _switch(base: Result, variant: Result) -> str:
    """Say so if the variant's increment is against another option than the study's own."""
    if None in (base.against, variant.against) or base.against == variant.against:
        return ""
    caution(
        f"In the sensitivity analysis, {base.outcome} of {base.option} changes its comparator, so its values cannot be"
        " compared; see their notes. Set frontier.comparator, and follow increments.incremental_net_benefit."
    )
    return f"against {variant.against}, and not {base.against}"


class Comparison:
    """Variants beside the study as it is."""

    def __init__(self, rebuilder: Rebuilder, outcomes: list[Outcome]) -> None:
        self._rebuilder, self._outcomes = rebuilder, outcomes
        self.base = {result[:2]: result for result in rebuilder.results({}, outcomes, "sensitivity")}

    def of(self, changes: Mapping[str, Change], where: str) -> dict[tuple[str, str], Record]:
        """Every row of either, so that one which appears or vanishes is seen."""
        found = {result[:2]: result for result in self._rebuilder.results(changes, self._outcomes, where)}
        rows = {}
        for key, either in (self.base | found).items():
            result, base = (number(side[key].value if key in side else None) for side in (found, self.base))
            why = found[key].remark if key in found else "the variant has no such row"
            rows[key] = either.labels | {"result": result, "base": base, "note": why if math.isnan(result) else ""}
            if key in found and key in self.base and (switch := _switch(self.base[key], found[key])):
                rows[key]["note"] = switch
        return rows


def _warn_if_unmoved(name: str, rows: list[Record], *columns: str) -> None:
    if all(row[column] == row["base"] or math.isnan(row[column] + row["base"]) for row in rows for column in columns):
        caution(f"In the sensitivity analysis, {name} moves none of the outcomes. Check that the study uses it.")


def _variants(settings: Sensitivity) -> Iterator[tuple[str, str, list[dict[str, Change]]]]:
    yield from (("scenario", name, [changes]) for name, changes in settings.scenarios.items())
    yield from (("sweep", name, [{name: c} for c in sweep.changes]) for name, sweep in settings.sweeps.items())
    for name, grid in settings.grids.items():
        yield (
            "grid",
            name,
            [dict(zip(grid, pair, strict=True)) for pair in product(*(s.changes for s in grid.values()))],
        )


def variations(comparison: Comparison, settings: Sensitivity) -> Iterator[Record]:
    for kind, name, points in _variants(settings):
        rows = []
        for point, changes in enumerate(points, 1):
            sizes = (
                {}
                if kind == "scenario"
                else dict(zip(("value", "second_value"), map(_size, changes.values()), strict=False))
            )
            labels = {"kind": kind, "name": name, "point": point, "changes": _words(changes), **sizes}
            found = comparison.of(changes, f"sensitivity.{kind}s").values()
            rows += [labels | row | {"change": row["result"] - row["base"]} for row in found]
        _warn_if_unmoved(name, rows, "result")
        yield from rows


def tornado(comparison: Comparison, ranges: Mapping[str, Sweep]) -> list[Record]:
    rows: list[Record] = []
    for name, sweep in ranges.items():
        ends = sweep.changes[0], sweep.changes[-1]
        low, high = (comparison.of({name: end}, "sensitivity.tornado") for end in ends)
        own: list[Record] = []
        for key, result in comparison.base.items():
            values = {"at_low": low[key]["result"], "at_high": high[key]["result"], "base": number(result.value)}
            swing = math.nan if math.isnan(sum(values.values())) else max(values.values()) - min(values.values())
            own.append(
                result.labels
                | {"parameter": name, "low": _size(ends[0]), "high": _size(ends[1]), "is_multiple": bool(sweep.times)}
                | values
                | {"swing": swing, "note": notes(low[key]["note"], high[key]["note"])}
            )
        _warn_if_unmoved(name, own, "at_low", "at_high")
        rows += own
    for peers in grouped((row for row in rows if row["swing"] >= 0), ["outcome", "keys"]).values():
        for row in peers:
            row["rank"] = 1 + sum(other["swing"] > row["swing"] for other in peers)
    return rows


def _root(gap: Callable[[float], float], start: float, trials: list[float]) -> tuple[float, str]:
    """The zero of `gap` between the first trials, going out from `start`, that it changes sign across."""
    from scipy.optimize import brentq  # slow to import

    known: dict[float, float] = {}
    for trial in (start, *trials):
        with suppress(InputError):  # a trial past the parameter's range
            if not math.isnan(gap(trial)):
                known[trial] = gap(trial)
        if known.get(trial) == 0:
            return trial, ""
        for low, high in pairwise(sorted(known)):
            if known[low] * known[high] < 0:
                with suppress(ValueError):  # the outcome is NULL somewhere between
                    root = brentq(gap, low, high, xtol=1e-12 * (high - low), rtol=1e-12)
                    if abs(gap(root)) <= 1e-6 * max(abs(known[low]), abs(known[high])):
                        return root, ""
                return math.nan, f"the outcome jumps past the target between {low:g} and {high:g}"
    if len(set(known.values())) <= 1:
        return math.nan, "the outcome does not follow from the parameter" if known else "the outcome is NULL"
    return math.nan, f"the target is not reached from {min(known):g} to {max(known):g}"


def break_even(rebuilder: Rebuilder, name: str, settings: BreakEven, usual: str | None) -> Iterator[Record]:
    """Cells that differ among themselves, or a list, are scaled together, and the answer is the multiple."""
    where = "sensitivity.break_even"
    if not (text := settings.outcome or usual):
        raise InputError(f"say which outcome {name} should bring to its target, as in outcome: frontier.icer.", where)
    outcomes, own = [rebuilder.outcome(text, where)], rebuilder.own_value(name, where)

    @cache
    def at(trial: float) -> dict[str, Result]:
        change = Change(times=trial) if own is None else Change(to=trial)
        return {result.keys: result for result in rebuilder.results({name: change}, outcomes, where)}

    def gap(keys: str, trial: float) -> float:
        return number(at(trial)[keys].value if keys in at(trial) else None) - settings.equals

    start = 1.0 if own is None else own
    trials = [*(multiple * (start or 1e-3) for multiple in _MULTIPLES), *([0.999, 1.0] if 0 <= start < 1 else [])]
    first, *trials = settings.between or [start, *trials]
    for result in rebuilder.results({}, outcomes, where):
        value, note = _root(partial(gap, result.keys), first, trials)
        if not math.isnan(value):
            note = _switch(result, at(value)[result.keys])
        yield result.labels | {
            "parameter": name,
            "target": settings.equals,
            "base": result.value,
            "own_value": start,
            "value": value,
            "is_multiple": own is None,
            "note": note,
        }
