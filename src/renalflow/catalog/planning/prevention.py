"""Tables of the prevention model."""

from renalflow.catalog.schema import (
    NOTE,
    SELF,
    Column,
    Derivation,
    Parent,
    Table,
    calc,
    key,
    label,
    method,
    over,
    same,
    value,
)
from renalflow.catalog.step import Step

_STEP = "appraise_prevention"
_MENZ = "Menz"
_MONEY = "{currency}"
_STAGES = ("stage_1", "stage_2", "stage_3", "stage_4")
_SCENARIO = key("scenario", "The scenario of `prevention`")
_YEAR = key("year", "Year of the programme, from 1", "INTEGER")
_BASIS = label(
    "basis",
    "modelled; input, from `stage_losses`; input_entrants, modelled from `treatment_entrants`; or partly_input",
)
_RATE = "prevention.discount_rate"
_HORIZON = "prevention.horizon_years"
_DISCOUNTED = "/ (1 + discount_rate)**(year - 1)"


def _of(keys: str) -> str:
    return " ".join(f"prevention.scenarios.[scenario].{name}" for name in keys.split())


_COHORTS = _of("cohorts cohort_growth")
_FOUND = _of("screening.people screening.prevalence rescreening.until_year rescreening.negatives rescreening.incidence")
_TREATED = f"{_FOUND} {_of('treatment.success treatment.recurrence')}"
_CURED = f"{_TREATED} {_COHORTS} {_HORIZON} {_of('treatment.in_stage_2')}"
_COURSE = _of(
    "dialysis.share dialysis.die dialysis.transplant dialysis.until_year transplantation.die transplantation.fail"
)
_ENTRANTS = over("inputs.treatment_entrants", "patients programme_year", "scenario")


def _chances(stages: tuple[str, ...]) -> str:
    keys = ("first_year", "after_sick", "after_well", "until_year")
    return _of(" ".join(f"stages.{stage}.{name}" for stage in stages for name in keys))


def _screened(name: str, unit: str, description: str, formula: str, settings: str) -> Column:
    return value(name, unit, description, method(formula, settings=f"{settings} {_COHORTS}", source=_MENZ))


def _in_stage(name: str, description: str, own_stage: bool = True) -> Column:
    formula = "the permanently cured, followed through the stages' yearly probabilities as if untreated"
    ways = (
        method(formula, settings=f"{_CURED} {_chances(_STAGES[: at + own_stage])}", source=_MENZ).where(stage=stage)
        for at, stage in enumerate(_STAGES)
    )
    return value(name, "people", description, *ways)


def _in_treatment(name: str, description: str, settings: str = _COURSE) -> Column:
    given = method(
        "the entrants given for the first cohort, followed year by year",
        _ENTRANTS,
        settings=f"{settings} {_COHORTS} {_HORIZON}",
        source=_MENZ,
    )
    modelled = method(
        "those who progressed from stage 4 in earlier years, followed year by year",
        settings=f"{settings} {_CURED} {_chances(_STAGES)}",
        source=_MENZ,
    )
    return value(name, "people", description, given.where(basis="input_entrants"), modelled)


def _money(name: str, description: str, formula: str, settings: str = "") -> Column:
    rate = f" {_RATE}" if "discount_rate" in formula else ""
    return value(name, _MONEY, description, calc(formula, settings=_of(settings) + rate))


def _summed(item: str, table: str, column: str) -> Derivation:
    return calc(f"sum({column})", over(table, column, "scenario")).where(item=item)


def _items(*items: str) -> Parent:
    return over(SELF, "present_value", "scenario", item=items)


def _item(name: str, description: str) -> Column:
    return value(
        name, _MONEY, description, calc("present_value", same("cost_benefit", "present_value", "scenario", item=name))
    )


def _option(name: str, description: str, column: str) -> Column:
    programme = calc(column, same("prevention_summary", column, "scenario"))
    return value(name, _MONEY, description, calc("0").where(strategy="no_programme"), programme)


TABLES = (
    Table(
        "prevention_programme",
        _STEP,
        "The tests, treatments and costs of a screening programme, by year (Menz's Table 1).",
        (
            _SCENARIO,
            _YEAR,
            _screened(
                "tests",
                "tests",
                "Tests of all kinds",
                "those screened and their confirming tests, and one test for everybody found in earlier years",
                f"{_FOUND} {_of('screening.confirming_tests rescreening.confirming_tests')}",
            ),
            _screened("found", "people", "Newly found infected", "those screened × prevalence or incidence", _FOUND),
            _screened("recurrences", "people", "Infected again", "earlier successes × recurrence", _TREATED),
            _screened("treated", "people", "Treated", "those found, recurrences, and last year's failures", _TREATED),
            value("successes", "people", "Cleared", calc("treated * success", settings=_of("treatment.success"))),
            _screened("cured", "people", "Permanently cured", "the successes whose infection never returns", _TREATED),
            _money(
                "screening_cost",
                "Present value of the tests",
                f"tests * test_cost {_DISCOUNTED}",
                "screening.test_cost",
            ),
            _money(
                "treatment_cost", "Present value of the treatments", f"treated * cost {_DISCOUNTED}", "treatment.cost"
            ),
            _money("present_value", "Present value of both", "screening_cost + treatment_cost"),
            _BASIS,
            NOTE,
        ),
    ),
    Table(
        "prevention_stages",
        _STEP,
        "The disease that the permanently cured are spared, by stage and year (Menz's Tables 2 and 3). The first "
        "stage that is not modelled has only `entering`.",
        (
            _SCENARIO,
            key(
                "stage",
                "stage_1, urinary infection; stage_2, kidney infection; stage_3, chronic disease; stage_4, failure",
            ),
            _YEAR,
            _in_stage("entering", "Cured in this stage, or progressing to it, in the year", own_stage=False),
            _in_stage("sick", "Still in the stage, and sick"),
            _in_stage("well", "Still in the stage, and well"),
            _in_stage("cured", "Recovering without treatment"),
            _in_stage("progressing", "Moving to the next stage, or to long-term treatment"),
            _in_stage("deaths", "Dying"),
            value("bed_days", "days", "Days in bed", calc("sick * bed_days", settings=_of("stages.[stage].bed_days"))),
            _money("morbidity_loss", "Their value", "bed_days * bed_day", "values.bed_day"),
            _money("mortality_loss", "The value of the deaths", "deaths * death", "values.death"),
            _money("loss", "Both losses", "morbidity_loss + mortality_loss"),
            _money("present_value", "Their present value", f"loss {_DISCOUNTED}"),
            _BASIS,
            NOTE,
        ),
    ),
    Table(
        "prevention_treatment",
        _STEP,
        "The dialysis and transplants that the permanently cured are spared, by year (Menz's Tables 4 and 5).",
        (
            _SCENARIO,
            _YEAR,
            _in_treatment("entering", "Starting long-term treatment", ""),
            _in_treatment("on_dialysis", "On dialysis at the start of the year, entrants included"),
            value(
                "rehabilitated",
                "people",
                "Those of them fully rehabilitated",
                calc("on_dialysis * rehabilitated", settings=_of("dialysis.rehabilitated")),
            ),
            _in_treatment("dialysis_deaths", "Dying on dialysis"),
            _in_treatment("transplants", "Given a transplant, at once or from dialysis"),
            _in_treatment("with_graft", "Living with a graft from an earlier year"),
            _in_treatment("graft_failures", "Returning to dialysis"),
            _in_treatment("graft_deaths", "Dying with a graft"),
            _money("dialysis_cost", "The cost of dialysis", "on_dialysis * cost", "dialysis.cost"),
            _money("dialysis_mortality_loss", "The value of deaths on it", "dialysis_deaths * death", "values.death"),
            _money(
                "unrehabilitated_loss",
                "The loss for those not fully rehabilitated",
                "(on_dialysis - rehabilitated) * rehabilitation_loss",
                "dialysis.rehabilitation_loss",
            ),
            _money("dialysis_loss", "All three", "dialysis_cost + dialysis_mortality_loss + unrehabilitated_loss"),
            _money("dialysis_present_value", "Their present value", f"dialysis_loss {_DISCOUNTED}"),
            _money(
                "transplant_cost",
                "The cost of transplants and of care after them",
                "transplants * cost + with_graft * yearly_cost",
                "transplantation.cost transplantation.yearly_cost",
            ),
            _money("graft_mortality_loss", "The value of deaths with a graft", "graft_deaths * death", "values.death"),
            _money(
                "transplant_present_value",
                "The present value of both",
                f"(transplant_cost + graft_mortality_loss) {_DISCOUNTED}",
            ),
            _BASIS,
            NOTE,
        ),
    ),
    Table(
        "cost_benefit",
        _STEP,
        "The present costs and benefits of each screening programme (Menz's Table 6).",
        (
            _SCENARIO,
            key(
                "item",
                "screening_cost, treatment_cost and their sum programme_cost; stage_1 to stage_4, dialysis, "
                "transplantation and their sum benefits; net_benefit",
            ),
            value(
                "present_value",
                _MONEY,
                "The value in year 1",
                _summed("screening_cost", "prevention_programme", "screening_cost"),
                _summed("treatment_cost", "prevention_programme", "treatment_cost"),
                _summed("programme_cost", "prevention_programme", "present_value"),
                _summed("dialysis", "prevention_treatment", "dialysis_present_value"),
                _summed("transplantation", "prevention_treatment", "transplant_present_value"),
                calc("sum(present_value)", _items(*_STAGES, "dialysis", "transplantation")).where(item="benefits"),
                method("benefits − programme_cost", _items("benefits", "programme_cost")).where(item="net_benefit"),
                method(
                    "the first cohort's value, as given, times the sum of the cohorts' discounted relative sizes",
                    same("inputs.stage_losses", "present_value", "scenario stage=item"),
                    settings=f"{_COHORTS} {_RATE}",
                ).where(basis="input"),
                calc("sum(present_value)", over("prevention_stages", "present_value", "scenario stage=item")),
            ),
            _BASIS,
            NOTE,
        ),
    ),
    Table(
        "prevention_summary",
        _STEP,
        "Each screening programme's net benefit and benefit-cost ratio.",
        (
            _SCENARIO,
            _screened("people", "people", "People screened", "the sum of the cohorts' sizes", _of("screening.people")),
            _item("programme_cost", "Present value of the costs"),
            _item("benefits", "Present value of the losses avoided"),
            _money("net_benefit", "Benefits less costs", "benefits - programme_cost"),
            value("ratio", "ratio", "Benefits over costs", calc("benefits / programme_cost")),
            _money("cost_per_person", "Cost per person screened", "programme_cost / people"),
            _money("benefit_per_person", "Benefits per person screened", "benefits / people"),
            _BASIS,
            NOTE,
        ),
    ),
    Table(
        "prevention_options",
        _STEP,
        "Each screening programme against none, for the frontier.",
        (
            key("analysis", "`prevention: ` and the scenario"),
            key("strategy", "no_programme or programme"),
            _option("cost", "Present value of the programme's costs", "programme_cost"),
            _option("effect", "Present value of its benefits", "benefits"),
            label("effect_unit", "money, so that a unit of effect is worth 1"),
            label("scenario", "The scenario of `prevention`"),
        ),
    ),
)

STEPS = (Step(_STEP, "prevention", ("prevention",)),)

MODELLED = (*(table.name for table in TABLES), "inputs.treatment_entrants", "inputs.stage_losses")
