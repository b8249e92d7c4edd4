"""One simulated registry, written as registries and renal units keep theirs. Each layout gives its input tables."""

from datetime import date, timedelta

from renalflow.rows import grouped

_OWN = ("patient_id", "birth_date", "sex", "race", "primary_disease", "region", "death_cause", "last_seen_date")
_WORDS = {"hemodialysis": "HD", "peritoneal": "PD", "transplant": "Transplant"}


def _day_before(day):
    return str(date.fromisoformat(day) - timedelta(1))


def _by_patient(rows):
    return {patient: own for (patient,), own in grouped(rows, ["patient_id"]).items()}


def ours(patients, treatments, transplants):
    return {"patients": patients, "treatments": treatments, "transplants": transplants}


def episodes(patients, treatments, transplants):
    """Each episode has its last day and why it ended. A recovery is only such a reason, and a graft is an episode."""
    rows, changes = [], _by_patient(treatments)
    for patient in patients:
        own = changes[patient["patient_id"]]
        for row, following in zip(own, [*own[1:], None], strict=True):
            if row["modality"] == "recovered":
                continue
            end, reason = patient["death_date"], "Died" if patient["death_date"] else ""
            if following:
                end = _day_before(following["start_date"])
                usual = "Graft failure" if row["modality"] == "transplant" else "Modality change"
                reason = {"recovered": "Recovered", "transplant": "Transplanted"}.get(following["modality"], usual)
            rows.append(row | {"modality": _WORDS[row["modality"]], "end_date": end, "end_reason": reason})
    return {
        "patients": patients,
        "treatments": rows,
        "transplants": [
            {name: row[name] for name in ("patient_id", "transplant_date", "donor")} for row in transplants
        ],
    }


def timeline(patients, treatments, transplants):
    """One row for each event: a start, a move to another unit, a transplant with its donor, its failure, a death."""
    donors = {(row["patient_id"], row["transplant_date"]): row["donor"] for row in transplants}
    rows, changes = [], _by_patient(treatments)
    for patient in patients:
        before = None
        for row in changes[patient["patient_id"]]:
            event = row["modality"]
            if before == "transplant":
                rows.append(row | {"modality": "graft failure", "facility": ""})
            if event == "transplant":
                event = f"{donors[row['patient_id'], row['start_date']]} donor"
            rows.append(row | {"modality": "transfer" if event == before else event})
            before = row["modality"]
        if patient["death_date"]:
            rows.append({"patient_id": patient["patient_id"], "start_date": patient["death_date"], "modality": "death"})
    return {"patients": [{name: row[name] for name in _OWN} for row in patients], "treatments": rows}


def fits_one_row(treatments):
    """The patients whose history is one modality, or one transplant with or without dialysis before it."""
    return {
        patient
        for patient, own in _by_patient(treatments).items()
        if len(own) == 1 or (len(own) == 2 and own[1]["modality"] == "transplant")
    }


def flat(patients, treatments, transplants):
    changes, grafts, rows = _by_patient(treatments), _by_patient(transplants), []
    for patient in patients:
        first, graft = changes[patient["patient_id"]][0], grafts.get(patient["patient_id"], [{}])[0]
        added = {name: graft.get(name, "") for name in ("transplant_date", "donor", "failure_date")}
        rows.append(patient | {"modality": _WORDS[first["modality"]], "facility": first["facility"]} | added)
    return {"patients": rows}
