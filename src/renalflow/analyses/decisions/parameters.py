"""The uncertain parameters of a study: the numbers that each one names, and their draws."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from renalflow.analyses.decisions.dependence import in_order_of, normal_scores, paired
from renalflow.analyses.options import Case
from renalflow.analyses.strata import matching
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import TABLES
from renalflow.methods import sampling
from renalflow.methods.base import Floats, floats
from renalflow.names import TOTAL, UNKNOWN, column_name
from renalflow.problems import InputError, number_of, place, suggest
from renalflow.rows import Record, Rows, number
from renalflow.study.addresses import Cells, Setting, Step, address, cells, value_of, with_value
from renalflow.study.base import Section
from renalflow.study.decisions.uncertainty import Parameter, Uncertainty
from renalflow.study.model import Study

WHERE = "uncertainty.parameters"

_ALL_TABLES = {*TABLES, *(f"inputs.{name}" for name in INPUTS)}
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Target:
    """One number. With a `table`, its path is a row's position and a column; otherwise it leads from the study."""

    table: str | None
    path: tuple[Step, ...]
    base: float | None


@dataclass(frozen=True)
class Drawn:
    """`values` is by (target, draw)."""

    name: str
    targets: list[Target]
    values: Floats


def without_effect(text: str) -> InputError:
    return InputError(
        f'drawing "{text}" changes no option\'s cost or effect: no analysis reads it while drawing. Remove it, draw'
        " a number that follows from it, or vary it in a sweep.",
        WHERE,
    )


def _leaves(value: Any, setting: Setting) -> Iterator[Target]:
    """The number, or all those in the list, mapping or section."""
    value = vars(value) if isinstance(value, Section) else value
    if isinstance(value, list | dict):
        for step, item in enumerate(value) if isinstance(value, list) else value.items():
            if item is not None:
                yield from _leaves(item, Setting(setting.text, (*setting.path, step)))
    elif value is None or isinstance(value, float):
        yield Target(None, setting.path, value)
    else:
        kind = "a whole number" if type(value) is int else "not a number"
        raise InputError(f"{setting.key} is {kind}, so it cannot be drawn. Vary it in a scenario or a sweep.", WHERE)


def _column(rows: Rows, name: str, text: str) -> str:
    if (found := matching(name, rows.columns)) is None:
        shown = rows.name.removeprefix("inputs.")
        raise InputError(f'"{text}": {shown} has no column "{name}". {suggest(name, rows.columns)}', WHERE)
    return found


def _filled(named: Cells, case: Case) -> tuple[Rows, str, list[int]]:
    """The table, the column, and the rows named that have a value. A result stands in for a column not supplied."""
    result = named.table.removeprefix("inputs.")
    supplied = any(
        case.read(named.table).has(name) for name in case.read(named.table).columns if column_name(name) == named.column
    )
    table = result if not supplied and case.has(result) and not named.text.startswith("inputs.") else named.table
    if not case.has(table):
        raise InputError(f'"{named.text}": no analysis of this study reads the table {result} while drawing.', WHERE)
    rows = case.read(table)
    column, kept = _column(rows, named.column, named.text), list(range(len(rows)))
    for name, wanted in named.where.items():
        stored = _column(rows, name, named.text)
        labels = {at: TOTAL if rows.records[at][stored] is None else str(rows.records[at][stored]) for at in kept}
        choices = sorted(set(labels.values()))
        if (label := matching(wanted, choices)) is None:
            raise InputError(
                f'"{named.text}": no such row has the {name} "{wanted}". {suggest(wanted, choices)}', WHERE
            )
        kept = [at for at in kept if labels[at] == label]
    if not (kept := [at for at in kept if rows.records[at][column] is not None]):
        raise InputError(f'"{named.text}": these cells are blank. Fill them in.', WHERE)
    return rows, column, kept


def _targets(text: str, case: Case) -> list[Target]:
    section = text.partition(".")[0]
    if section in Study.model_fields and section not in vars(case.study) and not cells(text, _ALL_TABLES, WHERE):
        raise without_effect(text)
    named = address(text, case.study, _ALL_TABLES, WHERE)
    if isinstance(named, Setting):
        if with_value(case.study, named.path, lambda value: value) != case.study:
            raise InputError(f'"{text}" is in a section that is switched off. Add that section.', WHERE)
        if not (leaves := list(_leaves(value_of(case.study, named), named))):
            raise without_effect(text)
        return leaves
    rows, column, kept = _filled(named, case)
    if not all(isinstance(rows.records[at][column], float) for at in kept):
        raise InputError(f'"{text}" holds labels or whole numbers, so it cannot be drawn.', WHERE)
    return [Target(rows.name, (at, column), rows.records[at][column]) for at in kept]


def _set_of(row: Record) -> str | None:
    return None if row.get("draw") in (None, UNKNOWN) else str(row["draw"])


def _observed(text: str, case: Case) -> list[tuple[str | None, float]]:
    """The cells' values, each with the label of its set of samples if it has one."""
    if (named := cells(text, _ALL_TABLES, WHERE)) is None:
        raise ValueError(f'"{text}" is no column of a table; write it as in samples.value[parameter=weight]')
    rows, column, kept = _filled(named, case)
    try:
        return [(_set_of(rows.records[at]), float(rows.records[at][column])) for at in kept]
    except ValueError:
        raise ValueError(f'"{text}" holds text that is not a number') from None


def _bases(targets: list[Target]) -> Floats:
    if any(target.base is None for target in targets):
        raise ValueError("the study gives it no value to start from; give it one, or give the distribution in full")
    return floats([number(target.base) for target in targets])


def _centre(given: float | None, spec: Parameter, targets: list[Target]) -> float:
    if given is not None:
        return given
    return 1.0 if spec.multiplier else float(_bases(targets)[0])


def _shares(spec: Parameter, targets: list[Target], random: np.random.Generator, draws: int) -> Floats:
    if spec.counts:
        counts = floats(spec.counts)
        if len(counts) - len(targets) not in (0, 1):
            raise ValueError(
                f"it names {number_of(len(targets), 'share')}; give a count for each, and at most one more"
            )
    else:
        shares = _bases(targets)
        if (rest := 1 - shares.sum()) < -_ROUNDING or shares.min() < 0:
            raise ValueError(f"shares cannot be negative or add up to over 1, and these add up to {shares.sum():g}")
        counts = floats(spec.size or 0) * np.append(shares, rest if rest > _ROUNDING else 0)
    if np.count_nonzero(counts) < 2:
        raise ValueError("a Dirichlet distribution needs two shares over 0")
    return sampling.dirichlet(random, counts, draws)[: len(targets)]


def _sample(spec: Parameter, targets: list[Target], case: Case, random: np.random.Generator, draws: int) -> Floats:
    if spec.se:
        mean = _centre(spec.mean, spec, targets)
        if spec.distribution == "beta":
            return random.beta(*sampling.beta_shapes(mean, spec.se), draws)
        if spec.distribution == "gamma":
            return random.gamma(*sampling.gamma_shape_and_scale(mean, spec.se), draws)
        if spec.distribution == "lognormal":
            return random.lognormal(*sampling.log_mean_and_sd(mean, spec.se), draws)
        return random.normal(mean, spec.se, draws)
    if spec.alpha and spec.beta:
        return random.beta(spec.alpha, spec.beta, draws)
    if spec.shape:
        return random.gamma(spec.shape, 1 / spec.rate if spec.rate else spec.scale or 0, draws)
    if spec.meanlog is not None and spec.sdlog:
        return random.lognormal(spec.meanlog, spec.sdlog, draws)
    if spec.low is not None and spec.high is not None:
        if spec.distribution == "uniform":
            if spec.low >= spec.high:
                raise ValueError("low must be under high")
            return random.uniform(spec.low, spec.high, draws)
        mode = _centre(spec.mode, spec, targets)
        if not spec.low <= mode <= spec.high or spec.low == spec.high:
            raise ValueError(f"low must be under high, with the mode, {mode:g}, between them")
        return random.triangular(spec.low, mode, spec.high, draws)
    values = sorted(value for _, value in _observed(spec.column, case)) if spec.column else spec.values
    return random.choice(floats(values or []), draws)


def _spread_over(targets: list[Target], sample: Floats, spec: Parameter) -> Floats:
    if spec.multiplier:
        return np.outer(_bases(targets), sample)
    if len({target.base for target in targets}) > 1:
        raise ValueError(f"it names {len(targets)} numbers that differ; name one of them, or set multiplier: true")
    return np.tile(sample, (len(targets), 1))


def _in_sets(settings: Uncertainty, case: Case) -> dict[str, Floats]:
    """The draws of the empirical parameters whose samples come in sets, if there are several."""
    samples = {}
    for name, spec in sorted(settings.parameters.items()):
        with suppress(ValueError):  # said when the parameter itself is drawn
            own = _observed(spec.column, case) if spec.column else []
            if any(label for label, _ in own):
                samples[name] = [(label or UNKNOWN, value) for label, value in own]
    return paired(samples, settings) if len(samples) > 1 else {}


def _check_cells(drawn: Drawn, case: Case) -> None:
    """A result's cells are held to the range of the input column of the same name, or else to their own sign."""
    for target, values in zip(drawn.targets, drawn.values, strict=True):
        if target.table is None:
            continue
        at, column = int(target.path[0]), str(target.path[1])
        source, row = INPUTS.get(target.table.removeprefix("inputs.")), case.read(target.table).records[at]
        if source and (field := source.field(column)).kind == "number":
            least, most = field.least, field.most
        else:
            unit = next((each.unit for each in TABLES[target.table].columns if each.name == column), "")
            least, most = (0 if (target.base or 0) >= 0 else None), (1 if unit == "proportion" else None)
        outside = (values < (-np.inf if least is None else least)) | (values > (np.inf if most is None else most))
        if outside.any():
            first, cell = int(outside.argmax()), place(row) if "source_file" in row else target.table
            allowed = " and ".join(
                f"at {word} {n:g}" for word, n in (("least", least), ("most", most)) if n is not None
            )
            raise InputError(
                f'"{drawn.name}" is out of range in {number_of(outside.sum(), "draw")}: in draw {first + 1}, {cell},'
                f" {column} would be {values[first]:.6g}, but must be {allowed}. Narrow the distribution, or use one"
                " that stays in range, such as beta for a proportion or gamma for a cost.",
                WHERE,
            )


def draw_parameters(settings: Uncertainty, case: Case) -> list[Drawn]:
    found: list[Drawn] = []
    owners: dict[Target, str] = {}
    in_sets, scores = _in_sets(settings, case), normal_scores(settings)
    for name in sorted(in_sets.keys() & scores):
        raise InputError(
            f'"{name}" is drawn in sets of samples, which have their own correlation. Leave it out.',
            "uncertainty.correlations",
        )
    for name, spec in sorted(settings.parameters.items()):
        targets = [target for text in spec.of or [name] for target in _targets(text, case)]
        for target in targets:
            if target in owners:
                raise InputError(f'"{owners[target]}" and "{name}" draw the same number. Keep one.', WHERE)
            owners[target] = name
        try:
            random = sampling.stream(settings.seed, f"parameter {name}")
            if spec.distribution == "dirichlet":
                values = _shares(spec, targets, random, settings.draws)
            else:
                sample = in_sets[name] if name in in_sets else _sample(spec, targets, case, random, settings.draws)
                values = _spread_over(targets, in_order_of(scores[name], sample) if name in scores else sample, spec)
        except (ValueError, OverflowError, ZeroDivisionError) as reason:
            raise InputError(f'"{name}": {reason}.', WHERE) from None
        found.append(Drawn(name, targets, values))
        _check_cells(found[-1], case)
    return found
