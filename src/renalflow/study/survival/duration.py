"""The `duration` section."""

from typing import Annotated, Literal

from pydantic import Field

from renalflow.study.base import Proportion, Section


class Duration(Section):
    """Expected duration: the area under each group's survival curve, carried on past the data."""

    model: Literal["pooled", "curves"] | None = None
    """`pooled` fits one model to each cohort, of the hazard in excess of the life table's. `curves` fits a curve to
    each group alone, as Kaminota did. By default `pooled` where patients' ages and a life table are given, unless the
    study names `survival.distributions`, `survival.choose` or `duration.ageing`. Published points always take `curves`.
    """
    ageing: Literal["floor", "multiply", "none"] | None = None
    """For `curves`: the correction for ageing. By default `floor` if there is a life table, else `none`."""
    onset_age: Annotated[float, Field(ge=0, le=130)] | None = None
    """The age at onset for groups that are not by age. By default their patients' own."""
    nearly_zero: Proportion = 0.05
    """For `curves`: an observed curve that ends at or under this gives its own area, and nothing is extrapolated."""
    warn_beyond_data: Proportion = 0.5
    """Warn when more than this share of a duration lies past the end of the data."""
