"""Expected values are from R's survival 3.8: coxph and cox.zph on the patients of made_patients.py."""

import pytest

from tests.survival.made_patients import patients

TERMS = ("age", "sex", "unit", "sex:unit", None)


def study(**cox):
    return {"survival": {"time_unit": "years", "distributions": [], "cox": cox}}


def without_events(**labels):
    return [row | {"event": 0} if labels.items() <= row.items() else row for row in patients()]


def coefficients(built):
    return {row["term"]: row["coefficient"] for row in built.rows("hazard_ratios")}


@pytest.mark.parametrize(
    ("ties", "late", "statistics", "global_p"),
    [
        ("efron", True, [3.738342158, 0.3765464622, 0.1964526580, 0.8018669107, 4.670722844], 0.5866838431),
        ("efron", False, [4.477210917, 0.4059004101, 0.3328266664, 0.9094100792, 5.612411554], 0.4679756917),
        ("breslow", True, [3.604597482, 0.5215081231, 0.5846516511, 1.270629506, 5.357363524], 0.4988610425),
        ("breslow", False, [4.330573363, 0.5615803307, 0.8029850895, 1.478723731, 6.406898159], 0.3791843752),
    ],
)
def test_proportional_hazards_as_cox_zph(project, ties, late, statistics, global_p):
    rows = [row if late else row | {"entry": 0} for row in patients()]
    built = project.build(study(terms="age + sex * unit", ties=ties), survival_times=rows)
    tests = [built.one("cox_tests", term=term) for term in TERMS]
    assert [row["statistic"] for row in tests] == pytest.approx(statistics, rel=1e-7)
    assert [row["degrees_of_freedom"] for row in tests] == [1, 1, 2, 2, 6]
    assert tests[-1]["p"] == pytest.approx(global_p, rel=1e-7)


def test_events_at_one_time_give_no_test(project):
    rows = [row | {"time": 1 if row["event"] else 2, "entry": 0} for row in patients()]
    built = project.build(study(terms="sex"), survival_times=rows)
    for row in (built.one("cox_tests", term=term) for term in ("sex", None)):
        assert (row["statistic"], "too few times" in row["note"]) == (None, True)


def test_reference_levels(project):
    cox = study(terms="C(age) + unit", reference={"age": 60, "Unit": "West"})
    built = project.build(cox, survival_times=patients())
    ages = {"C(age)[40]": -0.59780692, "C(age)[50]": -0.67631591, "C(age)[70]": -0.14260878, "C(age)[80]": -0.06818379}
    assert coefficients(built) == pytest.approx(ages | {"unit[east]": 0.50048591, "unit[north]": 0.51343888})
    assert built.one("hazard_ratios", term="unit[east]")["reference"] == "unit[west]"


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ({"unti": "west"}, 'no factor "unti". Did you mean "unit"?'),
        ({"sex": "male"}, 'no factor "sex"'),
        ({"unit": "wset"}, 'no level "wset". Did you mean "west"?'),
        ({"age": 60}, "write C(age)"),
    ],
)
def test_a_wrong_reference_is_refused(project, reference, message):
    refusal = project.refusal(study(terms="age + unit", reference=reference), survival_times=patients())
    assert message in refusal
    assert "line" in refusal


@pytest.mark.parametrize("reference", [{}, {"unit": "east"}])
def test_a_reference_without_events_gives_way_to_the_next_level(project, reference):
    cox = study(terms="age + sex * unit", reference=reference)
    built = project.build(cox, survival_times=without_events(unit="east"))
    finite = {"age": 0.01459891224, "sex[male]": -0.28167005, "unit[west]": -0.54658369}
    finite["sex[male]:unit[west]"] = 0.10446846
    assert coefficients(built) == pytest.approx(finite | {"unit[east]": None, "sex[male]:unit[east]": None})
    assert "no events" in built.one("hazard_ratios", term="unit[east]")["note"]
    assert "the reference is unit[north]" in built.one("cox_models")["note"]
    assert ("survival.cox.reference" in built.warnings) == bool(reference)
    assert built.one("cox_tests", term=None)["statistic"] == pytest.approx(3.566988691)


def test_two_factors_whose_first_levels_have_no_events(project):
    rows = [row | {"event": 0} if row["age"] == 40 else row for row in without_events(unit="east")]
    built = project.build(study(terms="C(age) + unit"), survival_times=rows)
    finite = {"C(age)[60]": 0.72684879, "C(age)[70]": 0.47477653, "C(age)[80]": 0.50616549, "unit[west]": -0.58856385}
    assert coefficients(built) == pytest.approx(finite | {"C(age)[40]": None, "unit[east]": None})


@pytest.mark.parametrize(
    ("unit", "finite"),
    [
        ("east", {"age": 0.0158272742}),
        (
            "west",
            {"age": 0.0190170874, "sex[male]": 0.02425699, "unit[north]": 0.15123341}
            | {"sex[male]:unit[north]": -0.31437762},
        ),
    ],
)
def test_a_combination_without_events_costs_only_the_coefficients_that_r_calls_infinite(project, unit, finite):
    built = project.build(study(terms="age + sex * unit"), survival_times=without_events(unit=unit, sex="female"))
    found = coefficients(built)
    assert len(found) == 6
    assert {term: value for term, value in found.items() if value is not None} == pytest.approx(finite)
    assert {row["term"] for row in built.rows("cox_covariance")} == set(finite)


def test_the_only_other_level_has_no_events(project):
    built = project.build(study(terms="sex"), survival_times=without_events(sex="female"))
    row = built.one("hazard_ratios")
    assert (row["term"], row["hazard_ratio"], "no events" in row["note"]) == ("sex[female]", None, True)
    assert built.one("cox_models")["note"].startswith("not estimable")


def test_a_reference_that_one_cohort_lacks(project):
    rows = [row | {"cohort": "a"} for row in patients()]
    rows += [row | {"cohort": "b"} for row in patients() if row["unit"] != "west"]
    built = project.build(study(terms="unit", reference={"unit": "west"}), survival_times=rows)
    assert {row["reference"] for row in built.rows("hazard_ratios", cohort="a")} == {"unit[west]"}
    assert built.one("hazard_ratios", cohort="b")["reference"] == "unit[east]"
