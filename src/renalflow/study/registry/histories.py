"""The sections about a registry's patient rows. The defaults are the rules of USRDS 1998."""

from typing import Annotated, Literal

from pydantic import Field

from renalflow.study.base import Day, Section
from renalflow.study.registry.analyses import Counts as Counts
from renalflow.study.registry.analyses import Days as Days
from renalflow.study.registry.analyses import Events as Events
from renalflow.study.registry.analyses import Facilities as Facilities
from renalflow.study.registry.analyses import Labels as Labels
from renalflow.study.registry.analyses import Payments as Payments
from renalflow.study.registry.analyses import RateCohort as RateCohort

EntryDay = Annotated[int, Field(ge=1, le=36_500)]
Name = Annotated[str, Field(min_length=1)]


class Registry(Section):
    """How patient rows become histories. Labels are compared without regard to case."""

    entry_day: EntryDay = 91
    """The day from which a patient counts in rates of events and in survival. The first service date is day 1."""
    sources: Labels = []
    """The values of `source`, the most trusted first. Any others come after them, by name."""
    vague: Labels = ["other"]
    """Labels that give way to a more specific one from any source."""
    same_transplant_days: Days = 30
    """A transplant within this many days of an accepted one is the same transplant."""
    settled_days: Days = 60
    """The 60-day rule: the days on a modality that make a patient one of its cohort, and a spell a real change."""
    gap_days: Days = 30
    """The longest gap that is no loss to follow-up, after a treatment's `end_date` or a transfer out. A patient whose
    `entry_date` is more than this after the first service is not incident."""
    temporary_dialysis_days: Days = 0
    """Dialysis for up to this many days, after which the graft works again, is no graft failure."""
    deaths_after_last_seen: Literal["censor", "count"] = "censor"
    """`censor` ends follow-up on `last_seen_date`, even if a death is known later. `count` follows such a patient to
    the death, which is right where the column is the last visit."""
    lost_after_days: Annotated[int, Field(ge=31, le=36_500)] = 365
    """With claims: the days without a sign of dialysis after which a patient is lost to follow-up."""
    never_lost_days: Days = 730
    """Loss is not inferred within this many days of the first service."""
    dialysis_claims: Labels | None = None
    """The values of a claim's `type` that are for dialysis. By default those that hold the word."""
    claims_from: Day | None = None
    """The first day that the claims are complete for. By default the start of their first month."""
    claims_to: Day | None = None
    """The last day that the claims are complete for. By default the end of their last month."""
    admissions_from: Day | None = None
    """The same for admissions."""
    admissions_to: Day | None = None
    """The same for admissions."""
    monthly_payment: Annotated[float, Field(ge=0, le=1e13)] = 675
    """A month's dialysis payments from which a patient's claims are taken to be complete."""
    payment_delay_days: Days = 30
    """Costs and admissions count from this many days after the first such month starts."""
    unpaid_months: Annotated[int, Field(ge=1, le=1200)] = 3
    """Costs count until this many months in a row fall short."""
    secondary_payers: Labels | None = None
    """The values of `payer` under which claims are incomplete. By default `msp`, `medicare_advantage`, and any
    holding `secondary`."""
    diabetes: Labels | None = None
    """The values of `primary_disease` that are diabetes. By default its usual words and ICD-9, ICD-10 and ERA codes."""
    era_groups: bool = False
    """Put primary diseases and causes of death in the ERA Registry's groups, and make the stratum `disease_group`."""
    disease_groups: dict[Name, Labels] = {}
    """Groups, each with values of `primary_disease` to put in it, or ranges of codes. It implies `era_groups`."""
    cause_groups: dict[Name, Labels] = {}
    """The same for `death_cause`."""

    @property
    def has_groups(self) -> bool:
        return bool(self.era_groups or self.disease_groups or self.cause_groups)


class Simulation(Section):
    """Generate a simulated registry during the build. Its tables serve for any that `inputs` does not name."""

    patients: Annotated[int, Field(ge=1, le=100_000_000)] = 50_000
    """About how many patients."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The same seed gives the same registry."""
    extended: bool = False
    """Also a waiting list, the finer therapy and each patient's reported_date. The patients stay the same."""
