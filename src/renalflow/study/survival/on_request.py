"""The parts of the `survival` section that switch further analyses on."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from renalflow.study.base import OneOrMore, Positive, Section, Stratum

Cohorts = Annotated[list[str], OneOrMore, Field(min_length=1)]


def _switched(given: Any) -> Any:
    try:
        return {} if TypeAdapter(bool).validate_python(given) else None
    except ValidationError:
        return given


Switch = BeforeValidator(_switched)
"""`true` stands for a section with its defaults."""


class Net(Section):
    """Net survival, against the table `life_table`. `net: true` takes the defaults."""

    cohorts: Cohorts | None = None
    """The cohorts, whose event must be death. By default all but those of grafts, techniques and the waiting list."""


class HalfLife(Section):
    """The half-life of grafts. `half_life: true` takes the defaults."""

    cohorts: Cohorts | None = None
    """The cohorts. By default those with `graft` in their name."""


class Funnel(Section):
    """Each facility's adjusted survival, for a funnel plot. `funnel: true` takes the defaults."""

    by: Stratum = "facility"
    """The column whose values are compared."""
    terms: str = Field("age + sex", min_length=1, max_length=1000)
    """The covariates to adjust for, as in a Cox model."""
    time: Positive = 1
    """The years at which survival is compared. It must be one of `survival.times`."""
    cohorts: Cohorts | None = None
    """The cohorts. By default all but those of the waiting list."""
