"""Whether a parameter lies behind a stored result that an analysis takes as it is, so that its draws miss it."""

import re
from collections.abc import Collection
from functools import cache

from renalflow.analyses.decisions.parameters import Target
from renalflow.catalog.schema import SELF
from renalflow.catalog.tables import TABLES
from renalflow.study.addresses import Setting


@cache
def _behind(table: str, column: str) -> tuple[set[tuple[str, str]], set[str]]:
    """Every column and setting that a stored column follows from."""
    columns: set[tuple[str, str]] = set()
    settings: set[str] = set()
    waiting = [(table, column)]
    while waiting:
        name, wanted = waiting.pop()
        for each in TABLES[name].columns if name in TABLES else ():
            for way in each.derivations if wanted in (each.name, "*") else ():
                settings.update(way.settings)
                found = {
                    (name if parent.table == SELF else parent.table, "*" if "[" in part else part)
                    for parent in way.parents
                    for part in parent.columns
                }
                waiting += found - columns
                columns |= found
    return columns, settings


def _covers(setting: str, key: str) -> bool:
    return bool(re.match(".+".join(map(re.escape, re.split(r"\[\w+\]", setting))) + r"(\.|$)", key))


def stored_between(target: Target, made_from: str, read: Collection[str]) -> list[str]:
    """The result tables, among those that the analysis `read`, whose columns in use follow from the target."""
    drawn = next(column for column in TABLES["draws"].columns if column.name == "cost")
    parents = [p for way in drawn.derivations if way.when.get("made_from") == made_from for p in way.parents]
    found = set()
    for parent in (parent for parent in parents if parent.table in read):
        for columns, settings in (_behind(parent.table, column) for column in parent.columns):
            if target.table is None:
                behind = any(_covers(setting, Setting("", target.path).key) for setting in settings)
            else:
                behind = bool({(target.table, target.path[1]), (target.table, "*")} & columns)
            found |= {parent.table} if behind else set()
    return sorted(found)
