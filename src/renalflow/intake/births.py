"""A birth that is known only by its month, its year or an age.

Every row of patients gets a birth_date: the earliest day that it can be. A further column says how well it is known,
and the registry's rules choose the day.
"""

from dataclasses import replace

from renalflow.catalog.fields import InputTable
from renalflow.intake.dates import FIRST_YEAR
from renalflow.study.inputs import Source

_YEAR_AND_MONTH = ("birth_year", "birth_month")


def needing_a_birth(table: InputTable, source: Source) -> InputTable:
    """Whichever column gives it, a row with no birth is at fault. A supplement's rows take their patient's."""
    needed = not source.supplements
    return replace(table, fields=tuple(replace(f, required=needed) if f.partial else f for f in table.fields))


def earliest_and_known_to(given: str, given_to: str, others: dict[str, str], is_supplement: bool) -> tuple[str, str]:
    """SQL for both. `given` and `given_to` are SQL for those of the column birth_date, and `others` for the rest."""
    year, month = (f"TRY_CAST({others.get(name, 'NULL')} AS INTEGER)" for name in _YEAR_AND_MONTH)
    age, start = others.get("age_at_start", "NULL::DOUBLE"), others.get("first_service_date", "NULL::DATE")
    by_age = f"coalesce(({start} - to_years(floor({age})::INTEGER + 1))::DATE, DATE '{FIRST_YEAR}-01-01')"
    ways = [
        (given, given, given_to),
        (f"{year} + {month}", f"make_date({year}, {month}, 1)", "'month'"),
        (year, f"make_date({year}, 1, 1)", "'year'"),
        (age, by_age, "'age'"),
    ]
    earliest = " ".join(f"WHEN {known} IS NOT NULL THEN {day}" for known, day, _ in ways)
    known_to = " ".join(f"WHEN {known} IS NOT NULL THEN {unit}" for known, _, unit in ways)
    otherwise = "'copy'" if is_supplement else "NULL"
    return f"CASE {earliest} END", f"CASE {known_to} ELSE {otherwise} END"
