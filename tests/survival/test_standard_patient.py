"""The figures are from R's survival 3.5.3, on the patients of made_patients.py."""

from collections import Counter

import pytest

from renalflow.analyses.survival.facility_survival import facility_survival
from renalflow.analyses.survival.standard_patient import standard_survival
from renalflow.problems import InputError, StudyWarning
from renalflow.study.survival.curves import Survival
from renalflow.study.survival.on_request import Funnel
from tests.survival.made_patients import patients
from tests.survival.made_times import times_of

SURVFIT = {
    "efron": [0.5055416678, 0.06240497344, 0.5512636582, 0.06459305409, 0.6844151929, 0.04965289711],
    "breslow": [0.5344036879, 0.06073705297, 0.5759806386, 0.06236886913, 0.6861779487, 0.04911608634],
}
"""Survival and its error at 6 years in each unit, for a man of 55."""


def curves(rows, times=(6,), **cox):
    cox = {"terms": "age + I(age^2) + sex * unit", "at": {"age": "55", "sex": "Male"}} | cox
    return standard_survival(times_of(rows), Survival.model_validate({"times": list(times), "cox": cox}), 0.95)[0]


def figures(rows):
    return [row[name] for row in rows for name in ("survival", "se")]


def weighted():
    counted = Counter(tuple(row.items()) for row in patients())
    return [dict(row) | {"frequency_weight": count} for row, count in counted.items()]


def in_intervals():
    return [
        row | {"patient_id": number} | part
        for number, row in enumerate(patients())
        for part in ({"time": row["time"] - 0.5, "event": 0}, {"entry": row["time"] - 0.5})
    ]


@pytest.mark.parametrize(
    ("ties", "rows"), [("efron", patients), ("breslow", patients), ("efron", weighted), ("efron", in_intervals)]
)
def test_late_entry_ties_and_interactions_agree_with_survfit(ties, rows):
    assert figures(curves(rows(), ties=ties)) == pytest.approx(SURVFIT[ties], rel=1e-6)


def test_a_level_without_events_has_no_curve_and_leaves_the_others_alone():
    rows = patients() + [row | {"unit": "zone", "event": 0} for row in patients()[:30]]
    with pytest.warns(StudyWarning, match="have no events"):
        *others, zone = curves(rows)
    assert figures(others) == pytest.approx(SURVFIT["efron"], rel=1e-6)
    assert "survival" not in zone


def test_a_level_that_one_cohort_lacks_has_no_curve_there():
    rows = patients() + [row | {"cohort": "other"} for row in patients() if row["unit"] != "east"]
    with pytest.warns(StudyWarning, match="cohort other"):
        has, lacks = curves(rows, at={"age": "55", "sex": "male", "unit": "east"})
    assert (has["survival"], lacks.get("survival")) == (pytest.approx(SURVFIT["efron"][0]), None)


def test_values_and_times_outside_the_data():
    within, past = curves(patients(), (6, 30), terms="age", at={"age": "82"})
    assert "just outside" in within["note"]
    assert (past.get("survival"), past["note"]) == (None, "past the longest follow-up")
    with pytest.warns(StudyWarning, match="age is far outside"):
        assert "survival" not in curves(patients(), terms="age", at={"age": "600"})[0]


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"age": "55", "sex": "mail"}, 'Did you mean "male"'),
        ({"age": "old"}, "must be a number"),
        ({"race": "white"}, 'no covariate "race"'),
        ({"sex": "male"}, "age is a number with many values"),
    ],
)
def test_a_patient_who_cannot_be_made_is_refused(at, message):
    with pytest.raises(InputError, match=message):
        curves([row | {"age": 20 + number % 50} for number, row in enumerate(patients())], at=at)


@pytest.mark.parametrize("rows", [patients, weighted, in_intervals])
def test_a_facility_has_the_cohorts_survival_to_the_power_of_its_ratio(rows):
    whole, *units = facility_survival(times_of(rows()), Funnel(by="unit", time=6), None, 0.95)
    overall, observed, expected = 0.5529261776, [55, 55, 33], [44.09430572, 43.90301899, 55.00267529]
    assert (whole["overall_survival"], whole["patients"]) == (pytest.approx(overall), 360)
    adjusted = [overall ** (events / mean) for events, mean in zip(observed, expected, strict=True)]
    assert [row["survival"] for row in units] == pytest.approx(adjusted)
    # Of a Poisson count with a mean of 55, 33 or fewer has a chance of just under 0.001.
    assert [row["position"] for row in units] == ["within", "within", "very_high"]
    for row in units:
        assert row["alarm_lower"] < row["funnel_lower"] < overall < row["funnel_upper"] < row["alarm_upper"]
        assert row["lower"] < row["survival"] < row["upper"]


def test_a_funnel_needs_follow_up_and_a_facility_that_is_no_term():
    (row,) = facility_survival(times_of(patients()), Funnel(by="unit", time=40), None, 0.95)
    assert row["note"] == "not estimable: nobody is followed so long"
    with pytest.raises(InputError, match="cannot be compared"):
        list(facility_survival(times_of(patients()), Funnel(by="sex"), None, 0.95))
