import copy
import math

import numpy as np
import pytest
from scipy.linalg import expm

from renalflow.analyses.decisions import pathways
from renalflow.pipeline.job import Job
from renalflow.study.addresses import with_value
from tests.harness import Project

GRAFT = {"wait": 1.3, "death_rate": 0.04, "failure_rate": 0.08, "utility": 0.9, "yearly_cost": 10, "start_cost": 80}
CONSTANT = {
    "patients": {30: 3, 40: 1},
    "max_age": 130,
    "cost_discount_rate": 0.05,
    "effect_discount_rate": 0.02,
    "dialysis": {"death_rate": 0.2, "disability_weight": 0.3, "yearly_cost": 50},
    "transplants": {"later": GRAFT, "at_once": GRAFT | {"wait": 0, "age_limit": 35}},
}


def closed_form(discount_rate, wait, on_dialysis, with_graft, once=0):
    force = math.log1p(discount_rate)
    dialysis, reach = on_dialysis / (0.2 + force), math.exp(-(0.2 + force) * wait)
    return dialysis * (1 - reach) + reach * (once + (with_graft + 0.08 * dialysis) / (0.12 + force))


@pytest.fixture(scope="module")
def constant(tmp_path_factory):
    life = [{"age": age, "mx": 0.02} for age in (0, 50)]
    return Project(tmp_path_factory.mktemp("constant")).build({"pathways": CONSTANT}, life_table=life)


@pytest.mark.parametrize(("strategy", "wait"), [("dialysis_only", math.inf), ("later", 1.3), ("at_once", 0)])
def test_constant_rates_give_the_closed_forms(constant, strategy, wait):
    row = constant.one("pathways", strategy=strategy, age="30")
    assert row["cost"] == pytest.approx(closed_form(0.05, wait, 50, 10, 80), rel=1e-3)
    assert row["qalys"] == pytest.approx(closed_form(0.02, wait, 0.7, 0.9), rel=1e-3)
    assert row["life_years"] == pytest.approx(closed_form(0.02, wait, 1, 1), rel=1e-3)
    assert row["transplanted"] == pytest.approx(math.exp(-0.2 * wait), rel=1e-10)
    # With 50 years always left, each year lived puts off a loss of (1 − exp(−50 × force)) / force.
    put_off = 1 - 1.02**-50
    assert row["dalys_averted"] == pytest.approx(closed_form(0.02, wait, put_off - 0.3, put_off - 0.1), rel=1e-3)


def test_those_past_the_age_limit_stay_on_dialysis_and_totals_weigh_the_ages(constant):
    assert constant.one("pathways", strategy="at_once", age="40")["added_cost"] == pytest.approx(0, abs=1e-9)
    expected = 3 * closed_form(0.02, 0, 0.7, 0.9) + closed_form(0.02, math.inf, 0.7, 0.9)
    assert constant.one("pathways_options", strategy="at_once")["effect"] == pytest.approx(expected, rel=1e-3)


def test_the_trace_holds_everyone(constant):
    for time in (0, 1, 2, 30):
        rows = constant.rows("pathway_trace", strategy="later", age="30", time=time)
        assert sum(row["people"] for row in rows) == pytest.approx(3, rel=1e-12)


def test_waits_can_be_drawn(constant):
    job, waits = Job(constant.paths.intermediate / "compare_pathways"), [0, 0.4, 2.2]
    job.study = with_value(job.study, ("pathways", "transplants", "later", "wait"), lambda _: np.array(waits))
    later = next(option for option in pathways.options(job) if option.strategy == "later")
    assert later.cost == pytest.approx([4 * closed_form(0.05, wait, 50, 10, 80) for wait in waits], rel=1e-3)


def graft_survival(time):
    return math.exp(-0.12 * time**1.1)


TABLES = {
    "exposure": """
        cohort,age,sex,deaths,person_years
        dialysis,0-49,f,50,1000
        dialysis,0-49,m,350,3000
        dialysis,50+,f,300,1000
        dialysis,50+,m,300,1000
        transplant,0-49,f,20,1000
        transplant,50+,f,90,1000
    """,
    "survival_points": [{"cohort": "kidney_graft", "time": t, "survival": graft_survival(t)} for t in (1, 3, 5)],
    "unit_costs": """
        treatment,when,amount
        dialysis,every_year,50
        kidney,first_year,70
        kidney,later_years,10
        kidney,once,20
    """,
}
SUPPLIED = {
    "death_rates": {"by": ["age", "sex"], "model": "none"},
    "survival": {},
    "pathways": {
        "patients": {40: 1},
        "cycles_per_year": 12,
        "years": 25,
        "dialysis": {"utility": 0.7},
        "transplants": {"kidney": {"wait": 2, "utility": 0.9}},
    },
}


@pytest.fixture(scope="module")
def supplied(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("supplied")).build(SUPPLIED, **TABLES)


def test_supplied_tables_give_what_small_matrix_steps_give(supplied):
    step, now, cost, qalys = 0.01, np.array([1.0, 0, 0]), 0, 0
    for index in range(2500):
        time = (index + 0.5) * step
        if index == 200:
            now, cost = np.array([0, now[0], 0]), cost + now[0] * 80 / 1.03**2
        on_dialysis, with_graft = (0.1, 0.02) if time < 10 else (0.3, 0.09)
        fails = 0.12 * 1.1 * (time - 2) ** 0.1 - 0.02 if time > 2 else 0
        rates = [[-on_dialysis, 0, on_dialysis], [fails, -fails - with_graft, with_graft], [0, 0, 0]]
        then = now @ expm(np.array(rates) * step)
        years = (now + then) / 2 * step / 1.03**time
        cost, qalys, now = cost + years @ [50, 10, 0], qalys + years @ [0.7, 0.9, 0], then
    row = supplied.one("pathways", strategy="kidney", age=None)
    assert (row["cost"], row["qalys"]) == pytest.approx((cost, qalys), rel=2e-4)
    assert row["dalys_averted"] is None
    assert "life_table" in row["note"]


def test_deaths_are_not_counted_twice_in_the_graft_curve(supplied):
    share = supplied.one("pathway_trace", strategy="kidney", time=7, state="graft")["share"]
    assert share == pytest.approx(math.exp(-0.2) * graft_survival(5), rel=1e-9)


def test_the_error_of_the_death_rates_reaches_the_options(supplied):
    job, random = Job(supplied.paths.intermediate / "compare_pathways"), np.random.default_rng(1)
    job.errors = lambda name, count: random.standard_normal((count, 2000))
    job.study = with_value(job.study, ("pathways", "years"), lambda _: 1)
    # 400 deaths in 4,000 years give an error of 0.005; the slope of QALYs in the rate is −0.7 × ∫ t·exp(−kt) dt.
    k = 0.1 + math.log(1.03)
    slope = 0.7 * (1 - math.exp(-k) * (1 + k)) / k**2
    assert pathways.options(job)[0].effect.std() == pytest.approx(0.005 * slope, rel=0.06)


@pytest.mark.parametrize("key", GRAFT)
def test_what_is_missing_is_named(project, key):
    settings = copy.deepcopy(CONSTANT)
    del settings["transplants"]["later"][key]
    refusal = project.refusal({"pathways": settings})
    assert f"pathways.transplants.later.{key}" in refusal
    assert "nothing gives" in refusal


def test_a_falling_hazard_stops_falling_past_the_data(project):
    points = [{"cohort": "kidney_graft", "time": t, "survival": math.exp(-0.3 * t**0.5)} for t in (1, 2, 4)]
    graft = {key: value for key, value in GRAFT.items() if key != "failure_rate"} | {"wait": 0}
    study = {"survival": {}, "pathways": CONSTANT | {"years": 14, "transplants": {"kidney": graft}}}
    row = project.build(study, survival_points=points).one(
        "pathway_trace", strategy="kidney", age="30", time=14, state="graft"
    )
    assert row["share"] == pytest.approx(math.exp(-0.3 * 2 - 10 * 0.3 * (2 - 2**0.5) / 2), rel=1e-9)
