"""The time that a row of a population or life table is for, as statistics offices write it."""

import re
from dataclasses import dataclass

from renalflow.intake import codes

YEAR_START, YEAR_END, MID_YEAR = "1 January", "31 December", "mid-year"
MIDDLE_DAYS = ("30 June", "1 July", "June", "July", "Q2")

_YEAR = r"(?P<year>(?:1[89]|2[01])\d\d)"
_DAY, _MONTH, _NAMED = r"(?P<day>\d\d?)(?:st|th)?", r"(?P<month>\d\d?)", r"(?P<month>[a-z]{3,9})\.?"
_FORMS = (
    rf"(?:mid[- ]?)?{_YEAR}年?",
    rf"{_YEAR}(?P<side>[-+])",
    rf"{_YEAR} ?[-/\u2013] ?(?P<last>\d{{4}})",
    rf"{_YEAR}[- ]?(?P<quarter>q[1-4])",
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}(?:[ t]00:00(?::00)?)?",
    rf"{_YEAR}年{_MONTH}月(?:{_DAY}日)?(?:現在)?",
    rf"{_DAY}[-/.]{_MONTH}[-/.]{_YEAR}",
    rf"(?P<month>12|0?6)/(?P<day>3[01])/{_YEAR}",
    rf"(?:{_DAY}[-. ]+)?{_NAMED}[- ]{_YEAR}",
    rf"{_NAMED} {_DAY},? {_YEAR}",
)


@dataclass(frozen=True)
class When:
    """`day` is as in "1 October". A `span` of years has its middle one as `year`.

    When borders move on 1 January, that day has a figure for each `side`: "-" before the change, and "+" after it.
    """

    year: int
    day: str = ""
    side: str = ""
    span: bool = False


def _month(text: str) -> str | None:
    names = (name for number, name in enumerate(codes.MONTHS, 1) if text.lstrip("0") in (str(number), name, name[:3]))
    return next((name.title() for name in names), None)


def read_when(text: str) -> When | None:
    for form in _FORMS:
        if not (found := re.fullmatch(form, codes.fold(text))):
            continue
        parts, year = found.groupdict(), int(found["year"])
        if last := parts.get("last"):
            return When((year + int(last)) // 2, span=True) if 0 < int(last) - year <= 10 else None
        if side := parts.get("side"):
            return When(year, YEAR_START, side)
        if not parts.get("month"):
            return When(year, parts.get("quarter", "").upper())
        if month := _month(parts["month"]):
            return When(year, f"{int(parts['day'])} {month}" if parts["day"] else month)
    return None


def read_year(text: str, table: str) -> str | None:
    """A population may be for a day, and a life table for several years. Counts of either would not be a year's."""
    when = read_when(text)
    if when and table == "population" and not when.span:
        return f"{when.year}{when.side}"
    if when and table == "life_table" and not when.day:
        return str(when.year)
    return codes.read_year(text)
