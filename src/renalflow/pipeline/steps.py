"""The steps in order: when each runs, and which settings it may read.

The tables that a step reads and writes follow from the catalog.
"""

from collections.abc import Callable
from dataclasses import dataclass

from renalflow.catalog.tables import written_by
from renalflow.problems import InputError
from renalflow.study.model import ANALYSES, Study

READ_INPUT = "read_input"
BUILD_DATABASE = "build_database"


@dataclass(frozen=True)
class Step:
    """A step runs if the study has its `section` and `when` holds. It then `needs` one table of each tuple."""

    name: str
    section: str | None
    settings: tuple[str, ...]
    needs: tuple[tuple[str, ...], ...] = ()
    when: Callable[[Study], bool] = lambda study: True

    @property
    def writes(self) -> list[str]:
        return [table.name for table in written_by(self.name)]

    @property
    def may_read(self) -> set[str]:
        return {parent for table in written_by(self.name) for parent in table.parent_tables} - set(self.writes)

    def runs_for(self, study: Study, available: set[str]) -> bool:
        if (self.section and getattr(study, self.section) is None) or not self.when(study):
            return False
        for choices in self.needs:
            if not available & set(choices):
                names = " or ".join(name.removeprefix("inputs.") for name in choices if name.startswith("inputs."))
                raise InputError(f"this section needs the input table {names}. Add it under inputs.", self.section)
        return True


_SURVIVAL_DATA = ("inputs.survival_times", "inputs.survival_points")
_TIMES = ("inputs.survival_times",)
_REPORTED = ("confidence", *(f"survival.{key}" for key in ("by", "ages", "time_unit", "times", "carry_forward")))
_VALUATION = ("economics.discount_rate", "economics.age_weight")

STEPS = (
    Step("standardise_rates", "rates", ("rates", "confidence"), (("inputs.counts",),)),
    Step(
        "tabulate_exposure",
        "death_rates",
        ("death_rates.by", "death_rates.ages", "death_rates.nondiabetic_below", "survival.time_unit"),
        (("inputs.exposure", "inputs.survival_times"),),
    ),
    Step("smooth_death_rates", "death_rates", ("death_rates", "confidence")),
    Step("build_life_table", None, ("general_population",), when=lambda study: "life_table" in study.inputs),
    Step("project_remaining_life", "remaining_life", ("remaining_life", "general_population", "confidence")),
    Step("estimate_survival", "survival", ("survival", "confidence"), (_SURVIVAL_DATA,)),
    Step("fit_survival", "survival", ("survival", "confidence")),
    Step("estimate_competing_risks", "survival", _REPORTED, when=lambda study: "survival_times" in study.inputs),
    Step(
        "fit_hazard_ratios",
        "survival",
        ("survival.cox", "survival.time_unit", "confidence"),
        (_TIMES,),
        when=lambda study: bool(study.survival and study.survival.cox),
    ),
    Step(
        "adjust_survival",
        "survival",
        (*_REPORTED, "survival.adjust", "survival.standard_years", "survival.max_missing_standard"),
        (_TIMES,),
        when=lambda study: bool(study.survival and study.survival.adjust),
    ),
    Step("integrate_durations", "survival", ("duration", "general_population", "survival.ages")),
    Step(
        "assemble_cohorts",
        "economics",
        (
            *(f"economics.{key}" for key in ("treatments", "duration_from", "patients_from", "year", "ages")),
            *("duration", "general_population", "remaining_life"),
        ),
    ),
    Step("count_dalys", "economics", (*_VALUATION, "economics.treatments", "economics.weight_statistic")),
    Step(
        "discount_costs",
        "economics",
        ("economics.discount_rate",),
        when=lambda study: "unit_costs" in study.inputs,
    ),
    Step(
        "compare_costs_with_dalys",
        "economics",
        ("economics.threshold",),
        when=lambda study: "unit_costs" in study.inputs,
    ),
)


def check_something_to_do(study: Study) -> None:
    if not study.inputs and all(getattr(study, section) is None for section in ANALYSES):
        raise InputError(
            f"the study is empty. Name its tables here, and add a section: {', '.join(ANALYSES)}.", "inputs"
        )
