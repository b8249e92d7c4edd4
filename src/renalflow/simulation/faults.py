"""The faults of real extracts, laid over the faultless tables.

Unusable rows are added, never made from a real patient's, and all that is blanked can be recovered. So the registry's
rules give back the faultless histories, less the claims lost in gaps.
"""

import numpy as np

from renalflow.simulation.arrays import BLANK, FEBRUARY_31, Array, Table, length, stack, take
from renalflow.simulation.billing import FIRST_CLAIMS_DAY
from renalflow.simulation.histories import GRAFT, LAST_DAY, Histories
from renalflow.simulation.layout import DONORS, PATIENT_SOURCES, TRANSPLANT_SOURCES

MISDATED = {"patients": "birth_date", "treatments": "start_date", "admissions": "admission_date"}
"""The columns that may hold 31 February."""
UNUSABLE_SHARE = 0.0008
"""Of a table's rows, for each kind of unusable row. Counts are rounded down, so a tiny table has none."""
MINIMAL_SHARE = 0.002

_SHARES = {"repeated": 0.004, "alias": 0.006, "chain": 0.002, "no_start": 0.01, "no_race": 0.004, "race_at_graft": 0.02}
_ALIAS, _SECOND_ALIAS, _NOBODY, _MINIMAL, _MISDATED, _DEAD_BEFORE, _BORN_AFTER = range(1, 8)


class Faults:
    """The faults of one chunk. What several tables must agree on is settled here, whichever are written.

    A made-up identifier is a real one plus a multiple of the registry's size, so it is never anyone else's.
    """

    def __init__(self, random: np.random.Generator, histories: Histories, registry_size: int) -> None:
        self._people, self._registry_size = histories.people, registry_size
        size, changes = length(self._people), histories.changes
        kind = random.choice(len(_SHARES) + 1, size, p=[*_SHARES.values(), 1 - sum(_SHARES.values())])
        self._has = {name: kind == code for code, name in enumerate(_SHARES)}
        self._has["race_at_graft"] &= np.isin(np.arange(size), changes["patient"][changes["modality"] == GRAFT])
        self._aliases = self._has["alias"] * _ALIAS + self._has["chain"] * _SECOND_ALIAS
        self._renamed_on = random.integers(self._people["start"], self._people["last_day"] + 1)

    def identifiers(self) -> Table:
        renamed, again = np.flatnonzero(self._aliases), np.flatnonzero(self._has["chain"])
        step = self._registry_size
        return {
            "patient_id": np.concatenate([renamed + _ALIAS * step, again + _SECOND_ALIAS * step]),
            "same_as": np.concatenate([renamed, again + _ALIAS * step]),
        }

    def spoil(self, random: np.random.Generator, name: str, rows: Table) -> Table:
        """A table with its faults."""
        if name == "patients":
            return self._patients(random, rows)
        unusable = [self._as(_NOBODY, _sample(random, rows, UNUSABLE_SHARE))]
        if name in MISDATED:
            unusable.append(_with(_sample(random, rows, UNUSABLE_SHARE), MISDATED[name], FEBRUARY_31))
        if name in ("treatments", "admissions"):
            rows = stack([rows, take(rows, random.random(length(rows)) < 0.005)])
        if name == "treatments":
            rows = stack([rows, self._restated(random, rows)])
        elif name == "transplants":
            rows = stack([rows, self._second_reports(random, rows)])
        elif name == "claims":
            rows = take(rows, ~self._in_gap(random, rows))
        patient, day = rows["patient_id"], rows[next(column for column in rows if column.endswith("_date"))]
        alias = self._aliases[patient] * (day > self._renamed_on[patient])
        return stack([self._as(alias, rows), *unusable])

    def _as(self, series: int | Array, rows: Table) -> Table:
        return rows | {"patient_id": rows["patient_id"] + series * self._registry_size}

    def _patients(self, random: np.random.Generator, rows: Table) -> Table:
        has, start = self._has, rows["first_service_date"]
        copies = rows | {"source": np.minimum(rows["source"] + 1, len(PATIENT_SOURCES) - 1)}
        later = np.minimum(start + random.integers(0, 90, len(start)), self._people["last_day"])
        originals = rows | {
            "first_service_date": np.where(has["no_start"], BLANK, start),
            "race": np.where(has["no_race"] | has["race_at_graft"], BLANK, rows["race"]),
        }
        minimal = _sample(random, rows, MINIMAL_SHARE)
        for column in ("first_service_date", "death_date", "death_cause", "last_seen_date", "primary_disease"):
            minimal = _with(minimal, column, BLANK)
        misdated, dead, unborn = (_sample(random, rows, UNUSABLE_SHARE) for _ in range(3))
        return stack(
            [
                originals,
                take(rows, has["repeated"]),
                take(copies, has["no_race"]),
                self._as(_ALIAS, take(copies | {"first_service_date": later}, self._aliases > 0)),
                self._as(_SECOND_ALIAS, take(copies, has["chain"])),
                self._as(_MINIMAL, minimal),
                self._as(_MISDATED, _with(misdated, "birth_date", FEBRUARY_31)),
                self._as(_DEAD_BEFORE, dead | {"death_date": dead["first_service_date"] - 200}),
                self._as(_BORN_AFTER, unborn | {"birth_date": unborn["first_service_date"] + 200}),
            ]
        )

    def _restated(self, random: np.random.Generator, rows: Table) -> Table:
        """Rows that report some patients' last dialysis again, halfway to the end of follow-up."""
        latest = np.full(length(self._people), BLANK)
        np.maximum.at(latest, rows["patient_id"], rows["start_date"])
        last = (rows["start_date"] == latest[rows["patient_id"]]) & (rows["modality"] < GRAFT)
        again = take(rows, last & (random.random(length(rows)) < 0.03))
        return again | {"start_date": (again["start_date"] + self._people["last_day"][again["patient_id"]]) // 2}

    def _second_reports(self, random: np.random.Generator, rows: Table) -> Table:
        """Transplants as a less trusted source has them: a day or two out, and often without the donor."""
        again = take(rows, (rows["source"] < len(TRANSPLANT_SOURCES) - 1) & (random.random(length(rows)) < 0.1))
        patient, failure, size = again["patient_id"], again["failure_date"], length(again)
        latest = np.where(failure == BLANK, self._people["last_day"][patient], failure - 1)
        day = again["transplant_date"] + random.choice([-2, -1, 1, 2], size)
        return again | {
            "transplant_date": np.clip(day, self._people["start"][patient], latest),
            "donor": np.where(random.random(size) < 0.5, DONORS.index("unknown"), again["donor"]),
            "source": again["source"] + 1,
        }

    def _in_gap(self, random: np.random.Generator, rows: Table) -> Array:
        size, patient, day = length(self._people), rows["patient_id"], rows["service_date"]
        first = random.integers(FIRST_CLAIMS_DAY, LAST_DAY, size)
        until = first + random.integers(30, 730, size) * (random.random(size) < 0.02)
        return np.asarray((day >= first[patient]) & (day < until[patient]))


def _sample(random: np.random.Generator, rows: Table, share: float) -> Table:
    return take(rows, random.choice(length(rows), int(share * length(rows)), replace=False))


def _with(rows: Table, column: str, value: int) -> Table:
    return rows | {column: np.full(length(rows), value)}
