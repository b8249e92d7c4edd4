"""The patients starting a treatment, by age, where `cohorts` does not give them."""

import math
from collections.abc import Sequence

from renalflow.analyses.banding import band_of, bands_in, merge, widen
from renalflow.analyses.strata import label_columns, matching
from renalflow.methods.ages import gaps
from renalflow.names import UNKNOWN, column_name
from renalflow.problems import InputError, caution, listed, number_of, suggest
from renalflow.rows import Record, Rows, grouped, total
from renalflow.study.economics import Economics


def pick(kind: str, treatment: str, named: str | None, choices: Sequence[str], alone: bool) -> str:
    """The cohort or measure for a treatment: as set, or of its name, or the only one if no other treatment wants it."""
    if found := matching(named or treatment, choices):
        return found
    if len(choices) == 1 and alone and not named:
        return choices[0]
    key = f"economics.treatments.{treatment}.{kind}"
    raise InputError(
        f'there is no {kind} "{named or treatment}". Name the one for {treatment} here.'
        f" {suggest(named or treatment, choices)}",
        key,
    )


def _treatment_column(rows: Rows) -> str | None:
    return next((name for name in rows.columns if column_name(name) == "treatment"), None)


def of_treatment(rows: Rows, kind: str, treatment: str, named: str | None, alone: bool) -> tuple[str, Rows]:
    """The treatment's cohort or measure, and its rows. A column `treatment` among the strata narrows them."""
    column = _treatment_column(rows)
    level = matching(treatment, rows.distinct(column)) if column else None
    if column and level:
        rows = rows.where(**{column: level})
    choice = pick(kind, treatment, named, rows.distinct(kind), alone or bool(level))
    rows = rows.where(**{kind: choice})
    if column and not level and kind == "measure" and not named:
        raise InputError(
            f'counts has no treatment "{treatment}". {suggest(treatment, rows.distinct(column))}',
            f"economics.treatments.{treatment}",
        )
    return choice, rows


def pooled_curves(rows: Rows) -> Rows:
    """One cohort's rows that are for all patients, or by age alone."""
    for name in label_columns(rows.name, rows.columns):
        if name != "age" and len({row[name] for row in rows}) > 1:
            rows = rows.where(**{name: None})
    return rows


def year_of(rows: Rows, settings: Economics) -> int | None:
    years = rows.distinct("year")
    if settings.year and years and settings.year not in years:
        raise InputError(
            f"{rows.name.removeprefix('inputs.')} has no year {settings.year}. Its years are {listed(years)}.",
            "economics.year",
        )
    return (settings.year or years[-1]) if years else None


def find_patients(
    treatment: str, counts: Rows, summaries: Rows, settings: Economics, alone: bool
) -> tuple[list[Record], Record]:
    """Rows of `age` and `patients`, and the columns of `cohorts` that say where they are from."""
    own, source = (
        settings.treatment(treatment),
        settings.patients_from or ("counts" if counts.records else "survival"),
    )
    if not (counts if source == "counts" else summaries).records:
        raise InputError(
            f"nothing gives the patients of {treatment}. Give them in the table cohorts, "
            "or add the table counts, or a survival section by age.",
            f"economics.treatments.{treatment}",
        )
    if source == "counts":
        measure, rows = of_treatment(counts, "measure", treatment, own.measure, alone)
        year = year_of(rows, settings)
        origin = {"patients_from": "counts", "measure": measure, "counted_in": year}
        return [{"age": row["age"], "patients": row["cases"]} for row in rows.where(year=year)], origin
    cohort, rows = of_treatment(summaries, "cohort", treatment, own.cohort, alone)
    by_age = [{"age": row["age"], "patients": row["patients"]} for row in pooled_curves(rows) if row.get("age")]
    if not by_age:
        raise InputError(f"the patients of {treatment} are needed by age alone. Add [age] here.", "survival.by")
    return by_age, {"patients_from": "survival", "cohort": cohort}


def by_band(patients: list[Record], settings: Economics) -> list[Record]:
    bands = bands_in(row["age"] for row in patients)
    band = (
        widen(bands, settings.ages, "economics.ages")
        if settings.ages
        else merge({"counts": bands}, "Set economics.ages.")
    )
    groups = grouped(({"age": band[row["age"]], "patients": row["patients"]} for row in patients), ["age"])
    return [{"age": age, "patients": total(row["patients"] for row in same)} for (age,), same in groups.items()]


def within(age: str, patients: list[Record]) -> float:
    """The patients in one band of `cohorts`; NaN if their own bands do not add up to it."""
    inside = [row for row in patients if row["age"] != UNKNOWN and band_of(age).holds(band_of(row["age"]))]
    return (
        math.nan
        if gaps(band_of(age), bands_in(row["age"] for row in inside))
        else total(row["patients"] for row in inside)
    )


def without_unknown_ages(treatment: str, rows: list[Record]) -> list[Record]:
    unknown = [row for row in rows if row["age"] == UNKNOWN and row.get("onset_age") is None]
    if unknown:
        patients = total(row["patients"] or 0 for row in unknown)
        caution(f"DALYs and costs of {treatment} leave out {number_of(patients, 'patient')} of unknown age.")
    return [row for row in rows if row not in unknown]
