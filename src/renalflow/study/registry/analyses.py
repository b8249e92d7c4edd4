"""The sections about what is counted from patients' histories. The defaults are the rules of USRDS 1998."""

from typing import Annotated, Literal

from pydantic import Field

from renalflow.study.base import Age, Ages, Groupings, OneOrMore, Section, Strata, Year, without

Days = Annotated[int, Field(ge=0, le=36_500)]
Labels = Annotated[list[str], OneOrMore]
Breaks = Annotated[list[Literal["lost", "recovered"]], OneOrMore]
RateCohort = Literal["all_esrd", "dialysis", "hemodialysis", "peritoneal", "transplant"]


class Counts(Section):
    """Incidence, prevalence and modality, counted from patient rows."""

    by: Strata = []
    """Strata besides year, age, and those that `rates` or the table `population` use. `modality` and the finer
    `therapy` are those of the day on which a patient is counted."""
    modality_after_days: Days = 730
    """The days after the first service at which the modality "at two years" is taken."""
    delay_years: Annotated[int, Field(ge=1, le=200)] = 5
    """With `reported_date`: from how many of the latest years the share reported after each delay is estimated."""


class Events(Section):
    """Deaths, admissions and transplants per year at risk, from patient rows. The cells are those of `death_rates`."""

    excluded_causes: Labels = ["aids"]
    """A death from one of these causes removes the patient from all years."""
    censored_causes: Labels = ["accident", "overdose"]
    """A death from one of these causes is not counted, but the time before it is."""
    censor_at: Breaks = []
    """The states that end a patient's time at risk, on the day before. One who returns is at risk again from the next
    1 January."""
    admissions_need_claims: bool = False
    """With claims: a year that starts with a graft counts for admissions only if the patient has a claim then or
    later."""
    days_before_transplant: Days = 3
    """For admissions, a dialysis patient's time ends this many days sooner before a transplant."""
    days_after_graft_failure: Days = 60
    """A year that starts within this many days of a graft failure does not count for admissions."""
    transplant_under_age: Age = 65
    """First transplants are counted among patients under this age."""
    pooled_by: Annotated[Groupings | None, without("cohort")] = None
    """Groupings of the cells for pooled rates. By default everyone, each stratum, and the cells without year."""
    smooth_causes: bool = False
    """Also smooth the rate of each cause of death, with a model of its own."""
    year_days: Annotated[int, Field(ge=1, le=3660)] = 365
    """The length of a year since a transplant, for its death rates and its costs."""
    transplant_years: Annotated[int, Field(ge=1, le=200)] = 3
    """Death rates after a transplant are for this many years' transplants, the latest with three years' follow-up."""


class Facilities(Section):
    """Facilities and regions against the national rates, over the years that those were fitted to."""

    by: Strata | None = None
    """The kinds of unit to compare. By default those of `facility` and `region` that the data have."""
    cohort: RateCohort = "dialysis"
    """The patients compared."""
    rates: Literal["smoothed", "observed"] = "smoothed"
    """The national rates that give the expected events."""
    winsorise: Annotated[float, Field(ge=0, lt=0.5)] = 0.1
    """The share of units at each extreme that are drawn in before overdispersion is estimated."""


class Payments(Section):
    """Payments per year at risk by the intent-to-treat model. A study with `claims` has them."""

    by: Annotated[Groupings | None, without("cohort")] = None
    """The groupings to report. By default everyone, and each of year, age, sex, race and diabetes.
    `[daily_modality]` splits each cohort's days and payments by the modality of each day."""
    ages: Ages = [0, 20, 45, 65, 75]
    """Lower bounds of the bands of age at the start of a patient's period."""
    years: Literal["all"] | Annotated[int, Field(ge=1)] = 5
    """How many of the latest years with claims to use."""
    price_year: Year | None = None
    """With `price_index`: the year whose prices are used. By default the last year of the payments."""
