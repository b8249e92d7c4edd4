import math

import pytest

from renalflow import sql
from renalflow.analyses.survival.adjusted_survival import adjusted_survival
from renalflow.analyses.survival.competing_risks import cumulative_incidence
from renalflow.analyses.survival.hazard_ratios import cox_tables
from renalflow.analyses.survival.times import Times
from renalflow.problems import InputError, StudyWarning
from renalflow.rows import Rows
from renalflow.study.survival.curves import Cox, Survival


def times(columns, rows):
    connection = sql.connect()
    values = ", ".join(str(row).replace("None", "NULL") for row in rows)
    table = f"(SELECT *, 'file' AS source_file, 1 AS source_line FROM (VALUES {values}) AS given({columns}))"
    return Times(connection, "inputs.survival_times", table, "years")


def one(records, **where):
    (found,) = Rows("", [], records).where(**where)
    return found


def test_a_file_with_outcomes_and_no_event_goes_through_all_three_steps(project):
    built = project.build(
        "survival: {time_unit: years, times: [2, 9], cox: sex, adjust: sex}",
        survival_times="""
        time,outcome,sex
        1,death,F
        1,transplant,M
        1,Censored,F
        2,transplant,F
        3,Censored,M
        """,
    )
    at_two = {row["outcome"]: row["probability"] for row in built.rows("cumulative_incidence", time=2)}
    assert at_two == pytest.approx({"death": 0.2, "transplant": 0.2 + 0.6 / 2, "event_free": 0.3})
    late = built.one("cumulative_incidence", time=9, outcome="death")
    assert (late["probability"], late["note"]) == (None, "past the longest follow-up, 3 years")
    assert built.one("survival", time=2)["survival"] == pytest.approx(0.3)
    assert "every outcome but `censored` counts as the event" in built.warnings
    assert built.one("cox_models")["events"] == 3
    assert built.one("hazard_ratios")["term"] == "sex[male]"
    assert built.one("adjusted_survival", time=2)["survival"] == pytest.approx(0.6 * 0 + 0.4 * 0.5)


def test_a_blank_outcome_with_no_event_is_a_fault(project):
    message = project.refusal("survival: {time_unit: years}", survival_times="time,outcome\n1,death\n2,\n")
    assert "line 3" in message


def test_event_0_censors_supplied_rows_and_cohorts_without_outcomes_are_passed_over():
    rows = [("a", 1, 0, "death"), ("a", 2, 1, "unknown"), ("a", 3, 1, "death"), ("b", 1, 1, "unknown")]
    with pytest.warns(StudyWarning, match="1 patient with an outcome but event 0"):
        found, _ = cumulative_incidence(times("cohort, time, event, outcome", rows), Survival(times=[5]), 0.95)
    assert {(row["cohort"], row["outcome"]): row["probability"] for row in found} == {
        ("a", "event_free"): 0,
        ("a", "death"): 0.5,
        ("a", "unknown"): 0.5,
    }


def test_an_outcome_with_its_own_time_rules():
    rows = [("a", 4, 0, "transplant", 1), ("a", 4, 1, "death", 4), ("b", 1, 1, None, None)]
    table = times("cohort, time, event, outcome, outcome_time", rows)
    found, _ = cumulative_incidence(table, Survival(times=[2]), 0.95)
    assert {row["outcome"]: row["probability"] for row in found} == {"event_free": 0.5, "death": 0, "transplant": 0.5}


def test_a_cohort_or_level_without_events_is_noted_and_the_rest_go_on():
    # Without z, the likelihood r / (r + 2) × 1 / (r + 1) is greatest at r = √2.
    rows = [("a", 1, 1, "y", 0), ("a", 2, 1, "x", 0), ("a", 1, 0, "x", 0), ("a", 3, 0, "y", 1), ("a", 9, 0, "z", 0)]
    rows += [("b", 1, 0, site, 0) for site in "xxyy"]
    table = times("cohort, time, event, site, entry", rows)
    found = cox_tables(table, Cox(terms="site"), 0.95)
    assert one(found["hazard_ratios"], term="site[y]")["hazard_ratio"] == pytest.approx(math.sqrt(2))
    assert "no events" in one(found["hazard_ratios"], term="site[z]")["note"]
    assert "leaves out 1 patient" in one(found["cox_models"], cohort="a")["note"]
    assert one(found["cox_models"], cohort="b")["note"] == "not estimable: there are no events"
    assert [row["cohort"] for row in cox_tables(table, Cox(terms="site", cohorts="B"), 0.95)["cox_models"]] == ["b"]
    with pytest.raises(InputError, match='no cohort "c"'):
        cox_tables(table, Cox(terms="site", cohorts="c"), 0.95)


def adjusted(cohort="all", **settings):
    """In 2001, the standard, three in four are women. Of 2002's, half the women and a quarter of the men die."""
    rows = [(2000, "male", 5, 0), *[(2001, "female", 5, 0)] * 3, (2001, "male", 5, 0)]
    rows += [(2002, "female", 1, 1), (2002, "female", 5, 0), (2002, "male", 1, 1), *[(2002, "male", 2, 0)] * 3]
    table = times("cohort, year, sex, time, event", [(cohort, *row) for row in rows])
    return adjusted_survival(table, Survival(**{"by": ["year"], "adjust": "sex", "times": [2, 3]} | settings), 0.95)


def test_adjusted_survival_by_hand():
    figures, cells = adjusted()
    row = one(figures, year=2002, time=2)
    assert (row["standard_years"], row["standard_covered"], row["note"]) == ("2001", 1, "")
    assert row["survival"] == pytest.approx(0.75 * 0.5 + 0.25 * 0.75)
    assert row["se"] == pytest.approx(math.sqrt(0.75**2 * 0.25 / 2 + 0.25**2 * 0.1875 / 4))
    margin = 1.959964 * row["se"] / (0.5625 * -math.log(0.5625))
    assert (row["lower"], row["upper"]) == pytest.approx((0.5625 ** math.exp(margin), 0.5625 ** math.exp(-margin)))
    assert one(cells, year=2002, time=2, sex="female")["standard_weight"] == 0.75


def test_missing_cells_are_never_silently_reweighted():
    figures, cells = adjusted(max_missing_standard=0.25)
    for year, time, covered in ((2000, 2, 0.25), (2002, 3, 0.75)):
        row = one(figures, year=year, time=time)
        assert (row.get("survival"), row["standard_covered"]) == (None, covered)
        assert f"{100 - 100 * covered:g}% of the standard" in row["note"]
    assert one(cells, year=2000, time=2, sex="female")["patients"] == 0
    rescaled = one(adjusted(max_missing_standard=0.3)[0], year=2002, time=3)
    assert (rescaled["survival"], "rescaled" in rescaled["note"]) == (0.5, True)
    carried = one(adjusted(carry_forward=True)[0], year=2002, time=3)
    assert (carried["survival"], "carried forward" in carried["note"]) == (0.5625, True)


def test_the_choice_of_standard():
    assert one(adjusted("living_donor")[0], year=2002, time=2)["survival"] == pytest.approx(0.6 * 0.5 + 0.4 * 0.75)
    assert one(adjusted(standard_years=2000)[0], year=2002, time=2)["survival"] == 0.75
    nobody = one(adjusted(standard_years=1990)[0], year=2002, time=2)
    assert (nobody.get("survival"), nobody["note"]) == (None, "the standard has no patients of 1990")


def test_a_group_by_one_factor_is_adjusted_for_the_others():
    rows = [("female", 30, 1, 1), ("female", 70, 3, 0), ("male", 40, 3, 0), ("male", 41, 3, 0), ("male", 80, 1, 1)]
    table = times("cohort, age, sex, exact_age, time, event", [("all", str(row[1]), *row) for row in rows])
    figures, _ = adjusted_survival(table, Survival(by=["sex"], adjust=["age", "sex"], ages=[0, 65], times=[2]), 0.95)
    assert {row["sex"]: row["survival"] for row in figures} == {"female": 0.4, "male": 0.6}
    assert {row["adjusted_for"] for row in figures} == {"age"}
    with pytest.raises(InputError, match="needs bands"):
        adjusted_survival(table, Survival(adjust="age"), 0.95)
