"""The `publish` section."""

from typing import Annotated, Literal

from pydantic import Field

from renalflow.study.base import OneOrMore, Section


class Publish(Section):
    """The files in results/<study>/publish/."""

    suppress_below: Annotated[int, Field(ge=0, le=1000)] = 11
    """Counts from 1 to one under this are hidden, with whatever would give them back. 0 hides nothing, for a study of
    figures that are already public."""
    national_one_way: Literal["hide", "show"] = "hide"
    """`show` leaves small counts in national tables by one characteristic. With `suppress_below: 10` that is the rule
    of USRDS 1998."""
    files: Annotated[list[Literal["report", "workbook", "csv"]], OneOrMore] = ["report", "workbook", "csv"]
    """What to write."""
    tables: Literal["all", "report"] = "all"
    """`report` keeps the CSV files and the workbook to the tables behind the report's exhibits."""
    byte_order_mark: bool = False
    """Starts each CSV file with the mark by which Excel knows UTF-8, and so shows accents rightly."""
