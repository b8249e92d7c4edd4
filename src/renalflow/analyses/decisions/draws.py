"""Each analysis's options, for every draw of the parameters and estimates."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from renalflow.analyses.decisions.copied_draws import with_copied_draws
from renalflow.analyses.decisions.information import estimate_address
from renalflow.analyses.decisions.missed_draws import stored_between
from renalflow.analyses.decisions.models import MODELS
from renalflow.analyses.decisions.parameters import WHERE, Drawn, draw_parameters, without_effect
from renalflow.analyses.decisions.strategies import undrawn_options
from renalflow.analyses.economics.daly_draws import options as daly_options
from renalflow.analyses.options import Case, Option
from renalflow.catalog.decisions.frontier import DALYS, SUPPLIED
from renalflow.methods.base import Floats, floats
from renalflow.methods.frontier import ROUNDING
from renalflow.methods.sampling import stream
from renalflow.methods.transitions import ImpossibleProbabilities
from renalflow.problems import InputError, caution, listed, number_of
from renalflow.rows import Rows
from renalflow.study.addresses import validated, with_value
from renalflow.study.decisions.uncertainty import Uncertainty
from renalflow.study.model import Study

BLOCK = 2000
"""Draws are worked out this many at a time, which bounds the memory used."""

_SOURCES: dict[str, Callable[[Case], list[Option]]] = {SUPPLIED: undrawn_options, DALYS: daly_options, **MODELS}


def _changed(study: Study, parameters: list[Drawn], pick: Callable[[Floats], object]) -> Study:
    for drawn in parameters:
        for target, values in zip(drawn.targets, drawn.values, strict=True):
            if target.table is None:
                study = with_value(study, target.path, lambda _, values=values: pick(values))  # type: ignore[misc]
    return study


class DrawnCase:
    """A case whose parameters are arrays of `size` draws. Without a `seed`, estimates are taken as they are."""

    def __init__(self, base: Case, parameters: list[Drawn], size: int = 1, seed: int | None = None, block: int = 0):
        self._base, self._parameters, self._seed, self._block = base, parameters, seed, block
        self.tables: dict[str, Rows] = {}
        self.error_counts: dict[str, int] = {}
        self.size = size
        self.study = _changed(base.study, parameters, np.copy)

    def has(self, table: str) -> bool:
        return self._base.has(table)

    def read(self, table: str) -> Rows:
        if table not in self.tables:
            rows = self._base.read(table)
            records = list(rows.records)
            for drawn in self._parameters:
                for target, values in zip(drawn.targets, drawn.values, strict=True):
                    if target.table == table:
                        at, column = int(target.path[0]), str(target.path[1])
                        records[at] = records[at] | {column: values.copy()}
            self.tables[table] = with_copied_draws(Rows(rows.name, rows.columns, records), self)
        return self.tables[table]

    def errors(self, name: str, count: int) -> Floats:
        if self._seed is None:
            return np.zeros((count, 1))
        self.error_counts[name] = max(count, self.error_counts.get(name, 0))
        return stream(self._seed, f"errors {self._block} {name}").standard_normal((count, BLOCK))[:, : self.size]


def _check_settings(study: Study, parameters: list[Drawn]) -> None:
    """The draws in which a setting is least or greatest must pass as a study file."""
    extremes = {
        int(at)
        for drawn in parameters
        for target, values in zip(drawn.targets, drawn.values, strict=True)
        if target.table is None
        for at in (values.argmin(), values.argmax())
    }
    for at in sorted(extremes):
        try:
            validated(_changed(study, parameters, lambda values, at=at: float(values[at])), WHERE)  # type: ignore[misc]
        except InputError as error:
            if "valid integer" in str(error):
                key = str(error).partition(" would be ")[0]
                raise InputError(
                    f"{key} is a whole number, so it cannot be drawn. Vary it in a sweep.", WHERE
                ) from None
            raise InputError(
                f"draw {at + 1} is out of range: {error} Narrow the distribution, or use one that stays in range, such"
                " as beta for a probability or dirichlet for shares.",
                WHERE,
            ) from None


def _evaluate(case: DrawnCase, compared: Rows) -> Floats:
    """By (row of `compared`, cost or effect, draw)."""
    found = {
        (option.analysis, option.strategy): option
        for name in compared.distinct("made_from")
        for option in _SOURCES[name](case)
    }
    options = (found[row["analysis"], row["strategy"]] for row in compared)
    values = [[np.broadcast_to(np.ravel(part), case.size) for part in (each.cost, each.effect)] for each in options]
    return floats(values).reshape(len(compared), 2, case.size)


def varies(values: Floats) -> bool:
    """Whether anything differs along the last axis by more than rounding."""
    return not np.allclose(values, values[..., :1], rtol=ROUNDING, atol=0)


def _check_effects(base: Case, parameters: list[Drawn], compared: Rows) -> None:
    """Each parameter in turn takes its extremes and the study's own value, while the others keep their first draw."""
    size, probes = 3 * len(parameters), []
    for at, drawn in enumerate(parameters):
        values, widest = np.tile(drawn.values[:, :1], size), drawn.values[np.ptp(drawn.values, axis=1).argmax()]
        values[:, 3 * at : 3 * at + 2] = drawn.values[:, [widest.argmin(), widest.argmax()]]
        if all(target.base is not None for target in drawn.targets):
            values[:, 3 * at + 2] = [target.base for target in drawn.targets]
        probes.append(replace(drawn, values=values))
    effective = set()
    for name in compared.distinct("made_from"):
        case = DrawnCase(base, probes, size)
        results = _evaluate(case, compared.where(made_from=name))
        for at, drawn in enumerate(parameters):
            if varies(results[..., 3 * at : 3 * at + 3]):
                effective.add(drawn.name)
            elif stored := stored_between(drawn.targets[0], name, case.tables):
                caution(
                    f'The draws of "{drawn.name}" do not reach {name}, which takes {listed(stored)} as stored. Its'
                    " intervals leave that uncertainty out."
                )
    for drawn in (drawn for drawn in parameters if drawn.name not in effective):
        raise without_effect(drawn.name)


def _blocks(base: Case, parameters: list[Drawn], settings: Uncertainty) -> Iterator[DrawnCase]:
    for block, start in enumerate(range(0, settings.draws, BLOCK)):
        some = [replace(drawn, values=drawn.values[:, start : start + BLOCK]) for drawn in parameters]
        seed = settings.seed if settings.estimates else None
        yield DrawnCase(base, some, min(BLOCK, settings.draws - start), seed, block)


def draw_options(case: Case, compared: Rows, settings: Uncertainty) -> list[Option]:
    return draw_with_parameters(case, compared, settings)[0]


def _drawn_numbers(
    base: Case, parameters: list[Drawn], settings: Uncertainty, compared: Rows
) -> dict[str, dict[str, Floats]]:
    """For each analysis and by address, the draws of each parameter and of the errors of its estimates."""
    own = {}
    for drawn in parameters:
        are_shares = settings.parameters[drawn.name].distribution == "dirichlet"
        own[drawn.name] = drawn.values if are_shares else drawn.values[[np.ptp(drawn.values, axis=1).argmax()]]
    found: dict[str, dict[str, Floats]] = {}
    every: dict[str, Floats] = {}
    for source in compared.distinct("made_from"):
        probe = DrawnCase(base, [], 1, settings.seed if settings.estimates else None)
        _evaluate(probe, compared.where(made_from=source))
        errors = {
            estimate_address(name): np.hstack([each.errors(name, count) for each in _blocks(base, [], settings)])
            for name, count in probe.error_counts.items()
        }
        found |= dict.fromkeys(compared.where(made_from=source).distinct("analysis"), errors)
        every |= dict.fromkeys(errors, np.zeros((0, settings.draws)))
    return {analysis: own | every | errors for analysis, errors in found.items()}


def draw_with_parameters(
    case: Case, compared: Rows, settings: Uncertainty
) -> tuple[list[Option], dict[str, dict[str, Floats]]]:
    """The draws of the rows of `frontier` given; and, if `evppi` needs them, of what they follow from.

    An analysis in which nothing varies is left out.
    """
    base = DrawnCase(case, [])
    parameters = draw_parameters(settings, base)
    _check_settings(base.study, parameters)
    try:
        results = np.concatenate([_evaluate(each, compared) for each in _blocks(base, parameters, settings)], axis=-1)
    except InputError as error:
        raise InputError(f"with the values drawn, {error}", WHERE) from None
    except ImpossibleProbabilities as error:
        raise InputError(f"in a draw, {error}. Narrow the distributions, or draw them as a dirichlet.", WHERE) from None
    options = [Option(row["analysis"], row["strategy"], *found) for row, found in zip(compared, results, strict=True)]
    for option in options:
        if lacking := int((~np.isfinite(option.cost + option.effect)).sum()):
            raise InputError(
                f'{option.strategy} in "{option.analysis}" has no finite cost or effect in'
                f" {number_of(lacking, 'draw')}."
                " Narrow the distributions; or, if a fitted curve has no end, add a life table.",
                "uncertainty",
            )
    if parameters:
        _check_effects(base, parameters, compared)
    uncertain = {option.analysis for option in options if varies(np.array([option.cost, option.effect]))}
    with_figures = {option.analysis for option in options if option.cost.any() or option.effect.any()}
    if certain := sorted(with_figures - uncertain):
        names = listed(f'"{name}"' for name in certain)
        caution(f"Nothing is drawn for {names}, so there are no intervals. Add uncertainty.parameters.")
    drawn = _drawn_numbers(base, parameters, settings, compared) if settings.evppi else {}
    return [option for option in options if option.analysis in uncertain], drawn
