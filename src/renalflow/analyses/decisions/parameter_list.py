"""Every named or drawn parameter with its value, distribution and source, as a submission lists them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from renalflow.analyses.decisions.model_schedules import Parameters, from_setting
from renalflow.problems import InputError, listed, suggest
from renalflow.rows import Record
from renalflow.study.addresses import Setting, address, value_of
from renalflow.study.base import Section
from renalflow.study.decisions.declared import CLOCKS, DeclaredModel
from renalflow.study.decisions.uncertainty import Parameter
from renalflow.study.model import Study


def _words(value: Any) -> str:
    """As the study file would have it."""
    if isinstance(value, Section):
        return _words({key: item for key, item in vars(value).items() if item is not None and item is not False})
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_words(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{listed(map(_words, value), 8)}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower() if value is True else str(value)


def _distribution(spec: Parameter) -> str:
    return f"{spec.distribution} {_words(spec.model_copy(update={'distribution': None, 'source': None}))}"


def _named(model: DeclaredModel) -> Iterator[Record]:
    layers = {"model": model.parameters} | {
        f"model.strategies.{name}": own.parameters for name, own in model.strategies.items()
    }
    names = [name for own in layers.values() for name in own]
    for name in (name for name in model.sources if name not in names):
        raise InputError(f'there is no parameter "{name}". {suggest(name, names)}', f"model.sources.{name}")
    for at, own in layers.items():
        schedules = {
            name: from_setting(given, f"{at}.parameters.{name}") for name, given in (model.parameters | own).items()
        }
        for name, given in own.items():
            row: Record = {"parameter": f"{at}.parameters.{name}", "source": model.sources.get(name)}
            with suppress(InputError):  # it may need a name that only the strategies give
                schedule = Parameters(schedules).bound(schedules[name])
                row["value"] = math.nan if any(map(schedule.starts, CLOCKS)) else schedule.at({}).item()
            yield row | {"formula": None if isinstance(given, float) else _words(given)}


def _own_value(text: str, study: Study) -> float | None:
    """None for cells, for several numbers, and for a name that stands for other addresses."""
    with suppress(InputError):
        if isinstance(named := address(text, study, (), ""), Setting) and isinstance(
            value := value_of(study, named), float
        ):
            return value
    return None


def parameter_rows(study: Study) -> list[Record]:
    rows = {row["parameter"]: row for row in (_named(study.model) if study.model else ())}
    for name, spec in study.uncertainty.parameters.items() if study.uncertainty else ():
        row = rows.setdefault(name, {"parameter": name, "value": _own_value(name, study)})
        row |= {"distribution": _distribution(spec), "source": spec.source or row.get("source")}
    return list(rows.values())
