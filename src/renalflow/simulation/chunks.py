"""A simulated registry, drawn a chunk of patients at a time so that memory does not grow with its size."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from renalflow.simulation import billing, extended, population, records
from renalflow.simulation.arrays import Table, length, take
from renalflow.simulation.faults import Faults
from renalflow.simulation.histories import draw_histories
from renalflow.simulation.layout import EXTENDED, TABLES
from renalflow.simulation.people import Facilities, draw_people

CHUNK_PATIENTS = 25_000
BATCH_LINES = 2_000_000

_STREAMS = ("histories", *TABLES, "waiting_list", "reported_date", "therapy")


class _Chunk:
    """Each table, and its faults, has a random stream of its own, so none depends on which others are drawn."""

    def __init__(self, first: int, patients: int, seed: int, faults: bool) -> None:
        self._first, self._seed = first, seed
        random, facilities = self._random("histories"), Facilities(patients)
        people = draw_people(random, min(CHUNK_PATIENTS, patients - first), facilities)
        self._histories = draw_histories(random, people, facilities)
        self._faults = Faults(self._random("histories", faults=True), self._histories, patients) if faults else None

    def _random(self, stream: str, *, faults: bool = False) -> np.random.Generator:
        key = (self._first, _STREAMS.index(stream), int(faults))
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=key))

    @cached_property
    def _stays(self) -> Table:
        return billing.admissions(self._random("admissions"), self._histories)

    def table(self, name: str) -> Table:
        if name == "identifiers":
            none = np.zeros(0, dtype=np.int64)
            rows = self._faults.identifiers() if self._faults else {"patient_id": none, "same_as": none}
            return {column: values + self._first + 1 for column, values in rows.items()}
        builders: dict[str, Callable[[], Table]] = {
            "patients": lambda: (
                records.patients(self._histories)
                | {
                    "reported_date": extended.reported_dates(
                        self._random("reported_date"), self._histories.people["start"]
                    )
                }
            ),
            "treatments": lambda: (
                records.treatments(self._histories)
                | {"therapy": extended.therapies(self._random("therapy"), self._histories.changes)}
            ),
            "waiting_list": lambda: extended.waiting_list(self._random(name), self._histories),
            "transplants": lambda: records.transplants(self._random(name), self._histories),
            "admissions": lambda: self._stays,
            "claims": lambda: billing.claims(self._random(name), self._histories, self._stays),
            "payers": lambda: records.payers(self._histories),
        }
        drawn = builders[name]()
        rows = {column: drawn[column] for column in EXTENDED[name]}
        if self._faults:
            rows = self._faults.spoil(self._random(name, faults=True), name, rows)
        return rows | {"patient_id": rows["patient_id"] + self._first + 1}


def draw_registry(
    patients: int, seed: int, faults: bool, tables: Sequence[str], lines_per_claim: int
) -> Iterator[tuple[str, Table]]:
    """Batches of rows, each with its table's name. Every table asked for has at least one, which may be empty."""
    general = {
        "population": lambda: population.population(patients),
        "life_table": population.life_table,
        "price_index": population.price_index,
    }
    yield from ((name, general[name]()) for name in tables if name in general)
    personal = [name for name in tables if name not in general]
    for first in range(0, patients if personal else 0, CHUNK_PATIENTS):
        chunk = _Chunk(first, patients, seed, faults)
        for name in personal:
            rows = chunk.table(name)
            if name == "claims" and lines_per_claim > 1:
                step = max(BATCH_LINES // lines_per_claim, 1)
                for start in range(0, max(length(rows), 1), step):
                    yield name, billing.itemise(take(rows, slice(start, start + step)), lines_per_claim)
            else:
                yield name, rows
