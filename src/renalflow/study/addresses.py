"""Naming one setting, or cells of one column, so that an analysis can vary it.

A setting is its dotted key, with the items of a list numbered from 1: `caseload.scenarios.base.stay.2`. Cells are a
table and column, and perhaps the rows: `unit_costs.amount[treatment=dialysis, when=every_year]`.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import ValidationError

from renalflow.names import column_name
from renalflow.problems import InputError, suggest
from renalflow.study.base import Section
from renalflow.study.load import describe_error, sections_in
from renalflow.study.model import Study

Step = str | int


@dataclass(frozen=True)
class Setting:
    """`path` leads from the study to the value; a place in a list counts from 0."""

    text: str
    path: tuple[Step, ...]

    @property
    def key(self) -> str:
        return ".".join(str(step + 1) if isinstance(step, int) else step for step in self.path)


@dataclass(frozen=True)
class Cells:
    """`table` is as the catalog knows it. `where` holds the rows' labels as written; `all` stands for NULL."""

    text: str
    table: str
    column: str
    where: dict[str, str]


@cache
def _default(section: type[Section], key: str) -> Section | None:
    kinds = () if section is Study else sections_in(section.model_fields[key].annotation)
    return kinds[0]() if kinds and not any(field.is_required() for field in kinds[0].model_fields.values()) else None


def _children(holder: Any) -> dict[str, tuple[Step, Any]]:
    """What a section, mapping or list holds. A section that is off has its defaults, if it needs no key."""
    if isinstance(holder, list):
        return {str(at + 1): (at, item) for at, item in enumerate(holder)}
    if isinstance(holder, dict):
        return {str(name): (name, item) for name, item in holder.items()}
    if not isinstance(holder, Section):
        return {}
    return {name: (name, _default(type(holder), name) if item is None else item) for name, item in vars(holder).items()}


def _setting(text: str, study: Study, where: str) -> Setting:
    holder, rest, path = study, text, []
    while rest:
        children = _children(holder)
        name = max((name for name in children if f"{rest}.".startswith(f"{name}.")), key=len, default=None)
        if name is None:
            known, wanted = text.removesuffix(rest).rstrip("."), rest.partition(".")[0]
            raise InputError(
                f'"{text}" is no setting or column: {known or "the study"} has no "{wanted}".'
                f" {suggest(wanted, children)}",
                where,
            )
        step, holder = children[name]
        path.append(step)
        rest = rest[len(name) + 1 :]
    return Setting(text, tuple(path))


def cells(text: str, tables: Collection[str], where: str, results_first: bool = False) -> Cells | None:
    """The cells that the text names, if it names one of `tables`. By default a supplied table comes before a result."""
    found = re.fullmatch(r"((?:inputs\.)?\w+)\.([^.\[\]]+?)\s*(?:\[(.*)\])?", text.strip())
    choices = [f"inputs.{found[1]}", found[1]][:: -1 if results_first else 1] if found else []
    table = next((name for name in choices if name in tables), None)
    if not found or not table:
        return None
    pairs = [pair.partition("=") for pair in re.split(r"[,\s]\s*(?=\w+\s*=)", (found[3] or "").strip()) if pair]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f'"{text}": name the rows as in [treatment=dialysis, age=10-19].', where)
    return Cells(text, table, column_name(found[2]), {name.strip(): label.strip(" ,") for name, _, label in pairs})


def address(text: str, study: Study, tables: Collection[str], where: str) -> Setting | Cells:
    """`where` is the dotted key of the study file that holds the text."""
    column = cells(text, tables, where)
    try:
        return column if column and text.startswith("inputs.") else _setting(text, study, where)
    except InputError:
        if column:
            return column
        raise


def value_of(study: Study, setting: Setting) -> Any:
    holder: Any = study
    for step in setting.path:
        holder = _children(holder)[str(step + 1) if isinstance(step, int) and isinstance(holder, list) else str(step)][
            1
        ]
    return holder


def with_value(holder: Any, path: tuple[Step, ...], change: Callable[[Any], Any]) -> Any:
    """A copy with one value changed, and not validated: the new value may be an array of draws."""
    if not path:
        return change(holder)
    step, item = _children(holder)[
        str(path[0] + 1) if isinstance(path[0], int) and isinstance(holder, list) else str(path[0])
    ]
    new = with_value(item, path[1:], change)
    if isinstance(holder, Section):
        return holder.model_copy(update={str(step): new})
    copied = holder.copy()
    copied[step] = new
    return copied


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        return {name: _plain(item) for name, item in vars(value).items()}
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else value


def validated(study: Study, where: str) -> Study:
    """A changed study, held to the rules of the study file."""
    try:
        return Study.model_validate({name: part for name, part in _plain(study).items() if part is not None})
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"] if re.fullmatch(r"[\w ]+", str(part)))
        raise InputError(f"{key} would be {first['input']}: {describe_error((), [first])}", where) from None
