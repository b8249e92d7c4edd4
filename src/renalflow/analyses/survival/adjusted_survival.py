"""Directly adjusted survival: a mean of Kaplan-Meier estimates in cells, weighted by a standard (USRDS 1998)."""

import math
from dataclasses import dataclass

import numpy as np

from renalflow import sql
from renalflow.analyses.strata import matching
from renalflow.analyses.survival.spells import AT_ONSET
from renalflow.analyses.survival.times import Times
from renalflow.methods.kaplan_meier import Sample, kaplan_meier, snap
from renalflow.methods.proportions import log_log_limits
from renalflow.problems import InputError, number_of
from renalflow.rows import Key, Record, grouped, key_of, notes, total
from renalflow.study.survival.curves import Survival

_CARRIED = "carried forward from the longest follow-up"


@dataclass(frozen=True)
class Standard:
    """A cohort's standard: its patients of `years`, or all of them, counted in each cell of all the factors."""

    years: list[int] | None
    cells: list[Record]
    note: str

    def counts(self, factors: list[str]) -> dict[Key, int]:
        return {key: sum(cell["-n"] for cell in cells) for key, cells in grouped(self.cells, factors).items()}


def _standards(times: Times, settings: Survival) -> dict[str, Standard]:
    strata = times.strata(settings.adjust, "survival.adjust", settings.ages)
    for name in (name for name, value in strata.items() if name not in AT_ONSET and times.varies(value)):
        raise InputError(
            f"{name} changes during some patients' follow-up, so they have no one place in the standard. Adjust for a"
            " column with its value at onset, or put it in survival.cox.",
            "survival.adjust",
        )
    exact_ages = "age" in strata and sql.count(times.connection, f"{times.rows} WHERE {times.age} IS NOT NULL")
    if exact_ages and not settings.ages:
        raise InputError("adjusting for age needs bands. Set survival.ages, as in [0, 20, 45, 65].", "survival.adjust")
    if settings.standard_years and "year" not in times.columns:
        raise InputError("the survival times have no column year. Add it, or remove this.", "survival.standard_years")
    year = "year" if "year" in times.columns else "NULL"
    first_rows = f"(FROM {times.rows} QUALIFY {times.once_each([])})" if times.intervals else times.rows
    query = f"SELECT {', '.join(strata.values())}, {year}, count(*) FROM {first_rows} GROUP BY ALL"
    tallies = [
        dict(zip([*strata, "-year", "-n"], row, strict=True)) for row in times.connection.execute(query).fetchall()
    ]
    standards = {}
    for (cohort,), cells in grouped(tallies, ["cohort"]).items():
        present = {cell["-year"] for cell in cells} - {None}
        before = [max(present) - back for back in ((2, 1) if "donor" in cohort.lower() else (1,))] if present else []
        years = sorted(set(settings.standard_years or before))
        if not settings.standard_years and not present & set(years):
            remark = years and f"the cohort has no patients of {_shown(years)}, so all its patients are the standard"
            standards[cohort] = Standard(None, cells, notes(remark))
            continue
        absent, undated = sorted(set(years) - present), sum(cell["-n"] for cell in cells if cell["-year"] is None)
        remark = notes(
            absent and f"the standard has no patients of {_shown(absent)}",
            undated and f"the standard leaves out {number_of(undated, 'patient')} with no year",
        )
        standards[cohort] = Standard(years, [cell for cell in cells if cell["-year"] in years], remark)
    return standards


def _shown(years: list[int] | None) -> str:
    return ", ".join(map(str, years)) if years else "all"


def _cell(sample: Sample | None, settings: Survival) -> list[Record]:
    """A cell's estimate at each time, or why it has none."""
    if sample is None:
        return [{"patients": 0, "estimated": False, "note": "the group has nobody in this cell"}] * len(settings.times)
    sample = sample.after(settings.start_years)
    curve, patients, first_entry = kaplan_meier(sample), sample.subjects, sample.entry.min()
    recorded = snap(settings.times, np.append(curve.time, sample.entry))
    steps = curve.step_at(recorded) + 1
    rows = []
    for time, survival, se in zip(
        recorded, np.append(1.0, curve.survival)[steps], np.append(0.0, curve.se)[steps], strict=True
    ):
        beyond = time > curve.time[-1] and survival > 0
        if first_entry > 0 and time <= first_entry:
            row: Record = {"note": "nobody has entered yet"}
        elif beyond and not settings.carry_forward:
            row = {"note": "past the longest follow-up"}
        else:
            remark = notes(
                beyond and _CARRIED, first_entry > 0 and f"nobody is observed before {first_entry:.3g} years"
            )
            row = {"survival": survival, "se": se, "note": remark}
        rows.append(row | {"patients": patients, "estimated": "survival" in row})
    return rows


def _weighted(cells: list[Record], settings: Survival, confidence: float) -> Record:
    """One group's figure at one time."""
    row: Record = {"patients": sum(cell["patients"] for cell in cells)}
    if not (standard := sum(cell["standard_patients"] for cell in cells)):
        return row | {"note": ""}
    used = [cell for cell in cells if cell["estimated"] and cell["standard_patients"]]
    covered = sum(cell["standard_patients"] for cell in used)
    missing, row["standard_covered"] = (standard - covered) / standard, covered / standard
    gap = f"cells that are empty or not followed at this time hold {100 * missing:.3g}% of the standard"
    if missing and missing >= settings.max_missing_standard:
        return row | {"note": gap}
    survival = total(cell["standard_patients"] * cell["survival"] for cell in used) / covered
    se = math.sqrt(total((cell["standard_patients"] * cell["se"]) ** 2 for cell in used)) / covered
    lower, upper = map(float, log_log_limits(survival, se, confidence) if se else (np.nan, np.nan))
    carried = sum(cell["standard_patients"] for cell in used if _CARRIED in cell["note"]) / standard
    unweighted = sum(cell["patients"] for cell in cells if not cell["standard_patients"])
    remark = notes(
        missing and f"{gap}, so the other weights are rescaled",
        carried and f"cells that hold {100 * carried:.3g}% of the standard are {_CARRIED}",
        unweighted and "some patients are in cells that the standard lacks, and carry no weight",
        not se and "limits are undefined where every cell's curve is 0 or 1",
    )
    return row | {"survival": survival, "se": se, "lower": lower, "upper": upper, "note": remark}


def adjusted_survival(times: Times, settings: Survival, confidence: float) -> tuple[list[Record], list[Record]]:
    """The adjusted figures, and the cells that they are made of."""
    standards = _standards(times, settings)
    adjusted, all_cells = [], []
    for by in settings.groupings:
        factors = [name for name in settings.adjust if not matching(name, by)]
        weights = {cohort: standard.counts(factors) for cohort, standard in standards.items()}
        samples: dict[Key, dict[Key, Sample]] = {}
        for group in times.groups(times.strata([*by, *factors], "survival.by", settings.ages)):
            samples.setdefault(key_of(group.labels, ["cohort", *by]), {})[key_of(group.labels, factors)] = group.sample
        for key, own in samples.items():
            labels = dict(zip(["cohort", *by], key, strict=True)) | {"grouped_by": ", ".join(by)}
            standard, counts = standards[key[0]], weights[key[0]]
            size, cells = sum(counts.values()), []
            for cell in counts | own:
                count = counts.get(cell, 0)
                shared = labels | dict(zip(factors, cell, strict=True))
                shared |= {"standard_patients": count, "standard_weight": count / size if size else None}
                estimates = zip(settings.times, _cell(own.get(cell), settings), strict=True)
                cells += [shared | {"time": time} | estimate for time, estimate in estimates]
            all_cells += cells
            labels |= {"adjusted_for": ", ".join(factors), "standard_years": _shown(standard.years)}
            for (time,), at_time in grouped(cells, ["time"]).items():
                row = labels | {"time": time} | _weighted(at_time, settings, confidence)
                remark = notes(row["note"], standard.note, not factors and "no factor is left to adjust for")
                adjusted.append(row | {"note": remark})
    return adjusted, all_cells
