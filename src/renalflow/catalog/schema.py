"""The terms in which result tables are declared."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

STRATA = "..."
"""Stands for the study's strata, under their own names."""

SELF = ""
"""In a parent, the table being declared."""

PATIENT = "patient"

ADDRESSED = "[outcome]"
"""In a parent, the one cell that the row's `outcome` and `keys` name."""

EVERYTHING = "*"
"""In a parent, every table and setting that the step read."""


@dataclass(frozen=True)
class Latest:
    """In a parent's `where`: the value of this setting, or if it is not set the column's greatest."""

    setting: str


@dataclass(frozen=True)
class NondiabeticBelow:
    """In a parent's `where`: in bands under this setting's age, the column counts as its label for "no"."""

    setting: str


KNOWN = "[not NULL]"
"""In a parent's `where`, any value but NULL."""


@dataclass(frozen=True)
class Parent:
    """The cells that a value is worked out from: `columns` of the rows of `table` that match its own row.

    Each item of `on` is one of:

        name                  equal in both tables, where both have it; age bands match if they overlap
        theirs=ours           the same for two names
        ...                   every stratum of the study
        !name                 leave this stratum out of `...`
        ?*                    an input's labels all bear on the value; taken for granted in a formula in words
        among:setting         equal in the strata that this setting lists
        like:setting          the rows with the values that this setting gives for their strata
        name?                 equal if the parent has our value; otherwise "all", or the `Latest` of `where`
        year+                 our year and the next
        within:table          rows whose strata that table has; a race that it lacks counts as unknown
        [compared]=reference  the stratum that the row's `compared` names equals its `reference`
        patient               the rows of the same patient; for a cell, those of the patients counted in it
        first:name, last:name only the row with the least, or the greatest, value of this column
        time<=, age<, age>=   up to this time; younger bands; this band and older ones
        age>=ours             the band that holds this exact age, and older ones
        age~ours, age~~ours   the bands whose starts (~) or midpoints (~~) lie either side of this exact age

    With `match="same"` NULL ("all") matches only NULL, and a stratum that the row lacks is NULL; with "over"
    both match every value; "row" is the row itself. `where` holds conditions on the parent's row alone.
    In `columns` and in a setting's key, `[name]` stands for the row's value of that column, and `*` for every
    column. A parent that the step did not read is passed over.
    """

    table: str
    columns: tuple[str, ...]
    on: tuple[str, ...] = ()
    match: Literal["row", "same", "over"] = "row"
    where: Mapping[str, object] = field(default_factory=dict)


def own(columns: str) -> Parent:
    return Parent(SELF, tuple(columns.split()))


def same(table: str, columns: str, on: str, **where: object) -> Parent:
    return Parent(table, tuple(columns.split()), tuple(on.split()), "same", where)


def over(table: str, columns: str, on: str = "", **where: object) -> Parent:
    return Parent(table, tuple(columns.split()), tuple(on.split()), "over", where)


@dataclass(frozen=True)
class Derivation:
    """One way that a column is worked out. The first whose `when` holds applies; a dotted key there is a setting.

    An arithmetic formula names its operands: parents' columns, the last part of a setting's key, and
    otherwise columns of its own row. Any other formula is in words.
    """

    formula: str
    arithmetic: bool
    parents: tuple[Parent, ...]
    settings: tuple[str, ...]
    source: str = ""
    when: Mapping[str, object] = field(default_factory=dict)

    def where(self, **when: object) -> "Derivation":
        return replace(self, when=when)


def method(formula: str, *parents: Parent, settings: str = "", source: str = "") -> Derivation:
    return Derivation(formula, False, parents, tuple(settings.split()), source)


def calc(formula: str, *parents: Parent, settings: str = "", source: str = "") -> Derivation:
    nodes = sorted(ast.walk(ast.parse(formula, mode="eval")), key=lambda node: getattr(node, "col_offset", 0))
    named = {column for parent in parents for column in parent.columns}
    named |= {key.rpartition(".")[2] for key in settings.split()}
    functions = [node.func for node in nodes if isinstance(node, ast.Call)]
    rest = [n.id for n in nodes if isinstance(n, ast.Name) and n not in functions and n.id not in named]
    own_row = (Parent(SELF, tuple(dict.fromkeys(rest))),) if rest else ()
    return Derivation(formula, True, own_row + parents, tuple(settings.split()), source)


@dataclass(frozen=True)
class Column:
    """`unit` may hold {per} and {currency}, which a study fills in."""

    name: str
    type: str
    description: str
    role: Literal["key", "value", "label"]
    unit: str = ""
    derivations: tuple[Derivation, ...] = ()


def key(name: str, description: str, type: str = "VARCHAR", unit: str = "") -> Column:
    return Column(name, type, description, "key", unit)


def label(name: str, description: str, *derivations: Derivation, type: str = "VARCHAR") -> Column:
    return Column(name, type, description, "label", derivations=derivations)


def value(name: str, unit: str, description: str, *derivations: Derivation, type: str = "DOUBLE") -> Column:
    return Column(name, type, description, "value", unit, derivations)


def tally(name: str, unit: str, description: str, *derivations: Derivation) -> Column:
    return value(name, unit, description, *derivations, type="BIGINT")


def limits(unit: str, *derivations: Derivation, prefix: str = "") -> tuple[Column, Column]:
    """A lower and an upper confidence limit, which also depend on the study's `confidence`."""
    ways = [replace(way, settings=(*way.settings, "confidence")) for way in derivations]
    of = f" of {prefix.rstrip('_').replace('_', ' ')}" if prefix else ""
    return (
        value(f"{prefix}lower", unit, f"Lower confidence limit{of}", *ways),
        value(f"{prefix}upper", unit, f"Upper confidence limit{of}", *ways),
    )


STRATA_KEYS = key(STRATA, "The study's strata. NULL means all; a value missing in the data is 'unknown'")
COHORT = key("cohort", "The group of patients followed")
YEAR = key("year", "Calendar year; NULL means all", "INTEGER")
AGE = key("age", "Age band; NULL means all ages")
AGE_BOUNDS = (
    label("age_from", "First completed year of age in the band", type="INTEGER"),
    label("age_to", "Last completed year of age in the band; NULL if it is open", type="INTEGER"),
)
GROUPED_BY = key("grouped_by", "The strata of this row's grouping, joined by commas; empty for everyone")
NOTE = label("note", "Why a value is NULL, or what to know before using it")


@dataclass(frozen=True)
class Table:
    """A result table. A confidential one stays among the intermediate files and out of the database."""

    name: str
    step: str
    description: str
    columns: tuple[Column, ...]
    confidential: bool = False

    def layout(self, strata: list[str]) -> list[Column]:
        """The columns for a study with these strata. A column `age` is followed by its bounds."""
        declared = {column.name for column in self.columns}
        built_in = {"age": AGE, "year": YEAR}
        laid_out: list[Column] = []
        for column in self.columns:
            expanded = [column]
            if column.name == STRATA:
                expanded = [
                    built_in.get(name, replace(column, name=name, description="A stratum of the study; NULL means all"))
                    for name in strata
                    if name not in declared
                ]
            for item in expanded:
                laid_out += [item, *AGE_BOUNDS] if item.name == "age" else [item]
        return laid_out

    def strata(self, stored_columns: list[str]) -> list[str]:
        """Which of a stored table's columns are the study's strata."""
        declared = {column.name for column in (*self.columns, *AGE_BOUNDS)}
        return [name for name in stored_columns if name not in declared]

    @property
    def derivations(self) -> list[Derivation]:
        return [way for column in self.columns for way in column.derivations]

    @property
    def parent_tables(self) -> set[str]:
        return {parent.table for way in self.derivations for parent in way.parents} - {SELF, ADDRESSED, EVERYTHING}
