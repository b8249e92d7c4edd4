"""Columns that look as if they matter, and that nothing uses. What looks so is in unused.yaml."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from renalflow.catalog.fields import InputTable
from renalflow.intake.header import Header
from renalflow.intake.usual_names import letters, usual_names
from renalflow.names import column_name
from renalflow.study.inputs import Source
from renalflow.study.model import Study
from renalflow.study.strata import named_strata

_BODY_WEIGHT = re.compile(r"(?i)\b(kgs?|lbs?)\b")


@dataclass(frozen=True)
class _Kind:
    looks_like: str
    tables: list[str] = field(default_factory=list)
    column: str = ""
    like: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    advice: str = ""
    unless: list[str] = field(default_factory=list)

    def fits(self, table: str, header: str) -> bool:
        usual = (name for column in filter(None, [self.column, *self.like]) for name in usual_names(table, column))
        forms = letters(header), letters(re.sub(r"\s[(\[].*", "", header))
        return any(fnmatchcase(form, pattern) for pattern in (*self.names, *usual) for form in forms)


@dataclass(frozen=True)
class Unused:
    """A file's column, with the warning about it. `label` is its name as a stratum, if it is kept as one."""

    file: str
    header: str
    label: str | None
    unless: list[str]
    warning: str


@cache
def _kinds() -> list[_Kind]:
    entries = yaml.load(files(__package__).joinpath("unused.yaml").read_bytes(), yaml.BaseLoader)
    return [_Kind(**entry) for entry in entries]


def _idle_headers(header: Header, table: InputTable, source: Source) -> Iterator[tuple[str, str | None]]:
    """The headers that no key of the source names and no declared column has, each with any name as a label."""
    declared = {own.name for own in table.fields}
    named = {*source.columns.values(), *source.where, *source.exclude}
    taken = {at for name, at in header.ours.items() if name in declared}
    taken |= set(header.spread.labels if header.spread else ())
    labels = {at: name for name, at in header.ours.items()}
    for at, cell in enumerate(header.cells):
        ignored = any(fnmatchcase(cell.casefold(), pattern.casefold()) for pattern in source.ignore)
        if cell and at not in taken and not ignored and letters(cell) not in map(letters, named):
            yield cell, labels.get(at)


def unused_columns(header: Header, table: InputTable, source: Source, setting: str) -> Iterator[Unused]:
    """As far as one file and its own settings show. `unused_warnings` knows the rest of the study."""
    given = {*header.ours, *map(column_name, source.constants)}
    kinds = [kind for kind in _kinds() if table.name in (kind.tables or [table.name]) and kind.column not in given]
    for cell, label in _idle_headers(header, table, source):
        kind = next((kind for kind in kinds if kind.fits(table.name, cell)), None)
        if kind is None or _BODY_WEIGHT.search(cell):
            continue
        written = json.dumps(cell, ensure_ascii=False)
        advice = kind.advice or f"To use it, add columns: {{{kind.column}: {written}}} under {setting}"
        fate = "is only kept as a label" if label else "is not used"
        warning = (
            f'{header.sheet.name}: the column "{cell}" looks like {kind.looks_like}, but {fate}. {advice}. If it does'
            f" not matter, add ignore: [{written}] under {setting}."
        )
        yield Unused(header.sheet.name, cell, label, kind.unless, warning)


def unused_warnings(facts: Mapping[str, Mapping[str, Any]], study: Study) -> Iterator[tuple[str, str]]:
    """Each reading task with its warnings, less those for a column that is a stratum or that another table uses.

    `facts` are by task. Reading a table knows only that table's settings, so that no other setting reruns it.
    """
    strata = named_strata(study)
    used = {(file, header) for own in facts.values() for file, header in own.get("used", ())}
    for task, own in facts.items():
        for each in (Unused(**each) for each in own.get("unused", ())):
            if not (each.label in strata or (each.file, each.header) in used or set(each.unless) & set(study.inputs)):
                yield task, each.warning
