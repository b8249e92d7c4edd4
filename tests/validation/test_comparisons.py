import math
from contextlib import suppress

import pytest

from renalflow.project import WORKFLOW
from tests.pages.validation import INTRODUCTION, as_it_stands, section
from tests.validation.comparison import FIRST, Comparison, absolute, relative, topics

STALE = "docs/validation.md is out of date; rewrite it with ./run docs"


@pytest.mark.parametrize("topic", topics(), ids=lambda topic: topic.title)
def test_figures_agree_and_are_on_the_page(topic):
    """One test for a topic, so that its studies are built once. A comparison that is skipped stops no other."""
    try:
        assert section(topic) == as_it_stands(topic), STALE
    except pytest.skip.Exception:
        for comparison in topic.comparisons:
            with suppress(pytest.skip.Exception):
                assert comparison.check()
        raise


def test_the_page_has_the_topics_and_nothing_else():
    text = (WORKFLOW / "docs/validation.md").read_text(encoding="utf-8")
    assert text == "\n".join([INTRODUCTION, *map(as_it_stands, topics())]), STALE


@pytest.mark.parametrize(
    ("tolerance", "figures"),
    [
        (relative(0.01), [("over", 100, 101.1)]),
        (absolute(0.1), [("under", 100, 99.8)]),
        (relative(0.01), [("zero", 0, 1e-9)]),
        (relative(0.01), [("missing", 1, None)]),
        (relative(0.01), [("invented", None, 1)]),
        (relative(0.01), [("not a number", 1, math.nan)]),
        (relative(0.01), [("finite", math.inf, 1)]),
        (relative(0.01), []),
    ],
)
def test_a_comparison_can_fail(tolerance, figures):
    with pytest.raises(AssertionError):
        Comparison("example", tolerance, 1, "", FIRST, lambda: figures).check()
