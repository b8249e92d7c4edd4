"""The ERA's group of each primary disease and cause of death, as era_groups.yaml lists them."""

import re
from collections.abc import Collection, Mapping
from functools import cache
from importlib.resources import files

import yaml

from renalflow.intake.codes import is_missing
from renalflow.names import UNKNOWN
from renalflow.registry import diabetes

UNRECOGNISED = "unrecognised"
LISTS = {
    "old": diabetes.OLD_CODES.name,
    "new": diabetes.CODES_OF_2012.name,
    "era": "the ERA's causes of death",
    "icd": "ICD-10 codes",
}

Groups = Mapping[str, list[str]]
"""Each group's codes, ranges of codes and words."""

_ICD = r"[a-z]\d\d(?:\.?\d[\dx]{0,2}[a-z]?)?"


@cache
def _listed(column: str, kind: str) -> Groups:
    written = yaml.safe_load(files(__package__).joinpath("era_groups.yaml").read_text(encoding="utf-8"))[column]
    return {group: own.get(kind, "").split() + ([group] if kind == "words" else []) for group, own in written.items()}


def _read(label: str) -> tuple[str, str]:
    """Whether it is a number, an ICD-10 code or words, and its plain spelling."""
    if number := diabetes.number_in(label):
        return "number", number
    if code := re.fullmatch(rf"({_ICD})(?:\.[x-]?|x)? ?[†*+!]?", text := diabetes.folded(label).strip()):
        return "icd", code[1].replace(".", "")
    return "words", " ".join(re.findall(r"\w+", text)) or text


@cache
def _span(entry: str) -> tuple[str, str, str]:
    """An entry's kind, and its first and last spelling."""
    (kind, first), (other, last) = _read(entry.partition("-")[0]), _read(entry.partition("-")[2])
    if kind == other != "words":
        return kind, first, last
    kind, whole = _read(entry)
    return kind, whole, whole


def _width(entry: str, kind: str, spelling: str) -> int | None:
    """How many codes the entry spans, if this is one. An ICD-10 code takes in its subdivisions."""
    own, first, last = _span(entry)
    if own != kind or kind == "words":
        return 0 if (own, first) == (kind, spelling) else None
    if kind == "number":
        return int(last) - int(first) if int(first) <= int(spelling) <= int(last) else None
    if first <= spelling and spelling[: len(last)] <= last:
        return int(last.ljust(8, "z"), 36) - int(first.ljust(8, "0"), 36)
    return None


def group_in(groups: Groups, label: str) -> str | None:
    """The group whose narrowest entry has the label."""
    kind, spelling = _read(label)
    widths = ((_width(entry, kind, spelling), group) for group, entries in groups.items() for entry in entries)
    return min(((width, group) for width, group in widths if width is not None), default=(0, None))[1]


def _has_check_digit(number: str) -> bool:
    """The codes of 2012 end in Verhoeff's check digit, so nine in ten numbers of a range are none of them."""
    check = 0
    for place, digit in enumerate(map(int, reversed(number))):
        moved = digit
        for _ in range(place):
            moved = (1, 5, 7, 6, 2, 8, 3, 0, 9, 4)[moved]
        check = (check + (moved if check < 5 else -moved)) % 5 + (0 if (check < 5) == (moved < 5) else 5)
    return check == 0


def _lists_of(column: str, numbers: set[str]) -> dict[str, str]:
    """The list that each bare number is from, where the column as a whole bears that out."""
    if column == "death_cause":
        usual = [number for number in numbers if group_in(_listed(column, "era"), number)]
        return dict.fromkeys(usual, "era") if len(usual) >= diabetes.LEAST_FIT * len(numbers) else {}
    support = diabetes.support_of(numbers)
    old = [n for n in numbers if len(n) < 4 and diabetes.fits(n, diabetes.OLD_CODES, support)]
    new = [n for n in numbers if len(n) == 4 and diabetes.fits(n, diabetes.CODES_OF_2012, support)]
    in_use = old if support.get(diabetes.OLD_CODES) else []
    return dict.fromkeys(in_use, "old") | dict.fromkeys(filter(_has_check_digit, new), "new")


def recognise(column: str, labels: Collection[str], with_numbers: bool = True) -> dict[str, tuple[str, str]]:
    """The group of each label that has one, and the list that says so. `labels` are all those of the column."""
    read = {label: _read(label) for label in labels}
    lists = _lists_of(column, {spelling for kind, spelling in read.values() if kind == "number" and with_numbers})
    found = {}
    for label, (kind, spelling) in read.items():
        source = lists.get(spelling, "none") if kind == "number" else kind
        if group := UNKNOWN if is_missing(label) else group_in(_listed(column, source), label):
            found[label] = group, source
    return found
