"""What a benchmark finds, and its Markdown."""

import math
from dataclasses import dataclass, field


class Failed(Exception):
    """A program failed, or two answers differ."""


@dataclass(frozen=True)
class Timing:
    """`mebibytes` is the peak of the largest process. `steps` has a build's seconds by task, under `title`."""

    seconds: float
    mebibytes: float
    answer: dict[str, float] = field(default_factory=dict)
    steps: dict[str, float] = field(default_factory=dict)
    title: str = ""
    output: str = ""


@dataclass(frozen=True)
class Row:
    work: str
    ours: Timing
    against: str = ""
    theirs: Timing | None = None
    ratio: str = ""


def faster(work: str, ours: Timing, peer: str, theirs: Timing | None) -> Row:
    if theirs is None:
        return Row(work, ours, f"{peer}: skipped, not installed")
    return Row(work, ours, peer, theirs, f"{theirs.seconds / ours.seconds:.3g}× as fast")


def within(work: str, ours: Timing, baseline: str, theirs: Timing) -> Row:
    return Row(work, ours, baseline, theirs, f"{ours.seconds / theirs.seconds:.3g}× the time")


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Failed(otherwise)


def agree(ours: dict[str, float], peer: str, theirs: dict[str, float], tolerance: float) -> None:
    """The same figures, each to a relative tolerance. NaN agrees with nothing."""
    require(ours, "renalflow gave no answer")
    require(
        ours.keys() == theirs.keys(), f"only one of renalflow and {peer} has {sorted(ours.keys() ^ theirs.keys())[:5]}"
    )
    for key, value in ours.items():
        require(math.isclose(value, theirs[key], rel_tol=tolerance), f"{key} is {value}, but {theirs[key]} by {peer}")


def _table(header: list[str], lines: list[list[str]]) -> str:
    written = [f"| {' | '.join(cells)} |" for cells in (header, *lines)]
    return "\n".join([written[0], "|---" * len(header) + "|", *written[1:]]) if lines else ""


def _figures(timing: Timing | None) -> list[str]:
    if timing is None:
        return ["", ""]
    return [f"{timing.seconds:.3g}" if timing.seconds < 100 else f"{timing.seconds:,.0f}", f"{timing.mebibytes:,.0f}"]


def comparison_table(rows: list[Row]) -> str:
    return _table(
        ["Work", "Seconds", "Peak MiB", "Against", "Its seconds", "Its MiB", "Ratio"],
        [[row.work, *_figures(row.ours), row.against, *_figures(row.theirs), row.ratio] for row in rows],
    )


def step_table(rows: list[Row]) -> str:
    """Each task's seconds in each build, the slowest first."""
    builds = {each.title: each.steps for row in rows for each in (row.ours, row.theirs) if each and each.steps}
    tasks = dict.fromkeys(task for steps in builds.values() for task in sorted(steps, key=steps.get, reverse=True))
    lines = [[task, *(f"{steps[task]:.1f}" if task in steps else "" for steps in builds.values())] for task in tasks]
    return _table(["Seconds by step", *builds], lines)
