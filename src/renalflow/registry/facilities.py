"""Each facility's or region's events, and those expected at the national rates."""

from collections.abc import Iterator

from renalflow import sql
from renalflow.names import column_name
from renalflow.problems import caution
from renalflow.registry.events import Events
from renalflow.registry.rules import Rules
from renalflow.registry.strata import Strata, available
from renalflow.rows import Record
from renalflow.study.registry.histories import Facilities

_SUMS = {"days": "sum(days)", "events": "sum(events)"}


def bind_national(rules: Rules, death_rates: str, event_rates: str) -> None:
    """`death_rates` and `event_rates` are those tables as SQL."""
    rules.bind(
        "national",
        f"(SELECT *, 'death' AS event, 1 AS dispersion, 0 AS year_correlation FROM {death_rates}"
        f" UNION ALL BY NAME FROM {event_rates})",
    )


def kinds(rules: Rules, settings: Facilities) -> list[str]:
    return settings.by if settings.by is not None else [n for n in ("facility", "region") if n in available(rules)]


def compared(events: Events, kinds: list[str]) -> Iterator[tuple[str, Strata]]:
    """The views of events, with their national cells and then their units."""
    yield "death_years", events.strata([*events.by, *kinds], setting="facilities.by")
    yield from events.placings(kinds)


def of_cohort(rows: str, cohort: str) -> str:
    return f"(FROM {rows} WHERE cohort = {sql.text(cohort)} AND event <> 'hospital_day')"


def same_cell(strata: Strata) -> str:
    """The condition on which the rows `own` meet their national rate."""
    same = [f"national.{sql.name(name)} = own.{key}" for name, key in zip(strata.by, strata.keys[:-1], strict=False)]
    return " AND ".join(["national.cohort = own.cohort AND national.event = own.event", *same])


def expected_events(events: Events, death_rates: str, event_rates: str, settings: Facilities) -> list[Record]:
    """Only the years that the national rates have count."""
    rules = events.rules
    bind_national(rules, death_rates, event_rates)
    rate = "rate" if settings.rates == "smoothed" else "observed_rate"
    found: list[Record] = []
    units = kinds(rules, settings)
    years = "count(DISTINCT national.year)" if "year" in events.by else "1"
    for rows, strata in compared(events, units) if units else ():
        strata.merge(of_cohort(f"in_cohorts({rows})", settings.cohort), ["cohort", "event"], _SUMS, f"merged_{rows}")
    for kind in units:
        if column_name(kind) in map(column_name, events.by):
            caution(
                f"The national rates are themselves by {kind}, so its ratios are near 1. Remove it from death_rates.by."
            )
        for rows, strata in compared(events, [kind]):
            own = strata.summed(f"merged_{rows}", "cohort, event", _SUMS)
            found += rules.records(f"""
                SELECT {sql.text(kind)} AS kind, own.{strata.keys[-1]}::VARCHAR AS unit, own.cohort, own.event,
                    sum(own.days) / 365.25 AS person_years, sum(own.events) AS observed,
                    sum((own.days * national.{rate})::DECIMAL(38, 12))::DOUBLE / 365250 AS expected,
                    max(national.dispersion) AS dispersion, max(national.year_correlation) AS year_correlation,
                    {years} AS years_pooled
                FROM {own} AS own
                JOIN national ON {same_cell(strata)}
                GROUP BY ALL ORDER BY ALL
            """)
    return found
