"""How far each draw of a fitted curve or of the death rates moves an expected duration."""

from functools import cached_property

import numpy as np

from renalflow.analyses.banding import bands_in
from renalflow.analyses.economics.cohort_patients import pooled_curves
from renalflow.analyses.options import Case
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.rates.remaining_life import schedule_of
from renalflow.analyses.strata import describe, label_columns
from renalflow.analyses.survival.curve_durations import FittedCurve, correction, covariance_of, observed_error
from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.duration import Correction
from renalflow.methods.excess_curves import square_root
from renalflow.methods.integrals import decayed_length
from renalflow.methods.lifetime import band_widths
from renalflow.names import UNKNOWN
from renalflow.rows import Key, Record, grouped, key_of, number
from renalflow.study.rates import RemainingLife

_AS_IT_IS = np.ones(1)
_PER = 1000


def _relative(values: Floats) -> Floats:
    """Of values whose first is from the estimate itself, the others as multiples of it."""
    return divide(values[1:], values[0], 1.0) if np.isfinite(values[0]) else _AS_IT_IS


class DurationDraws:
    """Draws are multiples of the stored duration, so errors of zero give it back exactly.

    `undrawn` gathers the cohorts with a curve that has no covariance.
    """

    def __init__(self, case: Case, general: LifeTables) -> None:
        self._case, self._general = case, general
        self.undrawn: set[str] = set()
        self._areas: dict[Key, Floats] = {}
        self._rates: dict[Key, tuple[Floats, Floats]] = {}

    def factor(self, cohort: Record, onset_age: float) -> Floats:
        """For a row of `cohorts`."""
        origin = cohort["duration_from"]
        if origin == "remaining_life":
            return self._from_rates(cohort["cohort"], cohort["rates_of"], onset_age)
        if origin not in ("survival", "survival_by_age"):
            return _AS_IT_IS
        curves = pooled_curves(self._case.read("durations").where(cohort=cohort["cohort"]))
        if origin == "survival":
            row = next(row for row in curves if row.get("age") is None or row["onset_age"] is None)
            return self._of_curve(row, correction(self._case.study.duration, self._general), None, onset_age)
        by_age = [row for row in curves if row.get("age") not in (None, UNKNOWN) and row["onset_age"] is not None]
        by_age.sort(key=lambda row: row["onset_age"])
        shares = [np.interp(onset_age, [row["onset_age"] for row in by_age], unit) for unit in np.eye(len(by_age))]
        used = [(share * number(row["years"]), row) for share, row in zip(shares, by_age, strict=True) if share > 0]
        drawn = sum(part * self._of_curve(row, row["ageing"], row.get("sex"), row["onset_age"]) for part, row in used)
        return divide(drawn, sum(part for part, _ in used), 1.0)

    def _of_curve(self, row: Record, ageing: Correction, sex: str | None, onset_age: float) -> Floats:
        strata = {name: row[name] for name in label_columns("durations", row)}
        labels, name = {"cohort": row["cohort"], **strata}, f"survival {row['cohort']} {describe(strata)}"
        if row["basis"] == "observed":
            return self._of_observed_area(row, labels, name)
        if row["distribution"] is None or ageing is None:
            return _AS_IT_IS
        if (key := (name, ageing, sex, onset_age)) not in self._areas:
            fit = labels | {"distribution": row["distribution"], "method": row["method"], "covariates": None}
            covariance = covariance_of(fit, self._case.read("survival_covariance").where(**fit).records)
            if np.isnan(covariance).any():
                return self._fixed(row)
            shifts = square_root(covariance) @ self._case.errors(name, len(covariance))
            curve = FittedCurve.of(fit, self._case.read("survival_parameters").where(**fit).records, 0)
            self._areas[key] = _relative(curve.moved(shifts, ageing, self._general, sex, onset_age))
        return self._areas[key]

    def _fixed(self, row: Record) -> Floats:
        self.undrawn.add(row["cohort"])
        return _AS_IT_IS

    def _of_observed_area(self, row: Record, labels: Record, name: str) -> Floats:
        """Log-normal, with the error of the area under a Kaplan-Meier curve."""
        error = observed_error(self._case.read("survival_curves").where(**labels).records)
        if not (error > 0 and row["years"]):
            return self._fixed(row)
        return floats(np.exp(error / row["years"] * self._case.errors(f"{name} area", 1)[0]))

    @cached_property
    def _settings(self) -> RemainingLife:
        return self._case.study.remaining_life or RemainingLife()

    def _drawn_rates(self, cohort: str, year: int | None) -> tuple[Floats, Floats]:
        """The bands' starts, and their rates by (band, draw) after the estimates. Errors act on the log of a rate."""
        rows = self._case.read("death_rates").where(cohort=cohort)
        cells = [cell for cell in rows.where(year=year) if cell["age"] != UNKNOWN]
        schedule = schedule_of(cells, bands_in(rows.distinct("age")), self._settings)
        if self._settings.rates == "smoothed":
            strata, errors = (
                label_columns(rows.name, rows.columns),
                self._case.read("death_rate_errors").where(cohort=cohort),
            )
            by_cell, components = grouped(errors, strata), {c: at for at, c in enumerate(errors.distinct("component"))}
            loadings = np.zeros((len(schedule.bands), len(components)))
            for band, shares in enumerate(schedule.shares):
                for share, cell in shares:
                    for error in by_cell.get(key_of(cell, strata), []):
                        loadings[band, components[error["component"]]] += share * number(error["loading"]) / _PER
            name = f"death_rates {cohort}"
        else:
            years = [sum(number(cell["person_years"]) for _, cell in shares) for shares in schedule.shares]
            loadings, name = np.diag(np.sqrt(divide(schedule.rates, years))), f"observed death_rates {cohort} {year}"
        shifts = np.nan_to_num(loadings) @ self._case.errors(name, loadings.shape[1])
        rates = schedule.rates[:, None]
        starts = floats([band.start for band in schedule.bands])
        return starts, rates * np.exp(divide(np.pad(shifts, ((0, 0), (1, 0))), rates, 0.0))

    def _from_rates(self, cohort: str, year: int | None, onset_age: float) -> Floats:
        if (cohort, year) not in self._rates:
            self._rates[cohort, year] = self._drawn_rates(cohort, year)
        starts, rates = self._rates[cohort, year]
        widths = band_widths(np.maximum(starts, onset_age), self._settings.max_age)
        years = np.zeros(rates.shape[1])
        for rate, width in zip(rates[widths > 0][::-1], widths[widths > 0][::-1], strict=True):
            years = decayed_length(rate, width) + np.exp(-rate * width) * years
        return _relative(years)
