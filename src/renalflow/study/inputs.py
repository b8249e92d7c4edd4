"""The `inputs` and `period` sections: which files to read, and how."""

import codecs
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from renalflow.study.base import OneOrMore, Section, Year

Text = Annotated[str, BeforeValidator(lambda value: "" if value is None else value)]
Texts = Annotated[list[Text], OneOrMore]


class Source(Section):
    """One file, or several by glob, and what to know to read it."""

    path: str = Field(min_length=1)
    """A path or glob, from the project folder."""
    columns: dict[str, str] = {}
    """Our name for a column, then theirs."""
    values: dict[str, dict[Text, Text]] = {}
    """By our column name: their value, then ours."""
    where: dict[str, Texts] = {}
    """By their column name: the value, or values, of the rows to keep."""
    constants: dict[str, Text] = {}
    """Columns that the file lacks, each with the value that all its rows have."""
    units: dict[str, Literal["percent", "per_1000", "per_100000", "thousands", "millions"]] = {}
    """By our column name: the unit that its numbers are written in."""
    missing: Texts = []
    """Further spellings of a missing value, such as 999."""
    encoding: str | None = None
    """The text encoding, such as cp1250. Detected by default."""
    delimiter: str | None = Field(None, min_length=1, max_length=1)
    """The character between cells. Detected by default."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Detected by default."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            return value and "".encode(value).decode(value) + codecs.lookup(value).name
        except (LookupError, UnicodeError):
            raise ValueError(f'"{value}" is not a text encoding; try utf-8, cp1252 or shift_jis') from None


Sources = Annotated[list[Source], OneOrMore, Field(min_length=1)]


class Period(Section):
    """The years that the study is about."""

    first_year: Year | None = None
    """Earlier rows of `counts` and `exposure` are left out."""
    last_year: Year | None = None
    """Later rows of `counts` and `exposure` are left out."""
    followed_to: date | None = None
    """The last day of follow-up."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError("first_year is after last_year; swap them")
        return self
