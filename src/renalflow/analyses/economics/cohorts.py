"""Each treatment's patients by age: what `cohorts` gives, completed from the earlier steps."""

import math
from collections.abc import Iterator

from renalflow.analyses.banding import middles
from renalflow.analyses.economics.cohort_durations import REGISTRY_COHORTS, Durations
from renalflow.analyses.economics.cohort_patients import by_band, find_patients, within, without_unknown_ages
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import matching, respelled
from renalflow.analyses.survival.pooled import POOLED
from renalflow.problems import InputError, caution, number_of, place, suggest
from renalflow.rows import Record, Rows, notes, number
from renalflow.study.economics import Economics

GIVEN = ("patients", "onset_age", "duration", "life_at_onset", "life_at_exit")
_OLDEST_IF_OPEN = 120


def treatment_names(given: Rows, counts: Rows, settings: Economics) -> list[str]:
    """Those named, or else those that a registry's own counts have."""
    names = [
        *settings.treatments,
        *(name for name in given.distinct("treatment") if not matching(name, settings.treatments)),
    ]
    if not names and counts.name == "counts":
        names = [name for name in REGISTRY_COHORTS if name in counts.distinct("measure")]
    if not names:
        raise InputError(
            "there are no treatments. Name them here, or add the input table cohorts.", "economics.treatments"
        )
    return names


def _from_file(row: Record) -> Record:
    values = {name: row[name] for name in GIVEN if row.get(name) is not None}
    return {
        "age": row["age"],
        **values,
        **{f"{name}_from": "cohorts" for name in values},
        "place": place(row),
    }


def oldest_age(general: LifeTables) -> float:
    return min(general.table().end, max(_OLDEST_IF_OPEN, general.table().ages[-1])) if general else math.inf


def _with_life(row: Record, general: LifeTables) -> Record:
    """Add the age at exit and the two life expectancies. Nobody outlives the life table."""
    oldest = oldest_age(general)
    if row["onset_age"] + row["duration"] > oldest:
        cut = f"the duration of {row['duration']:.4g} years is capped at age {oldest:g}, where the life table ends"
        row = row | {
            "duration": max(oldest - row["onset_age"], 0),
            "duration_from": "capped",
            "note": notes(row.get("note"), cut),
        }
    row = row | {"exit_age": row["onset_age"] + row["duration"]}
    for name, age in (("life_at_onset", "onset_age"), ("life_at_exit", "exit_age")):
        if name in row:
            continue
        if not general:
            where = (
                f"{row['place']}, {name}: there is no value"
                if "place" in row
                else "DALYs need the general population's life expectancy"
            )
            raise InputError(f"{where}. Add the input table life_table, or give {name} in the table cohorts.")
        row |= {name: float(general.table().expectancy(row[age])), f"{name}_from": "life_table"}
        if math.isnan(row[name]) and not math.isnan(row[age]):
            row["note"] = notes(row.get("note"), f"the life table starts after age {row[age]:.4g}")
    return {name: value for name, value in row.items() if name != "place"}


def assemble(
    given: Rows, names: list[str], counts: Rows, summaries: Rows, sources: Durations, settings: Economics
) -> Iterator[Record]:
    given = respelled(given, "treatment", names)
    tables = {name: [_from_file(row) for row in given.where(treatment=name)] for name in names}

    def lacking(column: str) -> list[str]:
        return [name for name, rows in tables.items() if not rows or any(column not in row for row in rows)]

    need_patients, need_duration = lacking("patients"), lacking("duration")
    for name, rows in tables.items():
        if not rows and given.records and not (counts.records or summaries.records):
            raise InputError(
                f'the table cohorts has no treatment "{name}". {suggest(name, given.distinct("treatment"))}',
                f"economics.treatments.{name}",
            )
        if name in need_patients and (not rows or counts.records or summaries.records):
            patients, origin = find_patients(name, counts, summaries, settings, len(names) == 1)
            rows = [
                row if "patients" in row else row | origin | {"patients": within(row["age"], patients)} for row in rows
            ]
            rows = rows or [row | origin for row in by_band(patients, settings)]
        rows = without_unknown_ages(name, [{"patients": math.nan} | row for row in rows])
        middle = middles(row["age"] for row in rows)
        complete = sources.completing(name, settings, len(need_duration) == 1) if name in need_duration else None
        for row in rows:
            if "onset_age" not in row:
                row |= {"onset_age": middle[row["age"]], "onset_age_from": "midpoint"}
            if complete and "duration" not in row:
                row = complete(row)
            if math.isnan(row["onset_age"]):
                raise InputError(
                    f"{name} has only the open age band {row['age']}, which has no midpoint. Give its onset_age in the"
                    " table cohorts."
                )
            row["note"] = notes(
                math.isnan(number(row["patients"])) and "the number of patients is missing", row.get("note")
            )
            yield {"treatment": name} | _with_life(row, sources.general)


def warn_of_gaps(rows: list[Record]) -> None:
    if capped := [row for row in rows if row["duration_from"] == "capped"]:
        caution(
            f"The duration is capped at the life table's end in {number_of(len(capped), 'age band')}; see cohorts.note."
        )
    # The pooled model cannot outlive the life table, though one sex can outlive the mean of both.
    unbounded = [row for row in rows if row["patients"] != 0 and row["duration_from"] != POOLED]
    if outliving := [row for row in unbounded if row["duration"] > row["life_at_onset"]]:
        first = outliving[0]
        caution(
            f"The duration is longer than the general life expectancy in {number_of(len(outliving), 'age band')}"
            f" ({first['treatment']}, {first['age']}: {first['duration']:.3g} years against"
            f" {first['life_at_onset']:.3g}), so DALYs averted and costs may be too high. Use durations by age, or"
            " duration.ageing: multiply."
        )
    if gaps := [row for row in rows if row["patients"] != 0 and any(math.isnan(row[name]) for name in GIVEN)]:
        first = gaps[0]
        caution(
            f"A figure is missing for {number_of(len(gaps), 'age band')}, so that treatment has no total"
            f" ({first['treatment']}, {first['age']}: {first['note']}). Use wider bands, or give it in the table"
            " cohorts."
        )
