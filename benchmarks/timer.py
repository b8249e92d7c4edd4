"""How a Python contestant times itself and answers. peers/timer.R does the same for R."""

import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> Result:
    """Print the best of five runs, or of as many as start within three seconds."""
    taken: list[float] = []
    while len(taken) < 5 and sum(taken) < 3:
        start = time.perf_counter()
        result = work()
        taken.append(time.perf_counter() - start)
    print(f"seconds\t{min(taken)}")
    return result


def answer(figures: dict[str, float]) -> None:
    for key, value in figures.items():
        print(f"{key}\t{float(value)!r}")
