"""The columns that a study's analyses name."""

import re
from collections.abc import Iterator
from typing import Any

from renalflow.names import column_name
from renalflow.study.model import Study

_NAMING_STRATA = ("by", "pooled_by", "adjust", "within", "same_population", "ratios", "reference", "unsmoothed")
_FORMULAS = ("terms", "covariates", "model")
_BY_DEFAULT = ("sex", "race", "diabetes")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value:
            yield from _texts(item)


def _terms(formula: str) -> list[str]:
    return [*re.findall(r"\w+", formula), *re.findall(r"`(.+?)`", formula)]


def _strata(settings: Any) -> Iterator[str]:
    for key, value in settings.items() if isinstance(settings, dict) else ():
        own = key.rpartition(".")[2]  # a variant of `sensitivity` names a setting in full
        if own in _NAMING_STRATA:
            yield from _texts(value)
        elif own in _FORMULAS and not isinstance(value, dict):
            yield from (term for formula in _texts(value) for term in _terms(formula))
        else:
            yield from _strata(value)


def named_strata(study: Study) -> set[str]:
    """The columns that the analyses are grouped by, adjusted for or fitted to."""
    return set(map(column_name, _strata(study.model_dump(mode="json", exclude={"inputs"}))))


def possible_strata(study: Study) -> list[str]:
    """With those that an analysis takes unasked, where the data have them."""
    return sorted({*named_strata(study), *_BY_DEFAULT})
