"""The `duration` section."""

from typing import Annotated, Literal

from pydantic import Field

from renalflow.study.base import Proportion, Section


class Duration(Section):
    """Expected duration: the area under each chosen curve."""

    ageing: Literal["floor", "multiply", "none"] | None = None
    """The correction for ageing. By default `floor` if there is a life table, else `none`."""
    onset_age: Annotated[float, Field(ge=0, le=130)] | None = None
    """The age at onset for curves that are not by age. By default their patients' mean age."""
    nearly_zero: Proportion = 0.05
    """An observed curve that ends at or under this gives its own area, and nothing is extrapolated."""
    warn_beyond_data: Proportion = 0.5
    """Warn when more than this share of a duration lies past the end of the data."""
