"""Each group's duration and curve from its cohort's pooled model."""

from collections.abc import Iterator

import numpy as np

from renalflow.analyses.limits import limits_of, no_errors, percentiles, sampled_errors
from renalflow.analyses.survival.pooled import POOLED, Model, having, starting_at
from renalflow.methods.base import Floats, floats
from renalflow.methods.excess import Patients
from renalflow.methods.excess_curves import area_until, areas, at_times
from renalflow.problems import number_of
from renalflow.rows import Record, notes, spread
from renalflow.study.survival.duration import Duration

_SHOWN_TIMES = floats([0, 0.25, 0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12.5, *range(15, 125, 5)])
_NEARLY_NOBODY = 0.005
_USELESS = 10


def patients_of(model: Model, labels: Record, settings: Duration) -> Patients:
    """The group's patients of known age. `labels` are its strata."""
    patients = having(model.patients, labels)
    if settings.onset_age is not None and labels.get("age") is None and patients.count.any():
        return starting_at(patients, settings.onset_age)
    return patients


def years_of(model: Model, patients: Patients) -> float:
    return float(areas(model.hazards(patients, no_errors)[1][0, :, :1]).sum())


def curve_rows(labels: Record, hazard: Floats, general: Floats | None, confidence: float) -> Iterator[Record]:
    """Rows of duration_curves, until nearly nobody is left. Hazards are by (edge, draw), the estimate first."""
    alive = np.exp(-at_times(hazard, _SHOWN_TIMES[:, None]))
    columns = {"time": _SHOWN_TIMES, "survival": alive[:, 0]}
    if alive.shape[1] > 1:
        columns["lower"], columns["upper"] = percentiles(alive[:, 1:], confidence)
    if general is not None:
        columns["general_survival"] = np.exp(-at_times(general, _SHOWN_TIMES[:, None]))[:, 0]
    shown = int((columns.get("general_survival", alive[:, 0]) >= _NEARLY_NOBODY).sum()) + 1
    yield from spread(labels, **{name: values[:shown].tolist() for name, values in columns.items()})


def pooled_duration(
    model: Model, labels: Record, summary: Record, settings: Duration, confidence: float
) -> tuple[Record, list[Record]]:
    """The group's figures for `durations`, and its rows of duration_curves."""
    row: Record = {"basis": POOLED, "method": "penalised_likelihood"}
    patients = patients_of(model, labels, settings)
    if not patients.count.any():
        return row | {"note": "the age at onset is unknown"}, []
    row |= {"onset_age": patients.mean_age, "recipients_cohort": model.recipients and model.recipients.cohort}
    hazard, general = model.hazards(patients, sampled_errors)[1][0], model.general_hazard(patients)
    years = areas(hazard).sum(axis=0)
    ageless = summary["patients"] - having(model.patients, labels).count.sum()
    row |= {
        "years": years[0],
        **limits_of(years[1:], confidence),
        "general_years": areas(general).sum(),
        "share_beyond_data": max(1 - area_until(hazard[:, :1], summary["observed_to"])[0] / years[0], 0),
        "note": notes(ageless and f"leaves out {number_of(ageless, 'patient')} of unknown age"),
    }
    if row["upper"] > _USELESS * row["lower"]:
        del row["years"], row["share_beyond_data"]
        return row | {"note": notes(row["note"], "the limits are over ten times apart, so there is no figure")}, []
    return row, list(curve_rows({"cohort": model.cohort, **labels}, hazard, general, confidence))
