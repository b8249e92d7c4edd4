"""Seeded histories whose dates crowd the edges of the registry's rules."""

import random
from collections import defaultdict

from tests.registry.slow_histories import DIALYSIS, SOURCES, calendar, day

LANDMARKS = [*(day(year) for year in range(1991, 1998)), day(1992, 2, 29), day(1996, 2, 29), day(1996, 7, 1)]
GAPS = (0, 0, 3, 10, 14, 30, 30, 45, 60, 60, 90, 180, 365, 365, 730, 1095)
CAUSES = ("cardiac", "cardiac", "infection", "other", None, "aids", "accident", "overdose")
REASONS = (
    *[None] * 6,
    "recovered",
    "death",
    "transfer_out",
    "lost",
    "withdrawal",
    "transplant",
    "modality_change",
    "graft_failure",
)
EVENTS = (
    "transfer",
    "transfer_in",
    "transfer_out",
    "transfer_out",
    None,
    "graft_failure",
    "graft_failure",
    "living_donor",
    "deceased_donor",
)
RACES = ("white", "black", "other", None)


class _Patient:
    def __init__(self, draw, number, tables):
        self.draw, self.tables = draw, tables
        self.names = [f"P{number:04}{letter}" for letter in "abc"[: draw.choice((1, 1, 1, 2, 3))]]
        self.first = draw.choice(LANDMARKS[:6] + LANDMARKS[7:]) - draw.choice(GAPS[:-2]) + draw.randint(-2, 2)
        self.dates = [self.first]

    def when(self):
        """A day near a rule's distance from a New Year, or from an earlier event."""
        draw = self.draw
        while True:
            if draw.random() < 0.6:
                found = draw.choice(self.dates[-3:]) + draw.choice(GAPS)
            else:
                found = draw.choice(LANDMARKS) - draw.choice((0, 0, 0, 3, 30, 60, 365))
            found += draw.choice((-2, -1, -1, 0, 0, 0, 1, 1, 2))
            if found >= self.first:
                self.dates.append(found)
                return found

    def sometimes(self, share, value):
        return value if self.draw.random() < share else None

    def add(self, table, **row):
        row = {"patient_id": self.draw.choice(self.names), **row}
        self.tables[table] += [row] * self.draw.choice((1,) * 12 + (2,))

    def treatments(self):
        draw, usual = self.draw, self.draw.choice(DIALYSIS[:2])
        rows = {self.first: self.sometimes(0.85, usual)}
        for _ in range(draw.randint(0, 3)):
            on = self.when()
            rows[on] = draw.choice((*DIALYSIS, *DIALYSIS, "transplant", "transplant", "lost", "recovered"))
            rows[on + draw.choice((1, 29, 30, 31, 59, 60, 61))] = self.sometimes(0.6, usual)
        for on, modality in rows.items():
            if modality:
                self.add(
                    "treatments", start_date=on, modality=modality, facility=self.sometimes(0.7, draw.choice("ABC"))
                )
            if draw.random() < 0.08:
                self.add("treatments", start_date=on, modality=draw.choice((*DIALYSIS, "lost")), facility=None)

    def episodes(self):
        """Rows that end, overlap and nest, and the events of a timeline."""
        draw, on = self.draw, self.first
        for _ in range(draw.randint(0, 6)):
            modality = draw.choice((*DIALYSIS, *DIALYSIS, *["transplant"] * 4, *EVENTS))
            until = on + draw.choice((0, 8, 9, 19, 20, 21, 90, 90, 400, 900))
            until = self.sometimes(0.2 if modality in EVENTS else 0.8, until)
            self.add(
                "treatments",
                start_date=on,
                modality=modality,
                facility=self.sometimes(0.7 if modality else 1, draw.choice("ABC")),
                end_date=until,
                end_reason=until and draw.choice(REASONS),
                donor=draw.choice(("living", "deceased", None)),
            )
            self.dates.append(until or on)
            on = draw.choice((until or on, until or on, on)) + draw.choice(
                (0, 1, 1, 1, 10, 20, 21, 22, 30, 31, 32, 200)
            )
        if draw.random() < 0.05:
            self.add("treatments", start_date=max(self.dates), modality="death", facility=None)

    def blur(self):
        """Births that are not known to the day, and late entries."""
        draw = self.draw
        for row in (row for row in self.tables["patients"] if row["patient_id"] in self.names):
            born = calendar(draw.choice((row["birth_date"],) * 9 + (self.first,)))
            vague = [{"birth_year": born.year}, {"birth_year": born.year, "birth_month": born.month}]
            if row["first_service_date"]:
                vague.append({"age_at_start": max(calendar(self.first).year - born.year - 1, 0)})
            if draw.random() < 0.5:
                row |= {"birth_date": None} | draw.choice(vague)
            row["entry_date"] = self.sometimes(0.3, draw.choice((self.when(), self.first + draw.randint(19, 22))))

    def transplants(self):
        draw = self.draw
        for _ in range(draw.choice((0, 0, 0, 1, 1, 2))):
            on = self.when()
            for source in draw.sample(SOURCES, draw.randint(1, 3)):
                self.add(
                    "transplants",
                    transplant_date=on,
                    donor=draw.choice(("living", "deceased", "living", "deceased", None)),
                    failure_date=self.sometimes(0.3, max(on, self.when())),
                    race=draw.choice(RACES),
                    source=source,
                )
                on += draw.choice((0, 1, 2, 2, 10, 29, 30, 31))
            if draw.random() < 0.4:
                self.add("treatments", start_date=on, modality="transplant", facility=None)

    def care(self):
        draw = self.draw
        for _ in range(draw.randint(0, 5)):
            on = max(self.when() - draw.choice((0, 0, 3, 4)), self.first)
            for _ in range(draw.choice((1, 1, 2))):
                until = on + draw.choice((0, 1, 2, 5, 30))
                self.add("admissions", admission_date=on, discharge_date=self.sometimes(0.9, until))
                self.add("claims", service_date=on, amount=draw.choice((5000, 812, -300)), type="inpatient")
                on = until + draw.randint(-1, 2) * (until > on)
        on = self.first + draw.choice((0, 0, 0, 30, 400, 9999))
        while on < day(1997, 2):
            for amount in draw.choice(([900],) * 8 + ([675], [674], [400, 275], [900, -300])):
                self.add("claims", service_date=on, amount=amount, type="dialysis")
            on += draw.choice((30,) * 24 + (61, 92, 122, 180, 181, 365, 366, 367, 800))
        if draw.random() < 0.2:
            on = self.when()
            until = self.sometimes(0.8, max(on, self.when()))
            self.add("payers", start_date=on, end_date=until, payer=draw.choice(("secondary", "primary")))
            if until and until > on + 1:  # a span within it, which must not end it
                self.tables["payers"].append(self.tables["payers"][-1] | {"start_date": on + 1, "end_date": on + 1})

    def identity(self):
        draw = self.draw
        year = draw.choice((1908, 1928, 1932, 1952, 1976, 1980))
        birth = draw.choice((day(year), day(year, 2, 29), day(year + 1) - 1, day(year, 1, 2), day(year, 3)))
        latest = max(self.dates) + draw.choice((0, 0, 1, 365))
        death = self.sometimes(0.5, draw.choice((self.when(), latest, latest)))
        last_seen = self.sometimes(0.12, self.when())
        for at, name in enumerate(self.names + self.names[: draw.random() < 0.1]):
            row = {
                "patient_id": name,
                "birth_date": birth + at,
                "first_service_date": self.sometimes(0.9, self.first + at),
                "death_date": death and self.sometimes(0.9, death + at),
                "death_cause": None,
                "last_seen_date": last_seen and self.sometimes(0.9, last_seen + at),
                "sex": draw.choice(("female", "male")),
                "race": draw.choice(RACES),
                "primary_disease": draw.choice(("diabetes", "hypertension", "other")),
                "source": draw.choice(SOURCES),
            }
            self.tables["patients"].append(row | {"death_cause": row["death_date"] and draw.choice(CAUSES)})
        for one, other in zip(self.names, self.names[1:], strict=False):
            self.tables["identifiers"].append(
                dict(zip(("patient_id", "same_as"), draw.sample((one, other), 2), strict=True))
            )


def awkward_tables(patients, seed, extracts=False):
    """With `extracts`, the tables also have what registries' own layouts do."""
    draw, tables = random.Random(seed), defaultdict(list)
    for number in range(patients):
        patient = _Patient(draw, number, tables)
        if not extracts or number % 3 == 0:
            patient.treatments()
        if extracts:
            patient.episodes()
        patient.transplants()
        patient.care()
        patient.identity()
        if extracts:
            patient.blur()
    return dict(tables)


def extended(tables, seed):
    """With the finer therapy, days of report, and listings around the patient's own dates."""
    draw, dates = random.Random(seed), defaultdict(list)
    for row in (row for name in ("patients", "treatments", "transplants") for row in tables[name]):
        dates[row["patient_id"][:5]] += [
            on for name, on in row.items() if on and name.endswith("_date") and name != "birth_date"
        ]
    finer = ("home_hemodialysis", "hemodiafiltration", "apd", "capd", None)
    found = {
        "treatments": [row | {"therapy": draw.choice(finer)} for row in tables["treatments"]],
        "patients": [],
        "waiting_list": [],
    }
    for row in tables["patients"]:
        near = [*dates[row["patient_id"][:5]] * 3, *LANDMARKS]
        found["patients"].append(
            row | {"reported_date": draw.choice((None, *[draw.choice(near) + draw.randint(-1, 1)] * 6))}
        )
        for _ in range(draw.choice((0, 1, 1, 2))):
            listed, removed = sorted(draw.choice(near) + draw.choice((-200, -1, -1, 0, 0, 1)) for _ in range(2))
            reason = draw.choice((None, None, "removal", "transplant", "death"))
            ending = {"removed_date": removed, "removal_reason": reason} if draw.random() < 0.5 else {}
            found["waiting_list"].append({"patient_id": row["patient_id"], "listed_date": listed, **ending})
    return tables | found


def with_dates(rows):
    blank = {name: None for row in rows for name in row}
    return [
        {name: calendar(cell) if cell and name.endswith("_date") else cell for name, cell in (blank | row).items()}
        for row in rows
    ]
