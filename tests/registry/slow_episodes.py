"""What follows an episode's end, a transfer or short dialysis, by docs/histories.md, a day at a time.

Nothing of renalflow is used. A row has `on`, `modality`, `until` (None if it has no end), `reason` and `facility`.
"""

from collections import defaultdict

DIALYSIS = ("hemodialysis", "peritoneal", "other_dialysis")
TREATED = ("transplant", *DIALYSIS)
SAME_DAY = (*TREATED, "recovered", "lost", "transfer", "graft_failure", "transfer_out")


def is_within_a_graft(row, rows):
    outlasting = (each for each in rows if each.modality == "transplant" and each.until and row.until)
    return row.modality in DIALYSIS and any(each.on <= row.on and row.until < each.until for each in outlasting)


def _rank(row):
    return SAME_DAY.index(row.modality)


def _after(ended, running, cleared, following, today, patient, rules):
    """The day and modality that an end leads to, and the row that takes over, if any."""
    reason, was_graft = ended.reason, ended.modality == "transplant"
    if running and running.on > ended.on:
        is_new = was_graft and running.modality == "transplant" and reason in ("graft_failure", "transplant")
        return running.on, "graft_failure" if is_new else None, None
    if running:
        is_twin = running.on == ended.on and running.modality in TREATED
        if running.until or is_twin or (running.modality in DIALYSIS and cleared < running.on):
            return today, running.modality if running.modality in DIALYSIS else "transfer", running
    then = following and following.modality
    is_long = min(following.on if following else patient.end + 1, patient.end + 1) - today > rules.gap_days
    if reason in ("recovered", "lost", "transfer_out", "death"):
        return today, reason, None
    if (reason == "graft_failure" and ended.modality not in DIALYSIS) or (was_graft and reason == "transplant"):
        return today, "graft_failure", None
    if reason == "transplant" and then != "transplant":
        return today, "transplant", None
    if was_graft:
        return today, "graft_failure" if is_long or (then in DIALYSIS and following.on <= patient.end) else None, None
    return today, "silence" if is_long else None, None


def after_ends(rows, patient, rules):
    """By day: the modalities that the ends imply, with `silence` for an unexplained loss; and facilities resumed."""
    implied, resumed, cleared = defaultdict(set), {}, 0
    for today in range(min((row.on for row in rows), default=patient.end), patient.end + 1):
        ending = [row for row in rows if row.until == today - 1]
        leaves = any(row.on == today and row.modality == "transfer_out" for row in rows)
        is_met = False
        if any(row.on == today - 1 and row.modality in ("transplant", "transfer_out") for row in rows) or any(
            row.reason not in (None, "modality_change") for row in ending
        ):
            cleared = today - 1
        if ending:
            ended = min(ending, key=lambda row: (not row.reason, -row.on, _rank(row), row.reason or ""))
            unended = [row for row in rows if row.on <= today and (row.until or today) >= today]
            passed_over = [(ended.on, ended.modality)]
            running = min(
                (
                    row
                    for row in unended
                    if row.until
                    or (row.modality not in ("transfer", "transfer_out") and (row.on, row.modality) not in passed_over)
                ),
                key=lambda row: (-row.on, not row.until, _rank(row), row.facility or "unknown"),
                default=None,
            )
            arrivals = [row for row in rows if (row.on, row.modality, row.until) == (today - 1, "transfer", None)]
            later = arrivals + [row for row in rows if row.on >= today]
            following = min(later, key=lambda row: (row.on, _rank(row)), default=None)
            on, modality, taken_over = _after(ended, running, cleared, following, today, patient, rules)
            if modality == "transfer_out":
                is_met, leaves = bool(arrivals) and not leaves, True
            elif modality not in (None, "death"):
                implied[on].add(modality)
            if taken_over and taken_over.facility:
                resumed[today] = taken_over.facility
        if leaves and not is_met:
            soon = [row for row in rows if today <= row.on <= today + rules.gap_days]
            dies = patient.death and patient.death < today + rules.gap_days
            if not dies and all(row.modality in ("transfer_out", "lost") for row in soon):
                implied[today].add("lost")
    return implied, resumed


def pass_over_short_dialysis(treatment, accepted, silent_ends, failures, rules):
    """Make the days of temporary dialysis in `treatment` days with the graft."""
    works, waiting = False, []
    for today in sorted({*treatment, *accepted, *failures}):
        modality = "transplant" if today in accepted else treatment.get(today)
        works = works and today not in failures
        if modality in DIALYSIS:
            waiting.append(today)
        elif modality not in (None, "transfer"):
            is_back = today not in accepted and (modality != "lost" or today in silent_ends)
            if waiting and works and is_back and today - waiting[0] <= rules.temporary_dialysis_days:
                treatment |= dict.fromkeys([*waiting, today], "transplant")
            elif waiting or modality == "recovered":
                works = False
            waiting = []
            if modality == "transplant":
                works = today not in failures
