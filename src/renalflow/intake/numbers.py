"""Numbers as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from renalflow.intake.codes import Unreadable, fold, is_missing, is_withheld

UNITS = {
    "percent": -2,
    "per_1000": -3,
    "per_100000": -5,
    "ones": 0,
    "thousands": 3,
    "ten_thousands": 4,
    "millions": 6,
}
"""Each unit as a power of ten."""

_INTERVAL = re.compile(r"(?<=[\d%]) ?[\[(][^\[(]*\d[^\[(]*[\])]$")
_CURRENCY = re.compile(r"(?:us|r|a|c)?[$€£¥₹]|\b(?:usd|eur|gbp|jpy|chf|kr)(?![a-z])\.?")
_MARKS = {".": "point", ",": "comma"}
_PLAINLY_MARKED = re.compile(r"-?[0-9]{1,15}([.,])(?:[0-9]{1,2}|[0-9]{4,20})")
"""A mark with other than three digits after it cannot set thousands apart."""


def _strip(text: str) -> str:
    """The figure alone: without a currency, or the limits that may follow an estimate."""
    plain = fold(text).replace("\u2212", "-").replace("\u2013", "-").lstrip("'")
    return _CURRENCY.sub("", _INTERVAL.sub("", plain)).strip()


def _pattern(mark: str) -> re.Pattern[str]:
    apart = "[" + ("," if mark == "." else ".") + " '’]"
    whole = rf"\d*|[1-9]\d{{0,2}}(?:{apart}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"(?P<whole>{whole})(?:[{mark}](?P<fraction>\d*))?(?:e(?P<power>[+-]?\d{{1,3}}))?")


_PATTERNS = {mark: _pattern(mark) for mark in _MARKS}


def read_number(text: str, mark: str, power: int = 0, percent_allowed: bool = False) -> float | None:
    """The number times 10**`power`, or None where it is missing or withheld."""
    if is_missing(text) or is_withheld(text):
        return None
    plain = _strip(text)
    if plain.endswith("%"):
        if not percent_allowed:
            raise Unreadable("is a percentage, which this column cannot be")
        plain, power = plain[:-1].strip(), -2
    negative = plain.startswith("-") or (plain.startswith("(") and plain.endswith(")"))
    digits = plain[1:-1] if plain.startswith("(") and negative else re.sub("^[+-]", "", plain)
    found = _PATTERNS[mark].fullmatch(digits.strip())
    if not found or not (found["whole"] or found["fraction"]):
        raise Unreadable(
            f"is not a number with a decimal {_MARKS[mark]}" if re.search(r"\d[.,]", text) else "is not a number"
        )
    whole = re.sub(r"\D", "", found["whole"])
    number = float(Decimal(f"0{whole}.{found['fraction'] or 0}e{int(found['power'] or 0) + power}"))
    if not math.isfinite(number):
        raise Unreadable("is too large")
    return -number if negative else number


def _readings(text: str) -> dict[str, float | None]:
    found = {}
    for mark in _MARKS:
        try:
            found[mark] = read_number(text, mark, percent_allowed=True)
        except Unreadable:
            continue
    return found


def _only_mark(text: str) -> str | None:
    if plain := _PLAINLY_MARKED.fullmatch(text):
        return plain[1]
    return next(iter(found)) if len(found := _readings(text)) == 1 else None


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that most of the cells with only one possible reading have."""
    votes = Counter(filter(None, map(_only_mark, texts)))
    return max(_MARKS, key=votes.__getitem__) if votes else None


def doubtful(texts: Iterable[str]) -> list[str]:
    """The cells, such as 1.234, that are a different number with each decimal mark."""
    return sorted(text for text in texts if len(set(_readings(text).values())) == 2)


def customary_mark(text: str, delimiter: str | None, whole_numbers: bool) -> str | None:
    """For a doubtful cell in a file that shows no decimal mark: the reading that custom makes safe, if any.

    Counts are whole, so 1,234 of them are over a thousand; but 1.234 of them may be a figure in thousands.
    Files with commas between their cells come from places that write a decimal point.
    """
    if whole_numbers:
        return "." if "," in _strip(text) else None
    return "." if delimiter in (",", None) or (delimiter != ";" and "." in _strip(text)) else None
