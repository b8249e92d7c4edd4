"""The `publish` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from renalflow.study.base import OneOrMore, Section


class Publish(Section):
    """The files in results/<study>/publish/."""

    suppress_below: Annotated[int, Field(ge=0, le=1000)] = 11
    """Counts from 1 to one under this are hidden, with whatever would give them back. 0 hides nothing, for a study of
    figures that are already public."""
    round_to: Annotated[int, Field(ge=2, le=100)] | None = None
    """Rounds every other count to the nearest multiple of this, and makes rates from the rounded counts, in place of
    hiding further cells. 5 is the rule of the NHS and OpenSAFELY. A count that would round to 0 is hidden."""
    national_one_way: Literal["hide", "show"] = "hide"
    """`show` leaves small counts in national tables by one characteristic. With `suppress_below: 10` that is the rule
    of USRDS 1998."""
    files: Annotated[list[Literal["report", "workbook", "csv"]], OneOrMore] = ["report", "workbook", "csv"]
    """What to write."""
    tables: Literal["all", "report"] = "all"
    """`report` keeps the CSV files and the workbook to the tables behind the report's exhibits."""
    byte_order_mark: bool = False
    """Starts each CSV file with the mark by which Excel knows UTF-8, and so shows accents rightly."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.round_to and self.national_one_way == "show":
            raise ValueError("round_to hides every small count, and national_one_way: show would not; remove one")
        return self

    @property
    def threshold(self) -> int:
        """The least count that is shown. At 1 or less nothing is protected, so with rounding it is 2 at least."""
        return max(self.suppress_below, (self.round_to + 1) // 2, 2) if self.round_to else self.suppress_below

    @property
    def step(self) -> int:
        """What a count is rounded to, where one is."""
        return self.round_to or 5
