"""The `budget` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from renalflow.problems import suggest
from renalflow.study.base import Section
from renalflow.study.planning.prevention import Amount


class Programme(Section):
    """Something to spend on. Name a `scenario` or a `treatment`, or give `cost` and `benefit`."""

    scenario: str | None = None
    """A scenario of `prevention`. The unit is a person screened."""
    treatment: str | None = None
    """A treatment of `economics`. The unit is a patient, and a DALY averted is worth `economics.threshold`."""
    cost: float | None = None
    """The cost of one unit. It overrides the scenario's or treatment's."""
    benefit: float | None = None
    """The benefit of one unit, in money. It overrides the scenario's or treatment's."""
    at_least: Amount = 0
    """The fewest units."""
    at_most: Amount | None = None
    """The most units. By default the scenario's people or the treatment's patients; else no limit."""
    uses: dict[str, Amount] = {}
    """How much of each of `resources` one unit takes."""
    note: str = ""
    """Shown with the programme's results."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.scenario and self.treatment:
            raise ValueError("name a scenario or a treatment, not both")
        if not (self.scenario or self.treatment) and (self.cost is None or self.benefit is None):
            raise ValueError("name a scenario or a treatment, or give both cost and benefit")
        if self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("at_least is more than at_most; change one of them")
        return self


class Budget(Section):
    """The split of a fixed budget that gives the most benefit."""

    total: Amount
    """The money to spend, as a present value."""
    resources: Annotated[dict[str, Amount], Field(max_length=200)] = {}
    """The capacity of each resource that programmes share."""
    programmes: Annotated[dict[str, Programme], Field(min_length=1, max_length=500)]
    """Each programme by name."""

    @model_validator(mode="after")
    def _resources_are_known(self) -> Self:
        for name, programme in self.programmes.items():
            for used in (used for used in programme.uses if used not in self.resources):
                hint = suggest(used, self.resources).rstrip(".")
                raise ValueError(f'{name} uses "{used}", which is not among the resources. {hint}')
        return self
