"""Cohorts, DALYs, costs and their ratio through the pipeline."""

import math

import pytest
from scipy.integrate import quad

COHORTS = """
    treatment,age,patients,onset_age,duration,life_at_onset,life_at_exit
    plain,40-49,10,40,3,40,38
    plain,50-59,30,,0.5,30,30
    harmful,40-49,10,40,1,40,41
    saving,40-49,10,40,3,40,30
    endless,40-49,10,40,80,,
    uncounted,40-49,,40,3,40,38
    uncounted,50-59,5,50,3,30,28
"""
UNIT_COSTS = """
    treatment,when,amount,share,age
    plain,every year,100,,
    plain,first_year,20,,
    plain,later_years,10,,
    plain,once,1000,0.5,
    plain,once,7,,50-59
    plain,programme,400,,
    harmful,once,1,,
    saving,once,(35.00),,
    endless,every_year,1,,
    uncounted,once,1,,
"""
TREATMENTS = {name: {"disability_weight": 0.25} for name in ("plain", "harmful", "saving", "endless", "uncounted")}


def given(build, **economics):
    study = {"economics": {"threshold": 600, "treatments": TREATMENTS} | economics}
    return build(study, cohorts=COHORTS, unit_costs=UNIT_COSTS, life_table="age,ex\n0,80\n100,0\n")


@pytest.fixture(scope="module", params=[0, 1e-12])
def undiscounted(build, request):
    return given(build, discount_rate=request.param)


def test_undiscounted_dalys_are_plain_years(undiscounted):
    row = undiscounted.one("dalys", treatment="plain", age="40-49")
    assert (row["without_treatment"], row["yld"], row["yll"], row["averted"]) == pytest.approx((40, 0.75, 38, 12.5))


def test_each_timing_of_a_cost(undiscounted):
    young, old = 120 + 2 * 110 + 500 + 10, 0.5 * 120 + 500 + 7 + 10
    rows = undiscounted.rows("costs", treatment="plain")
    assert [row["total"] for row in rows] == pytest.approx([10 * young + 30 * old, 10 * young, 30 * old])


def test_the_total_ratio_is_that_of_the_totals(undiscounted):
    row = undiscounted.one("cost_effectiveness", treatment="plain", age=None)
    assert (row["ratio"], row["verdict"]) == (pytest.approx(25810 / (12.5 - 30 * 0.125)), "over_threshold")


@pytest.mark.parametrize(("treatment", "verdict"), [("harmful", "no_benefit"), ("saving", "cost_saving")])
def test_a_label_stands_for_a_negative_ratio(undiscounted, treatment, verdict):
    rows = undiscounted.rows("cost_effectiveness", treatment=treatment)
    assert {(row["ratio"], row["verdict"]) for row in rows} == {(None, verdict)}


def test_a_duration_is_capped_at_the_end_of_the_life_table(undiscounted):
    row = undiscounted.one("cost_effectiveness", treatment="endless", age="40-49")
    assert (row["cost"], row["averted"], row["verdict"]) == (
        pytest.approx(600),
        pytest.approx(10 * (48 - 15)),
        "within_threshold",
    )
    assert "capped at age 100" in row["note"]


def test_a_duration_past_the_general_expectancy_is_warned_of(undiscounted):
    assert "longer than the general life expectancy in 1 age band (endless, 40-49" in undiscounted.warnings


def test_a_missing_count_leaves_no_total(undiscounted):
    row = undiscounted.one("cost_effectiveness", treatment="uncounted", age=None)
    assert (row["cost"], row["ratio"]) == (None, None)
    assert "40-49" in row["note"]


def test_discounting_and_age_weights_against_numerical_integrals(build):
    built = given(build, discount_rate=0.1, age_weight={"k": 0.5, "beta": 0.05, "c": 0.2})

    def span(age, years):
        return quad(lambda x: (0.1 * x * math.exp(-0.05 * x) + 0.5) * math.exp(-0.1 * (x - age)), age, age + years)[0]

    row = built.one("dalys", treatment="plain", age="40-49")
    assert (row["without_treatment"], row["yld"]) == pytest.approx((span(40, 40), span(40, 3) / 4))
    assert row["yll"] == pytest.approx(span(43, 38) / 1.1**3)
    assert built.one("costs", treatment="plain", age="40-49")["per_patient"] == pytest.approx(
        630 + 110 / 1.1 + 110 / 1.21
    )


LIFE_TABLE = "age,mx\n0,0.02\n50,0.02\n"
TIMES = """
    cohort,age,time,event
    graft,45,1,1
    graft,45,9,0
    graft,75,1,1
    graft,75,1,1
    graft,75,2,0
"""


def test_cohorts_from_counts_curves_and_death_rates(project):
    study = """
        survival: {time_unit: years, ages: [40, 60, 80], distributions: exponential}
        death_rates: {model: none}
        economics:
          year: 2000
          ages: [40, 50, 70]
          weight_statistic: third_quartile
          treatments:
            transplant: {cohort: graft, measure: grafts, health_state: Well}
            dialysis: {duration_from: remaining_life, health_state: Well}
    """
    counts = [
        {"measure": measure, "year": year, "sex": sex, "age": age, "cases": cases}
        for measure in ("grafts", "dialysis")
        for year, cases in ((2000, 1), (2001, 50))
        for sex in "MF"
        for age in ("40-49", "50-59", "60-69", "")
    ]
    built = project.build(
        study,
        counts=counts,
        survival_times=TIMES,
        exposure="cohort,year,age,deaths,person_years\ndialysis,2000,40+,25,100\ndialysis,2001,40+,50,100\n",
        life_table=LIFE_TABLE,
        trade_offs="health_state,equivalent\nwell,1000\nwell,1250\nwell,2000\n",
        unit_costs="treatment,when,amount\ntransplant,once,1\ndialysis,once,1\n",
    )
    rows = built.rows("cohorts", treatment="transplant")
    assert [(row["age"], row["patients"], row["onset_age"]) for row in rows] == [("40-49", 2, 45), ("50-69", 4, 60)]
    assert [row["duration"] for row in rows] == pytest.approx([10, (10 + 2) / 2], rel=1e-5)
    assert [row["life_at_exit"] for row in rows] == pytest.approx([50, 50])
    assert built.one("cohorts", treatment="dialysis", age="50-69")["duration"] == pytest.approx(4 * -math.expm1(-10))
    assert "leave out 2 patients of unknown age" in built.warnings
    assert built.one("disability_weights")["median"] == pytest.approx(0.2)
    assert {round(row["disability_weight"], 9) for row in built.rows("dalys")} == {0.35}


def test_cohorts_from_survival_times_alone(project):
    study = """
        survival: {time_unit: years, ages: [40, 60, 80]}
        death_rates: {model: none, ages: [0, 60]}
        economics:
          patients_from: survival
          duration_from: remaining_life
          treatments: {transplant: {disability_weight: 0.1}}
    """
    rows = project.build(study, survival_times=TIMES, life_table=LIFE_TABLE).rows("cohorts")
    assert [row["patients"] for row in rows] == [2, 3]
    young = 10 * -math.expm1(-1) + math.exp(-1) * 2 * -math.expm1(-20)
    assert [row["duration"] for row in rows] == pytest.approx([young, 2 * -math.expm1(-15)])


def test_one_curve_is_corrected_for_ageing_from_each_onset(project):
    study = {"survival": {"time_unit": "years"}, "economics": {"treatments": {"graft": {"disability_weight": 0}}}}
    built = project.build(
        study,
        cohorts="treatment,age,patients,onset_age\ngraft,0-59,1,50\ngraft,60+,1,70\n",
        survival_points="time,survival\n1,0.9\n2,0.81\n",
        life_table="age,mx\n0,0.01\n60,0.5\n",
    )
    young = (1 - 0.9**10) / -math.log(0.9) + 0.9**10 * 2
    assert [row["duration"] for row in built.rows("cohorts")] == pytest.approx([young, 2], rel=1e-5)


@pytest.mark.parametrize(
    ("treatments", "costs", "words"),
    [
        ({}, "graft,once,1,", "graft has no disability weight"),
        ({"graft": {"disability_weight": 0}}, "grafts,once,1,", 'line 2, treatment: there is no treatment "grafts"'),
        ({"graft": {"disability_weight": 0}}, "graft,once,1,45+", "covers only part of the patients' band 40-49"),
    ],
)
def test_refusals_say_what_to_do(project, treatments, costs, words):
    assert words in project.refusal(
        {"economics": {"treatments": treatments}},
        cohorts="treatment,age,patients,duration,life_at_onset,life_at_exit\ngraft,40-49,1,5,40,36\n",
        unit_costs=f"treatment,when,amount,age\n{costs}\n",
    )


def test_death_rates_without_ages_give_no_duration(project):
    assert "has a known age" in project.refusal(
        {"death_rates": {"model": "none"}, "economics": {"treatments": {"graft": {"disability_weight": 0}}}},
        cohorts="treatment,age,patients\ngraft,40-49,3\n",
        exposure="age,deaths,person_years\n,1,100\n",
        life_table=LIFE_TABLE,
    )
