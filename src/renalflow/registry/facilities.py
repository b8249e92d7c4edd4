"""Each facility's or region's events, and those expected at the national rates."""

from renalflow import sql
from renalflow.names import column_name
from renalflow.problems import caution
from renalflow.registry.events import Events
from renalflow.registry.strata import available
from renalflow.rows import Record
from renalflow.study.registry import Facilities


def expected_events(events: Events, death_rates: str, event_rates: str, settings: Facilities) -> list[Record]:
    """`death_rates` and `event_rates` are those tables as SQL. Only the years that they have count."""
    rules = events.rules
    rules.bind(
        "national",
        f"(SELECT *, 'death' AS event, 1 AS dispersion FROM {death_rates} UNION ALL BY NAME FROM {event_rates})",
    )
    rate = "rate" if settings.rates == "smoothed" else "observed_rate"
    found = []
    for kind in (
        settings.by if settings.by is not None else [n for n in ("facility", "region") if n in available(rules)]
    ):
        if column_name(kind) in map(column_name, events.by):
            caution(
                f"The national rates are themselves by {kind}, so its ratios are near 1. Remove it from death_rates.by."
            )
        deaths = (
            "(SELECT *, 'death' AS event FROM death_years)",
            events.strata([*events.by, kind], setting="facilities.by"),
        )
        for rows, strata in (deaths, *events.placings([kind])):
            *cell, unit = strata.keys
            same = [f"national.{sql.name(name)} = own.{key}" for name, key in zip(strata.by, cell, strict=False)]
            found += rules.records(f"""
                SELECT {sql.text(kind)} AS kind, own.{unit}::VARCHAR AS unit, own.cohort, own.event,
                    sum(own.days) / 365.25 AS person_years, sum(own.events) AS observed,
                    sum((own.days * national.{rate})::DECIMAL(38, 12))::DOUBLE / 365250 AS expected,
                    max(national.dispersion) AS dispersion
                FROM (
                    SELECT cohort, event, {", ".join(strata.keys)}, sum(days) AS days, sum(events) AS events
                    FROM {strata.placed(rows)}
                    WHERE cohort = '{settings.cohort}' AND event <> 'hospital_day' GROUP BY ALL
                ) AS own
                JOIN national ON {" AND ".join(["national.cohort = own.cohort AND national.event = own.event", *same])}
                GROUP BY ALL ORDER BY ALL
            """)
    return found
