"""A smoothed rate is shown without its count, if it does not give that back.

It is the model's rate times exp(u), and one more event raises u by at most σ², or (se / rate)² if that is less.
"""

import re
from collections.abc import Iterator

from renalflow import sql
from renalflow.catalog.disclosure import RESTS_ON_THEM, SMOOTHED
from renalflow.publish.protection.copy import Copy

_EVENTS_ALIKE = 3
_NOTE = "smoothed, and blurred so as not to give back its count"


def _tables(copy: Copy) -> Iterator[tuple[str, str, list[str], list[str]]]:
    """Each table with its count, the keys of a model, and its strata."""
    for name, count in (item for item in SMOOTHED.items() if item[0] in copy.tables):
        keys = copy.tables[name].keys
        model = [key for key in keys if key in ("cohort", "event")]
        yield name, count, model, [key for key in keys if key not in model]


def hide_rates_of_few_events(copy: Copy) -> None:
    """The rates of cells that have a term of their own add up to those cells' events. If these are few, they go."""
    for name, count, model, strata in _tables(copy):
        terms = copy.connection.execute("SELECT DISTINCT unnest(string_split(terms, '+')) FROM rate_models").fetchall()
        margins = {tuple(key for key in strata if re.search(rf"\b{re.escape(key)}\b", term)) for (term,) in terms}
        for margin in margins:
            rows = copy.rows(
                f"SELECT rowid FROM {name} WHERE limits_from = 'model'"
                f" WINDOW cells AS (PARTITION BY {', '.join(map(sql.name, (*model, *margin)))})"
                f" QUALIFY sum({count}) OVER cells < $threshold"
                f" AND min(pow(se / rate, 2)) OVER cells * sum({count}) OVER cells > {RESTS_ON_THEM}"
            )
            copy.hide(name, ("rate", "se", "lower", "upper"), rows)


def blur(copy: Copy) -> None:
    """Round u to the worth of several events, in each subgroup that has a hidden or rounded count.

    The limits keep their width, but are set evenly about the rate, since they too lean towards the count.
    """
    for name, count, model, strata in _tables(copy):
        inexact = copy.among(copy.hidden[name][count] | copy.rounded[name][count])
        event = "own.event" if "event" in model else "'death'"
        subgroup = ", ".join(f"own.{sql.name(key)}" for key in (*model, *strata) if key != "year")
        events = copy.settings.round_to or _EVENTS_ALIKE
        copy.connection.execute(f"""
            CREATE OR REPLACE TEMPORARY TABLE blurred AS
            SELECT own.rowid AS id,
                {events} * least(sigma * sigma, min(pow(se / rate, 2)) OVER cells) AS "-step",
                if("-step" > 0, round(own.random_effect / "-step") * "-step", 0) AS "-u",
                model_rate * exp("-u") AS new_rate
            FROM {name} AS own JOIN rate_models ON rate_models.cohort = own.cohort AND rate_models.event = {event}
            WHERE limits_from = 'model' WINDOW cells AS (PARTITION BY {subgroup})
            QUALIFY bool_or(own.{inexact}) OVER cells;
            UPDATE {name} AS own SET random_effect = "-u", rate = new_rate, se = se * new_rate / rate, note = '{_NOTE}',
                lower = new_rate * sqrt(lower / upper), upper = new_rate * sqrt(upper / lower)
            FROM blurred WHERE own.rowid = blurred.id
        """)
        shown = copy.rows("SELECT id FROM blurred") - copy.hidden[name]["rate"]
        for label in ("note", "limits_from"):
            copy.hidden[name][label] = (copy.hidden[name][label] | copy.hidden[name]["rate"]) - shown
