"""Dates as people write them. What a cell cannot settle alone, its column does, or the study file must."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

from renalflow.intake import placeholders
from renalflow.intake.codes import MONTHS, Unreadable, fold, is_missing
from renalflow.names import EPOCHS

Order = Literal["day_first", "month_first"]

FIRST_YEAR, LAST_YEAR = 1850, 2199
TIME_OF_DAY = r"(?i)(,? +|T|:)\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d(:?\d\d)?)?$"
"""In the syntax that Python and DuckDB share. A time and its zone are dropped: the day is taken as written."""

_NEVER = date(9999, 12, 31)
_DAY_ZERO = re.compile(r"1900-0?1-0?0|(0?0[-/.]0?1|0?1[-/.]0?0|0?0-jan)[-/.]1900", re.IGNORECASE)
"""How a spreadsheet shows the date of a blank cell: 0 January 1900."""
_ORDERS = (("%d", "%m"), ("%m", "%d"))
_YEAR_FIRST = re.compile(
    r"(\d{4}) ?[-/. 年] ?(\d\d?) ?[-/. 月] ?(\d\d?)[日.]?|(1[89]\d\d|2[01]\d\d|1753|2999|9999)(\d\d)(\d\d)(?:\.0)?"
)
_YEAR_LAST = re.compile(r"(\d\d?) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)")
_NAMED = (
    re.compile(r"(?P<day>\d\d?)(st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)(st|nd|rd|th)?[-/, ]+(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<year>\d{4})[-/. ]*(?P<month>[a-z]{3,9})[-/. ]*(?P<day>\d\d?)"),
)
_DAY_NUMBER = re.compile(r"-?\d{1,5}([.,]\d+)?")
_PARTIAL = (
    re.compile(r"(?P<year>19\d\d|20\d\d)(\.0|-00-00)?"),
    re.compile(r"(?P<year>19\d\d|20\d\d)[-/](?P<month>0?[1-9]|1[0-2])([-/]00)?"),
    re.compile(r"(?P<month>0?[1-9]|1[0-2])[-/](?P<year>19\d\d|20\d\d)"),
)
_MOST_DISSENT = 0.05


class Unsettled(Unreadable):
    """The cell is a date, but which one depends on the source's setting `key`."""

    def __init__(self, reason: str, key: str, example: str) -> None:
        super().__init__(reason)
        self.key, self.example = key, example


def has_year_last(text: str) -> bool:
    return bool(_YEAR_LAST.fullmatch(fold(text)))


def day_and_month(text: str) -> tuple[int, int] | None:
    """In either order, if the year is last."""
    return (int(found[1]), int(found[3])) if (found := _YEAR_LAST.fullmatch(fold(text))) else None


def evident_order(texts: Iterable[str]) -> Order | Literal["mixed"] | None:
    """What the cells with a day over 12 show. A few that show the opposite are taken to be mistyped."""
    pairs = [pair for text in texts if (pair := day_and_month(text))]
    day_first, month_first = (sum(12 < pair[at] <= 31 and pair[1 - at] <= 12 for pair in pairs) for at in (0, 1))
    if min(day_first, month_first) > _MOST_DISSENT * (day_first + month_first):
        return "mixed"
    return "day_first" if day_first > month_first else "month_first" if month_first else None


def evident_format(texts: Collection[str], order: Order | Literal["mixed"] | None = None) -> str | None:
    """The strptime format of most of the cells, if it is one of the usual ones and they leave no doubt of it."""
    parts = {"day_first": _ORDERS[0], "month_first": _ORDERS[1]}.get(order or evident_order(texts) or "")
    forms = {rf"\d{{4}}{re.escape(mark)}\d\d?{re.escape(mark)}\d\d?": mark.join(("%Y", "%m", "%d")) for mark in "-/."}
    forms |= {r"\d{8}": "%Y%m%d", r"\d\d[A-Za-z]{3}\d{4}": "%d%b%Y", r"\d\d?-[A-Za-z]{3}-\d{4}": "%d-%b-%Y"}
    if parts:
        forms |= {rf"\d\d?{re.escape(mark)}\d\d?{re.escape(mark)}\d{{4}}": mark.join((*parts, "%Y")) for mark in "-/."}
    sample = sorted(filter(None, texts))[:: max(len(texts) // 200, 1)]
    fitting = (
        form
        for pattern, form in forms.items()
        if 2 * sum(bool(re.fullmatch(pattern, text)) for text in sample) > len(sample)
    )
    return next(fitting, None)


@dataclass(frozen=True)
class DateReader:
    """`format` is a strptime format or a key of EPOCHS. A two-digit year is the last such up to `latest_year`."""

    format: str | None = None
    order: Order | Literal["mixed"] | None = None
    latest_year: int | None = None

    def read(self, text: str) -> str | None:
        """The date as ISO 8601; None if it is missing. A placeholder is given as it is, for its column to judge."""
        if _DAY_ZERO.fullmatch(text):
            return "1899-12-31"
        if is_missing(text) or not text.strip("0-/. "):
            return "1960-01-01" if text == "0" and self.format in ("sas", "stata") else None
        try:
            day = self._formatted(text) or self._recognised(fold(re.sub(TIME_OF_DAY, "", text)))
        except Unreadable:
            raise
        except (ValueError, OverflowError):
            raise Unreadable("is not a date") from None
        if day == _NEVER:
            return None
        is_placeholder = placeholders.is_far(day) or day.isoformat() in placeholders.NEVER_REAL
        if not FIRST_YEAR <= day.year <= LAST_YEAR and not is_placeholder:
            raise Unreadable(f"is not a date from {FIRST_YEAR} to {LAST_YEAR}")
        return day.isoformat()

    def read_partial(self, text: str) -> tuple[str, Literal["month", "year"]] | None:
        """The first day of a cell that is only a year or a month, and which it is. A format may read it otherwise."""
        if self.format and "%d" not in self.format:
            return None
        for pattern in _PARTIAL:
            if found := pattern.fullmatch(fold(text)):
                month = found.groupdict().get("month")
                return date(int(found["year"]), int(month or 1), 1).isoformat(), "month" if month else "year"
        return None

    def _year(self, digits: str) -> int:
        if len(digits) > 2:
            return int(digits)
        if self.latest_year is None:
            raise Unsettled("has a year of two digits", "latest_year", "the last year that these dates can be in")
        return self.latest_year - (self.latest_year - int(digits)) % 100

    def _formatted(self, text: str) -> date | None:
        if self.format in EPOCHS:
            if not _DAY_NUMBER.fullmatch(text):
                return None
            days = int(float(text.replace(",", ".")) // 1)
            # Excel counts a 29 February 1900 that never was.
            return EPOCHS[self.format] + timedelta(days + (self.format == "excel" and days < 60))
        if not self.format:
            return None
        for written in (text, re.sub(TIME_OF_DAY, "", text)):
            with suppress(ValueError):
                day = datetime.strptime(written, self.format).date()
                break
        else:
            if re.match(r"\d{4}-\d\d-\d\d", text) and not self.format.startswith("%Y"):
                return None
            raise Unreadable("is not a date in the form that date_format gives")
        return day.replace(year=self._year(f"{day:%y}")) if "%y" in self.format else day

    def _recognised(self, text: str) -> date:
        if found := _YEAR_FIRST.fullmatch(text):
            return date(*(int(part) for part in found.groups() if part))
        if found := _YEAR_LAST.fullmatch(text):
            return self._year_last(int(found[1]), int(found[3]), found[4], found[2])
        for pattern in _NAMED:
            if found := pattern.fullmatch(text):
                month = next((at for at, name in enumerate(MONTHS, 1) if name.startswith(found["month"])), 0)
                return date(self._year(found["year"]), month, int(found["day"]))
        if _DAY_NUMBER.fullmatch(text) and not re.fullmatch(r"(19|20)\d\d", text):
            raise Unsettled("may be a number of days", "date_format", " or ".join(EPOCHS))
        raise ValueError(text)

    def _year_last(self, first: int, second: int, year: str, separator: str) -> date:
        order = self.order or ("day_first" if separator == "." else None)
        forms = " or ".join(f'"{separator.join(parts)}{separator}%{"Y" if year[2:] else "y"}"' for parts in _ORDERS)
        if not year[2:] and separator != "." and first > 31:
            raise Unsettled("may start with a year of two digits", "date_format", f'"%y{separator}%m{separator}%d"')
        if order == "mixed":
            raise Unsettled("is in a column that mixes day-first and month-first dates", "date_format", forms)
        if order is None and first != second and max(first, second) <= 12:
            raise Unsettled("could have the day or the month first, and no other cell settles it", "date_format", forms)
        day, month = (second, first) if order == "month_first" else (first, second)
        return date(self._year(year), month, day)
