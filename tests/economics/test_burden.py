import math

import pytest

PATIENTS = """
    patient_id,birth_date,first_service_date,death_date,sex,modality
    a,1958-01-01,2020-02-01,2020-02-11,female,HD
    b,1930-01-01,2019-02-01,2020-12-31,male,HD
    c,1958-01-01,2019-02-01,,female,PD
    d,1990-01-01,2020-02-01,,male,transplant
    e,1990-01-01,2020-02-01,2021-01-01,male,HD
"""
AT_62, AT_88 = (30.253 + 25.681) / 2, 9.990 + 0.6 * (7.618 - 9.990)
"""In the reference table, in the middle of 60-64 and three years into 85+."""


def test_every_death_counts_and_so_does_everyone_prevalent_at_the_years_end(project):
    built = project.build("period: {first_year: 2020, last_year: 2020}\nburden: {ages: [0, 65]}", patients=PATIENTS)
    row = built.one("burden", age=None, sex=None)
    assert (row["deaths"], row["on_dialysis"], row["with_graft"]) == (2, 2, 1)
    assert (row["yll"], row["yld"]) == pytest.approx((AT_62 + AT_88, 2 * 0.571 + 0.024))
    variance = AT_62**2 + AT_88**2 + 2 * 0.571**2 + 0.024**2 + 0.166**2 + 0.0064**2
    assert row["upper"] == pytest.approx(row["dalys"] * math.exp(1.959964 * math.sqrt(variance) / row["dalys"]))
    assert built.one("burden", age_from=65, sex="male")["dalys"] == pytest.approx(AT_88)


def test_supplied_counts_against_the_studys_own_life_table(project):
    counts = """
        measure,age,sex,cases
        deaths,60-64,male,10
        deaths,65-69,male,20
        on dialysis,60-69,male,100
        incidence,60-69,male,999
    """
    life = "age,sex,ex\n60,male,20\n70,male,12\n60,female,25\n70,female,16\n"
    built = project.build("burden: {reference: life_table, dialysis: {weight: 0.2}}", counts=counts, life_table=life)
    row = built.one("burden", age="60-69", sex=None)
    assert (row["yll"], row["yld"]) == pytest.approx((10 * 18 + 20 * 14, 20))
    assert "no measure with_graft" in built.warnings


def test_counts_without_its_measures_are_refused(project):
    assert "needs the measures deaths and on_dialysis" in project.refusal("burden:", counts="age,cases\n0+,5\n")
