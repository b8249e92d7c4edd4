"""Dates that a system writes where it has none. Some are never real; others are told by their row or column."""

from collections.abc import Mapping
from datetime import date

from renalflow import sql
from renalflow.problems import InputError, caution, number_of

REASON = "is a placeholder for an unknown date (if it stands for no date at all, list it under `missing`)"

NEVER_REAL = (
    "0001-01-01",
    "1000-01-01",
    "1111-11-11",
    "1582-10-14",
    "1753-01-01",
    "1799-12-31",
    "1800-01-01",
    "1840-12-31",
)
OLD = ("1858-11-17", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01", "1911-11-11")
"""No treatment or death is on these days, but a birth may be."""
EPOCHS = ("1960-01-01", "1970-01-01")
"""Day 0 of SAS and Stata, and of Unix and R. Anything may be on these days."""
FAR_FROM = "2079-06-06"
"""The last day of SQL Server's smalldatetime."""
OLDEST_START = 100

_NEAR_YEARS = 5
_TIMES_USUAL = 5
_SOME, _MANY, _VARIED = 3, 5, 10


def is_far(day: date) -> bool:
    """For what has not happened yet: 2099-12-31, 2999-01-01, 9999-09-09. Any other such date may be mistyped."""
    return day.isoformat() >= FAR_FROM and (
        (day.month, day.day) in ((1, 1), (12, 31)) or day.year in (2099, 2999, 8888, 9999) or str(day) == FAR_FROM
    )


def among(value: str, days: tuple[str, ...]) -> str:
    return f"{value} IN ({', '.join(f'DATE {sql.text(day)}' for day in days)})"


def report_blanked(place: str, rows_by_day: Mapping[str, int], name: str, setting: str) -> None:
    if rows_by_day:
        found = ", ".join(f"{day} ({number_of(number, 'row')})" for day, number in sorted(rows_by_day.items()))
        caution(
            f"{place}: placeholder dates are read as blank: {found}. To confirm it, list them as they are written"
            f" under {setting}.missing; if they are real, add trust: [{name}]."
        )


def check_heaps(connection: sql.Connection, name: str, own: str, rows: str, place: str, setting: str) -> None:
    """Of the dates that may be real: refuse one that far more patients have than have the days or the New Year's Days
    around it. `rows` are all the file's typed rows, and `own` those not streamed, which have all such dates."""
    query = f"SELECT {name}, count(DISTINCT patient_id), min(source_line) FROM {own} WHERE {among(name, OLD + EPOCHS)}"
    doubtful = connection.execute(f"{query} GROUP BY 1 ORDER BY 1").fetchall()
    by_day = f"SELECT {name}, count(*) FROM {rows} WHERE {name} IS NOT NULL GROUP BY 1"
    numbers = dict(connection.execute(by_day).fetchall()) if doubtful else {}
    for day, patients, line in doubtful:
        near = {other: n for other, n in numbers.items() if 0 < abs((other - day).days) <= 366 * _NEAR_YEARS}
        around, others = sum(near.values()), len(numbers) - 1
        new_years = sum(n for other, n in near.items() if (other.month, other.day) == (1, 1))
        usual = max(around / 365, new_years) / (2 * _NEAR_YEARS)
        excess = patients - _TIMES_USUAL * usual
        remedy = f"If it stands for no date, list it as written under {setting}.missing; else add trust: [{name}]."
        if excess >= _MANY and others >= _VARIED:
            raise InputError(
                f"{place}, from line {line}: {patients:,} patients have the date {day}, far more than any day near it."
                f" It looks like a placeholder. {remedy}"
            )
        alone = not around and others >= _VARIED and name != "birth_date"
        if str(day) in OLD or alone or (excess >= _SOME and others >= _SOME):
            caution(
                f"{place}, from line {line}: a date that is often a placeholder, as 1900-01-01 and 1970-01-01 are, is"
                f" read as real ({number_of(patients, 'patient')}). {remedy}"
            )
