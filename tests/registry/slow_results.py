"""The registry's results from slow histories, one patient at a time. Nothing of renalflow is used."""

from collections import Counter
from itertools import takewhile

from tests.registry.slow_histories import DIALYSIS, NEVER, calendar, day, days

RATE_AGES = (0, *range(15, 90, 5))
GONE = ("lost", "recovered")


def age(patient, on):
    born, today = calendar(patient.birth), calendar(on)
    return max(today.year - born.year - ((today.month, today.day) < (born.month, born.day)), 0)


def band(years, starts=RATE_AGES):
    return max(start for start in starts if start <= years)


def _state(patient, on):
    return "dead" if patient.death and patient.death <= on else patient.state.get(on, "lost")


def _first_graft_seen(patient):
    return [graft for graft in patient.grafts[:1] if patient.is_incident or graft.on >= patient.observed_from]


def _breaks_off(patient, followed, censor_at):
    """The days up to the first one in a state that censors."""
    return list(takewhile(lambda today: patient.state[today] not in censor_at, followed))


def counted(patients, rules):
    """(patient, measure, day) for each time that a patient is counted."""
    for patient in patients:
        dated = [(f"{graft.donor}_donor", graft.on) for graft in _first_graft_seen(patient)]
        for number, graft in enumerate(patient.grafts):
            if patient.is_incident or graft.on >= patient.observed_from:
                dated.append(("transplants", graft.on))
                if number or graft.on == patient.first:
                    dated.append(("retransplants" if number else "preemptive_transplants", graft.on))
        if patient.is_incident:
            dated.append(("incidence", patient.first))
            if not patient.graft[patient.first] and patient.state[patient.first] in DIALYSIS:
                dated.append(("dialysis", patient.first))
        dated += [("period_prevalence", patient.end)] * (patient.died and patient.state[patient.end] != "recovered")
        for year in rules.years:
            last = day(year, 12, 31)
            if not patient.observed_from <= last <= rules.followed_to or (patient.death and patient.death <= last):
                continue
            if last > patient.end and patient.state[patient.end] == "recovered":
                continue
            if _state(patient, last) == "lost":
                dated.append(("lost", last))
            elif patient.state[last] != "recovered":
                dated += [("point_prevalence", last), ("period_prevalence", last)]
        yield from ((patient, measure, on) for measure, on in dated if calendar(on).year in rules.years)


def modalities(patients, rules):
    """(patient, measure, year, day, modality)."""
    for patient, measure, on in counted(patients, rules):
        if measure == "point_prevalence":
            yield patient, "year_end", calendar(on).year, on, patient.state[on]
        if measure == "incidence":
            yield patient, "day_1", calendar(on).year, on, patient.state[on]
            for name, later in (("day_91", on + 90), ("two_years", on + rules.modality_after_days)):
                if later <= rules.followed_to:
                    yield patient, name, calendar(on).year, later, _state(patient, later)


def counts(patients, rules):
    """Patients by (measure, year, age, sex), and by (measure, year, modality)."""
    cases = Counter(
        (measure, calendar(on).year, band(age(patient, on), range(0, 90, 5)), patient.sex)
        for patient, measure, on in counted(patients, rules)
    )
    return cases, Counter((measure, year, modality) for _, measure, year, _, modality in modalities(patients, rules))


def _cell(patient, year, years_old, rules):
    diabetic = patient.diabetic and years_old >= rules.nondiabetic_below
    return year, band(years_old), patient.sex, patient.race, "yes" if diabetic else "no"


def _settled(patient, start, known_on, rules):
    return start - max(first for first, _, _ in patient.spells if first <= known_on) >= rules.settled_days


def _counts_for_admissions(patient, at_risk, start, modality, rules):
    if not at_risk or any(first <= max(at_risk) and last >= min(at_risk) for first, last in patient.secondary):
        return False
    if modality not in DIALYSIS:
        judged = (
            getattr(rules, "admissions_need_claims", False) and rules.claims_from <= min(at_risk) <= rules.claims_to
        )
        closes = min(rules.claims_to, rules.followed_to)
        return not judged or any(min(at_risk) <= claim["service_date"] <= closes for claim in patient.claims)
    failures = [graft.failed for graft in patient.grafts[: patient.graft[max(start - 1, patient.observed_from)]]]
    if failures and start - failures[-1] <= rules.days_after_graft_failure:
        return False
    start = min(at_risk)
    if not rules.claims_from <= start <= rules.claims_to:
        return True
    return any(
        (first + rules.payment_delay_days <= start or first <= rules.claims_from) and start <= last
        for first, last in patient.paid
    )


def _admissions(patient, at_risk):
    admitted = [first for first, _ in patient.stays if first in at_risk]
    nights = {night for first, last in patient.stays for night in days(first, max(first, last - 1))}
    yield "admission", len(at_risk), len(admitted)
    yield "hospital_day", len(at_risk), sum(today in nights for today in at_risk)
    yield "first_admission", sum(not admitted or today <= admitted[0] for today in at_risk), int(bool(admitted))


def _year_at_risk(patient, year, rules):
    start = max(day(year), patient.first + rules.entry_day - 1, patient.observed_from)
    followed = _breaks_off(patient, days(start, min(day(year, 12, 31), patient.end)), getattr(rules, "censor_at", ()))
    known_on = max(start - 1, patient.observed_from)
    if not followed or (modality := patient.state[known_on]) in GONE:
        return
    cohorts = ["all_esrd", *["dialysis"] * (modality in DIALYSIS)]
    cohorts += [modality] * (modality != "other_dialysis" and _settled(patient, start, known_on, rules))
    years_old = age(patient, day(year))
    cell = _cell(patient, year, years_old, rules)
    facility = ["unknown", *(name for on, name in patient.facilities if on <= start)][-1]
    transplant = min((graft.on for graft in patient.grafts if graft.on > known_on), default=NEVER)
    for cohort in cohorts:
        censored = transplant if cohort in ("dialysis", *DIALYSIS) else NEVER
        at_risk = [today for today in followed if today < censored]
        died = int(patient.died and patient.end in at_risk and patient.cause not in rules.censored_causes)
        found = [("death", len(at_risk), died)]
        last = min(censored - 1 - rules.days_before_transplant, rules.admissions_to)
        covered = {today for today in at_risk if rules.admissions_from <= today <= last}
        if _counts_for_admissions(patient, covered, start, modality, rules):
            found += _admissions(patient, covered)
        for event, time, events in found:
            yield cohort, event, cell, facility, patient.cause, time, events
        if cohort in ("dialysis", *DIALYSIS) and years_old < rules.transplant_under_age and not patient.graft[known_on]:
            time, events = sum(today <= transplant for today in followed), int(transplant in followed)
            yield cohort, "first_transplant", (*cell[:2], None, None, None), facility, None, time, events


def years_at_risk(patients, rules):
    """(cohort, event, cell, facility, cause of death, days, events) for each patient and year."""
    kept = [patient for patient in patients if not (patient.death and patient.cause in rules.excluded_causes)]
    return [row for patient in kept for year in rules.years for row in _year_at_risk(patient, year, rules) if row[5]]


def after_transplant(patients, rules):
    """(cohort, phase, year, days, deaths) for each patient's first transplant in the latest years."""
    years = [year for year in rules.years if day(year, 12, 31) + 3 * rules.year_days - 1 <= rules.followed_to]
    for patient in patients:
        graft = next(
            (each for each in patient.grafts if calendar(each.on).year in years[-rules.transplant_years :]), None
        )
        if not graft or (patient.death and patient.cause in rules.excluded_causes):
            continue
        for phase, first, last in (("year_1", 0, 1), ("years_2_3", 1, 3)):
            span = range(graft.on + first * rules.year_days, graft.on + last * rules.year_days)
            lived = [today for today in span if patient.observed_from <= today <= patient.end]
            lived = _breaks_off(patient, lived, getattr(rules, "censor_at", ()))
            died = int(patient.died and patient.end in lived and patient.cause not in rules.censored_causes)
            for cohort in ("transplant", *[f"{graft.donor}_donor"] * (graft.donor != "unknown")):
                yield cohort, phase, calendar(graft.on).year, len(lived), died


def survival_spans(patients, rules):
    """(patient, cohort, onset, start, the days at risk, event, competing outcome, its day)."""
    censor_at = getattr(rules, "censor_at", ())
    for patient in patients:
        graft = patient.grafts[0] if patient.grafts else None
        found = []
        for suffix, start in (("", patient.first + rules.entry_day - 1), ("_from_day_1", patient.first)):
            found.append((f"all_esrd{suffix}", patient.first, start, patient.end, patient.died))
            stop = graft.on - 1 if graft else patient.end
            found.append((f"dialysis{suffix}", patient.first, start, stop, patient.died and not graft))
        if graft and graft.donor != "unknown":
            cohort = f"{graft.donor}_donor"
            found.append((cohort, graft.on, graft.on, patient.end, patient.died))
            found.append(
                (f"{cohort}_graft", graft.on, graft.on, graft.failed or patient.end, graft.failed or patient.died)
            )
        for cohort, onset, start, stop, event in found:
            at_risk = _breaks_off(patient, days(max(start, patient.observed_from), stop), censor_at)
            if not at_risk or calendar(onset).year not in rules.years:
                continue
            event = int(bool(event) and stop in at_risk)
            outcome = ("death" if event else "censored", at_risk[-1]) if "dialysis" in cohort else (None, None)
            if "dialysis" in cohort and graft and stop in at_risk and patient.state[graft.on] not in censor_at:
                outcome = "transplant", graft.on
            yield patient, cohort, onset, start, at_risk, event, *outcome


def survival_times(patients, rules):
    """(patient, cohort, year, age, days, event)."""
    for patient, cohort, onset, start, at_risk, event, _, _ in survival_spans(patients, rules):
        yield patient.name, cohort, calendar(onset).year, age(patient, onset), at_risk[-1] - start + 1, event


def waits(patients, rules):
    """(cohort, days) of each first transplant."""
    for patient in patients:
        for graft in _first_graft_seen(patient):
            if graft.donor != "unknown" and calendar(graft.on).year in rules.years:
                yield f"{graft.donor}_donor", graft.on - patient.first


def _treatment(patient, year):
    last = day(year, 12, 31)
    if last < (patient.observed_from if patient.is_incident else patient.first):
        return "none"
    state = _state(patient, last)
    return "dialysis" if state in DIALYSIS else "graft" if state == "transplant" else "none"


def moves(patients, rules, most_years):
    """(year, origin, years on dialysis, destination) for each patient and whole year."""
    for patient in patients:
        for year in rules.years:
            if not patient.observed_from <= day(year, 12, 31) <= rules.followed_to:
                continue
            origin, destination, spent = _treatment(patient, year - 1), _treatment(patient, year), 0
            while _treatment(patient, year - 1 - spent) == "dialysis":
                spent += 1
            if not patient.is_incident and patient.observed_from >= day(year):
                origin = "none" if destination == "none" else "moved_in"
            if (origin, destination) != ("none", "none"):
                yield year, origin, min(spent, most_years), destination


def _phases(graft, today, rules):
    since = today - graft.on
    if since < rules.year_days:
        return "first_year", "first_month" if since < 30 else "rest_of_first_year"
    return "later_years", "later_after_failure" if graft.failed and today >= graft.failed else "later_with_graft"


def _periods(patient, opens, closes, rules):
    """(cohorts, days, graft) of the dialysis period and of the transplant period."""
    delay, seen, last = rules.payment_delay_days, patient.observed_from, min(patient.end, closes)
    graft = next((graft for graft in patient.grafts if (graft.failed or NEVER) >= max(opens, seen)), None)
    if graft:
        cohorts = ["all_esrd", "transplant", *[f"{graft.donor}_donor"] * (graft.donor != "unknown")]
        yield cohorts, days(max(graft.on if graft.on >= opens else opens + delay, seen), last), graft
        last = min(last, graft.on - 1)
    for first, until in patient.paid:
        start = max(max(opens, patient.first, first) + delay, seen)
        known_on = max(start - 1, seen)
        if start <= min(until, last):
            if patient.state[known_on] in DIALYSIS:
                modality = patient.state[known_on] if _settled(patient, start, known_on, rules) else "other_dialysis"
                yield ["all_esrd", "dialysis", modality], days(start, min(until, last)), None
            break


def payments(patients, rules, level=lambda patient, on: calendar(on).year):
    """Days by (cohort, phase, level of the day), and amounts by those and the type of claim."""
    closes = min(rules.claims_to, rules.followed_to)
    opens = max(day(calendar(closes).year - 4), rules.claims_from, day(rules.first_year))
    time, paid = Counter(), Counter()
    for patient in patients:
        seen = max(opens, patient.observed_from)
        since = seen if patient.observed_from > patient.first else opens
        if not any(since <= claim["service_date"] <= closes for claim in patient.claims):
            continue
        if any(first <= min(closes, patient.end) and last >= seen for first, last in patient.secondary):
            continue
        for cohorts, period, graft in _periods(patient, opens, closes, rules):
            for cohort in cohorts:
                phased = graft and cohort != "all_esrd"
                kinds = {on: (level(patient, on), _phases(graft, on, rules) if phased else ()) for on in period}
                for (own, phases), count in Counter(kinds.values()).items():
                    time.update({(cohort, phase, own): count for phase in (None, *phases)})
                for claim in (claim for claim in patient.claims if claim["service_date"] in period):
                    own, phases = kinds[claim["service_date"]]
                    paid.update({(cohort, phase, own, claim["type"]): claim["amount"] for phase in (None, *phases)})
    return time, paid
