"""The terms in which input tables are declared."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["label", "choice", "age", "year", "number", "flag", "date", "identifier"]


@dataclass(frozen=True)
class StandIn:
    """Where a file lacks a column, its text is the SQL `cell`, in which {} is the text of `column`.

    Any `meaning` is said in a warning.
    """

    column: str
    cell: str
    meaning: str


@dataclass(frozen=True)
class Field:
    """A column of an input table.

    A `required` column must be in the file. A blank label or age is `unknown`; any other blank cell is
    missing if `may_be_blank`, and otherwise a fault. `default` stands in where the file lacks the column.

    A `lenient` column may hold anything: a cell that is not of its kind is missing, and the text of every cell is
    kept as a label, under the name `as_written`. A `partial` date may be only a year or a month: it is read as the
    first day of that, and the column `known_to` says which. The `codes` of a `detailed` label may mean
    `label > detail`; the column `in_detail` then has the detail.
    """

    name: str
    kind: Kind
    description: str
    required: bool = True
    may_be_blank: bool = False
    unit: str = ""
    least: float | None = None
    most: float | None = None
    choices: tuple[str, ...] = ()
    default: str | None = None
    if_blank: float | None = None
    stand_in: StandIn | None = None
    lenient: bool = False
    partial: bool = False
    detailed: bool = False

    @property
    def as_written(self) -> str:
        return f"{self.name}_as_written"

    @property
    def known_to(self) -> str:
        return f"{self.name}_known_to"

    @property
    def in_detail(self) -> str:
        return f"{self.name}_in_detail"


@dataclass(frozen=True)
class RowRule:
    """A row is at fault where `broken`, an SQL condition on its typed columns, holds."""

    broken: str
    column: str
    reason: str


@dataclass(frozen=True)
class InputTable:
    """An input table. If it `keeps_further`, any further column of the file is kept as text, and can be a stratum.

    `rows` says what a row is. "patients": a faulty row is rejected and counted, not fatal. "additive": rows
    are summed, so totals among them are set aside. "unique": no two rows may share their labels.
    "itemised": any may.
    No two rows may share the `key` columns, whatever further columns hold. A table that could hold one row
    per person is `confidential` and never enters the database.
    """

    name: str
    description: str
    fields: tuple[Field, ...]
    rows: tuple[Literal["patients", "additive", "unique", "itemised"], ...] = ()
    confidential: bool = False
    key: tuple[str, ...] = ()
    one_of: tuple[str, ...] = ()
    rules: tuple[RowRule, ...] = ()
    in_period: bool = False
    may_be_empty: bool = False
    keeps_further: bool = True

    @property
    def of_patients(self) -> bool:
        return "patients" in self.rows

    @property
    def by_age(self) -> bool:
        """Whether it has a row for each age band, as the tables of statistics offices do."""
        return self.field("age").required and not self.of_patients

    @property
    def blanks(self) -> dict[str, float]:
        """What a blank cell stands for, in the columns where it stands for a number."""
        return {field.name: field.if_blank for field in self.fields if field.if_blank is not None}

    @property
    def of_registry(self) -> bool:
        return any(field.kind == "identifier" and field.required for field in self.fields)

    @property
    def has_dates(self) -> bool:
        return any(field.kind == "date" for field in self.fields)

    def field(self, name: str) -> Field:
        """The declared column, or the label that any further column is."""
        further = Field(name, "label", "A further column of the file", required=False)
        return next((field for field in self.fields if field.name == name), further)


def quantity(
    name: str,
    unit: str,
    description: str,
    *,
    required: bool = True,
    may_be_blank: bool = False,
    least: float | None = 0,
    most: float | None = None,
) -> Field:
    """A number, not negative unless `least` says so. An optional column may also be blank."""
    return Field(name, "number", description, required, may_be_blank or not required, unit, least, most)
