"""A cohort's patients by their covariates, and the Cox model that predicts for them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from renalflow import sql
from renalflow.analyses.strata import label_columns
from renalflow.analyses.survival.cox_design import cox_design
from renalflow.analyses.survival.kinds import kinds_of
from renalflow.analyses.survival.survival_fits import unknown_covariates
from renalflow.analyses.survival.times import Times
from renalflow.analyses.terms import Factors, Values, as_numbers, design_columns, parse_terms
from renalflow.methods.base import Floats, NotEstimable
from renalflow.methods.cox import CoxCurves
from renalflow.methods.kaplan_meier import Sample
from renalflow.names import UNKNOWN, column_name


def covariates_in(times: Times, formula: str) -> list[str]:
    """The columns that the formula names."""
    unquoted = re.sub(r"""'[^'`]*'|"[^"`]*\"""", "", formula)
    words = {column_name(quoted or word) for quoted, word in re.findall(r"`([^`]*)`|(\w+)\b(?!\s*\()", unquoted)}
    return [name for name in label_columns(times.name, times.columns) if name in words - {"cohort", "patient_id"}]


class CoxKinds:
    """`columns` has each covariate's value for each kind, and `sample` the rows whose covariates are `known`.

    Kinds also differ in the SQL `further`, which are the last columns of `kinds`.
    """

    def __init__(
        self, times: Times, formula: str, setting: str, start_years: float | None, further: Sequence[str] = ()
    ) -> None:
        self.terms, self._setting = parse_terms(formula, setting), setting
        self._names = [
            name for name in label_columns(times.name, times.columns) if name not in ("cohort", "patient_id")
        ]
        used = {name: sql.name(name) for name in covariates_in(times, formula)}
        if "age" in used and not sql.count(
            times.connection, f"{times.rows} WHERE exact_age IS NULL AND age <> '{UNKNOWN}'"
        ):
            used["age"] = "exact_age"
        self.kinds = kinds = kinds_of(times, [*used.values(), *further] or ["cohort"], at_onset=False, by_time=True)
        self.columns = {name: as_numbers(kinds.levels[at])[kinds.places[at]] for at, name in enumerate(used)}
        self.size = len(kinds.places[0])
        self.known = np.asarray(~np.isnan(self.design(self.columns, self.size)).any(axis=1))
        self.sample, self.kind, self.note = kinds.sample.after(start_years), kinds.kind, ""
        if not self.known.all():
            known = self.known[self.kind]
            self.note = unknown_covariates(self.sample, known)
            self.sample, self.kind = self.sample.rows(known), self.kind[known]

    def _factors(self, columns: Mapping[str, Values]) -> Factors:
        return Factors(self._names, columns.__getitem__, self._setting)

    def design(self, columns: Mapping[str, Values], rows: int) -> Floats:
        found = design_columns(self.terms, self._factors(columns).of(self.terms), {}, rows, self._setting)
        return np.column_stack([column.values for column in found])

    def fit(self, sample: Sample, design: Floats, ties: Literal["efron", "breslow"]) -> CoxCurves:
        """As in `hazard_ratios`, levels without events are left out. `sample` is this one, perhaps censored earlier."""
        if not sample.events:
            raise NotEstimable("there are no events")
        if design.shape[1] > 0.9 * sample.subjects:
            raise NotEstimable("there are too few patients for so many terms")
        died = np.bincount(self.kind, sample.event * sample.observed, self.size) > 0
        factors = self._factors({name: values[self.known] for name, values in self.columns.items()})
        used = self.known.copy()
        used[self.known] = cox_design(Sample.of(1, died[self.known]), self.terms, factors, {}).used
        return CoxCurves(replace(sample, count=sample.count * used[self.kind]), self.kind, design, ties)
