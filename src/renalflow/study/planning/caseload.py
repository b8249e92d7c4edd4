"""The `caseload` section."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from renalflow.study.base import Age, Ages, OneOrMore, Proportion, Section, Year
from renalflow.study.economics import DiscountRate

MOST_STATES = 50

Amount = Annotated[float, Field(ge=0, le=1e15)]
ByState = Annotated[list[float], OneOrMore, Field(min_length=1, max_length=MOST_STATES)]


class Patients(Section):
    """Lists go by state, from the first year on dialysis. What is left out comes from the registry, if there is one."""

    stay: ByState | None = None
    """The yearly probability of going on to the next state; for the last state, of staying in it."""
    transplant: ByState | None = None
    """The yearly probability of a transplant, if there are organs enough. It is part of 1 − stay. States past the
    list's end have none."""
    graft_failure: Proportion | None = None
    """The yearly probability of returning from a graft to the first state."""
    graft_death: Proportion | None = None
    """The yearly probability of dying with a graft."""
    stock: Annotated[list[Amount], OneOrMore] | None = None
    """The patients on dialysis in year 0."""
    graft_stock: Amount | None = None
    """The patients with a graft in year 0."""
    entrants: Amount | Annotated[list[Amount], Field(min_length=1)] | None = None
    """R, so that year T has R × growth^T; or a list from year 1, whose last value goes on growing."""
    growth: Annotated[float, Field(ge=0, le=3)] | None = None
    """The yearly factor on entrants, as in 1.05. It is 1 unless the entrants are the registry's."""
    recruitment: Annotated[list[Proportion], OneOrMore] | None = None
    """The shares of entrants that join each state. By default all join the first."""
    accepted: Proportion | None = None
    """The share of entrants who are admitted. By default all."""
    home_share: Proportion | None = None
    """The share of dialysis that is at home. By default none."""


class AgeGroup(Patients):
    """Patients stay in the group that they entered. It takes the scenario's keys, but for numbers of patients."""

    from_age: Age
    """The group reaches from this age to the next group's."""


class CaseloadCosts(Section):
    """What treatment costs."""

    centre: Amount
    """A year of dialysis in a centre."""
    home: Amount | None = None
    """A year of dialysis at home. By default as in a centre."""
    transplant: Amount = 0
    """One transplant."""
    graft: Amount = 0
    """A year with a graft."""


class Staff(Section):
    """Staff for each patient on dialysis. The defaults are Majone's; he gives 3 or 4 technicians to ten patients."""

    physicians: Amount = 0.1
    """For a patient in a centre."""
    nurses: Amount = 0.2
    """For a patient in a centre."""
    technicians: Amount = 0.35
    """With aides, for a patient in a centre."""
    at_home: Amount = 1
    """The staff for a patient at home, as a multiple of these."""


class Capacity(Section):
    """What is available each year. Needs are held against it; it turns nobody away."""

    cost: Amount | None = None
    """The yearly budget."""
    physicians: Amount | None = None
    """Physicians."""
    nurses: Amount | None = None
    """Nurses."""
    technicians: Amount | None = None
    """Technicians and aides."""
    centre_places: Amount | None = None
    """Patients whom the centres can dialyse."""


class CaseloadScenario(Patients):
    """One policy. Lists go by state; what is left out comes from the registry, if there is one."""

    ages: dict[str, AgeGroup] = {}
    """Age groups by name, each with figures of its own."""
    age_limit: Age | None = None
    """Nobody of this age or more is admitted. Without a registry it must be where an age group starts."""
    organs: Amount | None = None
    """The most transplants in a year. By default there is no limit."""
    not_dialysed: Amount = 0
    """Patients taken off each year's dialysis total before costs and staff, as Majone does for 12,000 transplants."""
    costs: CaseloadCosts | None = None
    """Overrides `caseload.costs`."""
    staff: Staff | None = None
    """Overrides `caseload.staff`."""
    capacity: Capacity | None = None
    """Overrides `caseload.capacity`."""


class Caseload(Section):
    """The patients to come, and what they will need (Majone 1975)."""

    horizon_years: Annotated[int, Field(ge=1, le=1000)] = 20
    """The years projected."""
    first_year: Year | None = None
    """The calendar year of the starting stock. Without it, years count from 0."""
    entrant_variation: Literal["fixed", "poisson"] = "fixed"
    """Whether the number admitted each year is known, or a Poisson count. It changes variances only."""
    discount_rate: DiscountRate = 0.03
    """For the costs and patient-years that go to the frontier."""
    costs: CaseloadCosts | None = None
    """Without costs, a scenario is left off the frontier."""
    staff: Staff = Staff()
    capacity: Capacity = Capacity()
    scenarios: Annotated[dict[str, CaseloadScenario], Field(min_length=1)] = {"base": CaseloadScenario()}
    """Each scenario by name."""
    states: Annotated[int, Field(ge=1, le=MOST_STATES)] = 5
    """The dialysis states estimated from a registry."""
    ages: Ages = [0]
    """Lower bounds of the registry's groups, by age at first service. The scenarios' own bounds are added."""
    fit_years: Annotated[int, Field(ge=1, le=100)] = 5
    """The registry's last years, from which entrants and probabilities are estimated."""
    backtest_years: Annotated[int, Field(ge=0, le=100)] = 3
    """The registry's last years, which the back-test projects from those before."""

    @field_validator("scenarios", mode="before")
    @classmethod
    def _a_name_is_enough(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: {} if scenario is None else scenario for name, scenario in value.items()}
        return value

    @property
    def age_bounds(self) -> list[int]:
        """The lower bounds of the registry's groups, the same for every scenario."""
        scenarios = self.scenarios.values()
        limits = (scenario.age_limit or 0 for scenario in scenarios)
        groups = (group.from_age for scenario in scenarios for group in scenario.ages.values())
        return sorted({0, *self.ages, *limits, *groups})
