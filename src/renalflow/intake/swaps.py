"""Half-converted dates. A spreadsheet that expects the month first turns 03/04/2020 into 4 March, and leaves
13/04/2020 as text; and so the other way round."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date

from renalflow.intake.codes import Unreadable
from renalflow.intake.dates import DateReader, day_and_month
from renalflow.intake.placeholders import OLD, is_far

MOST_CHANCE = 0.01
_EARLY = 12 / 30.4
"""The share of dates whose day could be a month."""


def converted(texts: Collection[str], reader: DateReader) -> list[date]:
    """Of a column's spellings, the dates that a swap would change; none if any shows that there was no swap."""
    found = []
    for text in (text for text in texts if not day_and_month(text) and not re.search("[a-zA-Z]", text)):
        with suppress(Unreadable):
            if written := reader.read(text):
                day = date.fromisoformat(written)
                if day.day > 12 and written not in OLD and not is_far(day):
                    return []
                found.append(day)
    return [day for day in found if day.day <= 12 and day.day != day.month]


def chance(texts: Collection[str], dates: Collection[date]) -> float:
    """That sound dates would fall as these do: all the date cells early in their month, and all the text later."""
    left = [parts for text in texts if (parts := day_and_month(text))]
    if not dates or not left or any(max(parts) <= 12 for parts in left):
        return 1
    return _EARLY ** len({*dates}) * (1 - _EARLY) ** len(left)


def swapped_back(text: str, day: str) -> str | Unreadable:
    if day_and_month(text) or re.search("[a-zA-Z]", text):
        return day
    year, month, number = day.split("-")
    return f"{year}-{number}-{month}" if int(number) <= 12 else Unreadable("has a day over 12, so it was not swapped")
