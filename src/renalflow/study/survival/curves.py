"""The `survival` section."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from renalflow.study.base import (
    Ages,
    Groupings,
    OneOrMore,
    Positive,
    Proportion,
    Rising,
    Section,
    Strata,
    Year,
    without,
)
from renalflow.study.inputs import Text
from renalflow.study.registry.analyses import Breaks
from renalflow.study.registry.histories import EntryDay
from renalflow.study.survival.duration import Duration as Duration
from renalflow.study.survival.on_request import Funnel, HalfLife, Net, Switch

DistributionName = Literal["exponential", "weibull", "gompertz", "lognormal", "loglogistic", "generalised_gamma"]

UsualCohort = Literal[
    "all_esrd",
    "all_esrd_from_day_1",
    "dialysis",
    "dialysis_from_day_1",
    "living_donor",
    "deceased_donor",
    "living_donor_graft",
    "deceased_donor_graft",
]
FurtherCohort = Literal[
    "living_donor_graft_death_censored",
    "deceased_donor_graft_death_censored",
    "hemodialysis_technique",
    "peritoneal_technique",
    "prevalent_all_esrd",
    "prevalent_dialysis",
    "prevalent_hemodialysis",
    "prevalent_peritoneal",
    "prevalent_transplant",
    "waiting_list",
    "time_to_listing",
]
LIST_COHORTS = ("waiting_list", "time_to_listing")


class Cox(Section):
    """A Cox model for each cohort. `cox: age + sex` is short for `cox: {terms: age + sex}`."""

    terms: str = Field(min_length=1, max_length=1000)
    """The covariates, such as `age + sex`."""
    ties: Literal["efron", "breslow"] = "efron"
    """The approximation for events at the same time."""
    reference: dict[str, Text] = {}
    """The level that a factor's others are compared with, such as `{unit: north}`. By default its first level
    that has events."""
    cohorts: Annotated[list[str], OneOrMore, Field(min_length=1)] | None = None
    """The cohorts to fit. By default all."""
    at: dict[str, Text] | None = None
    """Also report the survival of a patient with these values, such as `{age: 60, sex: male}`. A covariate that is
    left out gets a row for each of its levels."""


class Survival(Section):
    """Kaplan-Meier curves, tests between them, and fitted distributions."""

    by: Annotated[Groupings | None, without("cohort")] = None
    """The groupings to report; `[]` is everyone. By default everyone, and each age band if `ages` is set;
    for patient rows also each year.
    Published points cannot be pooled, so by default each of their curves stands alone."""
    ages: Ages | None = None
    """Lower bounds of the bands of age at onset. For patient rows by default 0, 20, 45, 65 and 75."""
    time_unit: Literal["days", "months", "years"] | None = None
    """The unit of the input's `time` and `entry`; by default years. All results are in years."""
    time_rounding: Literal["down", "nearest", "up"] | None = None
    """How the input's `time` and `entry` were rounded to whole units of `time_unit`, so that distributions are
    fitted to intervals. `down` is completed units: a death at 3 lies in [3, 4). By default times are exact."""
    times: Annotated[list[Annotated[float, Field(ge=0)]], OneOrMore, Field(min_length=1), Rising] = [
        1,
        2,
        3,
        5,
        10,
    ]
    """The years at which to report survival. For patient rows the default also has 90 days."""
    entry_day: EntryDay | None = None
    """For patient rows: the day from which new patients are followed. By default `registry.entry_day`."""
    censor_at: Breaks = []
    """For patient rows: the states that censor a patient, on the day before and for good."""
    cohorts: Annotated[list[Literal[FurtherCohort, UsualCohort]], OneOrMore] = []
    """For patient rows: further cohorts to follow. The usual ones are always there, and with the table `waiting_list`
    so are its two."""
    start_years: Positive | None = None
    """For survival times: start the curves, their tests and Cox models at this time since onset, among those still
    alive then. It is for late entry that leaves few at risk early on. Fits and durations still use all the times."""
    carry_forward: bool = False
    """Past a group's longest follow-up, repeat its last estimate. Otherwise survival there is NULL."""
    restricted_mean_years: Positive | None = None
    """The horizon of the restricted mean. By default each group's longest follow-up."""
    distributions: Annotated[list[DistributionName], OneOrMore] = ["weibull"]
    """The distributions to fit to each group's survival times."""
    choose: Literal["aic", "bic"] | DistributionName = "aic"
    """The fit that `duration.model: curves` uses: the best of finite area by a criterion, or one by name."""
    covariates: str | None = Field(None, max_length=1000)
    """Also fit each cohort with these terms, such as `age + sex`."""
    through: Annotated[list[Positive], Field(min_length=2, max_length=2), Rising] | None = None
    """For published points: the two times, in years, that the Weibull curve passes through. By default,
    and for a curve that lacks one of them, least squares through all points."""
    cox: Annotated[Cox | None, BeforeValidator(lambda given: {"terms": given} if isinstance(given, str) else given)] = (
        None
    )
    """Hazard ratios from a Cox model."""
    adjust: Annotated[Strata, without("cohort")] = []
    """Also report survival directly adjusted for these factors, such as `[age, sex]`."""
    standard_years: Annotated[list[Year], OneOrMore, Field(min_length=1)] | None = None
    """The years whose patients are each cohort's standard. By default the year before its latest, or the two
    years before if it has `donor` in its name. With no patients in those, or no years, all its patients."""
    max_missing_standard: Proportion = 0.05
    """Cells with no estimate must hold less than this share of the standard, or adjusted survival is NULL."""
    net: Annotated[Net | None, Switch] = None
    """Also report net survival and the excess death rate."""
    half_life: Annotated[HalfLife | None, Switch] = None
    """Also report half-lives."""
    funnel: Annotated[Funnel | None, Switch] = None
    """Also compare facilities' adjusted survival."""

    @property
    def further_cohorts(self) -> list[str]:
        """Their times are no lifetimes, so they get no durations."""
        return [name for name in self.cohorts if name in get_args(FurtherCohort)]

    @property
    def groupings(self) -> list[list[str]]:
        """`by`, or its default for survival times."""
        return self.by if self.by is not None else [[], *([["age"]] if self.ages else [])]
