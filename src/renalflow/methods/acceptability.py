"""What draws of cost and effect say about a choice. Arrays are by (option, draw)."""

from typing import NamedTuple

import numpy as np

from renalflow.methods.base import Floats
from renalflow.methods.frontier import ROUNDING


class Choice(NamedTuple):
    """`net_benefit` and `probability` are by option; `best` is the option with the most expected net benefit."""

    net_benefit: Floats
    probability: Floats
    best: int
    evpi: float
    evpi_se: float


def choice(cost: Floats, effect: Floats, threshold: float) -> Choice:
    """Options that tie in a draw share it; of those that tie on average, the more effective is best.

    EVPI is the mean of each draw's greatest net benefit, less the greatest mean.
    """
    benefit = threshold * effect - cost
    rounding = ROUNDING * (np.abs(threshold * effect) + np.abs(cost)).max(axis=0)
    most, expected = benefit.max(axis=0), benefit.mean(axis=1)
    wins = benefit >= most - rounding
    best = int(np.argmax(np.where(expected >= expected.max() - rounding.mean(), effect.mean(axis=1), -np.inf)))
    loss = most - benefit[best]
    se = loss.std(ddof=1) / np.sqrt(len(loss))
    return Choice(expected, (wins / wins.sum(axis=0)).mean(axis=1), best, float(loss.mean()), float(se))


def percentile_limits(values: Floats, confidence: float) -> tuple[float, float]:
    with np.errstate(invalid="ignore"):
        lower, upper = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(lower), float(upper)


def ratio_limits(cost: Floats, effect: Floats, confidence: float) -> tuple[float, float]:
    """Percentiles of cost / effect, ranking only draws that pay for a gain by their ratio.

    A gain that saves money ranks below them all, and a cost with no gain above. A loss that saves money has no rank,
    so it counts against both limits. A limit that falls among any of these is NaN.
    """
    ranked = np.divide(cost, effect, out=np.where(effect > 0, -np.inf, np.inf), where=(effect > 0) & (cost >= 0))
    lower = percentile_limits(np.where((effect <= 0) & (cost <= 0), -np.inf, ranked), confidence)[0]
    upper = percentile_limits(ranked, confidence)[1]
    return (lower if np.isfinite(lower) else np.nan), (upper if np.isfinite(upper) else np.nan)
