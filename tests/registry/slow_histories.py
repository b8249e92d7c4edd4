"""Each patient's history by the rules of docs/registry.md, walking the calendar a day at a time.

Nothing of renalflow is used. A day is an ordinal number, and a table a list of dicts with None for a blank.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import groupby
from types import SimpleNamespace

from tests.registry.slow_episodes import (
    DIALYSIS,
    SAME_DAY,
    TREATED,
    after_ends,
    is_within_a_graft,
    pass_over_short_dialysis,
)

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
    temporary_dialysis_days: int = 0
    deaths_after_last_seen: str = "censor"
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


def _row(given):
    """A row of treatments in fewer words."""
    modality, donor = given["modality"] or "transfer", given.get("donor")
    if modality.endswith("_donor"):
        modality, donor = "transplant", modality.removesuffix("_donor")
    modality = "transfer" if modality == "transfer_in" else modality
    return SimpleNamespace(
        on=given["start_date"],
        modality=modality,
        until=given.get("end_date") if modality in (*TREATED, "transfer") else None,
        reason=given.get("end_reason"),
        facility=given["facility"],
        therapy=given.get("therapy"),
        donor=donor if modality == "transplant" else None,
    )


def _reconciled(rows, reported, rules):
    """The rows that stand, and those of transplants that repeat a reported one, each with that one's day."""
    repeats = [
        (row, on)
        for row in rows
        for on in reported
        if row.modality == "transplant" and abs(on - row.on) <= rules.same_transplant_days
    ]
    for repeat, on in repeats:
        failure = reported[on].reported_failure
        slow = () if failure and failure <= repeat.on else days(on, repeat.on)
        rows = [row for row in rows if row is not repeat and not (row.modality in DIALYSIS and row.on in slow)]
    return rows, repeats


def _treatment_by_day(patient, given, reported, rules):
    """The modality that each day's rows say, and the days with a row of graft failure. Also sets the facilities."""
    rows, repeats = _reconciled(given, reported, rules)
    alone = set(reported) - {on for _, on in repeats}
    episodes = rows + [row for row, _ in repeats]
    episodes += [_row({"start_date": on, "modality": "transplant", "facility": None}) for on in alone]
    within = [(row.on, row.modality, row.until) for row in episodes if is_within_a_graft(row, episodes)]

    def outside(some):
        return [row for row in some if (row.on, row.modality, row.until) not in within]

    has_ends = any(row.until or row.modality == "transfer_out" for row in episodes)
    said, resumed = after_ends(outside(episodes) if has_ends else [], patient, rules)
    placed = [(row.on, row.facility) for row in outside(given) if row.facility and row.modality != "transfer_out"]
    patient.facilities = sorted((resumed | dict(sorted(placed, reverse=True))).items())
    for row in outside(rows):
        if row.modality != "transfer_out":
            said[row.on].add(row.modality)
    told = {on for on in said if "graft_failure" in said[on] and on not in reported}
    plain = {"silence": "lost", "graft_failure": "transfer"}
    treatment = {
        on: min((plain.get(each, each) for each in said[on]), key=SAME_DAY.index)
        for on in said
        if patient.first <= on <= patient.end
    }
    failures = told | {graft.reported_failure for graft in reported.values() if graft.reported_failure}
    silent = {on for on in said if "silence" in said[on]}
    pass_over_short_dialysis(treatment, reported, silent, failures, rules)
    dialysis = {on: min(found, key=SAME_DAY.index) for on in said if (found := said[on] & set(DIALYSIS))}
    donors = [(row.on, row.donor) for row in rows if row.donor] + [(on, row.donor) for row, on in repeats if row.donor]
    return SimpleNamespace(modality=treatment, dialysis=dialysis, failures=told, donors=sorted(donors))


def _walk(patient, treatment, reported):
    """The modality on each day, and the grafts."""
    state, grafts, modality, last_known, working = {}, [], "other_dialysis", "other_dialysis", None
    for today in days(patient.first, patient.end):
        row, new, told = treatment.modality.get(today), reported.get(today), today in treatment.failures
        fails = working and (working.reported_failure == today or told)
        if not new and row == "transplant" and (fails or not working):
            own_day = today if told and not working else None
            new = SimpleNamespace(on=today, donor="unknown", reported_failure=own_day, failed=None)
        if new:
            if grafts and not grafts[-1].failed:
                grafts[-1].failed = today
            grafts.append(new)
            working, modality, fails = new, "transplant", new.reported_failure == today
        else:
            modality = last_known if row == "transfer" else row or modality
        if fails:
            modality = treatment.dialysis.get(today, "other_dialysis")
        if modality in DIALYSIS and grafts and not grafts[-1].failed:
            grafts[-1].failed = today
        if modality not in ("transplant", "lost"):
            working = None
        if modality != "lost":
            last_known = modality
        state[today], patient.graft[today] = modality, len(grafts)
    for on, donor in treatment.donors:
        if on in state and grafts[patient.graft[on] - 1].donor == "unknown":
            grafts[patient.graft[on] - 1].donor = donor
    return state, grafts


def _infer_loss(patient, signs, rules):
    silent, lost = 0, False
    for today, modality in patient.state.items():
        if today in signs or any(first <= today <= last for first, last in patient.secondary):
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


def _birth(rows):
    """The earliest day that the best known birth can be, and the middle of those days."""

    def known(row):
        year, month, age = (row.get(name) for name in ("birth_year", "birth_month", "age_at_start"))
        if row["birth_date"]:
            return 0, trust(row), row["birth_date"], row["birth_date"]
        if year:
            return (
                (1, trust(row), day(year, month), day(year, month, 15))
                if month
                else (2, trust(row), day(year), day(year, 7))
            )
        return (
            3,
            trust(row),
            _months_before(row["first_service_date"], 12 * age + 12),
            _months_before(row["first_service_date"], 12 * age + 6),
        )

    return min(map(known, rows))[2:]


def _months_before(on, months):
    year, month = divmod(12 * calendar(on).year + calendar(on).month - 1 - months, 12)
    return min(day(year, month + 1) + calendar(on).day - 1, day(year + (month == 11), (month + 1) % 12 + 1) - 1)


def _told_death(treatments):
    by_row = [row["start_date"] for row in treatments if row["modality"] == "death"]
    by_end = max((row["end_date"] or 0 for row in treatments if row.get("end_reason") == "death"), default=0)
    return min(by_row, default=by_end if by_end and all(row["start_date"] <= by_end for row in treatments) else None)


def _history(name, rows, rules):
    own = rows["patients"]
    (birth, likely_birth), death = _birth(own), _date(own, "death_date") or _told_death(rows["treatments"])
    seen = [row["last_seen_date"] for row in own]
    last_seen = max(seen) if all(seen) and not (death and rules.deaths_after_last_seen == "count") else None
    end = min(filter(None, (death, last_seen, rules.followed_to)))

    def usable(table, column):
        return [row for row in rows[table] if birth <= row[column] <= (death or NEVER)]

    treatments, reports = usable("treatments", "start_date"), usable("transplants", "transplant_date")
    claims = usable("claims", "service_date")
    dialysis_claims = [claim for claim in claims if claim["type"] == "dialysis"]
    claimed = {claim["service_date"] for claim in dialysis_claims}
    reported = _reported_transplants(reports, rules)
    given = [_row(row) for row in treatments if row["modality"] != "death"]
    treated = [row.on for row in _reconciled(given, reported, rules)[0] if row.modality in TREATED]
    starts = [*filter(None, (row["first_service_date"] for row in own)), *treated, *reported, *claimed]
    if not starts or min(starts) > end:
        return None
    entry = min(filter(None, (row.get("entry_date") for row in own)), default=0)
    if entry > end:
        return None
    patient = SimpleNamespace(
        name=name,
        birth=min(likely_birth, *starts),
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
        rows=rows,
        listed=usable("waiting_list", "listed_date"),
        dialysis_rows=[row for row in _reconciled(given, reported, rules)[0] if row.modality in DIALYSIS],
        claims=claims,
        paid=_paid_spans(dialysis_claims, rules),
        stays=_stays(usable("admissions", "admission_date")),
        secondary=[(r["start_date"], r["end_date"] or NEVER) for r in rows["payers"] if r["payer"] == "secondary"],
    )
    treatment = _treatment_by_day(patient, given, reported, rules)
    patient.state, patient.grafts = _walk(patient, treatment, reported)
    _infer_loss(
        patient, {patient.first, *claimed, *treatment.modality, *(graft.failed for graft in patient.grafts)}, rules
    )
    _absorb_short_spells(patient, rules)
    patient.spells = spells(patient)
    return patient


def histories(tables, rules):
    found = (_history(name, rows, rules) for name, rows in _rows_by_patient(tables).items())
    return [patient for patient in found if patient]
