"""The `economics` section."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from renalflow.study.base import Ages, Positive, Proportion, Section, Year

DiscountRate = Annotated[float, Field(ge=0, lt=1)]


class AgeWeight(Section):
    """A year at age x counts for k × c × x × exp(−beta × x) + (1 − k)."""

    k: Proportion = 1
    """From 0, all ages alike, to 1, full age weighting."""
    beta: Annotated[float, Field(ge=0, le=1)] = 0.04
    """The weight peaks at age 1 / beta."""
    c: Positive = 0.1658
    """The scaling constant. Kaminota uses 0.16243."""


class Treatment(Section):
    """Where one treatment's figures come from, when `cohorts` does not give them."""

    disability_weight: Proportion | None = None
    """From 0, full health, to 1, death. By default from `trade_offs` or `disability_weights`."""
    health_state: str | None = None
    """Its `health_state` in those tables. By default the treatment's name, or for a kind of donor `transplant`."""
    cohort: str | None = None
    """The cohort whose curves or death rates give its duration. By default the one of the same name; for patient
    rows, dialysis takes the curves of `dialysis_from_day_1`, and a kind of donor the death rates of `transplant`."""
    measure: str | None = None
    """The measure in `counts` that gives its patients. By default the one of the same name."""
    duration_from: Literal["survival", "remaining_life"] | None = None
    """Overrides `economics.duration_from` for this treatment."""


class Economics(Section):
    """DALYs averted, costs and their ratio."""

    currency: str = "currency units"
    """The unit of the amounts in `unit_costs`."""
    discount_rate: DiscountRate = 0.03
    """A year, as a proportion."""
    age_weight: AgeWeight | None = None
    """Age weighting; none by default."""
    threshold: Positive | None = None
    """The most that a DALY averted may cost."""
    treatments: dict[str, Treatment] = {}
    """Each treatment by name. For patient rows by default dialysis, living_donor and deceased_donor."""
    weight_statistic: Literal["minimum", "first_quartile", "median", "third_quartile", "maximum", "mean"] = "median"
    """The summary of the person-trade-off answers that serves as the disability weight."""
    duration_from: Literal["survival", "remaining_life"] | None = None
    """What gives a duration that `cohorts` lacks. By default `survival`, if the study has that section."""
    patients_from: Literal["counts", "survival"] | None = None
    """What gives the patients of a treatment that `cohorts` lacks. By default `counts`, if there is one."""
    year: Year | None = None
    """The year whose counts and death rates are used. By default the latest."""
    ages: Ages | None = None
    """Lower bounds of the age bands for such a treatment. By default those of its patients' table."""

    @field_validator("age_weight", mode="before")
    @classmethod
    def _none_is_off(cls, value: Any) -> Any:
        return None if isinstance(value, str) and value.lower() == "none" else value

    @field_validator("treatments", mode="before")
    @classmethod
    def _a_name_is_enough(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: {} if treatment is None else treatment for name, treatment in value.items()}
        return value

    def treatment(self, name: str) -> Treatment:
        return self.treatments.get(name, Treatment())


class Weight(Section):
    """A disability weight."""

    weight: Proportion
    """From 0, full health, to 1, death."""
    se: Annotated[float, Field(ge=0, le=1)] = 0
    """Its standard error."""


class Burden(Section):
    """Years of life lost and years lived with disability, from patient rows or from `counts`."""

    reference: Literal["gbd2019", "life_table"] = "gbd2019"
    """Whose life expectancy a death falls short of: the Global Burden of Disease study's, or the study's own."""
    dialysis: Weight = Weight(weight=0.571, se=0.083)
    """By default that of Salomon et al. (2015)."""
    transplant: Weight = Weight(weight=0.024, se=0.0064)
    """The same."""
    ages: Ages | None = None
    """Lower bounds of wider age bands to report. The years lost are still worked out in the counts' own."""
