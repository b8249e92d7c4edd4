"""Survival times as files hold them: nearly tied, with censoring as an outcome, or rounded."""

import pytest

from tests.survival.made_patients import patients

YEARS = "survival: {time_unit: years, times: [1, 3]}"


def test_those_censored_at_nearly_the_time_of_a_death_are_at_risk_for_it(project):
    built = project.build(YEARS, survival_times="time,event\n0.30000000000000004,1\n0.3,0\n0.2999999999999545,0\n2,0")
    assert built.one("survival", time=1)["survival"] == 0.75
    assert [row["time"] for row in built.rows("survival_curves")] == [0.3, 2]


def _nearly(row):
    return {name: pytest.approx(cell, rel=1e-7) if isinstance(cell, float) else cell for name, cell in row.items()}


def test_rounding_noise_changes_no_result(project):
    study = """
        survival: {time_unit: years, times: [0.3, 0.7], by: [[], [sex]], cox: age + unit, adjust: unit, covariates: sex}
        death_rates: {model: none, by: [sex]}
    """
    exact, noisy = [], []
    for at, row in enumerate(patients()):
        onset = 1 + at * 7.3
        row["outcome"] = ("death", "graft")[at % 2] if row["event"] else "censored"
        times = {"time": row["time"] / 10, "entry": row["entry"] / 10, "outcome_time": row["time"] / 10}
        exact.append(row | times)
        noisy.append(row | {name: abs(onset + time - 0.7 + 0.7 - onset) for name, time in times.items()})
    assert len({row["time"] for row in noisy}) > len({row["time"] for row in exact})
    expected, found = (project.build(study, survival_times=rows) for rows in (exact, noisy))
    tables = "survival log_rank hazard_ratios cox_tests cumulative_incidence adjusted_survival survival_fits exposure"
    for table in tables.split():
        assert found.rows(table), table
        assert found.rows(table) == [_nearly(row) for row in expected.rows(table)], table


def test_an_entry_of_nearly_0_is_onset_and_one_at_nearly_the_exit_is_never_at_risk(project):
    built = project.build(YEARS, survival_times="time,event,entry\n0,1,1e-13\n2,0,0\n0.30000000000000004,1,0.3")
    assert built.one("survival", time=1)["survival"] == 0.5
    assert "never at risk" in built.warnings


def test_times_a_minute_apart_are_not_tied(project):
    built = project.build(YEARS, survival_times="time,event\n0.300002,1\n0.3,0\n20,0")
    assert built.one("survival", time=1)["survival"] == 0.5


@pytest.mark.parametrize("word", ["0", "0.0", "Alive", "cens", "no event", "Lost to follow-up", "end_of_study"])
@pytest.mark.parametrize("with_event", [False, True])
def test_0_and_the_usual_words_are_censoring(project, word, with_event):
    outcomes = {1: word, 2: "1", 4: "2", 5: word, 6: word}
    rows = [{"time": time, "outcome": outcome} for time, outcome in outcomes.items()]
    if with_event:
        rows = [row | {"event": int(row["outcome"] != word)} for row in rows]
    built = project.build(YEARS, survival_times=rows)
    found = {row["outcome"]: row["probability"] for row in built.rows("cumulative_incidence", time=3)}
    assert found == {"event_free": 0.75, "1": 0.25, "2": 0}
    assert built.one("survival", time=3)["survival"] == 0.75
    assert f'The outcome "{word}" is taken as censored' in built.warnings


def test_a_cause_numbered_0_stays_an_outcome_where_event_says_so(project):
    built = project.build(YEARS, survival_times="time,event,outcome\n1,1,0\n2,1,1\n4,0,\n5,0,")
    assert built.one("cumulative_incidence", time=3, outcome="0")["probability"] == 0.25
    assert "always has event 1" in built.warnings


def test_a_missing_outcome_is_not_an_event(project):
    assert "line 3" in project.refusal(YEARS, survival_times="time,outcome\n1,1\n2,NA\n")


# R's survreg(Surv(from, to, type = "interval2") ~ age + sex), with an event in (time - 1, time] and the censored
# at time - 0.5: the intercept, age, sex[male] and log_sigma, the standard error of sex[male], and the log-likelihood.
SURVREG = {
    "weibull": [2.47813742414, -0.00764850319, 0.0667768129, -0.656622566, 0.0661755513, -719.417427998],
    "lognormal": [2.500984955146, -0.012716653773, 0.104324181178, -0.3356802902, 0.0819957193, -740.499306466],
    "loglogistic": [2.44298367899, -0.01112133596, 0.10500776864, -0.92734853127, 0.0768997732, -733.490227707],
}


@pytest.mark.parametrize(("way", "less"), [("up", 0), ("down", 1)])
def test_whole_years_are_fitted_as_by_survreg(project, way, less):
    survival = {"time_unit": "years", "time_rounding": way, "distributions": list(SURVREG), "covariates": "age + sex"}
    rows = [row | {"time": row["time"] - less, "entry": 0} for row in patients()]
    built = project.build({"survival": survival}, survival_times=rows)
    for name, expected in SURVREG.items():
        fit = {"distribution": name, "covariates": "age + sex"}
        names = ("intercept", "age", "sex[male]", "log_sigma")
        terms = [built.one("survival_parameters", parameter=each, **fit) for each in names]
        found = [*(row["estimate"] for row in terms), terms[2]["se"], built.one("survival_fits", **fit)["loglik"]]
        assert found == pytest.approx(expected, rel=1e-6)
    assert "fitted as exact" not in built.warnings
    assert ("as they are written" in built.warnings) == (way == "down")


def test_an_entry_of_0_among_rounded_late_ones_draws_a_warning(project):
    built = project.build("survival: {time_unit: years, time_rounding: down}", survival_times=patients())
    assert "An entry of 0 is taken as followed from onset" in built.warnings


def test_whole_months_give_a_rate_per_year(project):
    """Half die in each month, so the rate is 12 × log 2. Follow-up stops at exactly 2 months."""
    rows = [{"time": time, "event": int(time < 2)} for time in (0, 0, 1, 2)]
    survival = {"time_unit": "months", "time_rounding": "down", "distributions": "exponential"}
    built = project.build({"survival": survival}, survival_times=rows)
    assert built.one("survival_parameters", parameter="rate")["estimate"] == pytest.approx(8.317766167)
    assert "stop at the longest time" in built.one("survival_fits")["note"]


@pytest.mark.parametrize(
    ("unit", "scale", "warned"),
    [
        ("years", 1, "whole number of years"),
        ("months", 1, "whole number of months"),
        ("months", 12, "give them in years"),
        ("years", 1 / 12, "give them in months"),
        ("months", 23, None),
        ("days", 1, None),
        ("years", 0.37, None),
    ],
)
def test_times_that_look_rounded_draw_a_warning(project, unit, scale, warned):
    rows = [{"time": round(row["time"] * scale, 3), "event": row["event"]} for row in patients()]
    warnings = project.build({"survival": {"time_unit": unit}}, survival_times=rows).warnings
    assert warned in warnings if warned else "time_rounding" not in warnings


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"survival_times": "time,event\n1,1\n2.5,0"}, "line 3, time: 2.5 is not a whole number of years"),
        ({"survival_times": "time,event,entry\n1,1,0.5\n2,0,"}, "line 2, entry: 0.5 is not a whole number"),
        ({"survival_points": "time,survival\n1,0.9\n2,0.8"}, "for the input table survival_times"),
    ],
)
def test_rounding_is_refused_where_times_are_not_whole(project, tables, message):
    assert message in project.refusal("survival: {time_unit: years, time_rounding: down}", **tables)
