"""A cohort's design for a Cox model: its reference levels, and what levels without events do to it.

The hazard of a level without events tends to 0, so that its patients drop out of every risk set. The coefficients
that stay finite tend to those of a fit without these patients.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from renalflow.analyses.strata import matching
from renalflow.analyses.survival.survival_fits import unknown_covariates
from renalflow.analyses.terms import DesignColumn, Factors, Term, Values, design_columns, levels_of
from renalflow.methods.base import Floats
from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.newton import orthogonal_basis
from renalflow.problems import InputError, caution, suggest
from renalflow.rows import notes

Flags = NDArray[np.bool_]
Levels = dict[str, list[str]]
"""Each factor's levels. A number has none."""


@dataclass(frozen=True)
class CoxDesign:
    """The patients whose covariates are known, of whom the rows `used` are fitted. There is no intercept.

    `infinite` gives the reason for each column whose coefficient has no finite estimate.
    """

    sample: Sample
    columns: list[DesignColumn]
    matrix: Floats
    used: Flags
    infinite: dict[int, str]
    levels: Levels
    note: str


def _bare(factor: str) -> str:
    """The column in C(column)."""
    found = re.fullmatch(r"(?:C|factor)\(\s*`?(.*?)`?\s*\)", factor)
    return found[1] if found else factor


def _is_named(factor: str, name: str) -> bool:
    return bool(matching(_bare(name), [_bare(factor)]))


def check_references(wanted: Mapping[str, str], cohorts: Sequence[Levels]) -> None:
    """Each reference must be a level of a category in one cohort at least."""
    for name, level in wanted.items():
        setting = f"survival.cox.reference.{name}"
        found = [levels for cohort in cohorts for factor, levels in cohort.items() if _is_named(factor, name)]
        if not found:
            factors = dict.fromkeys(_bare(factor) for cohort in cohorts for factor in cohort)
            raise InputError(f'the model\'s terms have no factor "{name}". {suggest(name, factors)}', setting)
        choices = list(dict.fromkeys(each for levels in found for each in levels))
        if not choices:
            problem = f"{name} is a number, so it has no levels. To compare its values, write C({name}) in the terms."
            raise InputError(problem, setting)
        if not matching(level, choices):
            raise InputError(f'{name} has no level "{level}". {suggest(level, choices)}', setting)


def _references(
    values: Mapping[str, Values], levels: Levels, died: Flags, wanted: Mapping[str, str]
) -> tuple[dict[str, str], str]:
    """Each category's level as asked for, or else its first with events; and a note on those passed over."""
    references, remarks = {}, []
    for factor, own in levels.items():
        if not own or not died.any():
            continue
        asked = next((level for name, level in wanted.items() if _is_named(factor, name)), None)
        first = own[0] if asked is None else matching(asked, own) or asked
        with_events = levels_of(values[factor][died])
        references[factor] = first if first in with_events else with_events[0]
        if references[factor] != first:
            remarks.append(f"{factor}[{first}] has no events, so the reference is {factor}[{references[factor]}]")
            if asked is not None:
                caution(f"In a cohort of cox_models, {remarks[-1]}, in place of that in survival.cox.reference.")
    return references, notes(*remarks)


def _in_cells_with_events(terms: Sequence[Term], values: Mapping[str, Values], died: Flags, design: Floats) -> Flags:
    """False in each combination of an interaction's levels that has no events, if the model can set it apart."""
    used = np.ones(len(died), dtype=bool)
    for term in (term for term in terms if len(term) > 1):
        codes = [np.unique(values[factor], return_inverse=True)[1] for factor in term]
        if any(values[factor].dtype.kind != "U" and code.max() > 1 for factor, code in zip(term, codes, strict=True)):
            continue
        cells = np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()
        without = ~np.isin(cells, cells[died])
        if without.any() and design.shape[1] not in orthogonal_basis(np.column_stack([design, without])).kept:
            used &= ~without
    return used


def _on_sides_with_events(matrix: Floats, died: Flags, used: Flags) -> Flags:
    """Where all the events are at a column's least value, or at its greatest, only the rows at that value stay."""
    while True:
        before = used.sum()
        for column in matrix.T:
            if np.ptp(column[died]) == 0 and column[died][0] in (column[used].min(), column[used].max()):
                used = used & (column == column[died][0])
        if used.sum() == before:
            return used


def _infinite(design: Floats, used: Flags) -> dict[int, str]:
    """The columns after the intercept whose coefficients all the rows determine, but the rows `used` do not."""
    whole = orthogonal_basis(design).kept
    part = design[used][:, whole]
    kept, sizes = orthogonal_basis(part).kept, np.linalg.norm(part, axis=0)
    reasons = {}
    for lost in sorted(set(range(len(whole))) - set(kept)):
        if np.ptp(part[:, lost]) == 0:
            reasons[whole[lost] - 1] = (
                "one side of it has no events" if part[0, lost] else "its patients have no events"
            )
            continue
        shares = np.linalg.lstsq(part[:, kept] / sizes[kept], part[:, lost] / sizes[lost], rcond=None)[0]
        tied = [at for at, share in zip(kept, shares, strict=True) if at > 0 and abs(share) > 1e-7]
        for at in (*tied, lost):
            reasons[whole[at] - 1] = "it rests on a combination of levels that has no events"
    return reasons


def cox_design(sample: Sample, terms: Sequence[Term], factors: Factors, wanted: Mapping[str, str]) -> CoxDesign:
    """`wanted` is the study's reference level for any of the factors."""
    if wanted and () not in terms:
        terms = [(), *terms]  # without an intercept no level would be left out
    values, known = factors.of(terms), np.ones(len(sample.time), dtype=bool)
    levels = {factor: levels_of(own) if own.dtype.kind == "U" else [] for factor, own in values.items()}
    for factor in (factor for factor in values if not levels[factor]):
        known &= np.isfinite(values[factor])
    died = (sample.event > 0) & sample.observed
    references, passed_over = _references(values, levels, died & known, wanted)
    columns = [
        column for column in design_columns(terms, values, references, len(known), factors.setting) if column.term
    ]
    design = np.column_stack([np.ones(len(known)), *(column.values for column in columns)])[known]
    died, used = died[known], np.ones(len(design), dtype=bool)
    if died.any():
        used = _in_cells_with_events(terms, {factor: own[known] for factor, own in values.items()}, died, design)
        used = _on_sides_with_events(design[:, 1:], died, used)
    infinite = {} if used.all() else _infinite(design, used)
    remark = notes(passed_over, unknown_covariates(sample, known))
    return CoxDesign(sample.rows(known), columns, design[:, 1:], used, infinite, levels, remark)
