"""The `frontier` section."""

from typing import Annotated

from pydantic import Field

from renalflow.study.base import OneOrMore, Section


class Frontier(Section):
    """Dominance, ICERs and net benefit among the options of `strategies`, of the DALY analysis and of each model."""

    threshold: float | None = Field(None, ge=0)
    """The most that a unit of effect may cost. By default `economics.threshold`, where effects are DALYs or QALYs."""
    comparator: Annotated[list[str], OneOrMore] = []
    """The option, such as usual care, that `increments` compares the others with. With several analyses, list one of
    each."""
