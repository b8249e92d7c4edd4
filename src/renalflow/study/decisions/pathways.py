"""The `pathways` section."""

from typing import Annotated, Literal

from pydantic import Field

from renalflow.study.base import Age, Positive, Proportion, Section, Year
from renalflow.study.decisions.declared import NameIsEnough
from renalflow.study.economics import DiscountRate

NotNegative = Annotated[float, Field(ge=0)]


class Care(Section):
    """Life on dialysis, or with a working graft. What is left out comes from the study's results."""

    treatment: str | None = None
    """Its name in `economics`, `unit_costs` and `payments`. By default its name here."""
    cohort: str | None = None
    """The cohort of `death_rates` to use. By default the treatment's; for a graft, failing that, `transplant`."""
    death_rate: Annotated[float, Field(ge=0, le=10)] | None = None
    """Deaths per person-year at all ages, in place of that cohort's."""
    hazard_ratio: Positive = 1
    """Multiplies the death rate."""
    utility: Annotated[float, Field(ge=-1, le=1)] | None = None
    """The QALYs of a year. By default 1 − the disability weight."""
    disability_weight: Proportion | None = None
    """By default the treatment's in `economics`; failing that, 1 − the utility."""
    yearly_cost: NotNegative | None = None
    """The cost of a year, in place of the yearly ones of `unit_costs` and `payments`."""
    start_cost: NotNegative | None = None
    """The one-off cost of the operation, or of first starting dialysis, in place of that in those tables."""


class Transplant(Care):
    """A strategy of dialysis, then one transplant, then dialysis again if the graft fails."""

    wait: Annotated[float, Field(ge=0, le=50)] | None = None
    """Years from onset to the transplant; 0 is allowed. By default the median of `transplant_waits`."""
    age_limit: Age | None = None
    """Those who would be this old or older at the transplant stay on dialysis."""
    graft_cohort: str | None = None
    """The cohort whose fitted curve ends with graft failure or death. By default `<treatment>_graft`."""
    graft_by_age: bool = True
    """Use that cohort's curves by age, where it has them. With few transplants, its one curve for all is steadier."""
    failure_rate: Annotated[float, Field(ge=0, le=10)] | None = None
    """Returns to dialysis per person-year, deaths not included, in place of that curve."""
    failure_ratio: NotNegative = 1
    """Multiplies the rate of graft failure."""


class Pathways(Section):
    """Dialysis only, against strategies with a transplant."""

    dialysis: Care = Care()
    transplants: Annotated[dict[str, Transplant], NameIsEnough, Field(min_length=1, max_length=50)] = {
        "living_donor": Transplant(),
        "deceased_donor": Transplant(),
    }
    """Each strategy with a transplant, by name."""
    patients: Annotated[dict[Age, NotNegative], Field(min_length=1)] | None = None
    """Patients by exact age at onset, as in `{40: 120, 60: 300}`. By default those starting dialysis in `cohorts`."""
    year: Year | None = None
    """The year whose death rates are used. By default `economics.year`, or else the latest."""
    ageing: Literal["none", "floor"] = "none"
    """With `floor`, nobody dies at less than the life table's rate, after any hazard ratio."""
    utility_norms: Annotated[dict[Age, Positive], Field(min_length=2)] | None = None
    """The general population's utility at some ages, as in `{40: 0.9, 80: 0.7}`. All utilities fall as it does."""
    utility_age: Age | None = None
    """With `utility_norms`: the age at which the utilities hold as given. By default the mean age at onset."""
    max_age: Age = 100
    """The age that nobody outlives."""
    years: Annotated[int, Field(ge=1, le=130)] | None = None
    """The horizon, from onset. By default a lifetime."""
    cycles_per_year: Annotated[int, Field(ge=1, le=52)] = 4
    """12 gives monthly cycles."""
    cost_discount_rate: DiscountRate | None = None
    """By default `economics.discount_rate`."""
    effect_discount_rate: DiscountRate | None = None
    """By default `economics.discount_rate`."""
    effect: Literal["qalys", "life_years", "dalys_averted"] = "qalys"
    """The effect by which the frontier compares the strategies."""
