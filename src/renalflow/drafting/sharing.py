"""One file that is both the table of patients and that of treatments: episodes, each with the patient's details."""

from dataclasses import replace

from renalflow.drafting.fitting import Fit


def _has_episodes(treatments: Fit) -> bool:
    """Its rows end, or a patient has several with different dates."""
    at = [treatments.sample.headers.index(treatments.columns[name][0]) for name in ("patient_id", "start_date")]
    starts = {(row[at[0]], row[at[1]]) for row in treatments.sample.rows if len(row) > max(at)}
    return "end_date" in treatments.present or len(starts) > len({patient for patient, _ in starts})


def _beside(patients: Fit, treatments: Fit) -> Fit:
    """The patients' side of the file, which leaves to the treatments what changes from row to row."""
    theirs = [found[0] for name, found in treatments.columns.items() if name != "patient_id"]
    own = {
        name: found
        for name, found in patients.columns.items()
        if not set(found) & set(theirs) or (name == "donor" and "transplant_date" in patients.present)
    }
    kept = [header for found in own.values() for header in found]
    return replace(patients, columns=own, elsewhere=[header for header in theirs if header not in kept])


def share(tables: dict[str, list[list[Fit]]]) -> None:
    """Where only one of the two tables has a file, see whether that file gives the other too.

    `tables` has, for each file of each table, its fits with the chosen one first.
    """
    given = [table for table in ("patients", "treatments") if table in tables]
    if len(given) != 1:
        return
    files = [{fit.table.name: fit for fit in fits if not fit.missing} for fits in tables[given[0]]]
    if not all({"patients", "treatments"} <= set(fits) for fits in files):
        return
    if given == ["treatments"] or any(_has_episodes(fits["treatments"]) for fits in files):
        tables["patients"] = [[_beside(fits["patients"], fits["treatments"])] for fits in files]
        tables["treatments"] = [[replace(fits["treatments"], elsewhere=fits["treatments"].further)] for fits in files]
