"""Times that differ only by floating-point rounding, as differences of decimal years do."""

import numpy as np

from renalflow.methods.base import Floats

TOLERANCE = float(np.sqrt(np.finfo(float).eps))


def near_ties(times: Floats) -> dict[float, float]:
    """Each time that is tied with another but for rounding, and the one that replaces it.

    As in R's aeqSurv, neighbours are tied if they are within TOLERANCE, absolutely or relative to the mean of the
    distinct times. A run of them becomes its member with the fewest digits, so that it meets a time that a person
    typed. 0 is always a member, so that an entry of 1e-13 is not a late one.
    """
    distinct = np.unique(times)
    if not len(distinct):
        return {}
    within = TOLERANCE * max(1.0, float(distinct.mean()))
    distinct = np.union1d(distinct, [0.0])
    close = np.r_[False, np.diff(distinct) <= within, False]
    replaced: dict[float, float] = {}
    for first, last in np.flatnonzero(close[1:] != close[:-1]).reshape(-1, 2):
        run = distinct[first : last + 1].tolist()
        plainest = min(run, key=lambda time: len(repr(time)))
        replaced |= {time: plainest for time in run if time != plainest}
    return replaced
