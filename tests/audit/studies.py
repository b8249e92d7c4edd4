"""Small studies that between them reach every result table. All their figures are made up or simulated."""

import random
from itertools import product

import yaml

from renalflow.cli.simulate import simulate_project
from tests.harness import Project

SEXES, YEARS, STARTS = ("female", "male"), (2019, 2020, 2021), (0, 15, 45, 65)
AGES = ("0-14", "15-44", "45-64", "65+")


def table(columns, *levels, **values):
    """A row for each combination of the levels. Each of `values` is a function of that row's labels."""
    rows = [dict(zip(columns.split(), labels, strict=True)) for labels in product(*levels)]
    return [row | {name: value(row) for name, value in values.items()} for row in rows]


def _life_table(measure, sexes, years):
    def value(row):
        rate = 0.001 * 1.6 ** (row["age"] / 10) * (1 + 0.2 * sexes.index(row["sex"])) * (1 + (2021 - row["year"]) / 50)
        return round({"mx": rate, "qx": min(1, 10 * rate), "ex": (85 - 0.8 * row["age"]) / (1 + rate)}[measure], 5)

    return table("year sex age", years, sexes, range(0, 100, 10), **{measure: value})


def _exposure(draw, cohorts):
    return table(
        "cohort year age sex diabetes",
        *(cohorts, YEARS[1:], AGES, SEXES, ("no", "yes")),
        deaths=lambda row: draw.randint(3, 12) * (1 + AGES.index(row["age"])),
        person_years=lambda row: draw.randint(200, 260),
    )


def aggregates(project):
    """Counts, exposure and a life table by year, through to costs, pathways and draws."""
    draw = random.Random(1)
    study = """
        rates:
          by: [[year], [year, sex], [age]]
          standard: 2020
          ratios: {sex: female}
          joinpoints: 1
          indirect: {reference: {year: 2019}}
        death_rates: {model: age_mid + sex}
        remaining_life: {by: [[], [sex], [year, sex]]}
        general_population: {year: 2020}
        economics:
          threshold: 60000
          ages: [0, 15, 45, 65]
          treatments: {dialysis: {}, living_donor: {disability_weight: 0.1, cohort: transplant}}
        pathways:
          transplants: {living_donor: {wait: 1, failure_rate: 0.05}}
          cycles_per_year: 1
          years: 8
          effect: life_years
        uncertainty:
          draws: 6
          thresholds: [0, 50000]
          parameters:
            economics.treatments.living_donor.disability_weight: {distribution: empirical, column: samples.value}
    """
    project.set_up(
        study,
        counts=table(
            "measure year sex age",
            ("dialysis", "living_donor"),
            YEARS,
            SEXES,
            AGES,
            cases=lambda _: draw.randint(5, 60),
        ),
        population=table("year sex age", YEARS, SEXES, STARTS, population=lambda _: draw.randint(50_000, 90_000)),
        exposure=_exposure(draw, ("dialysis", "transplant")),
        life_table=_life_table("mx", SEXES, YEARS[1:]),
        trade_offs=[{"health_state": "dialysis", "equivalent": n} for n in (1200, 1250, 1400, 1500, 2000)],
        samples=[{"parameter": "weight", "value": value} for value in (0.05, 0.1, 0.2)],
        unit_costs="""
            treatment,when,amount,share,age
            dialysis,every_year,50000,,
            dialysis,once,9000,0.5,65+
            living_donor,first_year,80000,,
            living_donor,later_years,12000,,
            living_donor,programme,400000,,
        """,
    )


def observed(project):
    """No fitted model: a supplied standard, observed rates, a life table of ex, and no discounting."""
    draw = random.Random(2)
    study = """
        rates: {by: [[], [sex], [age]], standard: input, indirect: {reference: standard}}
        death_rates: {model: none, by: [age, sex, diabetes], ages: [0, 45, 65]}
        remaining_life: {by: [[], [sex]], rates: observed}
        economics:
          discount_rate: 0
          threshold: 1000
          treatments: {dialysis: {disability_weight: 0.2}}
        budget:
          total: 90000
          programmes: {leaflets: {cost: 2, benefit: 5, at_most: 1000}, dialysis: {treatment: dialysis}}
    """
    project.set_up(
        study,
        counts=table(
            "sex age", SEXES, AGES, cases=lambda _: draw.randint(5, 60), population=lambda _: draw.randint(5000, 9000)
        ),
        standard=table("age", AGES, population=lambda _: draw.randint(500, 900), cases=lambda _: draw.randint(2, 9)),
        exposure=_exposure(draw, ("dialysis",)),
        life_table=_life_table("ex", ("all", *SEXES), YEARS[2:]),
        cohorts="""
            treatment,age,patients,onset_age,duration
            dialysis,15-44,10,33,
            dialysis,45-64,20,,
            dialysis,65+,30,80,70
        """,
        unit_costs="treatment,when,amount\ndialysis,every_year,500\n",
    )


def sparse(project):
    """So few cases and deaths that years are pooled and bands widened."""
    project.set_up(
        "{rates: {by: [[year, age]], adjust: []}, death_rates: {model: none, by: [age, sex]}}",
        counts=table("year age", YEARS, AGES, cases=lambda row: 2 + AGES.index(row["age"]), population=lambda _: 900),
        exposure=table("age sex", AGES, SEXES, deaths=lambda _: 4, person_years=lambda _: 60),
    )


def times(project):
    """One row for each patient followed."""
    draw = random.Random(3)
    study = """
        survival:
          by: [[], [sex], [age]]
          ages: [20, 50]
          times: [1, 3]
          distributions: [weibull, exponential]
          covariates: sex
          cox: {terms: age + sex, at: {age: 50}}
          net: {cohorts: dialysis}
          half_life: true
          funnel: {by: sex, terms: age}
          adjust: [sex]
        death_rates: {model: none, by: [age, sex], ages: [0, 50]}
        economics:
          treatments: {dialysis: {disability_weight: 0.2}, graft: {disability_weight: 0.1}}
    """
    rows = []
    for cohort, sex, _ in product(("dialysis", "graft"), SEXES, range(14)):
        outcome = draw.choice(
            ("death", "moved") if cohort == "dialysis" else ("death", "moved", "censored", "censored")
        )
        time, age = round(draw.expovariate(0.3) + 0.1, 2), draw.randint(25, 75)
        rows.append({"cohort": cohort, "sex": sex, "age": age, "time": time, "event": int(outcome != "censored")})
        rows[-1] |= {"outcome": outcome, "entry": 0.05 * (age % 2)}
    rows.append(rows[-1] | {"time": 30, "event": 0, "outcome": "censored"})
    project.set_up(
        study,
        survival_times=rows,
        life_table=_life_table("mx", ("all",), YEARS[1:]),
        cohorts="treatment,age,patients\ndialysis,20-49,10\ndialysis,50-79,20\ngraft,20-49,\n",
    )


def pooled(project):
    """The pooled model of durations, with a cohort of grafts, through to costs, pathways and draws."""
    draw = random.Random(5)
    study = """
        survival: {by: [[], [age]], ages: [20, 50], times: [1], time_unit: years, net: true, half_life: true}
        economics:
          treatments: {dialysis: {disability_weight: 0.2}, living_donor: {disability_weight: 0.1}}
        pathways: {transplants: {living_donor: {wait: 1}}, cycles_per_year: 1, years: 6}
        uncertainty: {draws: 4}
    """
    rows = []
    for (cohort, rate), sex, _ in product((("dialysis", 0.2), ("living_donor", 0.1)), SEXES, range(25)):
        death, failure = (round(draw.expovariate(each) + 0.1, 2) for each in (rate, 0.1))
        ends = {cohort: death} | ({f"{cohort}_graft": min(death, failure)} if cohort != "dialysis" else {})
        labels = {"sex": sex, "age": draw.randint(25, 75)}
        rows += [{"cohort": name, **labels, "time": min(end, 5), "event": int(end < 5)} for name, end in ends.items()]
    project.set_up(
        study,
        survival_times=rows,
        life_table=_life_table("mx", SEXES, YEARS[2:]),
        cohorts="treatment,age,patients\ndialysis,20-49,10\ndialysis,50-64,20\nliving_donor,20-49,5\n",
        unit_costs="treatment,when,amount\ndialysis,every_year,500\nliving_donor,every_year,90\nliving_donor,once,900\n",
    )


def models(project):
    """A declared model, supplied draws, and every kind of sensitivity analysis."""
    draw = random.Random(4)
    study = """
        model:
          years: 3
          states: {dead: {}}
          strategies: {treated: {states: {ill: {cost: 900, effect: 0.8}}}}
        frontier: {threshold: 20000}
        uncertainty:
          draws: 4
          thresholds: [20000]
          parameters: {model.cost_discount_rate: {distribution: beta, se: 0.01}}
        sensitivity:
          outcomes: [model_options.cost]
          scenarios: {short: {model.years: 2}}
          grids: {both: {model.cost_discount_rate: [0, 0.05], model.effect_discount_rate: [0, 0.05]}}
    """
    supplied = table("analysis strategy draw", ["drawn"], "AB", range(1, 5)) + table(
        "analysis strategy", ["fixed"], "AB"
    )
    project.set_up(
        study,
        model_states="state,start,entrants,cost,effect\nwell,100,5,10,1\nill,10,,500,0.6\n",
        model_transitions="from,to,probability,cost\nwell,ill,0.1,50\nwell,dead,0.01,\nill,dead,0.2,\n",
        strategies=[row | {"cost": draw.randint(100, 900), "effect": draw.randint(1, 90) / 100} for row in supplied],
    )


def registry(project, patients=300, whole=False):
    """The demo's study on files from `renalflow simulate`. Unless `whole`, it has fewer years, strata and draws."""
    simulate_project(project.folder, patients, 1, extended=True)
    (written,) = (project.folder / "config").glob("*.yaml")
    study = yaml.safe_load(written.read_text(encoding="utf-8"))
    written.unlink()
    study["uncertainty"]["draws"] = 20 if whole else 4
    if not whole:
        study["period"]["first_year"] = 1993
        study["rates"] |= {"by": [["year"], ["race"], ["year", "sex"]], "adjust": ["race"], "ages": [0, 45]}
        study["death_rates"] = {"by": ["year", "age"], "ages": [0, 45, 65], "model": "age_mid"}
        study["remaining_life"] = {"by": [[]]}
        study["survival"] = {"by": [[], ["age"]], "ages": [0, 45], "times": [1], "cohorts": ["peritoneal_technique"]}
        study["survival"] |= {"net": True, "funnel": {"terms": "age", "cohorts": ["dialysis"]}}
        study["model"] |= {"years": 3, "budget_impact": study["model"]["budget_impact"] | {"years": 2}}
        study["payments"] |= {"by": [[], ["sex"]]}
        study["economics"]["ages"] = [0, 45, 65]
        study["caseload"] = {"horizon_years": 2, "backtest_years": 1, "scenarios": {"base": {}}}
        study["frontier"]["comparator"].remove("base")  # this caseload has no costs, and so gives no options
        study["pathways"] = {"years": 5, "cycles_per_year": 1}
        study["pathways"]["transplants"] = {"deceased_donor": {"failure_rate": 0.1}}
    project.set_up(study)


BUNDLED = ("japan", "feasibility", "prevention")
OWN = {each.__name__: each for each in (aggregates, observed, sparse, times, pooled, models, registry)}


def set_up(folder, name):
    """The project of a bundled study, or of one of those above. `demo` is that study whole, with few patients."""
    if name in BUNDLED:
        return Project.bundled(folder, name)
    project = Project(folder, name)
    if name == "demo":
        registry(project, 500, whole=True)
    else:
        OWN[name](project)
    return project
