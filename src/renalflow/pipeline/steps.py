"""The steps in order: when each runs, and which settings it may read.

The tables that a step reads and writes follow from the catalog.
"""

from collections.abc import Callable
from dataclasses import dataclass

from renalflow.catalog import patient_inputs, quality
from renalflow.catalog.decisions import OPTION_TABLES
from renalflow.catalog.tables import written_by
from renalflow.catalog.uncertainty import DALY_SETTINGS
from renalflow.problems import InputError
from renalflow.study.model import ANALYSES, Study

READ_INPUT = "read_input"
BUILD_DATABASE = quality.STEP
CONTROL_DISCLOSURE = "control_disclosure"

PUBLISHING = {
    "report": ("write_report", ("report.html", "charts")),
    "workbook": ("write_workbook", ("tables.xlsx",)),
    "csv": ("write_csv", ("csv",)),
}
"""For each of `publish.files`: its step, and what that writes in the folder publish."""


@dataclass(frozen=True)
class Step:
    """A step runs if the study has its `section` and `when` holds. It then `needs` one table of each tuple.

    Where `splits` holds it can be run in shards, since its patients reach its results only through `Rules.tally`.
    """

    name: str
    section: str | None
    settings: tuple[str, ...]
    needs: tuple[tuple[str, ...], ...] = ()
    when: Callable[[Study], bool] = lambda study: True
    splits: Callable[[Study], bool] = lambda study: False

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
                if len(choices) > 1 and "inputs.patients" not in choices:
                    names += " or patients"
                needing = "this section needs" if self.section else "these tables need"
                raise InputError(f"{needing} the input table {names}. Add it under inputs.", self.section or "inputs")
        return True


def _has(*tables: str) -> Callable[[Study], bool]:
    return lambda study: bool(set(tables) & set(study.inputs))


def _from_patients(study: Study) -> bool:
    """Supplied exposure takes the place of the registry's."""
    return "patients" in study.inputs and "exposure" not in study.inputs


_TIMES = ("inputs.survival_times", "follow_up")
_SURVIVAL_DATA = (*_TIMES, "inputs.survival_points")
_AT_RISK = (
    *(f"death_rates.{key}" for key in ("by", "ages", "nondiabetic_below", "entry_day")),
    *(f"registry.{key}" for key in ("entry_day", "settled_days", "payment_delay_days")),
    "events",
)
_REPORTED = (
    "confidence",
    *(f"survival.{key}" for key in ("by", "ages", "time_unit", "times", "start_years", "carry_forward")),
)
_SPLIT = ("general_population", *(f"survival.{key}" for key in ("by", "ages", "time_unit", "time_rounding")))
_LIMITS = ("duration", "general_population", "remaining_life", "confidence")
_VALUATION = ("economics.discount_rate", "economics.age_weight")
_WEIGHTS = ("economics.treatments", "economics.weight_statistic")

_ANALYSES = (
    Step(
        "build_histories",
        None,
        ("registry", "period", "max_rejected"),
        (("inputs.patients",),),
        _has(*(table.name for table in patient_inputs.TABLES if table.of_patients)),
        # Otherwise the end of follow-up depends on everybody's dates, and each history on it.
        splits=lambda study: bool(study.period.followed_to or study.period.last_year),
    ),
    Step(
        "count_patients",
        None,
        ("counts", *(f"rates.{key}" for key in ("by", "adjust", "ages", "ratios", "indirect", "same_population"))),
        when=_has("patients"),
        splits=_has("patients"),
    ),
    Step(
        "follow_patients",
        "survival",
        ("survival.entry_day", "survival.censor_at", "registry.entry_day", "period.first_year"),
        when=_has("patients"),
    ),
    Step("tally_events", "death_rates", (*_AT_RISK, "confidence"), when=_from_patients, splits=_from_patients),
    Step(
        "sum_payments",
        None,
        ("payments", "registry.payment_delay_days", "registry.settled_days", "events.year_days", "confidence"),
        when=_has("claims"),
        splits=_has("patients"),
    ),
    Step("standardise_rates", "rates", ("rates", "disjoint", "confidence"), (("inputs.counts", "counts"),)),
    Step(
        "tabulate_exposure",
        "death_rates",
        (*_AT_RISK, "survival.time_unit", "disjoint"),
        (("inputs.exposure", "inputs.survival_times", "inputs.patients"),),
        splits=_from_patients,
    ),
    Step(
        "smooth_death_rates", "death_rates", ("death_rates", "events.pooled_by", "events.smooth_causes", "confidence")
    ),
    Step(
        "compare_facilities",
        "death_rates",
        (*_AT_RISK, "facilities", "confidence"),
        when=_from_patients,
        splits=_from_patients,
    ),
    Step("build_life_table", None, ("general_population",), when=_has("life_table")),
    Step("project_remaining_life", "remaining_life", ("remaining_life", "general_population", "confidence")),
    Step("estimate_survival", "survival", ("survival", "confidence"), (_SURVIVAL_DATA,)),
    Step("fit_survival", "survival", ("survival", "confidence")),
    Step("estimate_competing_risks", "survival", _REPORTED, when=_has("survival_times", "patients")),
    Step(
        "fit_hazard_ratios",
        "survival",
        ("survival.cox", "survival.time_unit", "survival.start_years", "confidence"),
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
    Step(
        "fit_duration_model",
        "survival",
        (*_SPLIT, "duration.model"),
        (_TIMES,),
        when=lambda study: _has("survival_times", "patients")(study) or study.duration.model == "pooled",
    ),
    Step(
        "integrate_durations",
        "survival",
        ("duration", "general_population", "survival.ages", "survival.start_years", "confidence"),
    ),
    Step("backtest_durations", "survival", (*_SPLIT, "confidence"), when=_has("survival_times", "patients")),
    Step(
        "assemble_cohorts",
        "economics",
        (
            *(f"economics.{key}" for key in ("treatments", "duration_from", "patients_from", "year", "ages")),
            *("duration", "general_population", "remaining_life", "disjoint"),
        ),
    ),
    Step("count_dalys", "economics", (*_VALUATION, *_WEIGHTS, *_LIMITS)),
    Step(
        "discount_costs",
        "economics",
        ("economics.discount_rate", *_LIMITS),
        when=_has("unit_costs", "claims"),
    ),
    Step(
        "compare_costs_with_dalys",
        "economics",
        ("economics.threshold", *_VALUATION, *_WEIGHTS, *_LIMITS),
        when=_has("unit_costs", "claims"),
    ),
    Step(
        "count_moves",
        "caseload",
        ("caseload.ages", "caseload.scenarios"),
        when=_has("patients"),
        splits=_has("patients"),
    ),
    Step("project_caseload", "caseload", ("caseload", "confidence")),
    Step("appraise_prevention", "prevention", ("prevention",)),
    Step("split_budget", "budget", ("budget", "prevention", "economics.threshold", "economics.discount_rate")),
    Step(
        "compare_pathways",
        "pathways",
        (
            "pathways",
            *_VALUATION,
            *(f"economics.{key}" for key in ("treatments", "year", "duration_from")),
            "general_population",
            "duration.model",
        ),
    ),
    Step("run_model", "model", ("model",)),
    Step("find_frontier", "frontier", ("frontier", "economics.threshold")),
)

_MODELS = [step for step in _ANALYSES if set(step.writes) & set(OPTION_TABLES)]
_DRAWN = {*DALY_SETTINGS.split(), *(key.partition(".")[0] for step in _MODELS for key in step.settings)}

STEPS = (
    *_ANALYSES,
    Step(
        "draw_uncertainty",
        "frontier",
        tuple(sorted({"uncertainty", "confidence", *_DRAWN})),
        when=lambda study: study.uncertainty is not None or "strategies" in study.inputs,
    ),
    Step("vary_assumptions", "sensitivity", ("sensitivity",)),
)


def check_something_to_do(study: Study) -> None:
    if not study.inputs and all(getattr(study, section) is None for section in ANALYSES):
        raise InputError(
            f"the study is empty. Name its tables here, and add a section: {', '.join(ANALYSES)}.", "inputs"
        )
