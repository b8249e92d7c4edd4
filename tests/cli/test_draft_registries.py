"""`init --from` on the layouts that renal units keep. All the patients are invented."""

import re
from importlib.resources import files

import pytest
import yaml

from renalflow.drafting.study import draft
from renalflow.study.load import load_study
from renalflow.study.model import Study
from tests.harness import Project, slow

PEOPLE = """
    Study No,DOB,Sex,Date of first RRT,Date of death
    a,1950-03-01,M,2020-01-10,
    b,1960-03-01,F,2020-01-10,2021-06-01
    c,1970-03-01,F,2020-01-10,
"""
LAYOUTS = {
    "episodes": {
        "x": PEOPLE,
        "y": """
            Study No,Treatment start,Treatment end,RRT type,Reason for ending
            a,2020-01-10,2020-05-31,HD,transplant
            a,2020-06-01,,Tx,
            b,2020-01-10,2021-06-01,PD,death
            c,2020-01-10,2020-09-30,HD,recovered
        """,
    },
    "timeline": {
        "x": PEOPLE,
        "y": """
            Study No,Event date,Event,Renal unit
            a,2020-01-10,HD,North
            a,2020-06-01,Living donor,North
            b,2020-01-10,PD,North
            b,2020-02-10,Transfer,South
            c,2020-01-10,HD,North
            c,2020-10-01,Recovered,North
        """,
    },
    "flat": {
        "x": """
            Hospital number,Year of birth,Start date,First modality,Date of transplant,Donor type,Died,DOD,Last visit
            a,1950,2020-01-10,HD,2020-06-01,living,no,,2021-12-31
            b,1960,2020-01-10,PD,,,yes,2021-06-01,2021-05-01
            c,1970,2020-01-10,HD,,,no,,2020-09-30
        """
    },
    "episodes with the patient in each": {
        "x": """
            ID,Date of birth,Sex,From,To,Modality,Outcome,Date of death
            a,1950-03-01,M,2020-01-10,2020-05-31,HD,transplant,
            a,1950-03-01,M,2020-06-01,,Tx,,
            b,1960-03-01,F,2020-01-10,2021-06-01,PD,death,2021-06-01
            c,1970-03-01,F,2020-01-10,2020-09-30,HD,recovered,
        """
    },
}


def drafted(folder, **contents):
    project = Project(folder)
    paths = {f"raw/{name}.csv": project.write(f"raw/{name}.csv", text) for name, text in contents.items()}
    project.text = "".join(f"{line}\n" for line in draft(paths, "Test"))
    project.set_up(project.text)
    return project


@pytest.mark.parametrize("layout", LAYOUTS)
@slow
def test_each_layout_is_drafted_and_gives_the_same_counts(tmp_path, layout):
    project = drafted(tmp_path, **LAYOUTS[layout])
    assert "TODO" not in project.text
    built = project.build()
    at_the_end = built.rows("modality_counts", measure="year_end", year=2020)
    assert {row["modality"]: row["patients"] for row in at_the_end if row["patients"]} == {
        "transplant": 1,
        "peritoneal": 1,
    }
    assert sum(row["deaths"] for row in built.rows("exposure", cohort="all_esrd")) == 1


def test_the_cells_decide_between_columns_of_like_names(tmp_path):
    project = drafted(
        tmp_path,
        x="""
            PID,Age,Age at last visit,Modality at RRT start,RRT start,Date registered,Died,Date last seen,Listed
            a,61,62.25,HD,2018-01-10,2020-01-01,1,2020-06-01,2019-01-01
        """,
    )
    assert load_study(project.paths).inputs["patients"][0].columns == {
        "patient_id": "PID",
        "age_at_start": "Age",
        "first_service_date": "RRT start",
        "entry_date": "Date registered",
        "vital_status": "Died",
        "last_seen_date": "Date last seen",
        "modality": "Modality at RRT start",
    }
    assert re.search(r"age_at_start: Age +# GUESS", project.text)
    assert "TODO: the dates in Listed are not used" in project.text


def test_a_yes_under_alive_is_no_death(tmp_path):
    project = drafted(tmp_path, x="ID,DOB,Alive\na,1950-01-01,Yes\nb,1950-01-01,0\n")
    assert load_study(project.paths).inputs["patients"][0].values == {"vital_status": {"0": "dead", "Yes": "alive"}}


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("survival_times", "id,age,sex,modality,time,status\n1,60,m,HD,3.5,1\n"),
        ("survival_times", "id,age_at_start,sex,time,status\n1,60,m,3.5,1\n"),
        ("transplants", "id,age,sex,tx date,donor type\n1,60,m,2020-01-01,living\n"),
    ],
)
def test_an_age_does_not_make_another_table_the_patients(tmp_path, table, text):
    assert set(load_study(drafted(tmp_path, x=text).paths).inputs) == {table}


def conventions(study):
    return study.registry, study.events, study.survival.censor_at


def test_both_sets_of_conventions_are_written_and_the_template_has_the_same(tmp_path):
    unit = drafted(tmp_path / "unit", x=PEOPLE)
    usual, released = conventions(load_study(unit.paths)), conventions(Study.model_validate({"survival": {}}))
    assert (usual[0].entry_day, usual[1].censored_causes, usual[2]) == (1, [], ["lost", "recovered"])

    start, _, other = re.split(r"# (?:GUESS: the usual|Or else) .*", unit.text)
    unit.set_up(start + re.sub(r"(?m)^# ", "", other))
    assert conventions(load_study(unit.paths)) == released
    usrds = drafted(tmp_path / "usrds", patients="USRDS_ID,BORN\n1,1950-01-01\n")
    assert conventions(load_study(usrds.paths))[1:] == released[1:]
    assert load_study(usrds.paths).registry.entry_day == 91

    template = files("renalflow.cli").joinpath("template.yaml").read_text(encoding="utf-8")
    for value, expected in ((r"\2", usual), (r"\3", released)):
        text = re.sub(r"(?m)^#(   \w+: )(.*?) +# USRDS 1998: (.*)", rf"\1{value}", template)
        text = re.sub(r"(?m)^# (?=(registry|events|survival):)", "", text)
        assert conventions(Study.model_validate(yaml.safe_load(text))) == expected
