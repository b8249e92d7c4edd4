"""docs/validation.md, from the comparisons in tests/validation/topics."""

import re
import sys
import textwrap

import pytest

from renalflow.project import WORKFLOW
from tests.validation.comparison import WORST, topics

INTRODUCTION = """\
# Validation

Each figure under "Ours" is read from the database of a study built by the pipeline. Each comparison is also a test,
in which all its figures must agree within the tolerance; the tables show examples. Limits are 95%.

`./run docs` writes this page from `tests/validation/topics/`. Outside data and peer answers are not distributed with
renalflow: they are read from the folder named by `RENALFLOW_REFERENCE_DATA`. Without it those tests are skipped, and
their sections here stay as they are.
"""


def _number(value):
    """Five digits, so that floating-point noise does not show."""
    if value is None:
        return "none"
    value = float(f"{value:.10g}")
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.5g}"


def _paragraph(text, **indents):
    return textwrap.fill(" ".join(text.split()), 120, break_on_hyphens=False, **indents)


def section(topic):
    lines = ["| Compared | Figures | Within | Example | Theirs | Ours |", "|---|--:|---|---|--:|--:|"]
    reasons = []
    for comparison in topic.comparisons:
        figures, what = comparison.check(), comparison.what
        if comparison.reason:
            reasons += [comparison.reason] * (comparison.reason not in reasons)
            what += f" (note {reasons.index(comparison.reason) + 1})"
        head = f"{what} | {len(figures):,} | {comparison.tolerance.words}"
        for figure in comparison.shown(figures):
            label = figure.label + " (the furthest)" * (comparison.show == WORST)
            lines.append(f"| {head} | {label} | {_number(figure.theirs)} | {_number(figure.ours)} |")
            head = "| |"
    notes = [_paragraph(f"{at}. {reason}", subsequent_indent="   ") for at, reason in enumerate(reasons, 1)]
    parts = [f"## {topic.title}", _paragraph(topic.source), "\n".join(lines), "\n".join(notes)]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_it_stands(topic):
    text = (WORKFLOW / "docs/validation.md").read_text(encoding="utf-8")
    found = re.search(rf"^## {re.escape(topic.title)}\n.*?(?=\n## |\Z)", text, re.MULTILINE | re.DOTALL)
    assert found, f'docs/validation.md lacks "{topic.title}"; run ./run docs with RENALFLOW_REFERENCE_DATA set'
    return found[0]


def page() -> str:
    sections = [INTRODUCTION]
    for topic in topics():
        try:
            sections.append(section(topic))
        except pytest.skip.Exception as reason:
            print(f'docs/validation.md: "{topic.title}" stays as it is. {reason}.', file=sys.stderr)
            sections.append(as_it_stands(topic))
    return "\n".join(sections)
