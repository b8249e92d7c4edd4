"""Each cohort's pooled model: fitting it, its tables, and its curves for any of its patients."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from renalflow.analyses.banding import band_of
from renalflow.analyses.options import Case, Errors
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import label_columns, matching
from renalflow.analyses.survival.split_follow_up import FAILURE, GRAFT, FollowUp
from renalflow.methods.base import Floats, floats
from renalflow.methods.excess import Excess, Patients, fit_excess
from renalflow.methods.excess_curves import Curves, curves, general_hazard, square_root, steps_until
from renalflow.methods.excess_terms import WIDTHS
from renalflow.names import UNKNOWN
from renalflow.problems import caution
from renalflow.rows import Record, Rows, grouped, spread

POOLED = "pooled"

_NEAR_YEARS = 5
_CLEARLY_FEWER = 2.0
"""Standard errors by which deaths fall short of those expected."""


def general_hazards(general: LifeTables, patients: Patients, closed: bool = True) -> Floats:
    """By (kind of patient, step), each from the life table of their sex."""
    column = matching("sex", patients.labels)
    sexes = patients.labels[column] if column else np.full(len(patients.age), UNKNOWN)
    hazards = np.empty((len(sexes), len(WIDTHS)))
    for sex in np.unique(sexes):
        ages, at = np.unique(patients.age[sexes == sex], return_inverse=True)
        mixed = sum(weight * general_hazard(table, ages, closed) for weight, table in general.mixture(str(sex)))
        hazards[sexes == sex] = floats(mixed)[at]
    return hazards


def having(patients: Patients, labels: Record) -> Patients:
    """Those with these labels. None means all."""
    chosen = np.ones(len(patients.age), bool)
    for name, level in labels.items():
        if level is not None:
            chosen &= patients.labels[name] == str(level)
    return patients.rows(chosen)


def in_band(patients: Patients, age: str) -> Patients:
    if age == UNKNOWN:
        return patients.rows(np.zeros(len(patients.age), bool))
    return patients.rows((band_of(age).start <= patients.age) & (patients.age < band_of(age).stop))


def starting_at(patients: Patients, onset_age: float, band: str | None = None) -> Patients:
    """Patients whose mean age is this: those of the band, with their spread; or else those of about that age."""
    if band and (own := in_band(patients, band)).count.any():
        return own.aged(np.maximum(np.round(own.age + onset_age - own.mean_age, 9), 0))
    near = np.abs(patients.age - onset_age) <= _NEAR_YEARS
    return (patients.rows(near) if near.any() else patients).aged(onset_age)


def of_its_treatment(patients: Patients, treatment: str) -> Patients:
    """A stratum `treatment` narrows a cohort to the treatment's own patients."""
    column = matching("treatment", patients.labels)
    level = matching(treatment, np.unique(patients.labels[column]).tolist()) if column else None
    return having(patients, {column: level}) if column and level else patients


@dataclass(frozen=True)
class Model:
    """`parts` are by kind of event. `recipients` is the model of the patients whose grafts this cohort follows."""

    cohort: str
    parts: Mapping[str, Excess]
    patients: Patients
    general: LifeTables
    recipients: "Model | None" = None

    @cached_property
    def _roots(self) -> dict[str, Floats]:
        return {event: square_root(part.covariance) for event, part in self.parts.items()}

    def only(self, event: str) -> "Model":
        return replace(self, parts={event: self.parts[event]}, recipients=None)

    def _general(self, patients: Patients) -> Floats:
        """A graft's failure has no counterpart in the general population."""
        hazards = general_hazards(self.general, patients)
        return 0 * hazards if list(self.parts) == [FAILURE] else hazards

    def hazards(
        self, patients: Patients, errors: Errors, together: bool = True, until: float = math.inf
    ) -> tuple[Curves, Floats]:
        """The curves, and their cumulative hazards by (band, edge, draw), the first draw being the estimate.

        A graft's survival is never above its patient's.
        """
        found = curves(list(self.parts.values()), patients, self._general, steps_until(until))
        found = found.together() if together else found
        shifts = [root @ errors(f"{POOLED} {self.cohort} {event}", len(root)) for event, root in self._roots.items()]
        drawn = found.drawn(np.pad(np.concatenate(shifts), ((0, 0), (1, 0))))
        if self.recipients:
            drawn = np.maximum(drawn, self.recipients.hazards(patients, errors, together, until)[1])
        return found, drawn

    def general_hazard(self, patients: Patients) -> Floats:
        """The cumulative hazard, by (edge, 1), of people of the same ages and sexes in the general population."""
        sex = matching("sex", patients.labels)
        return curves([], patients.tallied([sex] if sex else []), self._general).together().hazard.T


def linked(models: Iterable[Model]) -> dict[str, Model]:
    """By cohort, each cohort of grafts knowing its recipients'."""
    found = {model.cohort: model for model in models}
    return {
        name: replace(model, recipients=found.get(name.removesuffix(GRAFT))) if name.endswith(GRAFT) else model
        for name, model in found.items()
    }


def _without_age(patients: Patients) -> Patients:
    """Age is in the model as a number, so its bands get no terms."""
    return replace(patients, labels={name: own for name, own in patients.labels.items() if name != "age"})


def _background(follow_up: FollowUp, general: LifeTables) -> Floats:
    return general_hazards(general, follow_up.patients, closed=False)[:, : follow_up.years.shape[1]]


def fit_models(follow_ups: Iterable[FollowUp], general: LifeTables) -> Iterator[Model]:
    """A cohort with no events has no model."""
    for each in follow_ups:
        if any(events[each.years > 0].any() for events in each.events.values()):
            patients, hazards = _without_age(each.patients), _background(each, general)
            parts = {
                kind: fit_excess(patients, events, each.years, 0 * hazards if kind == FAILURE else hazards)
                for kind, events in each.events.items()
            }
            yield Model(each.cohort, parts, each.patients, general)


def warn_if_healthier(follow_up: FollowUp, general: LifeTables) -> None:
    expected = float((_background(follow_up, general) * follow_up.years).sum())
    observed = sum(events.sum() for events in follow_up.events.values())
    if observed < expected - _CLEARLY_FEWER * np.sqrt(expected):
        caution(
            f"The cohort {follow_up.cohort} has clearly fewer events than the life table expects deaths. The pooled"
            " model never falls below the life table, so its durations may be too short. Check that the life table is"
            " of the patients' country and years, and survival.time_unit."
        )


def term_rows(model: Model) -> Iterator[Record]:
    for event, part in model.parts.items():
        yield from spread(
            {"cohort": model.cohort, "event": event},
            position=range(1, len(part.terms) + 1),
            family=(term.family for term in part.terms),
            term=(term.name for term in part.terms),
            estimate=part.coefficients,
            se=np.sqrt(np.diag(part.covariance)),
        )


def covariance_rows(model: Model) -> Iterator[Record]:
    for event, part in model.parts.items():
        one, other = np.triu_indices(len(part.terms))
        labels = {"cohort": model.cohort, "event": event}
        yield from spread(
            labels,
            position=(one + 1).tolist(),
            other=(other + 1).tolist(),
            covariance=part.covariance[one, other].tolist(),
        )


def stored_patients(rows: Rows, cohort: str) -> Patients:
    """From the table duration_patients."""
    own = rows.where(cohort=cohort)
    strata = label_columns(rows.name, rows.columns) if own.records else []
    return Patients(
        floats([row["patients"] for row in own]),
        floats([row["onset_age"] for row in own]),
        {name: np.array([str(row[name]) for row in own]) for name in strata},
    )


class Models:
    """The stored models, each read when it is first asked for."""

    def __init__(self, read: Callable[[str], Rows], general: LifeTables) -> None:
        self._read, self._general = read, general
        self._models: dict[str, Model] = {}
        self.cohorts: list[str] = read("duration_terms").distinct("cohort")

    @classmethod
    def of(cls, case: Case) -> "Models":
        return cls(case.read, LifeTables(case.read("life_expectancy"), case.study.general_population))

    def __contains__(self, cohort: object) -> bool:
        return cohort in self.cohorts

    def patients(self, cohort: str) -> Patients:
        """Those of known age, whether or not the cohort has a model."""
        return stored_patients(self._read("duration_patients"), cohort)

    def __getitem__(self, cohort: str) -> Model:
        if cohort not in self._models:
            patients, parts = self.patients(cohort), {}
            pairs = grouped(self._read("duration_covariance").where(cohort=cohort), ["event"])
            for (event,), terms in grouped(self._read("duration_terms").where(cohort=cohort), ["event"]).items():
                covariance = np.zeros((len(terms), len(terms)))
                for pair in pairs.get((event,), []):
                    one, other = pair["position"] - 1, pair["other"] - 1
                    covariance[one, other] = covariance[other, one] = pair["covariance"]
                coefficients = floats([term["estimate"] for term in terms])
                parts[event] = Excess(_without_age(patients).strata, coefficients, covariance)
            theirs = cohort.removesuffix(GRAFT)
            recipients = self[theirs] if theirs != cohort and theirs in self else None
            self._models[cohort] = Model(cohort, parts, patients, self._general, recipients)
        return self._models[cohort]
