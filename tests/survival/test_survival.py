"""Survival curves, fits and durations through the pipeline."""

import math

import pytest

from renalflow.analyses.survival.durations import warn_of_extrapolation
from renalflow.problems import StudyWarning
from renalflow.study.survival.duration import Duration


def patients(cohort, *rows, **labels):
    """Each row is time, event and perhaps entry."""
    return [
        {"cohort": cohort, **dict(zip(("time", "event", "entry"), (*row, 0), strict=False)), **labels} for row in rows
    ]


@pytest.fixture(scope="module")
def curves(build):
    times = [
        *patients("ties", (1, 1), (1, 1), (1, 0), (2, 1), (3, 0), sex="M"),
        *patients("late", (1, 1), (2, 1), (3, 0), (3, 0, 1), sex="M"),
        *patients("last", (1, 0), (2, 0), (3, 0), (4, 0), (5, 1), sex="M"),
        *patients("no events", (1, 0), (2, 0), sex="M"),
        *patients("all die", (0, 1), (1, 1), (2, 1), (5, 1), sex="M"),
        *patients("early zero", (0.1, 1), (4, 1, 1), (5, 1, 1), (6, 1, 1), sex="M"),
        *patients("sexes", (1, 1), (3, 1), sex="M"),
        *patients("sexes", (2, 1), (4, 0), sex=""),
        *patients("sexes", (-1, 1), (2, 1, 3), sex="M"),
    ]
    survival = {"by": [[], ["sex"]], "time_unit": "years", "times": [0, 1, 2, 4], "restricted_mean_years": 3}
    return build({"max_rejected": 0.1, "survival": survival}, survival_times=times)


def test_the_censored_are_at_risk_at_a_tied_time(curves):
    rows = curves.rows("survival", cohort="ties", sex=None)
    assert [(row["at_risk"], row["survival"]) for row in rows] == [(5, 1), (5, 0.6), (2, 0.3), (0, None)]
    assert rows[2]["se"] == pytest.approx(0.3 * math.sqrt(2 / 15 + 1 / 2))
    assert "past the longest follow-up" in rows[3]["note"]
    summary = curves.one("survival_summary", cohort="ties", sex=None)
    assert (summary["median"], summary["restricted_mean"]) == pytest.approx((2, 1 + 0.6 + 0.3))


def test_one_who_enters_at_an_event_time_is_not_at_risk_for_it(curves):
    assert [row["survival"] for row in curves.rows("survival", cohort="late", sex=None)][1:3] == pytest.approx(
        [2 / 3, 4 / 9]
    )


@pytest.mark.parametrize("cohort", ["last", "no events"])
def test_a_weibull_that_is_not_estimable_stops_no_other(curves, cohort):
    fit = curves.one("survival_fits", cohort=cohort, sex=None)
    assert (fit["loglik"], fit["chosen"]) == (None, False)
    assert "not estimable" in fit["note"]
    assert curves.one("durations", cohort=cohort, sex=None)["years"] is None
    assert curves.one("survival_fits", cohort="ties", sex=None)["chosen"]


def test_a_curve_that_reaches_zero_gives_its_own_area(curves):
    row = curves.one("durations", cohort="all die", sex=None)
    assert (row["basis"], row["years"]) == ("observed", pytest.approx((0 + 1 + 2 + 5) / 4))
    assert "half a day" in curves.one("survival_fits", cohort="all die", sex=None)["note"]


def test_a_curve_that_falls_to_zero_before_all_have_entered_does_not(curves):
    assert curves.one("durations", cohort="early zero", sex=None)["basis"] == "fitted"


def test_impossible_times_are_rejected_and_blank_sexes_counted(curves):
    assert curves.one("data_quality")["rows_rejected"] == 2
    counts = {row["sex"]: row["patients"] for row in curves.rows("survival_summary", cohort="sexes")}
    assert counts == {None: 4, "male": 2, "unknown": 2}


def test_tests_between_curves(curves):
    row = curves.one("log_rank", cohort="sexes", sex="male")
    assert (row["observed"], row["expected"]) == pytest.approx((2, 1 / 2 + 1 / 3 + 1 / 2))
    assert row["chi_square"] == pytest.approx((2 / 3) ** 2 / (1 / 4 + 2 / 9 + 1 / 4))
    row = curves.one("survival_differences", cohort="sexes", time=1)
    assert (row["reference"], row["difference"], row["difference_se"]) == ("male", 0.5, pytest.approx(math.sqrt(1 / 8)))


AGED = [
    *patients("all", (12, 1), (48, 0), (60, 0), age=45, sex="M"),
    *patients("all", (12, 1), (24, 1), (12, 0), age=75, sex="F"),
]
"""In months. The death rate is 0.1 a year at age 45, and 0.5 at 75."""

EXPONENTIAL = {"time_unit": "months", "ages": [40, 60, 80], "choose": "exponential", "distributions": []}


@pytest.mark.parametrize(
    ("ageing", "young", "old"), [("none", 10, 2), ("floor", 5, 2), (None, 5, 2), ("multiply", 1 / 0.3, 1 / 0.7)]
)
def test_ageing_corrections_against_a_population_rate_of_one_fifth(project, ageing, young, old):
    study = {"survival": EXPONENTIAL, "duration": {"ageing": ageing}}
    built = project.build(study, survival_times=AGED, life_table="age,mx\n0,0.2\n50,0.2\n")
    rows = built.rows("durations")
    assert [(row["age"], row["onset_age"]) for row in rows] == [(None, 60), ("40-59", 45), ("60-79", 75)]
    assert [row["years"] for row in rows[1:]] == pytest.approx([young, old], rel=1e-5)
    assert rows[1]["share_beyond_data"] == pytest.approx(math.exp(-5 / young), rel=1e-5)


def test_distributions_covariates_and_the_other_settings(project):
    names = ["exponential", "weibull", "gompertz", "lognormal", "loglogistic", "generalised_gamma"]
    survival = {"time_unit": "months", "distributions": names, "choose": "bic", "covariates": "sex"}
    study = {
        "survival": survival | {"carry_forward": True},
        "duration": {"onset_age": 30, "nearly_zero": 1, "warn_beyond_data": 1},
    }
    built = project.build(study, survival_times=AGED)
    assert built.one("survival", time=10)["survival"] == pytest.approx(4 / 6 * 2 / 3)
    fits = [row for row in built.rows("survival_fits", covariates=None) if row["bic"]]
    assert min(fits, key=lambda row: row["bic"])["chosen"]
    assert fits[0]["bic"] == pytest.approx(math.log(6) - 2 * (3 * math.log(3 / 14) - 3))
    effect = built.one("survival_parameters", distribution="exponential", parameter="sex[male]")
    assert abs(effect["estimate"]) == pytest.approx(math.log(5))
    assert built.one("durations")["onset_age"] == 30
    assert "past the data" not in built.warnings


def test_weibull_from_published_points(project):
    points = """
        cohort,era,time,survival,n
        a,1972,1,0.5,100
        a,1972,2,0.25,100
        a,1972,3,0.2,100
        a,1951-1966,1,0.5,100
        a,1951-1966,3,0.125,100
        a,Later,1,0.5,100
        a,9,1,0.5,100
        a,9,2,0,100
    """
    built = project.build({"survival": {"time_unit": "years", "through": [1, 2]}}, survival_points=points)
    rows = built.rows("durations")
    assert [row["era"] for row in rows] == ["9", "1951-1966", "1972", "Later"]
    assert [row["method"] for row in rows[1:3]] == ["least_squares", "two_points"]
    assert [row["years"] for row in rows] == [
        pytest.approx(1),
        pytest.approx(1 / math.log(2)),
        pytest.approx(1 / math.log(2)),
        None,
    ]
    assert built.one("survival", era="Later")["se"] == pytest.approx(0.05)


@pytest.mark.parametrize(("share", "shown"), [(0.99996, "over 99%"), (0.874, "87%")])
def test_a_share_is_never_rounded_to_the_whole(share, shown):
    with pytest.warns(StudyWarning, match=f"most: {shown},"):
        warn_of_extrapolation([{"cohort": "a", "ageing": "none", "share_beyond_data": share}], [], Duration())


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({"survival": {}}, "line 2, time: 400 years is longer than a life"),
        ({"survival": {"time_unit": "days"}, "duration": {"ageing": "floor"}}, "needs the input table life_table"),
        ({"survival": {"time_unit": "days", "covariates": "sex"}}, 'no column "sex"'),
    ],
)
def test_refusals_say_what_to_do(project, study, words):
    assert words in project.refusal(study, survival_times="time,event\n400,1\n20,1\n")
