"""The opening page: as many key figures and sentences as fit one printed page, taken from each chapter in turn."""

from collections.abc import Iterator
from itertools import zip_longest

from renalflow.publish.exhibits import Finding

_MOST_FIGURES = 6
_LINES = 26
_LINE = 88
"""The printed lines left for the sentences, and the characters that surely fit one."""


def _in_turn(lists: list[list[Finding]]) -> Iterator[Finding]:
    return (finding for turn in zip_longest(*lists) for finding in turn if finding)


def opening(chapters: list[list[list[Finding]]]) -> tuple[list[Finding], list[list[Finding]]]:
    """From the findings of each chapter's sections: those shown as key figures, and each chapter's sentences."""
    ranked = [list(_in_turn(sections)) for sections in chapters]
    figures = list(_in_turn([[finding for finding in own if finding.figure] for own in ranked]))[:_MOST_FIGURES]
    chosen, room = set[Finding](), _LINES
    for finding in _in_turn(ranked):
        if (lines := len(finding.sentence) // _LINE + 1) <= room:
            chosen.add(finding)
            room -= lines
    in_order = [[finding for section in sections for finding in section] for sections in chapters]
    return (
        [finding for own in in_order for finding in own if finding in figures],
        [[finding for finding in own if finding in chosen] for own in in_order],
    )
