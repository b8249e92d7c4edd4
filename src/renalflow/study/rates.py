"""The sections about rates and the lifetimes that follow from them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from renalflow.study.base import Age, Ages, Groupings, OneOrMore, Positive, Section, Strata, Stratum, Year, without
from renalflow.study.inputs import Text
from renalflow.study.registry.histories import EntryDay

USRDS_AGES = (0, *range(15, 90, 5))
USUAL_CELLS = ("year", "age", "sex", "race", "diabetes")
Measure = Literal[
    "incidence",
    "point_prevalence",
    "period_prevalence",
    "lost",
    "dialysis",
    "living_donor",
    "deceased_donor",
    "transplants",
    "retransplants",
    "preemptive_transplants",
    "waiting",
    "listed",
]


class Indirect(Section):
    """Indirect standardisation: each group's cases against those expected at reference rates."""

    reference: Literal["all", "standard"] | dict[Stratum, str] = "all"
    """Whose rates: `all` of the study's cases, the `cases` of the table `standard`, or one group,
    such as `{year: 1995}`."""
    within: Strata = []
    """Strata that have reference rates of their own, such as `[year]` for regions against each year's."""
    limits: Literal["exact", "lognormal"] = "exact"
    """The method for confidence limits."""


class Rates(Section):
    """Crude, age-specific and standardised rates."""

    by: Annotated[Groupings | None, without("measure")] = None
    """The groupings to report; `[]` is everyone. By default each year, or everyone if there are no years."""
    adjust: Strata = ["age"]
    """The factors to standardise for. A rate by one of them is adjusted for the others."""
    standard: Literal["who2000", "segi", "esp2013", "us2000", "input", "study"] | Year = "who2000"
    """A built-in standard, `input` for the table `standard`, a year of the study's own population, or
    `study` for all its years together."""
    per: Positive = 1_000_000
    """The size of population that rates are given for."""
    ages: Ages | None = None
    """Lower bounds of the age bands to sum the data to. By default the data keep their own."""
    limits: Literal["gamma", "dobson"] = "gamma"
    """The method for the limits of a standardised rate."""
    absent_means_no_cases: bool = False
    """Take a cell with no row in `counts` to have no cases. Otherwise rates that need it are NULL."""
    same_population: Strata = []
    """Columns of `counts` that divide the cases but not the population, such as the cause, where each
    of their rows repeats the whole population."""
    measures: Annotated[list[Measure], OneOrMore, Field(min_length=1)] = [
        "incidence",
        "point_prevalence",
        "period_prevalence",
    ]
    """For patient rows: the counts that get rates."""
    ratios: dict[Stratum, str] = {}
    """Rate ratios: each stratum to compare within, and its reference value, such as `{sex: female}`."""
    indirect: Indirect | None = None
    """Also standardise indirectly."""
    joinpoints: int = Field(0, ge=0, le=4)
    """Also look for up to this many years in which each trend turns."""

    @property
    def strata(self) -> list[str]:
        """Every stratum that the section names."""
        reference = self.indirect.reference if self.indirect and isinstance(self.indirect.reference, dict) else {}
        compared = [*self.ratios, *reference, *(self.indirect.within if self.indirect else ())]
        return [*(name for by in self.by or () for name in by), *self.adjust, *compared, *self.same_population]


class DeathRates(Section):
    """Observed and smoothed death rates."""

    by: Annotated[Strata | None, without("cohort")] = None
    """The cells. By default those of year, age, sex, race and diabetes that the data have."""
    ages: Ages | None = None
    """Lower bounds of the age bands. By default `exposure` keeps its own; patients get 0-14, 15-19 … 85+."""
    model: str | None = Field(None, max_length=1000)
    """The fixed terms, such as `age_mid * sex + C(year)`, or `none` for observed rates only. By default
    those of USRDS 1998."""
    unsmoothed: dict[Stratum, Annotated[list[Text], OneOrMore]] = {}
    """Levels that stay out of the model and keep their observed rates, such as `{race: [other, unknown]}`."""
    random_effect: Literal["subgroup", "cell"] = "subgroup"
    """One random effect for each subgroup, shared by its years, or one for each subgroup and year."""
    fit_years: Literal["all"] | Annotated[int, Field(ge=1)] | None = None
    """How many of the latest years to use. By default 3 where a model is fitted to yearly cells, else all."""
    entry_day: EntryDay | None = None
    """For patient rows: the day from which a patient is at risk. By default `registry.entry_day`."""
    nondiabetic_below: Age = 15
    """In cells by `diabetes`, younger patients count as non-diabetic."""

    @property
    def smoothed(self) -> bool:
        return (self.model or "").strip().lower() != "none"


class RemainingLife(Section):
    """Expected remaining lifetime from the death rates."""

    by: Annotated[Groupings | None, without("cohort")] = None
    """Groupings of the death-rate cells, besides age. By default the cells' own strata."""
    rates: Literal["smoothed", "observed"] = "smoothed"
    """Which death rates to use. Without a model they are the same."""
    max_age: Annotated[int, Field(ge=1, le=130)] = 100
    """Years past this age are not counted."""


class GeneralPopulation(Section):
    """How the table `life_table` is used."""

    year: Year | None = None
    """The life table that durations and DALYs use. By default the latest."""
    deaths: Literal["mid_year", "constant_rate"] = "mid_year"
    """For a table of qx: when deaths fall within a year of age."""
    max_age: Annotated[int, Field(ge=1, le=130)] | None = None
    """For a table of qx or mx: years past this age are not counted."""
    sex_weights: dict[str, Annotated[float, Field(ge=0)]] = {}
    """The weight of each sex in "both sexes". By default they count alike."""

    @model_validator(mode="after")
    def _some_weight(self) -> Self:
        if self.sex_weights and not sum(self.sex_weights.values()):
            raise ValueError("sex_weights are all 0; give at least one sex a weight")
        return self
