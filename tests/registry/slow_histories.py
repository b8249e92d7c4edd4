"""Each patient's history by the rules of docs/registry.md, walking the calendar a day at a time.

Nothing of renalflow is used. A day is an ordinal number, and a table a list of dicts with None for a blank.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import groupby
from types import SimpleNamespace

DIALYSIS = ("hemodialysis", "peritoneal", "other_dialysis")
SAME_DAY = ("transplant", *DIALYSIS, "recovered", "lost")
SOURCES = ("network", "payer", "form")
NEVER = 10**7
calendar = cache(date.fromordinal)


def day(year, month=1, of_month=1):
    return date(year, month, of_month).toordinal()


def days(first, last):
    return range(first, last + 1)


@dataclass(frozen=True)
class Rules:
    """The USRDS's settings, under their names in the study file."""

    first_year: int = 1993
    followed_to: int = day(1996, 12, 31)
    claims_from: int = day(1992)
    claims_to: int = day(1996, 12, 31)
    admissions_from: int = day(1992)
    admissions_to: int = day(1996, 12, 31)
    entry_day: int = 91
    same_transplant_days: int = 30
    settled_days: int = 60
    gap_days: int = 30
    lost_after_days: int = 365
    never_lost_days: int = 730
    monthly_payment: int = 675
    payment_delay_days: int = 30
    unpaid_months: int = 3
    modality_after_days: int = 730
    excluded_causes: tuple = ("aids",)
    censored_causes: tuple = ("accident", "overdose")
    days_before_transplant: int = 3
    days_after_graft_failure: int = 60
    transplant_under_age: int = 65
    year_days: int = 365
    transplant_years: int = 3
    nondiabetic_below: int = 15

    @property
    def years(self):
        return range(self.first_year, calendar(self.followed_to).year + 1)


def trust(row):
    return SOURCES.index(row["source"])


def _date(rows, column):
    return min(((trust(row), row[column]) for row in rows if row[column]), default=(0, None))[1]


def _label(rows, column):
    known = [(row[column] == "other", trust(row), row[column]) for row in rows if row.get(column)]
    return min(known)[2] if known else "unknown"


def _rows_by_patient(tables):
    names = {row["patient_id"]: {row["patient_id"]} for row in tables["patients"]}
    for link in tables["identifiers"]:
        joined = set().union(*(names.get(name, {name}) for name in link.values()))
        names |= dict.fromkeys(joined, joined)
    found = defaultdict(lambda: defaultdict(list))
    for table, rows in tables.items():
        for row in rows:
            if row.get("patient_id") in names:
                found[min(names[row["patient_id"]])][table].append(row)
    return found


def _reported_transplants(reports, rules):
    accepted = []

    def same(one, other):
        first, second = sorted((one, other), key=lambda row: row["transplant_date"])
        apart = second["transplant_date"] - first["transplant_date"]
        failed = first["failure_date"] and first["failure_date"] <= second["transplant_date"]
        return apart <= rules.same_transplant_days and not (apart and failed and one["source"] == other["source"])

    reports = sorted(reports, key=lambda row: (trust(row), row["transplant_date"]))
    for report in reports:
        if not any(same(report, each) for each in accepted):
            accepted.append(report)
    grafts = {each["transplant_date"]: [] for each in accepted}
    for report in reports:
        grafts[min(grafts, key=lambda on: (abs(on - report["transplant_date"]), on))].append(report)
    return {
        on: SimpleNamespace(
            on=on,
            donor=_label(own, "donor"),
            reported_failure=(failure := _date(own, "failure_date")) and max(failure, on),
            failed=None,
        )
        for on, own in grafts.items()
    }


def _treatment_by_day(treatments, reported, rules):
    rows = {(row["start_date"], row["modality"]) for row in treatments}
    for on in [on for on, modality in rows if modality == "transplant"]:
        near = [other for other in reported if abs(other - on) <= rules.same_transplant_days]
        for graft in map(reported.get, near):
            rows.discard((on, "transplant"))
            if not (graft.reported_failure and graft.reported_failure <= on):
                rows -= {(slow, modality) for slow in days(graft.on, on) for modality in DIALYSIS}
    return dict(sorted(rows, key=lambda row: -SAME_DAY.index(row[1])))


def _walk(patient, treatment, reported):
    """The modality on each day, and the grafts."""
    state, grafts, modality, working = {}, [], "other_dialysis", None
    for today in days(patient.first, patient.end):
        row, new = treatment.get(today), reported.get(today)
        fails = working and working.reported_failure == today
        if not new and row == "transplant" and (fails or not working):
            new = SimpleNamespace(on=today, donor="unknown", reported_failure=None, failed=None)
        if new:
            if grafts and not grafts[-1].failed:
                grafts[-1].failed = today
            grafts.append(new)
            working, modality, fails = new, "transplant", new.reported_failure == today
        else:
            modality = row or modality
        if fails:
            modality = row if row in DIALYSIS else "other_dialysis"
        if modality in DIALYSIS and grafts and not grafts[-1].failed:
            grafts[-1].failed = today
        if modality not in ("transplant", "lost"):
            working = None
        state[today], patient.graft[today] = modality, len(grafts)
    return state, grafts


def _infer_loss(patient, signs, rules):
    silent, lost = 0, False
    for today, modality in patient.state.items():
        if today in signs:
            silent, lost = 0, False
            continue
        if silent >= rules.lost_after_days and patient.first + rules.never_lost_days <= today <= rules.claims_to + 1:
            lost = True
        if lost and modality in DIALYSIS:
            patient.state[today] = "lost"
        silent += rules.claims_from <= today <= rules.claims_to


def spells(patient):
    """(first day, last day, modality). Each graft has a spell of its own."""
    runs = groupby(patient.state, lambda today: (patient.state[today], patient.graft[today]))
    return [(run[0], run[-1], modality) for (modality, _), each in runs if (run := list(each))]


def _absorb_short_spells(patient, rules):
    found = spells(patient)
    for three in zip(found, found[1:], found[2:], strict=False):
        before, short, after = three
        long = [last - first + 1 >= rules.settled_days for first, last, _ in three]
        if patient.graft[before[0]] != patient.graft[after[0]]:
            continue
        if long == [True, False, True] and before[2] == after[2] and {before[2], short[2]} <= set(DIALYSIS):
            patient.state |= dict.fromkeys(days(*short[:2]), before[2])


def _paid_spans(claims, rules):
    paid, spans, short = Counter(), [], rules.unpaid_months
    for claim in claims:
        paid[calendar(claim["service_date"]).year, calendar(claim["service_date"]).month] += claim["amount"]
    for year, month in ((year, month) for year in range(1988, 1999) for month in range(1, 13)):
        full = (year, month) in paid and paid[year, month] >= rules.monthly_payment
        if full and short >= rules.unpaid_months:
            spans.append([day(year, month), None])
        short = 0 if full else short + 1
        if short <= rules.unpaid_months and spans:
            spans[-1][1] = day(year + month // 12, month % 12 + 1) - 1
    return spans


def _stays(admissions):
    stays = []
    for first, last in sorted((r["admission_date"], r["discharge_date"] or r["admission_date"]) for r in admissions):
        if stays and first <= stays[-1][1]:
            stays[-1][1] = max(stays[-1][1], last)
        else:
            stays.append([first, last])
    return stays


def _history(name, rows, rules):
    own = rows["patients"]
    birth, death = _date(own, "birth_date"), _date(own, "death_date")
    seen = [row["last_seen_date"] for row in own]
    last_seen = max(seen) if all(seen) else None
    end = min(filter(None, (death, last_seen, rules.followed_to)))

    def usable(table, column):
        return [row for row in rows[table] if birth <= row[column] <= (death or NEVER)]

    treatments, reports = usable("treatments", "start_date"), usable("transplants", "transplant_date")
    claims = usable("claims", "service_date")
    dialysis_claims = [claim for claim in claims if claim["type"] == "dialysis"]
    claimed = {claim["service_date"] for claim in dialysis_claims}
    reported = _reported_transplants(reports, rules)
    treatment = _treatment_by_day(treatments, reported, rules)
    treated = [on for on, modality in treatment.items() if modality not in ("lost", "recovered")]
    starts = [*filter(None, (row["first_service_date"] for row in own)), *treated, *reported, *claimed]
    if not starts or min(starts) > end:
        return None
    entry = min(filter(None, (row.get("entry_date") for row in own)), default=0)
    if entry > end:
        return None
    patient = SimpleNamespace(
        name=name,
        birth=birth,
        first=min(starts),
        observed_from=max(min(starts), entry),
        is_incident=entry <= min(starts) + rules.gap_days,
        end=end,
        death=death,
        died=death == end,
        cause=_label(own, "death_cause"),
        sex=_label(own, "sex"),
        race=_label(own + rows["transplants"], "race"),
        diabetic=_label(own, "primary_disease") == "diabetes",
        graft={},
        claims=claims,
        paid=_paid_spans(dialysis_claims, rules),
        stays=_stays(usable("admissions", "admission_date")),
        facilities=sorted((row["start_date"], row["facility"]) for row in treatments if row["facility"]),
        secondary=[(r["start_date"], r["end_date"] or NEVER) for r in rows["payers"] if r["payer"] == "secondary"],
    )
    patient.state, patient.grafts = _walk(patient, treatment, reported)
    _infer_loss(patient, {patient.first, *claimed, *treatment, *(graft.failed for graft in patient.grafts)}, rules)
    _absorb_short_spells(patient, rules)
    patient.spells = spells(patient)
    return patient


def histories(tables, rules):
    found = (_history(name, rows, rules) for name, rows in _rows_by_patient(tables).items())
    return [patient for patient in found if patient]
