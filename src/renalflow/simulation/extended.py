"""What a present-day registry also records. It is drawn after the histories, and changes none of them."""

import numpy as np

from renalflow.simulation.arrays import (
    BLANK,
    DAYS_A_YEAR,
    Array,
    Table,
    choose,
    following,
    in_order,
    length,
    take,
    year_of,
)
from renalflow.simulation.histories import GRAFT, HEMODIALYSIS, PERITONEAL, Histories
from renalflow.simulation.layout import DONORS, FIRST_YEAR, LAST_YEAR, REPORTED_TO

SLOW_SHARE = 0.2
PROMPT_DAYS, SLOW_DAYS = 30, 270
"""The delay of a report is exponential, with one of these means."""

LISTED_SHARE = {"living": 0.6, "deceased": 1.0, "no graft": 0.2}
WAIT_DAYS = 500
REMOVAL_RATE = 0.15
_EARLY_LISTING_DAYS = 180
_OLDEST_LISTED = 70


def reported_within(days: Array) -> Array:
    """The chance that a patient is reported within so many days of the first service."""
    return np.asarray(
        1 - (1 - SLOW_SHARE) * np.exp(-(days + 1) / PROMPT_DAYS) - SLOW_SHARE * np.exp(-(days + 1) / SLOW_DAYS)
    )


def days_to_report(start: Array) -> Array:
    """The most days that a report can have taken, for the patient to be in the files."""
    return np.asarray(np.datetime64(REPORTED_TO).astype(np.int64) - start)


def reported_dates(random: np.random.Generator, start: Array) -> Array:
    """The files' patients are those who were reported in time, so each has 1 / reported_within − 1 unseen fellows."""
    chances = reported_within(np.arange(days_to_report(start).max() + 1))
    return np.asarray(start + np.searchsorted(chances, random.random(len(start)) * chances[days_to_report(start)]))


def therapies(random: np.random.Generator, changes: Table) -> Array:
    """Hemodiafiltration and automated peritoneal dialysis grow over the years. Home hemodialysis stays at 4%."""
    grown = np.interp(year_of(changes["day"]), [FIRST_YEAR - 5, LAST_YEAR], [0, 1])
    hemodialysis, peritoneal = changes["modality"] == HEMODIALYSIS, changes["modality"] == PERITONEAL
    shares = [
        *(hemodialysis * share for share in (0.96 - 0.2 * grown, 0.2 * grown, 0.04)),
        *(peritoneal * share for share in (0.9 - 0.4 * grown, 0.1 + 0.4 * grown)),
    ]
    return np.where(hemodialysis | peritoneal, choose(random, np.array(shares)), BLANK)


def waiting_list(random: np.random.Generator, histories: Histories) -> Table:
    """Listings that end in the histories' transplants, and some that end in removal, death or the end of follow-up."""
    people, changes = histories.people, histories.changes
    grafts = take(
        changes | {"until": following(changes["patient"], changes["day"], BLANK)}, changes["modality"] == GRAFT
    )
    patient, size = grafts["patient"], length(grafts)
    is_repeat = np.append(False, patient[1:] == patient[:-1])[:size]
    earliest = np.where(is_repeat, np.roll(grafts["until"], 1), people["start"][patient] - _EARLY_LISTING_DAYS)
    earliest = np.maximum(earliest, people["birth"][patient])
    listed = np.maximum(grafts["day"] - random.geometric(1 / WAIT_DAYS, size), earliest)
    has_listing = random.random(size) < np.where(
        grafts["donor"] == DONORS.index("living"), LISTED_SHARE["living"], LISTED_SHARE["deceased"]
    )

    others = np.setdiff1d(np.flatnonzero(people["age"] < _OLDEST_LISTED), patient)
    day = people["start"][others] + random.geometric(1 / _EARLY_LISTING_DAYS, len(others))
    removed = day + random.geometric(REMOVAL_RATE / DAYS_A_YEAR, len(others))
    waits = (random.random(len(others)) < LISTED_SHARE["no graft"]) & (day <= people["last_day"][others])
    removed = np.where(removed <= people["last_day"][others], removed, BLANK)
    rows = {
        "patient_id": np.append(patient[has_listing], others[waits]),
        "listed_date": np.append(listed[has_listing], day[waits]),
        "removed_date": np.append(np.full(has_listing.sum(), BLANK), removed[waits]),
    }
    return in_order(rows, "patient_id", "listed_date")
