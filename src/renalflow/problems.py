"""How renalflow tells a user that their input is wrong, or that a result needs care."""

import difflib
import warnings
from collections.abc import Iterable
from typing import Any


class InputError(Exception):
    """A fault that the user can mend. It is shown as a message, with exit status 2.

    `setting` is the dotted key of the study file that is at fault; its line is added when shown.
    `others` are faults found with it, which `renalflow check` lists too.
    """

    def __init__(self, message: str, setting: str | None = None) -> None:
        super().__init__(message)
        self.setting = setting
        self.others: list[InputError] = []


class StudyWarning(UserWarning):
    """Something that a reader of the results should know. It is stored with them, so it names no patient."""


def caution(message: str) -> None:
    warnings.warn(message, StudyWarning, stacklevel=2)


def place(row: Any) -> str:
    """Where a row of an input table was read from."""
    return f"{row['source_file']}, line {row['source_line']}"


def listed(items: Iterable[object], most: int = 6) -> str:
    """The items joined by commas, cut short after `most`."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def number_of(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them when none is near."""
    options = list(choices)
    if close := nearest(word, options):
        return f'Did you mean "{close}"?'
    return f"The choices are: {listed(options, 20)}." if options else "There is nothing to choose from."
