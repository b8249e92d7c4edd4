"""Which of a file's headers are likely to be one of our columns."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from renalflow.names import column_name


def letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", column_name(name))


@cache
def _usual() -> Any:
    return yaml.load(files(__package__).joinpath("usual_names.yaml").read_bytes(), yaml.BaseLoader)


def usual_names(table: str, column: str) -> list[str]:
    """Patterns for `letters` of a header, from our own name to the least likely."""
    return [letters(column), *_usual()["columns"].get(column, ()), *_usual()["in_table"].get(table, {}).get(column, ())]


def likely_headers(table: str, column: str, headers: Iterable[str]) -> list[str]:
    """The headers that have the likeliest of the column's usual names. A unit in brackets is passed over."""
    forms = {header: (letters(header), letters(re.sub(r"\s[(\[].*", "", header))) for header in headers}
    for pattern in usual_names(table, column):
        if found := [header for header, own in forms.items() if any(fnmatchcase(form, pattern) for form in own)]:
            return found
    return []


def names_table(name: str, table: str) -> bool:
    """Whether a file's or sheet's name points to the table."""
    words = re.findall(r"[^\W\d_]+", name.casefold())
    return letters(table) in letters(name) or bool(set(words) & set(_usual()["tables"].get(table, ())))
