"""The baseline for many draws of a state-transition model: NumPy, one draw at a time."""

import sys

import numpy as np

from benchmarks.timer import answer, timed


def main(file: str) -> None:
    given = dict(np.load(file))
    discount = (1 + given["discount_rate"]) ** -np.arange(given["cycles"])

    def one(matrix: np.ndarray, rewards: np.ndarray) -> np.ndarray:
        trace = np.zeros((len(discount), len(matrix)))
        trace[0, 0] = 1
        for cycle in range(1, len(trace)):
            trace[cycle] = trace[cycle - 1] @ matrix
        return discount @ trace @ rewards

    totals = timed(
        lambda: np.array(
            [[one(*draw) for draw in zip(own, given["rewards"], strict=True)] for own in given["matrices"]]
        )
    )
    answer({str(place): total for place, total in np.ndenumerate(totals)})


if __name__ == "__main__":
    main(sys.argv[1])
