"""A screening programme's appraisal as rows of the result tables."""

from renalflow.analyses.planning.prevention import Appraisal
from renalflow.analyses.planning.prevention_flows import Series
from renalflow.methods.base import divide
from renalflow.problems import caution, listed
from renalflow.rows import Record, notes, spread
from renalflow.study.planning.prevention import STAGES

_BASIS_NOTES = {
    "input": "an input, from stage_losses",
    "input_entrants": "modelled from the input treatment_entrants",
    "partly_input": "includes inputs",
}
_LEFT_AT_HORIZON = 0.01


def _yearly(labels: Record, columns: Series, years: int | None = None) -> list[Record]:
    values = {name: series[:years, 0] for name, series in columns.items()}
    return spread(labels, year=range(1, len(next(iter(values.values()))) + 1), **values)


def _basis(item: str, given: tuple[str, ...]) -> str:
    if item in given:
        return "input" if item in STAGES else "input_entrants"
    return "partly_input" if given and item in ("benefits", "net_benefit") else "modelled"


def _cut_short(found: Appraisal) -> bool:
    """Whether the last year still adds a fair share of the benefits."""
    treatment = found.treatment["dialysis_present_value"] + found.treatment["transplant_present_value"]
    yearly = sum((found.stages[stage]["present_value"] for stage in found.scenario.stages), treatment)[:, 0]
    return bool(yearly[-1] > _LEFT_AT_HORIZON * yearly.sum() / found.scenario.cohorts)


def tables(found: Appraisal) -> dict[str, list[Record]]:
    scenario, labels = found.scenario, {"scenario": found.name}
    items = {item: value.item() for item, value in found.items.items()}
    cost, benefits, people = items["programme_cost"], items["benefits"], found.people.item()
    fixed = found.given and (
        f"{listed(found.given)} rest on inputs, which do not follow changes to screening or early treatment;"
        " nor do the stages' present values follow the discount rate or the values of sickness and death"
    )
    short = _cut_short(found) and "losses go on past prevention.horizon_years, so the benefits are understated"
    for message in filter(None, (fixed, short)):
        caution(f"Prevention scenario {found.name}: {message}.")

    def marked(item: str) -> Record:
        basis = _basis(item, found.given)
        return {"basis": basis, "note": notes(_BASIS_NOTES.get(basis), scenario.note)}

    last_year = scenario.rescreening.until_year + scenario.cohorts - 1
    summary = {
        "people": people,
        "programme_cost": cost,
        "benefits": benefits,
        "net_benefit": items["net_benefit"],
        "ratio": divide(benefits, cost).item(),
        "cost_per_person": cost / people,
        "benefit_per_person": benefits / people,
        "basis": _basis("benefits", found.given),
        "note": notes(not cost and "no ratio: the programme costs nothing", scenario.note, fixed, short),
    }
    return {
        "prevention_programme": _yearly(labels | marked("programme_cost"), found.programme, last_year),
        "prevention_stages": [
            row
            for stage, columns in found.stages.items()
            for row in _yearly(labels | {"stage": stage} | marked(stage), columns)
        ],
        "prevention_treatment": _yearly(labels | marked("dialysis"), found.treatment),
        "cost_benefit": [
            labels | {"item": item, "present_value": value} | marked(item) for item, value in items.items()
        ],
        "prevention_summary": [labels | summary],
        "prevention_options": [
            labels | vars(option) | {"cost": option.cost.item(), "effect": option.effect.item(), "effect_unit": "money"}
            for option in found.options
        ],
    }
