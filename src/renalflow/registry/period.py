"""The years and days that a registry's tables cover."""

import calendar
from datetime import date
from statistics import median

from renalflow.problems import InputError, caution, number_of
from renalflow.registry.rules import Rules
from renalflow.study.inputs import Period

_STRAY_SHARE = 0.01
_ENOUGH_A_MONTH = 10


def _month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def coverage(rules: Rules, table: str, first: date | None, last: date | None) -> tuple[date | None, date | None]:
    """The days that a table of claims or admissions is complete for, where the study does not say.

    They are its first month to its last, passing over months at either end that hold only stray rows. In a table
    too small for an empty month to mean anything, they are whole years.
    """
    months = rules.records(
        "SELECT date_trunc('month', day)::DATE AS month, sum(n) AS n"
        f" FROM (SELECT day, count(*) AS n FROM {table} GROUP BY day) GROUP BY month"
    )
    if not months:
        return None, None
    usual = median(month["n"] for month in months)
    typical = sum(month["n"] ** 2 for month in months) / sum(month["n"] for month in months)
    full = [month["month"] for month in months if month["n"] >= _STRAY_SHARE * typical]
    if max(usual, typical / 2) < _ENOUGH_A_MONTH:
        return first or min(full).replace(month=1), last or max(full).replace(month=12, day=31)
    return first or min(full), last or _month_end(max(full))


def last_day(rules: Rules, period: Period) -> date:
    """The end of follow-up."""
    if period.followed_to:
        return period.followed_to
    if period.last_year:
        return date(period.last_year, 12, 31)
    latest = rules.values("FROM last_known")[0]
    if latest is None:
        raise no_patients()
    caution(
        f"period.followed_to is not set, so follow-up is taken to end on {_month_end(latest)}, with the data's last"
        " month. Set it: one mistyped date would lengthen everybody's time at risk."
    )
    return _month_end(latest)


def last_report(rules: Rules, period: Period) -> date | None:
    """The last day on which the registry took in reports. None if the patients do not say when they were reported."""
    latest, undated = rules.connection.execute(
        "SELECT max(reported_date), count(*) - count(reported_date) FROM people WHERE is_incident"
    ).fetchall()[0]
    if latest is None:
        return None
    if undated:
        caution(
            f"The correction for late reports takes {number_of(undated, 'patient')} with no reported_date"
            " as reported at once."
        )
    if not period.reported_to:
        caution(
            f"period.reported_to is not set, so reports are taken to end on {latest}, the latest reported_date. Set"
            " it to the day of the extract: one mistyped date would hide how many reports are still to come."
        )
    elif later := rules.values(f"SELECT count_if(reported_date > '{period.reported_to}') FROM people")[0]:
        caution(
            f"The reported_date of {number_of(later, 'patient')} is after period.reported_to, and is taken to be that"
            " day. Unless those dates are wrong, set a later one."
        )
    return period.reported_to or latest


def last_payment_day(claims_to: date | None, followed_to: date, last_year: int) -> date:
    return min(claims_to or date.max, followed_to, date(last_year, 12, 31))


def no_patients() -> InputError:
    return InputError(
        "no patient has a first service on or before the end of follow-up. Give first_service_date, or add the"
        " table treatments, or check the period.",
        "inputs.patients",
    )


def years(rules: Rules, period: Period, followed_to: date) -> tuple[int, int]:
    earliest = rules.values("SELECT year(min(observed_from)) FROM people")[0]
    if earliest is None:
        raise no_patients()
    first, last = period.first_year or earliest, period.last_year or followed_to.year
    if max(first, earliest) > last:
        raise InputError(
            f"the patients start in {earliest} and are followed to {followed_to}. Correct the years.", "period"
        )
    return first, last
