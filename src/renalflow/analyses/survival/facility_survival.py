"""Each facility's survival, adjusted indirectly: the cohort's survival to the power of observed / expected events."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from renalflow.analyses.registry.facility_ratios import ratios
from renalflow.analyses.strata import matching
from renalflow.analyses.survival.cox_kinds import CoxKinds, covariates_in
from renalflow.analyses.survival.kinds import cohorts_of
from renalflow.analyses.survival.times import Times
from renalflow.methods.base import NotEstimable
from renalflow.methods.kaplan_meier import Sample, kaplan_meier, snap
from renalflow.problems import InputError
from renalflow.rows import Record, notes
from renalflow.study.survival.curves import LIST_COHORTS
from renalflow.study.survival.on_request import Funnel

_SETTING = "survival.funnel"
_WINSORISE = 0.1
_ONCE_EACH = {"kind": "", "event": "", "dispersion": 1, "years_pooled": 1, "year_correlation": 0}
_LIMITS = ("", "funnel_", "alarm_", "overdispersed_alarm_")
_OPPOSITE = {"very_low": "very_high", "low": "high", "within": "within", "high": "low", "very_high": "very_low"}


def _censored(sample: Sample, time: float) -> Sample:
    """Those who enter later are never at risk."""
    event = sample.event * (sample.time <= time)
    return replace(sample, time=np.minimum(sample.time, time), event=event, entry=np.minimum(sample.entry, time))


def _as_survival(unit: Record, overall: float) -> Record:
    """A high ratio is a low survival, so the limits change places."""
    row = {"ratio": unit["ratio"], "survival": overall ** unit["ratio"], "position": _OPPOSITE.get(unit["position"])}
    for prefix in _LIMITS:
        row |= {
            f"{prefix}lower": overall ** unit[f"{prefix}upper"],
            f"{prefix}upper": overall ** unit[f"{prefix}lower"],
        }
    return row


def _cohort(model: CoxKinds, funnel: Funnel, confidence: float) -> Iterator[Record]:
    """A row for the whole cohort, and one for each facility."""
    time = float(snap([funnel.time], model.sample.time)[0])
    sample, names, place = _censored(model.sample, time), model.kinds.levels[-1], model.kinds.places[-1]
    whole = {"patients": sample.subjects, "events": sample.events}
    try:
        if not sample.at_risk([time])[0]:
            raise NotEstimable("nobody is followed so long")
        if not (overall := float(kaplan_meier(sample).survival[-1])):
            raise NotEstimable("the cohort's survival is 0")
        expected = np.bincount(place, model.fit(sample, model.design(model.columns, model.size), "efron").expected())
    except NotEstimable as reason:
        yield whole | {"note": notes(f"not estimable: {reason}", model.note)}
        return
    first_entry = sample.entry.min()
    unobserved = first_entry > 0 and f"nobody is observed before {first_entry:.3g} years"
    yield whole | {"overall_survival": overall, "note": notes(unobserved, model.note)}
    order = np.argsort(place[model.kind], kind="stable")
    own = map(sample.rows, np.split(order, np.searchsorted(place[model.kind][order], np.arange(1, len(names)))))
    units = [
        _ONCE_EACH | {"unit": name, "observed": rows.events, "expected": mean, "sample": rows}
        for name, rows, mean in zip(names, own, expected, strict=True)
    ]
    for unit in ratios(units, _WINSORISE, confidence):
        row = {funnel.by: unit["unit"], "patients": unit["sample"].subjects, "events": unit["observed"]}
        short = not unit["sample"].at_risk([time])[0] and "none of its patients is followed so long"
        row |= {"expected": unit["expected"], "overall_survival": overall, "note": notes(unit["note"], short)}
        yield row | _as_survival(unit, overall)


def facility_survival(times: Times, funnel: Funnel, start_years: float | None, confidence: float) -> Iterator[Record]:
    if funnel.by == "age" or matching(funnel.by, ["cohort", *covariates_in(times, funnel.terms)]):
        raise InputError(
            f"{funnel.by} cannot be compared, being a term, the age or the cohort. Name the column of facilities.",
            f"{_SETTING}.by",
        )
    column = times.strata([funnel.by], f"{_SETTING}.by")[funnel.by]
    for cohort in cohorts_of(times, funnel.cohorts, f"{_SETTING}.cohorts"):
        if times.name == "follow_up" and cohort in LIST_COHORTS and not funnel.cohorts:
            continue
        model = CoxKinds(times.of_cohort(cohort), funnel.terms, f"{_SETTING}.terms", start_years, [column])
        labels = {"cohort": cohort, "time": funnel.time, "adjusted_for": funnel.terms}
        yield from (labels | row for row in _cohort(model, funnel, confidence))
