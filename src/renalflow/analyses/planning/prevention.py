"""The costs and benefits of a screening programme (Menz): what it costs, against the losses that its cures avoid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renalflow.analyses.options import Case, Option
from renalflow.analyses.planning import prevention_flows as flows
from renalflow.analyses.planning.prevention_flows import Series
from renalflow.methods.base import Floats, floats
from renalflow.methods.transitions import ImpossibleProbabilities
from renalflow.problems import InputError, caution, place, suggest
from renalflow.rows import Rows
from renalflow.study.planning.prevention import STAGES, Prevention, Scenario

BENEFITS = (*STAGES, "dialysis", "transplantation")


@dataclass(frozen=True)
class Appraisal:
    """One scenario. Series have the axes (year, draw); `items` and `people` have one value, or one for each draw.

    `given` names the items that are inputs, or follow from entrants who are.
    """

    name: str
    scenario: Scenario
    programme: Series
    stages: dict[str, Series]
    treatment: Series
    items: Series
    people: Floats
    given: tuple[str, ...]

    @property
    def options(self) -> list[Option]:
        analysis, nothing = f"prevention: {self.name}", np.zeros(1)
        return [
            Option(analysis, "no_programme", nothing, nothing),
            Option(analysis, "programme", self.items["programme_cost"], self.items["benefits"]),
        ]


def _given_losses(name: str, scenario: Scenario, rows: Rows) -> Series:
    given = {row["stage"]: row for row in rows}
    for stage in STAGES:
        if stage in given and stage in scenario.stages:
            raise InputError(f"{place(given[stage])}, stage: {name} also has probabilities for {stage}. Remove either.")
        if stage not in given and stage not in scenario.stages:
            raise InputError(
                f"{name} has nothing for {stage}. Add its probabilities under stages, or its present value to the"
                " input table stage_losses.",
                f"prevention.scenarios.{name}",
            )
    return {stage: floats(row["present_value"]).reshape(-1) for stage, row in given.items()}


def _given_entrants(name: str, rows: Rows, years: int) -> Floats:
    if not rows.records:
        raise InputError(
            f"{name} does not model stage_4, so it needs those who start long-term treatment. Add them to the input"
            " table treatment_entrants.",
            f"prevention.scenarios.{name}",
        )
    for row in (row for row in rows if row["programme_year"] % 1):
        raise InputError(f"{place(row)}, programme_year: {row['programme_year']:g} is not a whole number. Fix it.")
    by_year = {round(row["programme_year"]): row["patients"] for row in rows}
    if max(by_year) > years:
        caution(f"{name}: treatment_entrants after year {years} are past prevention.horizon_years, and are not used.")
    return flows.series(by_year.get(year, 0.0) for year in range(1, years + 1))


def _value_programme(people: Series, scenario: Scenario, factor: Floats) -> Series:
    screening = people["tests"] * scenario.screening.test_cost * factor
    treatment = people["treated"] * scenario.treatment.cost * factor
    return people | {"screening_cost": screening, "treatment_cost": treatment, "present_value": screening + treatment}


def _value_stage(people: Series, days: float, scenario: Scenario, factor: Floats) -> Series:
    bed_days = people["sick"] * days
    morbidity, mortality = bed_days * scenario.values.bed_day, people["deaths"] * scenario.values.death
    return people | {
        "bed_days": bed_days,
        "morbidity_loss": morbidity,
        "mortality_loss": mortality,
        "loss": morbidity + mortality,
        "present_value": (morbidity + mortality) * factor,
    }


def _value_treatment(people: Series, scenario: Scenario, factor: Floats) -> Series:
    dialysis, graft, death = scenario.dialysis, scenario.transplantation, scenario.values.death
    rehabilitated = people["on_dialysis"] * dialysis.rehabilitated
    of_dialysis = {
        "dialysis_cost": people["on_dialysis"] * dialysis.cost,
        "dialysis_mortality_loss": people["dialysis_deaths"] * death,
        "unrehabilitated_loss": (people["on_dialysis"] - rehabilitated) * dialysis.rehabilitation_loss,
    }
    of_grafts = {
        "transplant_cost": people["transplants"] * graft.cost + people["with_graft"] * graft.yearly_cost,
        "graft_mortality_loss": people["graft_deaths"] * death,
    }
    dialysis_loss = sum(of_dialysis.values(), floats(0))
    return {
        **people,
        **of_dialysis,
        **of_grafts,
        "rehabilitated": rehabilitated,
        "dialysis_loss": dialysis_loss,
        "dialysis_present_value": dialysis_loss * factor,
        "transplant_present_value": sum(of_grafts.values(), floats(0)) * factor,
    }


def _appraise(name: str, settings: Prevention, losses: Rows, entrants: Rows) -> Appraisal:
    scenario, years = settings.scenarios[name], settings.horizon_years
    given = _given_losses(name, scenario, losses)
    screened = flows.programme(scenario, years)
    by_stage, entering = flows.disease(scenario, screened["cured"])
    if given:
        entering = _given_entrants(name, entrants, years)
    elif entrants.records:
        raise InputError(
            f"{place(entrants.records[0])}, scenario: {name} models every stage, which gives its entrants. Remove"
            " these rows."
        )

    delay = np.arange(years + scenario.cohorts - 1.0)[:, None]
    factor = (1 + floats(settings.discount_rate)) ** -delay
    sizes = floats(scenario.cohort_growth) ** delay[: scenario.cohorts]
    programme = _value_programme(flows.successive(screened, scenario), scenario, factor)
    treatment = _value_treatment(flows.successive(flows.long_term(scenario, entering), scenario), scenario, factor)
    stages = {stage: flows.successive(people, scenario) for stage, people in by_stage.items()}
    for stage, course in scenario.stages.items():
        stages[stage] = _value_stage(stages[stage], course.bed_days, scenario, factor)

    yearly: Series = {
        "screening_cost": programme["screening_cost"],
        "treatment_cost": programme["treatment_cost"],
        **{stage: people["present_value"] for stage, people in stages.items() if stage not in given},
        **{stage: value * sizes * factor[: scenario.cohorts] for stage, value in given.items()},
        "dialysis": treatment["dialysis_present_value"],
        "transplantation": treatment["transplant_present_value"],
    }
    items = {item: values.sum(axis=0) for item, values in yearly.items()}
    items["programme_cost"] = items["screening_cost"] + items["treatment_cost"]
    items["benefits"] = sum((items[item] for item in BENEFITS), floats(0))
    items["net_benefit"] = items["benefits"] - items["programme_cost"]
    people = sizes.sum(axis=0) * scenario.screening.people
    fixed = tuple(item for item in BENEFITS if given and item not in scenario.stages)
    return Appraisal(name, scenario, programme, stages, treatment, items, people, fixed)


def appraisals(case: Case) -> Iterator[Appraisal]:
    if (settings := case.study.prevention) is None:
        return
    losses, entrants = case.read("inputs.stage_losses"), case.read("inputs.treatment_entrants")
    for row in (row for row in (*losses, *entrants) if row["scenario"] not in settings.scenarios):
        raise InputError(
            f'{place(row)}, scenario: prevention has no scenario "{row["scenario"]}".'
            f" {suggest(row['scenario'], settings.scenarios)}"
        )
    for name in settings.scenarios:
        try:
            yield _appraise(name, settings, losses.where(scenario=name), entrants.where(scenario=name))
        except ImpossibleProbabilities as error:
            raise InputError(
                f"{error}. Narrow the distributions that they are drawn from.", f"prevention.scenarios.{name}"
            ) from None


def options(case: Case) -> list[Option]:
    """For each scenario, the programme against none. The effect is money, so a unit of it is worth 1."""
    return [option for appraisal in appraisals(case) for option in appraisal.options]
