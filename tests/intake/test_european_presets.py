"""The presets of the UK Renal Registry's and the ERA's codes, on invented patients."""

import pytest

from renalflow.project import PACKAGE
from renalflow.study.document import parse_document

PATIENTS = "patient_id,birth_date,death_date,COD\n" + "".join(
    f"{name},1950-03-01,{death}\n"
    for name, death in zip("abcdefg", (",", ",", ",", ",", "2021-03-10,51", ",", "2021-05-01,82"), strict=True)
)
TIMELINE = """
    patient_id,start_date,Code
    a,2019-02-01,900
    a,2020-01-10,1
    a,2020-06-01,21
    a,2020-07-01,31
    a,2020-08-01,38
    a,2020-08-02,61
    b,2020-01-10,20
    b,2020-09-01,30
    b,2020-09-01,11
    c,2020-01-10,81
    c,2020-02-10,84
    d,2020-01-10,03
    d,2020-10-01,90
    e,2020-01-10,12
    e,2021-03-01,91
    f,2020-01-10,1
    f,2020-05-01,38
    g,2020-01-10,1
    g,2020-05-01,38
    g,2020-05-03,41
"""


def study(preset):
    return {
        "preset": preset,
        "inputs": {"patients": {"columns": {"death_cause": "COD"}}, "treatments": {"columns": {"modality": "Code"}}},
        "period": {"first_year": 2020, "last_year": 2021},
        "registry": {"entry_day": 1, "settled_days": 0},
        "death_rates": {"by": ["year"], "model": "none"},
    }


def test_a_british_timeline(project):
    built = project.build(study("ukrr"), patients=PATIENTS, treatments=TIMELINE)
    at_the_end = built.rows("modality_counts", measure="year_end", year=2020)
    assert {row["modality"]: row["patients"] for row in at_the_end} == {
        "transplant": 1,
        "peritoneal": 2,
        "hemodialysis": 1,
    }
    cases = {row["measure"]: row["cases"] for row in built.rows("counts", year=2020) if row["age_from"] == 65}
    assert (cases["incidence"], cases["deceased_donor"]) == (6, 1)  # c had acute kidney injury only
    assert sum(row["cases"] for row in built.rows("counts", measure="living_donor")) == 1  # a moved with that graft
    assert built.one("exposure", cohort="peritoneal", year=2021)["deaths"] == 1
    quality = built.one("data_quality", input="treatments")
    assert (quality["rows_filtered"], quality["rows_rejected"]) == (5, 0)


@pytest.mark.parametrize(("preset", "code"), [("ukrr", "999"), ("era", "10")])
def test_a_code_that_no_source_explains_is_refused(project, preset, code):
    timeline = f"patient_id,start_date,Code\na,2020-01-10,{code}\n"
    refusal = project.refusal(study(preset), patients=PATIENTS, treatments=timeline)
    assert all(part in refusal for part in ("raw/treatments.csv", "Code", "is not one of"))


def test_the_eras_causes_of_death(project):
    timeline = "patient_id,start_date,Code\ne,2020-01-10,PD\ng,2020-01-10,HD\na,2020-01-10,HD\n"
    patients = PATIENTS.replace("a,1950-03-01,,", "a,1950-03-01,2021-08-01,777")
    built = project.build(study("era"), patients=patients, treatments=timeline)
    assert built.one("exposure", cohort="all_esrd", year=2021)["deaths"] == 2  # g's accident is censored
    assert 'COD: unknown codes, read as they stand: "777"' in built.warnings


def test_both_presets_group_the_causes_alike():
    ukrr, era = (parse_document((PACKAGE / f"presets/{name}.yaml").read_bytes(), name) for name in ("ukrr", "era"))
    assert ukrr.content["inputs"]["patients"] == era.content["inputs"]["patients"]
