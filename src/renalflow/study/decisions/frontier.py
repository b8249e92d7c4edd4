"""The `frontier` section."""

from pydantic import Field

from renalflow.study.base import Section


class Frontier(Section):
    """Dominance, ICERs and net benefit among the options of `strategies`, of the DALY analysis and of each model."""

    threshold: float | None = Field(None, ge=0)
    """The most that a unit of effect may cost. By default `economics.threshold`, where effects are DALYs or QALYs."""
