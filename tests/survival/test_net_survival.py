"""Where nobody is censored or dies, net survival is exp(the life table's cumulative hazard)."""

from math import exp, log

import pytest

from renalflow import sql
from renalflow.analyses.rates.general_hazards import GeneralHazards
from renalflow.analyses.survival.net import net_cohorts, net_survival
from renalflow.analyses.survival.times import Times
from renalflow.problems import InputError, StudyWarning
from renalflow.rows import Rows
from renalflow.study.rates import GeneralPopulation
from renalflow.study.survival.curves import Survival
from tests.harness import slow
from tests.survival.made_times import times_of

pytestmark = pytest.mark.filterwarnings("ignore::renalflow.problems.StudyWarning")

LIFE = [
    {"year": year, "sex": sex, "age_from": age, "hazard": hazard * by_sex * by_year}
    for year, by_year in ((2000, 1), (2001, 10))
    for sex, by_sex in (("female", 1), ("male", 3))
    for age, hazard in ((20, 0.001), (60, 0.01), (80, 0.02))
]
GENERAL = GeneralHazards(Rows("life_expectancy", [], LIFE), GeneralPopulation())
SURVIVOR = {"time": 5, "event": 0, "sex": "female", "year": 1990, "age": "40", "exact_age": 40.0}


def net(*changes, **settings):
    survival = Survival.model_validate({"times": [2], "net": True} | settings)
    return list(net_survival(times_of([SURVIVOR | each for each in changes]), survival, GENERAL, 2001, 91, 0.95))


@pytest.mark.parametrize(
    ("change", "hazard", "said"),
    [
        ({"exact_age": 59.0}, 0.5 * 0.001 + 1.5 * 0.01, "completed years"),
        ({"exact_age": 59.25}, 0.75 * 0.001 + 1.25 * 0.01, "lacks 1990, 1991, 1992"),
        ({"year": 2000}, 0.5 * 0.001 + 1.5 * 0.01, "lacks 2002, so its nearest"),
        ({"year": None}, 2 * 0.01, "no year take the life table of 2001"),
        ({"sex": "unknown"}, 2 * 0.002, "no sex unknown"),
        ({"sex": "male", "exact_age": 101.0}, 2 * 0.06, "rate at age 80 is used for all older"),
        ({"age": "55-63", "exact_age": None}, 0.5 * 0.001 + 1.5 * 0.01, "at its middle"),
        ({"age": "75+", "exact_age": None}, 2 * 0.02, "an open one 5 years in"),
    ],
)
def test_a_patient_meets_the_rates_of_their_age_sex_and_year_and_assumptions_are_said(change, hazard, said):
    with pytest.warns(StudyWarning, match=said):
        (row,) = net(change)
    assert (log(row["survival"]), row["expected"], row["excess_rate"]) == pytest.approx((hazard, hazard, -500 * hazard))
    assert "over 1" in row["note"]


@pytest.mark.parametrize(
    ("cohort", "in_2000"), [("dialysis", 0.5 - 90 / 365.25), ("dialysis_from_day_1", 0.5), ("prevalent_dialysis", 1)]
)
def test_the_calendar_starts_when_the_cohorts_follow_up_does(cohort, in_2000):
    rows = f"""(VALUES ('{cohort}', 999, 0, 'female', 2000, '40', 40.0)) AS t"""
    rows = f"(FROM {rows}(cohort, time, event, sex, year, age, exact_age))"
    settings = Survival.model_validate({"times": [2], "net": True})
    (row,) = net_survival(Times(sql.connect(), "follow_up", rows, None), settings, GENERAL, 2001, 91, 0.95)
    assert row["expected"] == pytest.approx(0.001 * in_2000 + 0.01 * (2 - in_2000))


@pytest.mark.parametrize("cohort", ["waiting_list", "time_to_listing", "living_donor_graft_death_censored"])
def test_patient_rows_have_none_for_a_cohort_whose_event_is_not_death(cohort):
    times = Times(sql.connect(), "follow_up", f"(SELECT unnest(['{cohort}', 'living_donor']) AS cohort)", None)
    assert net_cohorts(times, None) == ["living_donor"]


def test_weights_intervals_and_the_excess_rate():
    alive = {"patient_id": "a", "frequency_weight": 3, "entry": 0}
    died = {"patient_id": "b", "frequency_weight": 1, "entry": 0, "time": 1, "event": 1}
    (row,) = net(alive | {"time": 0.5}, alive | {"entry": 0.5}, died)
    assert row["survival"] == pytest.approx(0.75 * exp(0.002))
    assert row["se"] == pytest.approx(row["survival"] * (1 / 12) ** 0.5)
    # One death has the exact limits 0.025318 and 5.571643.
    rates = [row[f"excess_rate{side}"] for side in ("", "_lower", "_upper")]
    assert rates == pytest.approx([1000 * (deaths - 0.007) / 7 for deaths in (1, 0.025318, 5.571643)], rel=1e-4)


def test_times_without_follow_up_and_patients_without_an_age():
    early, within, late = net({}, {"age": "unknown", "exact_age": None}, times=[1, 3, 6], start_years=2)
    assert "survival" not in early | late
    assert within["survival"] == pytest.approx(exp(0.001))
    assert "leaves out 1 patient with no age" in within["note"]
    assert "nobody is followed" in net({"age": "unknown", "exact_age": None})[0]["note"]


def test_groups_keep_their_own_patients():
    rows = net({"sex": "male"}, {}, {"sex": "male"}, by=[["sex"], []])
    assert {row.get("sex"): row["expected"] for row in rows} == pytest.approx(
        {"female": 0.002, "male": 0.012, None: 0.014}
    )


def test_only_cohorts_of_deaths_get_it():
    cohorts = [{"cohort": name, "outcome": None} for name in ("kept", "living_donor_graft", "peritoneal_technique")]
    cohorts.append({"cohort": "mixed", "event": 1, "outcome": "transplant"})
    with pytest.warns(StudyWarning, match="leaves out the cohort mixed"):
        assert [row["cohort"] for row in net(*cohorts)] == ["kept"]
    assert [row["cohort"] for row in net(*cohorts, net={"cohorts": "mixed"})] == ["mixed"]
    with pytest.raises(InputError, match="is not death"):
        net(*cohorts, net={"cohorts": "living_donor_graft"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"age": "65+", "exact_age": None}, "too wide"),
        ({"age": "60-79", "exact_age": None}, "too wide"),
        ({"exact_age": 10.0}, "starts at age 20"),
        ({"cohort": "graft"}, "not known to be death"),
    ],
)
def test_what_would_give_a_wrong_figure_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        net(change)


@slow
def test_a_stratum_may_have_a_new_columns_name_unless_the_table_is_asked_for(project):
    rows = [{"time": 3, "event": 1, "age": 50, "excess_rate": "a"}]
    study = {"by": ["excess_rate"], "time_unit": "years"}
    assert project.build({"survival": study}, survival_times=rows).rows("survival", excess_rate="a")
    assert "life_table" in project.refusal({"survival": study | {"net": True}}, survival_times=rows)
    refusal = project.refusal({"survival": study | {"net": True}}, survival_times=rows, life_table="age,mx\n0,0.1\n")
    assert "the table net_survival uses that name" in refusal
