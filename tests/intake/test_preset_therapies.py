"""The presets give the finer therapy, with its modality, and the waiting list."""

import pytest

from tests.harness import slow

UKRR = {
    ("hemodialysis", "hemodialysis"): "1 2 4 5 9 41 42 44 45 49",
    ("hemodialysis", "hemodiafiltration"): "3 43",
    ("peritoneal", "capd"): "10 11 50 51 111",
    ("peritoneal", "apd"): "12 13 14 15 16 17 52 53 54 55 56 57 121 162",
    ("peritoneal", "peritoneal"): "19 59 201 202 203 241 242 243",
}
USRDS = {
    ("hemodialysis", "hemodialysis"): "1 2 N",
    ("hemodialysis", "home_hemodialysis"): "3",
    ("peritoneal", "capd"): "5 05",
    ("peritoneal", "apd"): "7 7.0 07 007",
    ("peritoneal", "peritoneal"): "9",
}


@slow
@pytest.mark.parametrize(
    ("preset", "header", "codes"),
    [("ukrr", "patient_id,start_date,modality", UKRR), ("usrds", "USRDS_ID,BEGDATE,RXGROUP", USRDS)],
    ids=["ukrr", "usrds"],
)
def test_a_patient_on_each_code(project, preset, header, codes):
    each = " ".join(codes.values()).split()
    built = project.build(
        {"inputs": {"treatments": {"preset": preset}}, "period": {"last_year": 2020}},
        patients=[{"patient_id": f"p{code}", "birth_date": "1950-03-01"} for code in each],
        treatments="\n".join([header, *(f"p{code},2020-01-10,{code}" for code in each)]),
    )
    rows = built.rows("modality_totals", measure="year_end")
    assert {(row["modality"], row["therapy"]): row["patients"] for row in rows if row["therapy"]} == {
        kind: len(own.split()) for kind, own in codes.items()
    }


@slow
def test_the_usrds_waiting_list_is_read_only_if_it_is_named(project):
    project.write("raw/saf/patients.csv", "USRDS_ID,BORN,FIRST_SE,DIED\n1,01MAR1950,10JAN2019,\n2,01MAR1950,10JAN2019,")
    project.write("raw/saf/waitseq_ki.csv", "USRDS_ID,BEGIN,ENDING,PROVUSRD\n1,01MAY2019,,7\n2,01MAY2019,01JUN2020,7")
    study = {"preset": "usrds", "folder": "raw/saf", "period": {"last_year": 2020}}
    assert not project.build(study).rows("counts", measure="waiting")
    built = project.build(study | {"inputs": {"waiting_list": "raw/saf/waitseq_ki.csv"}})
    assert {row["year"]: row["cases"] for row in built.rows("counts", measure="waiting")} == {2019: 2, 2020: 1}
