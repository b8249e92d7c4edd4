"""docs/study-file.md, from the study file's models."""

import ast
import inspect
from datetime import date
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import yaml
from pydantic.fields import FieldInfo

from renalflow.problems import listed
from renalflow.study.base import Section
from renalflow.study.load import sections_in
from renalflow.study.model import ANALYSES, Study
from tests.pages.markdown import GENERATED, code, joined, table

INTRODUCTION = f"""
A study is one file, `config/<study>.yaml`. It names the raw tables under `inputs`, and has a section for each
analysis. [tables.md](tables.md) gives the tables' columns.

```yaml
title: Incidence in Norway
inputs:
  population: raw/population.csv
  counts:
    path: raw/nordic_*.csv
    columns: {{cases: new_patients}}
    values: {{sex: {{1: male, 2: female}}}}
    where: {{country: NO}}
rates:
  by: [[year], [year, sex]]
  standard: esp2013
```

- These sections switch an analysis on, even with nothing under them: {", ".join(map(code, ANALYSES))}.
- Paths start from the project folder.
- A value is read as the type of its key, never guessed at: `NO` above is text, as `007` would be.
- An unknown or repeated key is refused, with its line.
- The file is data. Nothing in it, model formulas included, is run as Python, SQL or shell.
"""

_PLAIN = {str: "text", int: "whole number", float: "number", bool: "`true` or `false`", date: "date"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def _bounds(metadata):
    items = [each for item in metadata for each in (item.metadata if isinstance(item, FieldInfo) else [item])]
    found = [f"{sign} {getattr(item, name)}" for name, sign in _BOUNDS.items() for item in items if hasattr(item, name)]
    return f" ({', '.join(found)})" if found else ""


def _kind(annotation):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kind(arguments[0]) + _bounds(arguments[1:])
    if origin in (Union, UnionType):
        return " or ".join(_kind(argument) for argument in arguments if argument is not NoneType)
    if origin is Literal:
        return ", ".join(map(code, arguments))
    if origin in (list, tuple):
        return f"[{_kind(arguments[0])}, …]"
    if origin is dict:
        return f"{{{_kind(arguments[0])}: {_kind(arguments[1])}}}"
    return "section" if sections_in(annotation) else _PLAIN.get(annotation, "any value")


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, "", [], {}) or isinstance(value, Section):
        return ""
    if isinstance(value, dict):
        value = {name: {} if isinstance(item, Section) else item for name, item in value.items()}
    return code(yaml.safe_dump([value], default_flow_style=True, width=1000).strip()[1:-1])


def _mappings(annotation):
    """How many mappings lie between a key and its section."""
    inner = [argument for argument in get_args(annotation) if sections_in(argument)]
    return (get_origin(annotation) is dict) + _mappings(inner[0]) if inner else 0


def sections(section=Study, path=""):
    """Each section under its dotted key; <name> is a key of the user's choosing."""
    yield path, section
    for name, field in section.model_fields.items():
        for inner in sections_in(field.annotation):
            named = ".<name>" * _mappings(field.annotation)
            yield from sections(inner, f"{path}.{name}{named}".lstrip("."))


def meanings(section):
    """Each key's docstring, or else its section's. Pydantic could read them, but would do so in every job."""
    found = {
        name: " ".join(inspect.getdoc(inner) for inner in sections_in(field.annotation))
        for name, field in section.model_fields.items()
    }
    for each in (each for each in reversed(section.__mro__) if issubclass(each, Section)):
        for key, after in pairwise(ast.parse(inspect.getsource(each)).body[0].body):
            if isinstance(key, ast.AnnAssign) and isinstance(after, ast.Expr):
                found[key.target.id] = inspect.cleandoc(after.value.value)
    return found


def page():
    blocks, shown = [], set()
    for path, section in sections():
        if section in shown:
            continue
        shown.add(section)
        meaning = meanings(section)
        rows = [
            (
                code(field.alias or name),
                _kind(field.annotation) + _bounds(field.metadata),
                _default(field),
                meaning[name],
            )
            for name, field in section.model_fields.items()
        ]
        heading = f"## {code(path) if path else 'Top level'}"
        blocks += [heading, inspect.getdoc(section), table(("Key", "Takes", "Default", "Meaning"), rows)]
        if others := [code(other) for other, same in sections() if same is section and other != path]:
            blocks.append(f"These are also the keys of {listed(others)}.")
    return joined("# The study file", GENERATED.format("src/renalflow/study/"), INTRODUCTION, *blocks)
