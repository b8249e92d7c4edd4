"""Intervals, acceptability and the value of perfect information, from the draws of one analysis."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from renalflow.analyses.options import Option
from renalflow.methods.acceptability import choice, percentile_limits, ratio_limits
from renalflow.methods.base import Floats
from renalflow.methods.frontier import FRONTIER, frontier
from renalflow.rows import Record, notes, total

_STEPS = 20


def _means(values: Floats) -> Floats:
    return np.array([total(row) / len(row) for row in values])


def _interval(name: str, values: Floats, confidence: float) -> Record:
    lower, upper = percentile_limits(values, confidence)
    return {name: total(values) / len(values), f"{name}_lower": lower, f"{name}_upper": upper}


def _ratio(name: str, cost: Floats, effect: Floats, confidence: float) -> tuple[Record, str]:
    """The ratio of the means, never the mean of the ratios."""
    if not (effect.mean() > 0 and cost.mean() >= 0):
        return {}, ""
    lower, upper = ratio_limits(cost, effect, confidence)
    remark = (
        f"{name} lacks a limit: {(effect <= 0).mean():.1%} of draws gain nothing and {(cost < 0).mean():.1%} save"
        " money, so use the net benefit"
    )
    values = {name: total(cost) / total(effect), f"{name}_lower": lower, f"{name}_upper": upper}
    return values, remark if math.isnan(lower + upper) else ""


class Comparison:
    """The draws of the options of one analysis. `threshold` is NaN if the study has none."""

    def __init__(self, options: list[Option], threshold: float) -> None:
        options = sorted(options, key=lambda option: option.strategy)
        self._labels = [{"analysis": option.analysis, "strategy": option.strategy} for option in options]
        self._cost = np.array([option.cost for option in options])
        self._effect = np.array([option.effect for option in options])
        self._frontier = frontier(_means(self._cost), _means(self._effect))
        self._threshold = threshold

    def _increment(self, at: int, other: int, confidence: float) -> tuple[Record, str]:
        dearer, better = self._cost[at] - self._cost[other], self._effect[at] - self._effect[other]
        row, remark = _ratio("icer", dearer, better, confidence)
        row |= _interval("incremental_cost", dearer, confidence) | _interval("incremental_effect", better, confidence)
        row |= _interval("incremental_net_benefit", self._threshold * better - dearer, confidence)
        return row | {"compared_with": self._labels[other]["strategy"]}, remark

    def increments(self, comparator: str, confidence: float, note: str | None) -> Iterator[Record]:
        """The rows of increment_intervals. There are none if the comparator has no draws."""
        names = [labels["strategy"] for labels in self._labels]
        for at, other in product(range(len(names)), [names.index(comparator)] if comparator in names else []):
            if at != other:
                row, remark = self._increment(at, other, confidence)
                gain = self._threshold * (self._effect[at] - self._effect[other]) - (self._cost[at] - self._cost[other])
                probability = None if math.isnan(self._threshold) else (gain > 0).mean()
                yield self._labels[at] | row | {"probability": probability, "note": notes(remark, note)}

    def intervals(self, confidence: float, note: str | None) -> Iterator[Record]:
        for at, (labels, cost, effect) in enumerate(zip(self._labels, self._cost, self._effect, strict=True)):
            status, other = self._frontier.status[at], self._frontier.against[at]
            row: Record = labels | {"draws": len(cost), "status": status}
            row |= _interval("cost", cost, confidence) | _interval("effect", effect, confidence)
            row |= _interval("net_benefit", self._threshold * effect - cost, confidence)
            ratios = [_ratio("average_ratio", cost, effect, confidence)]
            if status == FRONTIER and other is not None:
                ratios.append(self._increment(at, other, confidence))
            for values, _ in ratios:
                row |= values
            yield row | {"note": notes(*(remark for _, remark in ratios), note)}

    def usual_thresholds(self) -> list[float]:
        """Round steps from 0 to twice the study's threshold, or else the highest ICER or the ratio of the spreads."""
        path = self._frontier.path
        icers = np.diff(self._cost.mean(axis=1)[path]) / np.diff(self._effect.mean(axis=1)[path])
        spreads = self._cost.std() / (self._effect.std() or 1)
        top = 2 * next(value for value in (self._threshold, icers.max(initial=0), spreads, 1) if value > 0)
        power = 10.0 ** math.floor(math.log10(top / _STEPS))
        step = next(power * size for size in (1, 2, 5, 10) if power * size * _STEPS * 1.5 >= top)
        return [float(f"{step * at:.12g}") for at in range(math.ceil(round(top / step, 9)) + 1)]

    def choices(self, thresholds: list[float]) -> tuple[list[Record], list[Record]]:
        """The rows of `acceptability` and of `evpi`, at these thresholds and the study's own."""
        curves, values = [], []
        for threshold in sorted({*thresholds, *([self._threshold] if not math.isnan(self._threshold) else [])}):
            found = choice(self._cost, self._effect, threshold)
            for at, labels in enumerate(self._labels):
                row: Record = labels | {"threshold": threshold, "probability": found.probability[at]}
                curves.append(row | {"net_benefit": found.net_benefit[at], "optimal": at == found.best})
                if at == found.best:
                    values.append(
                        row | {"evpi": found.evpi, "se": found.evpi_se, "chosen": threshold == self._threshold}
                    )
        return curves, values
