"""Hospital stays and claims of the last five years. Here `patient_id` is a row of the chunk's people."""

import numpy as np

from renalflow.simulation import truth
from renalflow.simulation.arrays import (
    BLANK,
    DAYS_A_YEAR,
    Array,
    Table,
    expand,
    first_of,
    following,
    in_order,
    length,
    month_of,
    new_year,
    stack,
    take,
    year_of,
)
from renalflow.simulation.histories import GRAFT, RECOVERED, Histories
from renalflow.simulation.layout import CLAIM_TYPES, DONORS, FIRST_CLAIMS_YEAR, SPECIALTIES
from renalflow.simulation.records import SECONDARY_DAYS

FIRST_CLAIMS_DAY = int(new_year(FIRST_CLAIMS_YEAR))
SECONDARY_CLAIMS_SHARE = 0.1
SPECIALTY_SHARES = (0.5, 0.18, 0.14, 0.1, 0.08)


def _billed(histories: Histories) -> Table:
    """The stretches that give rise to bills, with their prices against those of the last year."""
    every = histories.stretches
    rows = take(every, (every["day"] >= FIRST_CLAIMS_DAY) & (every["days"] > 0) & (every["modality"] != RECOVERED))
    return rows | {"prices": truth.price_index(year_of(rows["day"])) / 100}


def _event_days(random: np.random.Generator, stretches: Table, rate: Array) -> tuple[Array, Array]:
    """The stretch and day of events that come at a yearly rate, at most one a day."""
    counts = random.binomial(stretches["days"], np.minimum(rate / DAYS_A_YEAR, 1))
    rows, rank = expand(counts)
    offsets = random.integers(0, (stretches["days"] - counts + 1)[rows])
    # Sorted within each stretch and moved on by their rank, the days are distinct.
    return rows, stretches["day"][rows] + np.sort(rows * 512 + offsets) % 512 + rank


def admissions(random: np.random.Generator, histories: Histories) -> Table:
    """Stays, with their mean `cost`. One is cut short by the next, so that none overlap and none is lost."""
    stretches, changes = _billed(histories), histories.changes
    frailty = random.gamma(1 / truth.FRAILTY_VARIANCE, truth.FRAILTY_VARIANCE, length(histories.people))
    rows, day = _event_days(random, stretches, stretches["admission_rate"] * frailty[stretches["patient"]])
    ordinary = {
        "patient_id": stretches["patient"][rows],
        "admission_date": day,
        "nights": random.geometric(1 / 8, len(rows)),
        "cost": truth.STAY_COST * stretches["prices"][rows],
    }
    grafts = take(changes, (changes["modality"] == GRAFT) & (changes["day"] >= FIRST_CLAIMS_DAY))
    operations = {
        "patient_id": grafts["patient"],
        "admission_date": grafts["day"],
        "nights": 5 + random.geometric(1 / 7, length(grafts)),
        "cost": truth.transplant_cost(np.array(DONORS)[grafts["donor"]], year_of(grafts["day"])),
    }
    stays = in_order(stack([ordinary, operations]), "patient_id", "admission_date")
    patient, day = stays["patient_id"], stays["admission_date"]
    next_day = following(patient, day, -BLANK)
    latest = np.minimum(np.maximum(next_day - 2, day), histories.people["last_day"][patient])
    # A stay drawn for the day of a transplant gives way to the transplant's.
    return take(stays | {"discharge_date": np.minimum(day + stays["nights"], latest)}, next_day > day)


def _lines(kind: str, patient: Array, day: Array, amount: Array) -> Table:
    return {
        "patient_id": patient,
        "service_date": day,
        "amount": np.maximum(np.rint(100 * amount), 1).astype(np.int64),
        "type": np.full(len(day), CLAIM_TYPES.index(kind), dtype=np.int32),
        "specialty": np.full(len(day), BLANK, dtype=np.int32),
    }


def _dialysis_lines(random: np.random.Generator, stretches: Table, patients: int) -> Table:
    """A month's bill falls on the patient's own day of the month, if that is a day on dialysis."""
    first, until = stretches["day"], stretches["day"] + stretches["days"]
    first_month = month_of(first)
    rows, months = expand((month_of(until - 1) - first_month + 1) * (stretches["modality"] < GRAFT))
    day = first_of(first_month[rows] + months) + random.integers(0, 28, patients)[stretches["patient"][rows]]
    within = (day >= first[rows]) & (day < until[rows])
    rows, day = rows[within], day[within]
    amount = truth.MONTHLY_DIALYSIS_COST * stretches["prices"][rows] * random.uniform(0.8, 1.2, len(rows))
    return _lines("dialysis", stretches["patient"][rows], day, amount)


def _service_lines(random: np.random.Generator, stretches: Table, kind: str) -> Table:
    state = (stretches["modality"] == GRAFT).astype(np.int64)
    lines_a_year, cost_a_year = (np.array(pair)[state] for pair in truth.SERVICES[kind])
    rows, day = _event_days(random, stretches, lines_a_year)
    amount = (cost_a_year / lines_a_year * stretches["prices"])[rows] * random.gamma(3, 1 / 3, len(rows))
    lines = _lines(kind, stretches["patient"][rows], day, amount)
    if kind == "physician":
        lines["specialty"][:] = random.choice(len(SPECIALTIES), len(rows), p=SPECIALTY_SHARES)
    return lines


def claims(random: np.random.Generator, histories: Histories, stays: Table) -> Table:
    """Claim lines, with amounts in cents."""
    stretches, people = _billed(histories), histories.people
    stay_costs = stays["cost"] * random.gamma(6, 1 / 6, length(stays))
    lines = stack(
        [
            _dialysis_lines(random, stretches, length(people)),
            _lines("inpatient", stays["patient_id"], stays["admission_date"], stay_costs),
            *(_service_lines(random, stretches, kind) for kind in truth.SERVICES),
        ]
    )
    primary_from = people["start"] + SECONDARY_DAYS * people["secondary"]
    covered = lines["service_date"] >= primary_from[lines["patient_id"]]
    paid = covered | (random.random(length(lines)) < SECONDARY_CLAIMS_SHARE)
    return in_order(take(lines, paid), "patient_id", "service_date")


def itemise(lines: Table, parts: int) -> Table:
    """Each claim as several lines of unequal amounts that add up to it."""
    rows, part = expand(np.full(length(lines), parts))
    items = take(lines, rows)
    amount, whole = items["amount"], parts * (parts + 1)
    return items | {"amount": amount * (part + 1) * (part + 2) // whole - amount * part * (part + 1) // whole}
