"""What happens to simulated patients, day by day, from first service to death or the end of follow-up.

On each day a change of treatment comes first, and then death at the rate of the state that holds. Rates are constant
over a stretch of days, so the wait for either is geometric, and all patients advance one stretch at a time.
"""

from dataclasses import dataclass

import numpy as np

from renalflow.simulation import truth
from renalflow.simulation.arrays import BLANK, DAYS_A_YEAR, Array, Table, choose, in_order, new_year, stack, year_of
from renalflow.simulation.layout import CAUSES, DISEASES, LAST_YEAR, MODALITIES, OPENING_YEAR, ORDINARY_CAUSES
from renalflow.simulation.people import OUTLIERS, Facilities

HEMODIALYSIS, PERITONEAL, GRAFT, RECOVERED = range(len(MODALITIES))
LAST_DAY = int(new_year(LAST_YEAR + 1)) - 1
NEVER = 10**6

EMIGRATION_RATE = 0.003
TRANSFER_RATE = 0.06
SWITCH_RATES = np.array([0.025, 0.2, 0, 0])
"""To the other kind of dialysis, by modality."""
INTERRUPTION_RATE = 0.12
"""From peritoneal dialysis to a few weeks of hemodialysis and back."""
RECOVERY_SHARE = 0.012
AIDS_SHARE = 0.015
RETRANSPLANT_WAIT = 60

_TRANSPLANT, _FAILURE, _SWITCH, _INTERRUPTION, _TRANSFER, _PLANNED = range(6)
_FACILITY_RATIOS = np.array([1, *truth.OUTLYING_FACILITIES.values(), 1])


@dataclass(frozen=True)
class Histories:
    """A chunk of patients. In `changes` and `stretches`, `patient` is a row of `people`."""

    people: Table
    """With `last_day` of follow-up, and `cause`, which is blank for the living."""
    changes: Table
    """patient, day, modality, facility, donor; in order."""
    stretches: Table
    """patient, day, days, modality, admission_rate: runs of days in one state and calendar year."""


def _wait(random: np.random.Generator, rate: Array) -> Array:
    """Whole days that pass before the day of the event."""
    days = random.geometric(np.maximum(rate / DAYS_A_YEAR, 1e-12)) - 1
    return np.where(rate > 0, days, NEVER)


class _Course:
    """The state of every patient on the day that each has reached."""

    def __init__(self, random: np.random.Generator, people: Table, facilities: Facilities) -> None:
        self.random, self.people, self.facilities = random, people, facilities
        start, age = people["start"], people["age"]
        size = len(start)
        everyone = np.arange(size)
        # Someone born in a year is this much younger than the year's number on each later 1 January.
        self.age_zero = year_of(people["birth"] - 1) + 1
        self.day = start.copy()
        self.changed_today = np.ones(size, dtype=np.int64)
        self.facility = people["facility"].copy()
        self.donor = np.zeros(size, dtype=np.int64)
        self.settled = np.full(size, -NEVER)  # when a graft's first year, or the wait after its failure, is over
        self.last_day = np.minimum(start + _wait(random, np.full(size, EMIGRATION_RATE)), LAST_DAY)
        self.cause = np.full(size, BLANK)

        # The rate tables drop every year of a patient who dies of AIDS. Were it a competing hazard, that would
        # drop more of the long lives than of the short, and inflate the ordinary rates. So it is settled at entry.
        aids_day = start + _wait(random, np.full(size, 0.7))
        exposed = (age >= 20) & (age < 55) & (start >= new_year(1983))
        aids = exposed & (random.random(size) < AIDS_SHARE) & (aids_day <= self.last_day)
        self.last_day[aids], self.cause[aids] = aids_day[aids], CAUSES.index("aids")

        self.modality = self._dialysis(size)
        preemptive = random.random(size) < 0.25 * truth.TRANSPLANTS[self._cell(everyone)]
        self._graft(everyone[preemptive])
        recovers = ~preemptive & (random.random(size) < RECOVERY_SHARE)
        self.planned_day = np.where(recovers, start + random.integers(20, 85, size), NEVER)
        self.planned = np.full(size, RECOVERED)
        self.changes = [self._rows(everyone)]
        self.stretches: list[Table] = []

    def _cell(self, who: Array) -> tuple[Array, ...]:
        year = year_of(self.day[who])
        diabetic = (self.people["disease"][who] == DISEASES.index("diabetes")).astype(np.int64)
        band = truth.age_band(year - self.age_zero[who])
        return year - OPENING_YEAR, band, self.people["sex"][who], self.people["rated_race"][who], diabetic

    def _rows(self, who: Array) -> Table:
        state = {"day": self.day, "modality": self.modality, "facility": self.facility, "donor": self.donor}
        return {"patient": who} | {name: values[who] for name, values in state.items()}

    def _dialysis(self, size: int) -> Array:
        return np.where(self.random.random(size) < 0.15, PERITONEAL, HEMODIALYSIS)

    def _graft(self, who: Array) -> None:
        age = (self.day[who] - self.people["birth"][who]) / DAYS_A_YEAR
        self.modality[who] = GRAFT
        self.donor[who] = self.random.random(len(who)) >= np.interp(age, [10, 70], [0.45, 0.24])
        self.settled[who] = self.day[who] + truth.FIRST_GRAFT_DAYS + 1

    def advance(self, who: Array) -> Array:
        """Takes patients through one stretch. Returns those who are still followed."""
        day, modality, cell = self.day[who], self.modality[who], self._cell(who)
        dialysed, grafted = modality < GRAFT, modality == GRAFT
        state = (~dialysed).astype(np.int64)
        entry = self.people["start"][who] + truth.EARLY_DAYS
        unsettled = day < self.settled[who]
        limit = np.minimum(new_year(cell[0] + OPENING_YEAR + 1), self.last_day[who] + 1)
        for boundary in (entry, self.settled[who]):
            limit = np.where(day < boundary, np.minimum(limit, boundary), limit)

        free = dialysed & (self.planned_day[who] == NEVER)
        change_rates = np.array(
            [
                truth.TRANSPLANTS[cell] * (dialysed & ~unsettled),
                truth.GRAFT_FAILURES[self.donor[who], unsettled.astype(np.int64)] * grafted,
                SWITCH_RATES[modality] * free,
                INTERRUPTION_RATE * (free & (modality == PERITONEAL)),
                TRANSFER_RATE * (free & (self.facility[who] > OUTLIERS)),
            ]
        )
        drawn_day = day + self.changed_today[who] + _wait(self.random, change_rates.sum(axis=0))
        change_day = np.minimum(drawn_day, self.planned_day[who])
        change = np.where(drawn_day == change_day, choose(self.random, change_rates), _PLANNED)

        ordinary = truth.DEATHS[state, *cell] * np.where(day < entry, truth.EARLY_DEATH_RATIO, 1)
        ordinary *= np.where(dialysed, _FACILITY_RATIOS[np.minimum(self.facility[who], OUTLIERS + 1)], 1)
        death_rate = (ordinary + truth.ACCIDENT_RATE + truth.OVERDOSE_RATE) * (self.cause[who] == BLANK)
        death_day = day + _wait(self.random, death_rate)

        dies = death_day < np.minimum(change_day, limit)
        changes = ~dies & (change_day < limit)
        until = np.where(dies, death_day + 1, np.minimum(change_day, limit))
        stretch = {"patient": who, "day": day, "days": until - day, "modality": modality}
        self.stretches.append(stretch | {"admission_rate": truth.ADMISSIONS[state, *cell]})
        self.day[who], self.changed_today[who] = until, changes
        self._die(who[dies], ordinary[dies])
        self._change(who[changes], change[changes])
        return np.asarray(who[until <= self.last_day[who]])

    def _die(self, who: Array, ordinary: Array) -> None:
        rates = {cause: truth.CAUSE_SHARES[cause] * ordinary for cause in ORDINARY_CAUSES}
        rates |= {
            "accident": np.full(len(who), truth.ACCIDENT_RATE),
            "overdose": np.full(len(who), truth.OVERDOSE_RATE),
        }
        self.cause[who] = choose(self.random, np.array([rates.get(cause, np.zeros(len(who))) for cause in CAUSES]))
        self.last_day[who] = self.day[who] - 1

    def _change(self, who: Array, change: Array) -> None:
        self.planned_day[who] = NEVER
        self._graft(who[change == _TRANSPLANT])
        failed = who[change == _FAILURE]
        self.modality[failed] = self._dialysis(len(failed))
        self.settled[failed] = self.day[failed] + RETRANSPLANT_WAIT
        switched = who[change == _SWITCH]
        self.modality[switched] = HEMODIALYSIS + PERITONEAL - self.modality[switched]
        interrupted = who[change == _INTERRUPTION]
        self.modality[interrupted], self.planned[interrupted] = HEMODIALYSIS, PERITONEAL
        self.planned_day[interrupted] = self.day[interrupted] + self.random.integers(7, 75, len(interrupted))
        moved = who[change == _TRANSFER]
        self.facility[moved] = self.facilities.ordinary(self.random, self.people["region"][moved])
        due = who[change == _PLANNED]
        self.modality[due] = self.planned[due]
        self.changes.append(self._rows(who))


def draw_histories(random: np.random.Generator, people: Table, facilities: Facilities) -> Histories:
    course = _Course(random, people, facilities)
    followed = np.arange(len(people["start"]))
    while len(followed):
        followed = course.advance(followed)
    return Histories(
        people | {"last_day": course.last_day, "cause": course.cause},
        in_order(stack(course.changes), "patient", "day"),
        stack(course.stretches),
    )
