"""Therapy, the waiting list, the further cohorts and late reports, a day at a time. Nothing of renalflow is used."""

from datetime import date
from types import SimpleNamespace

from tests.registry import slow_results as slow
from tests.registry.slow_histories import DIALYSIS, NEVER, calendar, day, days

FINER = {"hemodialysis": ("home_hemodialysis", "hemodiafiltration"), "peritoneal": ("apd", "capd")}


def therapy(patient, modality, on, rules):
    def kind(row):
        return row.therapy if row.therapy in FINER.get(modality, ()) else modality

    def rank(row):
        return (row.until or rules.followed_to) >= on, row.on, kind(row) != modality, kind(row)

    rows = [row for row in patient.dialysis_rows if row.modality == modality and row.on <= on]
    return kind(max(rows, key=rank)) if rows else modality


def _ending(patient, row, today):
    if any(graft.on == today for graft in patient.grafts):
        return "transplant"
    if patient.died and today == patient.end:
        return "death"
    if row.get("removed_date") == today:
        return row["removal_reason"] or "removal"
    return "censored" if today == patient.end else None


def listings(patient):
    rows = [row for row in patient.listed if row["listed_date"] <= patient.end]
    found, running = [], []
    for today in days(min((row["listed_date"] for row in rows), default=NEVER), patient.end):
        new = [row for row in rows if row["listed_date"] == today]
        if new and not running:
            found.append(SimpleNamespace(first=today))
        endings = [(row, _ending(patient, row, today)) for row in running + new]
        running = [row for row, ending in endings if not ending]
        if endings and not running:
            found[-1].last = today
            found[-1].outcome = min((e for _, e in endings), key=["transplant", "death", "censored", "removal"].index)
    return found


def counted(patients, rules):
    """(patient, measure, day, modality), with the waiting list's measures."""
    for patient, measure, on in slow.counted(patients, rules):
        is_transplant = measure.endswith(("transplants", "donor"))
        yield patient, measure, on, "transplant" if is_transplant else patient.state.get(on, "lost")
    for patient in patients:
        for listing in listings(patient):
            waiting = days(listing.first, listing.last - (listing.outcome != "censored"))
            ends = [("waiting", on) for year in rules.years if (on := day(year, 12, 31)) in waiting]
            for measure, on in (("listed", listing.first), *ends):
                if calendar(on).year in rules.years and (patient.is_incident or on >= patient.observed_from):
                    yield patient, measure, on, patient.state.get(on, "not_yet_treated")


def _technique(patient, own, rules):
    start = next((today for today, state in patient.state.items() if state == own), None)
    for today in days(start or NEVER, patient.end):
        state, until = patient.state[today], today
        while until < patient.end and patient.state[until + 1] == state:
            until += 1
        comes_back = patient.died if until == patient.end else patient.state[until + 1] == own
        is_passing = state in DIALYSIS and until - today + 1 < rules.settled_days and comes_back
        if state != own and not is_passing:
            return (start, today, True) if state in FINER else (start, today - 1, False)
    return (start, patient.end, False) if start else None


def _spans(patient, rules):
    """(cohort, start, last day, event, outcome)."""
    for graft in patient.grafts[:1]:
        yield f"{graft.donor}_donor_graft_death_censored", graft.on, graft.failed or patient.end, graft.failed, None
    for own in FINER:
        if span := _technique(patient, own, rules):
            yield f"{own}_technique", *span, None
    for year in rules.years:
        state = patient.state.get(day(year) - 1, "lost")
        if state in slow.GONE or day(year) <= patient.observed_from or day(year) < patient.first + rules.entry_day - 1:
            continue
        for kind in ("all_esrd", state, *["dialysis"] * (state in DIALYSIS)):
            grafts = [
                graft.on - 1 for graft in patient.grafts if graft.on >= day(year) and kind in (*DIALYSIS, "dialysis")
            ]
            last = min(day(year, 12, 31), patient.end, *grafts)
            yield f"prevalent_{kind}", day(year), last, patient.died and last == patient.end, None
    listed = listings(patient)
    for each in listed:
        yield "waiting_list", each.first, each.last, each.outcome != "censored", each.outcome
    for today in days(patient.first, patient.end) if patient.is_incident else ():
        happened = {
            "listing": any(each.first <= today <= each.last for each in listed),
            "transplant": patient.graft[today],
            "death": patient.died and today == patient.end,
            "censored": today == patient.end,
        }
        if outcome := next((name for name, holds in happened.items() if holds), None):
            yield "time_to_listing", patient.first, today, outcome != "censored", outcome
            break


def survival_times(patients, rules, cohorts):
    """(patient, cohort, start, year, entry, the days to the exit, event, outcome)."""
    for patient in patients:
        for cohort, start, last, event, outcome in _spans(patient, rules):
            first = start if outcome and patient.is_incident else max(start, patient.observed_from)
            if cohort in cohorts and first <= last and (year := calendar(start).year) in rules.years:
                time = last - start + 1
                if cohort.startswith("prevalent"):
                    time = round(time * 365.25 / (day(year + 1) - day(year)), 6)
                yield patient.name, cohort, start, year, first - start, time, int(bool(event)), outcome


def reports(patients, rules, reported_to):
    """(year, delay) of each new patient of a whole year."""
    for patient in patients:
        year = calendar(patient.first).year
        if patient.is_incident and year in rules.years and day(year, 12, 31) <= rules.followed_to:
            told = min(filter(None, (row["reported_date"] for row in patient.rows["patients"])), default=0)
            known, delay = calendar(max(patient.first, min(told, reported_to.toordinal()))), 0
            while known > date(year + delay, reported_to.month, reported_to.day):
                delay += 1
            yield year, delay
