"""Curves that rest on the few who entered first, and starting them later."""

import math

import numpy as np

from renalflow.analyses.strata import describe
from renalflow.analyses.survival.times import Group
from renalflow.methods.kaplan_meier import Sample, kaplan_meier
from renalflow.problems import caution, number_of

_FEW = 5
_ENOUGH = 10


def safe_start(sample: Sample) -> float | None:
    """None, unless an event among a few at risk comes before twice as many are, or ends the curve before others enter.

    Then it is the first time after all such events at which ten are at risk, or as many as ever are.
    """
    entries = np.unique(sample.entry[sample.observed & (sample.entry > 0)])
    if not len(entries):
        return None
    curve, entered = kaplan_meier(sample), sample.at_risk(np.nextafter(entries, np.inf))
    most_later = np.append(np.maximum.accumulate(entered[::-1])[::-1], 0)[np.searchsorted(entries, curve.time)]
    among_few = (curve.at_risk <= _FEW) & (most_later >= 2 * curve.at_risk)
    fragile = (curve.events > 0) & (among_few | ((curve.events == curve.at_risk) & (most_later > 0)))
    if not fragile.any():
        return None
    last = np.flatnonzero(fragile)[-1]
    return float(entries[(entries >= curve.time[last]) & (entered >= min(_ENOUGH, most_later[last]))][0])


def _rounded_up(years: float) -> float:
    """To two digits, so that it is no patient's own time."""
    step = 10.0 ** (math.floor(math.log10(years)) - 1)
    return math.ceil(years / step - 1e-9) * step


def warn_of_few_at_risk(groups: list[Group], supplied: bool) -> None:
    """`supplied` is whether the times are the input table, and not from patients' histories."""
    fragile = [(start, group) for group in groups if (start := safe_start(group.sample)) is not None]
    if not fragile:
        return
    start, first = fragile[0]
    remedy = (
        f"Start the curves later, among those still alive then, as with survival.start_years: {_rounded_up(start):g}"
        if supplied
        else "Start the curves later with survival.entry_day, leave out the early years with period.first_year"
    )
    caution(
        f"In {len(fragile):,} of {number_of(len(groups), 'survival curve')}, late entry leaves so few at risk that one"
        " death ends the curve, or takes a large part of it, before most patients have entered. All its later survival"
        f" is then too low or unsteady (first: {describe(first.labels)}). {remedy}, or use wider groups."
    )
