"""The `prevention` section."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from renalflow.problems import suggest
from renalflow.study.base import OneOrMore, Positive, Proportion, Section
from renalflow.study.economics import DiscountRate

StageName = Literal["stage_1", "stage_2", "stage_3", "stage_4"]
STAGES: tuple[StageName, ...] = get_args(StageName)

Amount = Annotated[float, Field(ge=0)]
Years = Annotated[int, Field(ge=1, le=200)]
Shares = Annotated[list[Proportion], OneOrMore, Field(max_length=50)]


def _at_most_one(section: Section, *names: str) -> None:
    if (total := sum(getattr(section, name) for name in names)) > 1 + 1e-9:
        raise ValueError(f"{' + '.join(names)} is {total:.6g}, which is more than 1; lower one of them")


def _confirmed(tests: list[float], found: float, name: str) -> None:
    if min(tests, default=1) < found:
        raise ValueError(
            f"fewer take a confirming test ({min(tests):g}) than are found infected ({name} {found:g});"
            " give confirming_tests as shares of all those screened"
        )


class Screening(Section):
    """The first screening of a cohort."""

    people: Positive
    """People screened in the first cohort."""
    prevalence: Proportion
    """The share confirmed as infected."""
    test_cost: Amount
    """The cost of one test."""
    confirming_tests: Shares = []
    """For each further test, the share of all those screened who take it."""

    @model_validator(mode="after")
    def _all_are_confirmed(self) -> Self:
        _confirmed(self.confirming_tests, self.prevalence, "prevalence")
        return self


class Rescreening(Section):
    """Later years. Everybody ever found infected has one test a year, and is treated while infected."""

    until_year: Years = 1
    """A cohort's last year of tests and treatment. Its first screening is year 1."""
    negatives: Proportion = 0
    """The share of those never found infected who are also screened each year."""
    incidence: Proportion = 0
    """The share of these who are confirmed as infected."""
    confirming_tests: Shares = []
    """For each further test, the share of these who take it."""

    @model_validator(mode="after")
    def _all_are_confirmed(self) -> Self:
        _confirmed(self.confirming_tests, self.incidence, "incidence")
        return self


class EarlyTreatment(Section):
    """Treating the infections that are found."""

    cost: Amount
    """The cost of treating one person for a year."""
    success: Proportion
    """The probability that a year's treatment clears the infection."""
    recurrence: Shares = []
    """The probability that a cleared infection returns in the first year after, the second, and so on. Those in
    whom it never does are permanently cured."""
    in_stage_2: Proportion = 0
    """The share of the permanently cured who were in stage 2. The rest were in stage 1."""


class Outcomes(Section):
    """A year's probabilities. The rest stay in the stage, and are well."""

    sick: Proportion
    """Staying in the stage, and being sick."""
    cured: Proportion = 0
    """Recovering without treatment."""
    progress: Proportion = 0
    """Moving to the next stage; from stage 4, to dialysis or a transplant."""
    die: Proportion = 0
    """Dying."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        _at_most_one(self, "sick", "cured", "progress", "die")
        return self


class Stage(Section):
    """The untreated course of one stage of the disease."""

    first_year: Outcomes
    """The first year in the stage."""
    after_sick: Outcomes | None = None
    """A year that follows a sick one. By default as `first_year`."""
    after_well: Outcomes | None = None
    """A year that follows a well one. By default as `first_year`."""
    bed_days: Annotated[float, Field(ge=0, le=366)]
    """Days in bed in a sick year."""
    until_year: Years | None = None
    """A cohort's last year in which this stage is followed, to match a table that stops early. By default all."""


class Dialysis(Section):
    """Dialysis, for those who would have reached long-term treatment."""

    share: Proportion
    """The share who start on it. The rest have a transplant at once."""
    cost: Amount
    """For each patient on it at the start of a year."""
    die: Proportion
    """The yearly probability of dying."""
    transplant: Proportion = 0
    """The yearly probability of a transplant."""
    rehabilitated: Proportion = 1
    """The share who are fully rehabilitated."""
    rehabilitation_loss: Amount = 0
    """The yearly loss for each of the others."""
    until_year: Years | None = None
    """A cohort's last year in which dialysis is followed, to match a table that stops early. By default all."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        _at_most_one(self, "die", "transplant")
        return self


class Transplantation(Section):
    """Transplants. The yearly probabilities hold in the year of the transplant too."""

    cost: Amount
    """The cost of one transplant."""
    die: Proportion
    """The yearly probability of dying."""
    fail: Proportion = 0
    """The yearly probability of returning to dialysis."""
    yearly_cost: Amount = 0
    """For each year with a graft after that of the transplant."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        _at_most_one(self, "die", "fail")
        return self


class Values(Section):
    """What sickness and death are worth in money."""

    bed_day: Amount
    """The value of a day in bed."""
    death: Amount
    """The value of a death."""


class Scenario(Section):
    """One screening programme, and the disease that it prevents."""

    like: str | None = None
    """An earlier scenario, from which every key not given here is copied when the file is read."""
    note: str = ""
    """Shown with the scenario's results."""
    cohorts: Years = 1
    """The number of cohorts. A new one is screened each year."""
    cohort_growth: Annotated[float, Field(gt=0, le=2)] = 1
    """Each cohort's size as a multiple of the one before."""
    screening: Screening
    rescreening: Rescreening = Rescreening()
    treatment: EarlyTreatment
    stages: dict[StageName, Stage] = {}
    """The stages that are modelled. The losses of the others come from the input table `stage_losses`."""
    dialysis: Dialysis
    transplantation: Transplantation
    values: Values

    @field_validator("stages")
    @classmethod
    def _without_gaps(cls, stages: dict[StageName, Stage]) -> dict[StageName, Stage]:
        if lacking := [name for name in STAGES[: len(stages)] if name not in stages]:
            raise ValueError(f"{max(stages)} is reached through {lacking[0]}, which is not here; add it")
        return stages


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
    return changes


class Prevention(Section):
    """The costs and benefits of screening for infectious kidney disease, after Menz."""

    discount_rate: DiscountRate = 0.03
    """A year, as a proportion. Year 1 is not discounted."""
    horizon_years: Years = 50
    """The years for which each cohort is followed."""
    scenarios: Annotated[dict[str, Scenario], Field(min_length=1)]
    """Each programme by name."""

    @field_validator("scenarios", mode="before")
    @classmethod
    def _copy_from_like(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        whole: dict[str, Any] = {}
        for name, scenario in value.items():
            like = scenario.get("like") if isinstance(scenario, dict) else None
            if isinstance(like, str) and like not in whole:
                hint = suggest(like, whole).rstrip(".")
                raise ValueError(f'{name} is like "{like}", but no scenario above it has that name. {hint}')
            whole[name] = _merged(whole[like], scenario) if isinstance(like, str) else scenario
        return whole

    @model_validator(mode="after")
    def _followed_long_enough(self) -> Self:
        for name, scenario in self.scenarios.items():
            if (last := scenario.rescreening.until_year) > self.horizon_years:
                raise ValueError(f"{name} rescreens until year {last}, which is past horizon_years; raise that")
        return self
