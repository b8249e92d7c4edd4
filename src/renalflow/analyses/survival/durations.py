"""Expected duration for each group, from the pooled model or from its own curve, with what to know before using it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from renalflow.analyses.banding import middles
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.strata import describe
from renalflow.analyses.survival import curve_durations
from renalflow.analyses.survival.curve_durations import FittedCurve as FittedCurve
from renalflow.analyses.survival.curve_durations import correction as correction
from renalflow.analyses.survival.pooled import POOLED, Models
from renalflow.analyses.survival.pooled_durations import curve_rows, patients_of, pooled_duration, years_of
from renalflow.analyses.survival.split_follow_up import GRAFT
from renalflow.methods.base import NotEstimable
from renalflow.methods.excess_curves import areas
from renalflow.methods.excess_terms import WIDTHS
from renalflow.problems import caution, number_of
from renalflow.rows import Key, Record, Rows, grouped, key_of, notes, number
from renalflow.study.survival.duration import Duration

_FAR_FROM_POOLED = 0.2
_WIDE = 2.0
"""The ratio of the upper limit to the lower at which a duration says little."""

_OVER_GENERAL = 1.005
_SAYS_LITTLE = "the data say little: see the limits"
_OUTLIVES = "longer than the general population's"
_DIFFERS = "over a fifth from the pooled model's"


def _percent(share: float) -> str:
    """Some of the area always lies within the data, so rounding must not claim all of it."""
    return "over 99%" if share > 0.99 else f"{share:.0%}"


@dataclass
class _Curves:
    """The tables of observed and fitted curves, by group."""

    steps: dict[Key, list[Record]]
    fits: dict[Key, list[Record]]
    parameters: dict[Key, list[Record]]
    covariance: dict[Key, list[Record]]
    general: LifeTables
    settings: Duration
    confidence: float
    from_onset: bool
    drawn: list[Record] = field(default_factory=list)

    def _fit(self, key: Key) -> tuple[Record | None, str]:
        """The chosen fit; or, if its area is infinite, the best by AIC of those whose area is not."""
        fits = self.fits.get(key, [])
        chosen = next((fit for fit in fits if fit["chosen"]), None)
        finite = [fit for fit in fits if fit["mean"] is not None and fit["aic"] is not None]
        if chosen and chosen["mean"] is None and finite:
            return min(
                finite, key=lambda fit: fit["aic"]
            ), f"{chosen['distribution']} is not used, since its area is infinite"
        return chosen, ""

    def duration(self, labels: Record, summary: Record, onset_age: float) -> Record:
        key, sex = tuple(labels.values()), labels.get("sex")
        row: Record = {"basis": "fitted", "onset_age": onset_age, "sex": sex}
        fit, remark = self._fit(key)
        curve = FittedCurve.of(fit, self.parameters[key], summary["observed_to"]) if fit else None
        if fit and curve:
            row |= {"distribution": curve.distribution, "method": fit["method"], "uncorrected_years": curve.mean}
        try:
            nearly_zero = self.settings.nearly_zero
            steps = self.steps.get(key, [])
            area = curve_durations.observed_area(steps, summary, nearly_zero) if self.from_onset else None
            if area is not None:
                row |= curve_durations.observed_duration(area, steps, self.confidence)
            elif fit and curve:
                covariance = curve_durations.covariance_of(fit, self.covariance.get(key, []))
                row |= curve_durations.fitted_duration(
                    curve, covariance, row, summary, self.general, self.settings, self.confidence
                )
                row["note"] = notes(remark, row["note"])
            else:
                raise NotEstimable("no curve could be fitted")
        except NotEstimable as reason:
            row["note"] = reason
        theirs = None
        if self.general and onset_age >= self.general.table().ages[0]:
            theirs = curve_durations.cumulative(np.zeros(len(WIDTHS)), "multiply", self.general, sex, onset_age)
            row["general_years"] = areas(theirs).sum()
        if curve and row["basis"] == "fitted" and "years" in row:
            self.drawn += curve_rows(
                labels, curve.hazard(row["ageing"], self.general, sex, onset_age), theirs, self.confidence
            )
        del row["sex"]
        return row


def _remarks(row: Record, patients: Record | None, settings: Duration) -> str:
    """`patients` is the row of those whose grafts the row is of."""
    years, beyond = number(row.get("years")), row.get("share_beyond_data", 0)
    return notes(
        row.get("note"),
        beyond > settings.warn_beyond_data and f"{_percent(beyond)} of the duration is extrapolated past the data",
        number(row.get("upper")) > _WIDE * number(row.get("lower")) and _SAYS_LITTLE,
        years > _OVER_GENERAL * number(row.get("general_years")) and _OUTLIVES,
        abs(years / number(row.get("pooled_years")) - 1) > _FAR_FROM_POOLED and _DIFFERS,
        patients and years > number(patients.get("years")) and "the graft outlives its patient",
    )


def estimate_durations(
    summaries: Rows,
    curves: Rows,
    fits: Rows,
    parameters: Rows,
    covariance: Rows,
    strata: list[str],
    general: LifeTables,
    settings: Duration,
    models: Models | None,
    confidence: float,
    from_onset: bool = True,
) -> tuple[list[Record], list[Record]]:
    """The rows of durations and of duration_curves. A cohort without a pooled model is left to its curves.

    Unless the observed curves start `from_onset`, the area under them is no duration.
    """
    keys = ["cohort", *strata]
    correction(settings, general)
    steps, plain, estimates, pairs = (
        grouped(rows, keys) for rows in (curves, fits.where(covariates=None), parameters, covariance)
    )
    own = _Curves(steps, plain, estimates, pairs, general, settings, confidence, from_onset)
    middle = {
        cohort: middles(row.get("age") for row in rows) for (cohort,), rows in grouped(summaries, ["cohort"]).items()
    }
    rows: dict[Key, Record] = {}
    for summary in summaries:
        cohort, group = summary["cohort"], {name: summary[name] for name in strata}
        model = models[cohort] if models and cohort in models else None
        if model and settings.model != "curves":
            row, drawn = pooled_duration(model, group, summary, settings, confidence)
            own.drawn += drawn
        else:
            given = settings.onset_age if summary.get("age") is None else None
            ages = (given, summary["mean_age"], middle[cohort].get(summary.get("age", "")), math.nan)
            row = own.duration({"cohort": cohort, **group}, summary, next(age for age in ages if age is not None))
            if model and (patients := patients_of(model, group, settings)).count.any():
                row["pooled_years"] = years_of(model, patients)
        rows[key_of(summary, keys)] = {"cohort": cohort, **group, "observed_to": summary["observed_to"], **row}
    for (cohort, *labels), row in rows.items():
        recipients = rows.get((cohort.removesuffix(GRAFT), *labels)) if cohort.endswith(GRAFT) else None
        row["note"] = _remarks(row, recipients, settings)
    return list(rows.values()), own.drawn


def durations(
    summaries: Rows,
    curves: Rows,
    fits: Rows,
    parameters: Rows,
    strata: list[str],
    general: LifeTables,
    settings: Duration,
) -> Iterator[Record]:
    """From each group's curve alone, without the limits of a fit."""
    no_covariance = Rows("survival_covariance", [], [])
    yield from estimate_durations(
        summaries, curves, fits, parameters, no_covariance, strata, general, settings, None, 0.95
    )[0]


def _group(row: Record, strata: list[str]) -> str:
    return describe({name: row[name] for name in ("cohort", *strata)})


def warn_of_extrapolation(rows: list[Record], strata: list[str], settings: Duration) -> None:
    far = [row for row in rows if row.get("share_beyond_data", 0) > settings.warn_beyond_data]
    if far:
        most = max(far, key=lambda row: row["share_beyond_data"])
        message = (
            f"In {len(far):,} of {number_of(len(rows), 'duration')}, over {settings.warn_beyond_data:.0%} of the area"
            f" lies past the data (most: {_percent(most['share_beyond_data'])}, {_group(most, strata)})."
        )
        if uncorrected := sum(row.get("ageing") == "none" for row in far):
            message += (
                f" {uncorrected:,} of them have no ageing correction, and may outlast a life. The correction needs the"
                " input table life_table, and an age at onset."
            )
        caution(message)


def warn_of_doubts(rows: list[Record], strata: list[str]) -> None:
    def having(remark: str) -> list[Record]:
        return [row for row in rows if remark in row["note"]]

    def opening(some: list[Record]) -> str:
        return f"In {len(some):,} of {number_of(len(rows), 'duration')}"

    if some := having(_DIFFERS):
        caution(
            f"{opening(some)}, the pooled model would differ by over a fifth (first: {_group(some[0], strata)}). It is"
            f" usually the nearer to the truth: see durations.pooled_years, and set duration.model: {POOLED}."
        )
    if some := having(_OUTLIVES):
        caution(f"{opening(some)}, patients outlive the general population (first: {_group(some[0], strata)}).")
    if some := having(_SAYS_LITTLE):
        caution(
            f"{opening(some)}, the upper limit is over twice the lower (first: {_group(some[0], strata)}). More"
            " patients or longer follow-up would narrow them."
        )
    if some := [row for row in rows if row.get("years") is None]:
        caution(f"{opening(some)}, there is no figure (first: {_group(some[0], strata)}). See durations.note.")
