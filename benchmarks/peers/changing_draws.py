"""The baseline for many draws of a model that changes with age and time in state: NumPy, one draw at a time."""

import sys

import numpy as np

from benchmarks.timer import answer, timed

YEARS = 60


def one(onset: float, scale: float, shape: float, ratio: float, cost: float, slowing: float) -> tuple[float, float]:
    """The model of `benchmarks.ours.changing_draws`. `sick` is by years spent so."""
    worsening = 1 - np.exp(-slowing * scale * (np.arange(YEARS) + 1) ** shape)
    well, sick, sicker, spent, gained = 1.0, np.zeros(YEARS), 0.0, 0.0, 0.0
    for year in range(YEARS):
        dying, all_sick = 0.002 * np.exp(0.04 * year), sick.sum()
        spent += (cost * all_sick + 15_000 * sicker) / 1.03**year
        gained += (well + 0.75 * all_sick + 0.5 * sicker) / 1.03**year
        sicker = sicker * (1 - 10 * dying) + sick @ worsening
        sick[1:] = (sick * (1 - worsening - ratio * dying))[:-1]
        sick[0], well = well * onset, well * (1 - onset - dying)
    return spent, gained


def main(file: str) -> None:
    draws = np.column_stack(list(np.load(file).values()))
    totals = timed(lambda: np.array([[one(*draw, slowing) for draw in draws] for slowing in (1, 0.6)]))
    answer({str(place): total for place, total in np.ndenumerate(totals)})


if __name__ == "__main__":
    main(sys.argv[1])
