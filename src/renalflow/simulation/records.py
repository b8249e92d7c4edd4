"""The faultless tables of a chunk of histories. Here `patient_id` is a row of the chunk's people."""

import numpy as np

from renalflow.simulation.arrays import BLANK, Table, following, in_order, length, stack, take
from renalflow.simulation.histories import GRAFT, LAST_DAY, RECOVERED, Histories
from renalflow.simulation.layout import PAYERS

SECONDARY_DAYS = 548
"""Eighteen months."""


def patients(histories: Histories) -> Table:
    people = histories.people
    dead, last_day = people["cause"] != BLANK, people["last_day"]
    return {
        "patient_id": np.arange(length(people)),
        "birth_date": people["birth"],
        "first_service_date": people["start"],
        "death_date": np.where(dead, last_day, BLANK),
        "death_cause": people["cause"],
        "last_seen_date": np.where(~dead & (last_day < LAST_DAY), last_day, BLANK),
        "sex": people["sex"],
        "race": people["race"],
        "primary_disease": people["disease"],
        "region": people["region"],
        "source": people["source"],
    }


def treatments(histories: Histories) -> Table:
    changes = histories.changes
    return {
        "patient_id": changes["patient"],
        "start_date": changes["day"],
        "modality": changes["modality"],
        "facility": np.where(changes["modality"] == RECOVERED, BLANK, changes["facility"]),
    }


def transplants(random: np.random.Generator, histories: Histories) -> Table:
    changes = histories.changes
    failure = following(changes["patient"], changes["day"], BLANK)
    grafts = take(changes | {"failure": failure}, changes["modality"] == GRAFT)
    return {
        "patient_id": grafts["patient"],
        "transplant_date": grafts["day"],
        "donor": grafts["donor"],
        "failure_date": grafts["failure"],
        "source": random.choice(3, length(grafts), p=[0.9, 0.08, 0.02]),
        "race": histories.people["race"][grafts["patient"]],
    }


def payers(histories: Histories) -> Table:
    people = histories.people
    everyone, start, last_day = np.arange(length(people)), people["start"], people["last_day"]
    primary_from = start + SECONDARY_DAYS * people["secondary"]
    periods = {"secondary": (start, np.minimum(primary_from - 1, last_day)), "primary": (primary_from, last_day)}
    rows = stack(
        [
            {"patient_id": everyone, "start_date": first, "end_date": last}
            | {"payer": np.full(len(everyone), PAYERS.index(payer))}
            for payer, (first, last) in periods.items()
        ]
    )
    return in_order(take(rows, rows["start_date"] <= rows["end_date"]), "patient_id", "start_date")
