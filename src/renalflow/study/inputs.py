"""The `inputs` and `period` sections: which files to read, and how."""

import codecs
import re
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from renalflow.names import EPOCHS, column_name
from renalflow.study.base import Day, OneOrMore, Section, Year

Text = Annotated[str, BeforeValidator(lambda value: "" if value is None else value)]
Texts = Annotated[list[Text], OneOrMore]
Unit = Literal["percent", "per_1000", "per_100000", "ones", "thousands", "ten_thousands", "millions"]
ReferenceDate = Literal["1 January", "31 December", "mid-year"]


def _date_format(written: str) -> str:
    """Formats are also taken as people write them: DD/MM/YYYY."""
    if written.lower() in EPOCHS:
        return written.lower()
    if "%" not in written:
        codes = {"YYYY": "%Y", "YY": "%y", "MMM": "%b", "MON": "%b", "MM": "%m", "M": "%m", "DD": "%d", "D": "%d"}
        written = re.sub("|".join(codes), lambda found: codes[found[0]], written.upper())
    sample = datetime(1995, 11, 23)
    with suppress(ValueError, re.error):
        if re.search("%[yY]", written) and datetime.strptime(sample.strftime(written), written) == sample:
            return written
    raise ValueError(f'give a format with a year, month and day, such as "%d/%m/%Y", or one of {", ".join(EPOCHS)}')


DateFormat = Annotated[str, Field(max_length=60), AfterValidator(_date_format)]


class Wide(Section):
    """A file with one column for each year, sex or other label."""

    names: Annotated[str, Field(min_length=1)] | Annotated[list[str], Field(min_length=1)]
    """Our column that those headers give, such as `year`. Headers of several parts may give a list: any of `year`,
    `sex` and `age`, and one other name for the rest."""
    values: str = Field(min_length=1)
    """Our column that their cells give, such as `population`."""
    columns: dict[str, str] | Texts = []
    """The headers, in which a * stands for the label, as in `POP*`; or each header with its label. By default those
    that plainly name a year, a sex or an age."""

    @property
    def each_name(self) -> list[str]:
        return [column_name(name) for name in ([self.names] if isinstance(self.names, str) else self.names)]

    @model_validator(mode="after")
    def _can_be_told_apart(self) -> Self:
        names = self.each_name
        if len(names) > 1 and self.columns:
            raise ValueError(
                "with several names the columns are found by their headers; remove columns, and use ignore"
            )
        if len(set(names)) < len(names) or len(set(names) - {"year", "sex", "age"}) > 1:
            raise ValueError("names can list year, sex, age and one other, each once")
        return self


class Long(Section):
    """A file with a row for each measure, such as a life table's qx and ex."""

    names: str = Field(min_length=1)
    """Their column that says which measure a row has."""
    values: str | None = None
    """Their column of figures. With `wide`, its columns are."""
    columns: dict[str, Texts] = Field(min_length=1)
    """Our column, then its label or labels in `names`. Rows with other labels are left out."""


class Split(Section):
    """A column that packs several labels."""

    column: str = Field(min_length=1)
    """Their column."""
    by: str = Field(min_length=1)
    """What stands between the labels."""
    into: Texts = []
    """A name for each label. By default the header, split in the same way."""


def _each_code_once(codes: dict[str, list[str]]) -> dict[str, list[str]]:
    seen: dict[str, str] = {}
    for label, own in codes.items():
        for code in own:
            if seen.setdefault(re.sub(r"^0+(?=\d+$)", "", code.strip().lower()), label) != label:
                raise ValueError(f'the code "{code}" has two meanings; remove one')
    return codes


CodeList = Annotated[dict[str, Texts], AfterValidator(_each_code_once)]


class Layout(Section):
    """One of the layouts that a source's files may have. Its keys add to the source's own."""

    columns: dict[str, str] = {}
    """Our name for a column, then theirs."""
    constants: dict[str, Text] = {}
    """Columns that such a file lacks, each with the value that all its rows have."""
    where: dict[str, Texts] = {}
    """By their column name: the value, or values, of the rows to keep."""
    exclude: dict[str, Texts] = {}
    """By their column name: the value, or values, of the rows to leave out."""
    supplements: bool = False
    """Such a file only adds to patients of other files. It takes none of these keys from the source."""


class Source(Section):
    """One file, or several by glob, and what to know to read it."""

    path: str = Field(min_length=1)
    """A path or glob, from the project folder."""
    preset: str | None = Field(None, min_length=1)
    """A preset that gives the other keys: `usrds`, `ukrr`, `era`, a path, or `none`. The path may then be a folder."""
    sheet: Texts = []
    """A workbook's sheet, or several; * stands for anything. By default the one that has the table's columns."""
    sheet_as: str | None = None
    """Read every such sheet, and take this column from their names: `5 Year` gives 5."""
    file_as: str | None = None
    """Take this column from what the path's * stands for: with `cases_*.csv`, `cases_north.csv` gives `north`."""
    table: str | None = None
    """The table of a DuckDB file, or data frame of an R file. By default its only one, or that of the input's name."""
    catalog: str | None = Field(None, min_length=1)
    """The path of a SAS format catalog (sas7bcat), whose words then stand for the file's codes."""
    hidden_rows: Literal["read", "skip"] | None = None
    """What to do with a workbook's rows that are hidden or filtered out. By default they are read, with a warning."""
    header_line: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The line of the header, or of its first row. Detected by default."""
    header_rows: Annotated[int, Field(ge=0, le=10)] | None = None
    """The rows of the header, from `header_line` or line 1. They give names such as `Males / qx`. With 0 there is no
    header, and the names are `column 1`, `column 2` and so on."""
    data_line: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The first line of data, if rows under the header describe the columns."""
    widths: Annotated[list[Annotated[int, Field(ge=1)]], Field(max_length=2000)] = []
    """For text of fixed widths: the characters in each column."""
    download: Literal["none"] | None = None
    """`none` keeps a file from being taken for a well-known download."""
    split: Split | None = None
    wide: Wide | None = None
    long: Long | None = None
    columns: dict[str, str] = {}
    """Our name for a column, then theirs."""
    values: dict[str, dict[Text, Text]] = {}
    """By our column name: their value, then ours. Their value `"*"` stands for any other that is not blank."""
    codes: dict[str, CodeList] = {}
    """By their column name: each of our values, then its codes. Any other code is reported. `values` come first."""
    schemes: dict[str, dict[str, CodeList]] = {}
    """By their column name: named lists of codes, of which the file's cells must fit one."""
    scheme: dict[str, str] = {}
    """By their column name: which of its `schemes` applies. By default the one that the cells fit."""
    layouts: Annotated[list[Layout], OneOrMore, Field(max_length=50)] = []
    """Layouts to try in turn. A file is read by the first whose columns it has."""
    optional: Texts = []
    """Their columns that a file may lack."""
    supplements: bool = False
    """For `patients`: these files only add to patients of other files, such as their deaths."""
    where: dict[str, Texts] = {}
    """By their column name: the value, or values, of the rows to keep."""
    exclude: dict[str, Texts] = {}
    """By their column name: the value, or values, of the rows to leave out."""
    ignore: Texts = []
    """Their columns that are not to be read; * stands for anything."""
    keep: Texts | None = None
    """In a file of patients with over 100 columns: further ones to read, beside the first 20 and those that the study
    names; * stands for anything."""
    fill_down: Texts = []
    """Their columns in which a blank cell repeats the one above."""
    constants: dict[str, Text] = {}
    """Columns that the file lacks, each with the value that all its rows have."""
    units: dict[str, Unit] = {}
    """By our column name: the unit that its numbers are written in. By default any that a caption gives."""
    reference_date: ReferenceDate | None = None
    """For `population`: the day that its figures are for. Those of the year's ends give mid-year as their mean."""
    flags: Texts = []
    """Marks that may follow a number and are passed over, such as `p` for provisional."""
    missing: Texts = []
    """Further spellings of a missing value, such as 999."""
    encoding: str | None = None
    """The text encoding, such as cp1250. Detected by default."""
    delimiter: str | None = Field(None, min_length=1, max_length=1)
    """The character between cells; a space for aligned columns. Detected by default."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Detected by default."""
    date_format: DateFormat | dict[str, DateFormat] | None = None
    """How dates are written, such as "%d/%m/%Y"; or for numbers of days `excel`, `excel_1904`, `sas`, `stata` or
    `unix`. One for all columns, or one for each by our name. Detected by default, where the cells leave no doubt."""
    latest_year: Year | None = None
    """A two-digit year is the last such year up to this one. By default the period's last year for births, and
    ten years later for other dates."""
    time_zone: str | None = None
    """The zone, such as Europe/Oslo, in which a time with a zone or an offset gives its day. By default the day is
    taken as written, and times that are all midnight in another zone give the day there."""
    swapped: Texts = []
    """Our date columns in which a spreadsheet swapped the day and month of the cells that it turned into dates."""
    trust: Texts = []
    """Our columns that are right as they stand, though they seem to hold placeholder or swapped dates, or identifiers
    that are rounded or labelled."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @field_validator("schemes")
    @classmethod
    def _some_schemes(cls, value: dict[str, dict[str, CodeList]]) -> dict[str, dict[str, CodeList]]:
        if not all(value.values()):
            raise ValueError("a column has no schemes; list some, or remove it")
        return value

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        try:
            return value and ZoneInfo(value).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f'"{value}" is not a time zone; try UTC, Europe/Oslo or Asia/Tokyo') from None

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
    """The first year reported. By default that of the earliest patient or row."""
    last_year: Year | None = None
    """The last year reported. By default the one in which follow-up ends."""
    followed_to: Day | None = None
    """The last day of follow-up. By default the end of `last_year`, or else of the data's last month."""
    reported_to: Day | None = None
    """With `reported_date` in patients: the last day on which reports were taken in. By default the latest of them."""
    preliminary_years: Annotated[int, Field(ge=0, le=500)] = 1
    """In results from patient rows, this many of the latest years are marked preliminary."""

    @property
    def end_year(self) -> int | None:
        return self.followed_to.year if self.followed_to else self.last_year

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError("first_year is after last_year; swap them")
        if self.followed_to and self.followed_to.year < (self.last_year or self.first_year or 0):
            raise ValueError("followed_to is before the period's years; correct one of them")
        return self
