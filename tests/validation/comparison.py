"""Comparisons with published and peer figures. Each is a test, and rows of docs/validation.md.

To add a topic, add a module to topics/ that has a `TOPIC` and declares comparisons on it with `TOPIC.compare`.
"""

import importlib
import math
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tests.harness import Project, read_csv, reference_file

FIRST, WORST, ALL = "first", "worst", "all"


class Figure(NamedTuple):
    """None is a figure that does not exist. `slack` is what the rounding of this one's inputs adds to the tolerance."""

    label: str
    theirs: float | None
    ours: float | None
    slack: float = 0


class Tolerance(NamedTuple):
    words: str
    relative: float = 0
    absolute: float = 0

    def used(self, figure):
        """The difference as a share of what is allowed."""
        if figure.theirs == figure.ours:
            return 0
        if figure.theirs is None or figure.ours is None or not math.isfinite(figure.theirs - figure.ours):
            return math.inf
        allowed = self.relative * abs(figure.theirs) + self.absolute + figure.slack
        return abs(figure.ours - figure.theirs) / allowed if allowed else math.inf


def _short(size):
    return f"{size:f}".rstrip("0").rstrip(".") if size >= 1e-3 else f"{size:.0e}".replace("e-0", "e-")


def relative(size):
    return Tolerance(f"{_short(100 * size)}%" if size >= 1e-3 else f"{_short(size)} relative", relative=size)


def absolute(size):
    return Tolerance(f"±{_short(size)}", absolute=size)


CLOSED_FORM, FITTED = relative(1e-10), relative(1e-6)


@dataclass(frozen=True)
class Comparison:
    what: str
    tolerance: Tolerance
    count: int
    reason: str
    show: str | tuple[str, ...]
    compute: Callable[[], Iterable[tuple]]

    def check(self):
        """The figures, which are all there and all agree."""
        figures = [Figure(*each) for each in self.compute()]
        apart = [figure for figure in figures if self.tolerance.used(figure) > 1]
        lines = "".join(f"\n  {each.label}: theirs {each.theirs}, ours {each.ours}" for each in apart[:20])
        assert not apart, f"{self.what}: {len(apart)} of {len(figures)} are not within {self.tolerance.words}{lines}"
        assert len(figures) == self.count, f"{self.what}: {len(figures)} figures were compared, not {self.count}"
        return figures

    def shown(self, figures):
        if self.show == WORST:
            return [max(figures, key=lambda figure: round(self.tolerance.used(figure), 6))]
        if self.show in (FIRST, ALL):
            return figures if self.show == ALL else figures[:1]
        by_label = {figure.label: figure for figure in figures}
        return [by_label[label] for label in self.show]


@dataclass
class Topic:
    """A section of the page. `source` says, in Markdown, whose figures these are and from what data."""

    title: str
    order: int
    source: str
    comparisons: list[Comparison] = field(default_factory=list)

    def compare(self, what, tolerance, *, count, reason="", show=FIRST):
        """Declare a function that yields `count` of (label, theirs, ours).

        The page shows the figures with the labels in `show`, or the FIRST, ALL or the WORST. Keep WORST for
        differences that are more than floating-point noise.
        """

        def declare(compute):
            self.comparisons.append(Comparison(what, tolerance, count, reason, show, compute))
            return compute

        return declare


def topics():
    names = sorted(path.stem for path in Path(__file__).with_name("topics").glob("*.py"))
    found = [importlib.import_module(f"tests.validation.topics.{name}").TOPIC for name in names]
    return sorted(found, key=lambda topic: topic.order)


def build(study, /, **tables):
    """Build a study in a folder that is then removed."""
    with tempfile.TemporaryDirectory() as folder:
        return Project(folder).build(study, **tables)


def build_bundled(name, *edits):
    """Build a bundled study, after replacing each (old, new) in its study file."""
    with tempfile.TemporaryDirectory() as folder:
        project = Project.bundled(folder, name)
        for old, new in edits:
            project.edit(f"config/{name}.yaml", old, new)
        return project.build()


def _cell(text):
    try:
        return float(text) if text else None
    except ValueError:
        return text


def answers(name, /, **where):
    """The rows of a reference file, with numbers as floats and empty cells as None."""
    rows = [{column: _cell(text) for column, text in row.items()} for row in read_csv(reference_file(name))]
    return [row for row in rows if all(row[column] == value for column, value in where.items())]


def beside(label, theirs, ours, /, *same, per=1, **renamed):
    """Figures from two rows: the columns named alike, and our_name="their_name". Ours are divided by `per`."""
    for our_name, their_name in ({name: name for name in same} | renamed).items():
        value = ours[our_name]
        yield f"{label}: {our_name}".removeprefix(": "), theirs[their_name], value if value is None else value / per
