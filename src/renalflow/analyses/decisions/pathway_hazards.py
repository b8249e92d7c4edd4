"""The hazards of the pathways: from the pooled models where the study has them, else from death rates and curves."""

from collections.abc import Callable

import numpy as np

from renalflow.analyses.decisions import pathway_inputs as inputs
from renalflow.analyses.decisions.pathway_inputs import Source
from renalflow.analyses.economics.cohort_durations import REGISTRY_COHORTS
from renalflow.analyses.economics.lives import OWN_PATIENTS, as_floats
from renalflow.analyses.options import Case
from renalflow.analyses.strata import matching
from renalflow.analyses.survival.pooled import Model, Models, of_its_treatment, starting_at
from renalflow.analyses.survival.split_follow_up import DEATH, FAILURE, GRAFT
from renalflow.methods.base import Floats, floats
from renalflow.methods.excess import Patients
from renalflow.methods.excess_curves import at_times
from renalflow.rows import Record
from renalflow.study.decisions.pathways import Transplant

Between = Callable[[Floats, Floats], Floats]
"""The hazard between two times since a start, by (age at onset, draw)."""

_AGES_OF_A_DRAWN_START = 5


def _from_age(hazard: inputs.Hazard, ages: Floats) -> Between:
    return lambda start, end: hazard(ages + end) - hazard(ages + start)


class Hazards:
    """Every strategy is run on the same patients: those who start dialysis, if they have a pooled model."""

    def __init__(self, case: Case, dialysis: Source, bands: list[Record]) -> None:
        self._case, self._models = case, Models.of(case)
        followed = dialysis.cohorts().where(onset_age_from=OWN_PATIENTS).distinct("age")
        self._bands = [
            band["age"] if band["age"] in followed and not dialysis.settings.patients else None for band in bands
        ]
        self._dialysis = self._of_deaths(dialysis)
        self._patients = self._dialysis and of_its_treatment(self._dialysis.patients, dialysis.treatment)

    def _model(self, *cohorts: str) -> Model | None:
        found = (matching(cohort, self._models.cohorts) for cohort in cohorts)
        cohort = next(filter(None, found), None)
        return self._models[cohort] if cohort and self._case.study.duration.model != "curves" else None

    def _asks_for_rates(self, source: Source) -> bool:
        """Whether the study names the death rates to use."""
        economics, rates = source.economics, self._case.read("death_rates")
        own = economics.treatment(matching(source.treatment, economics.treatments) or "")
        return bool(
            source.care.death_rate is not None
            or (source.care.cohort and matching(source.care.cohort, rates.distinct("cohort")))
            or (
                rates.records
                and (source.settings.year or (own.duration_from or economics.duration_from) == "remaining_life")
            )
        )

    def _of_deaths(self, source: Source) -> Model | None:
        if self._asks_for_rates(source):
            return None
        if source.care.cohort:
            return self._model(source.care.cohort)
        usual = ["transplant"] if isinstance(source.care, Transplant) else []
        return self._model(*REGISTRY_COHORTS.get(source.treatment, ()), source.treatment, *usual)

    def _cumulative(self, model: Model, patients: Patients, band: str | None, ages: Floats) -> Floats:
        """By (edge, draw). Where the starting age is drawn, it is linear between a few ages in its range."""
        nodes = np.unique(np.linspace(ages.min(), ages.max(), _AGES_OF_A_DRAWN_START))
        at_nodes = (model.hazards(starting_at(patients, age, band), self._case.errors)[1][0, :, 1:] for age in nodes)
        shares = (np.interp(ages, nodes, unit) for unit in np.eye(len(nodes)))
        return floats(sum(share * hazard for share, hazard in zip(shares, at_nodes, strict=True)))

    def _between(self, model: Model, source: Source, ages: Floats) -> Between:
        own = of_its_treatment(model.patients, source.treatment)
        patients = self._patients or own
        if (column := matching("treatment", own.labels)) and own is not model.patients:
            patients = patients.labelled(column, own.labels[column][0])
        curves = [self._cumulative(model, patients, band, row) for band, row in zip(self._bands, ages, strict=True)]

        def so_far(time: Floats) -> Floats:
            times = np.broadcast_to(time, (len(curves), time.shape[1]))
            return np.stack([at_times(curve, row) for curve, row in zip(curves, times, strict=True)])

        return lambda start, end: so_far(end) - so_far(start)

    def on_dialysis(self, source: Source, ages: Floats) -> Between:
        if self._dialysis:
            return self._between(self._dialysis, source, ages)
        return _from_age(inputs.death_hazard(source, ages.min()), ages)

    def with_graft(self, source: Source, graft: Transplant, ages: Floats) -> tuple[Between, Between]:
        """The hazards of death with a working graft and of its failure, from a transplant at `ages`."""
        ends = self._model(graft.graft_cohort or f"{source.treatment}{GRAFT}")
        dying = self._of_deaths(source)
        if ends and DEATH in ends.parts and not (graft.cohort or self._asks_for_rates(source)):
            dying = ends.only(DEATH)
        if not ends and graft.failure_rate is None:  # a curve of its own, from which death rates are taken out
            by_age = inputs.death_hazard(source, ages.min())
            return _from_age(by_age, ages), inputs.failure_hazard(source, graft, ages, by_age)
        deaths = (
            self._between(dying, source, ages) if dying else _from_age(inputs.death_hazard(source, ages.min()), ages)
        )
        if graft.failure_rate is not None or not ends:
            return deaths, lambda start, end: (end - start) * as_floats(graft.failure_rate)
        if FAILURE in ends.parts:
            return deaths, self._between(ends.only(FAILURE), source, ages)
        ended = self._between(ends, source, ages)
        return deaths, lambda start, end: np.maximum(ended(start, end) - deaths(start, end), 0)
