"""Edits that give a patient a row or take one away, in a registry small enough to follow by eye."""

import json

import pytest

from renalflow.audit.dependencies import Sources
from renalflow.audit.impact import Impact
from renalflow.audit.snapshot import ID, NUMBER
from renalflow.cli.explain import explain_cell
from tests.audit.mutations import Build, CellChange, try_change
from tests.harness import Project, slow

STUDY = """
    period: {first_year: 2020, last_year: 2020, followed_to: 2020-12-31}
    max_rejected: 0.5
    registry: {claims_from: 2020-01-01, claims_to: 2020-12-31}
    inputs: {transplants: {where: {checked: 'y'}}}
"""
PATIENTS = """
    patient_id,birth_date,first_service_date
    ann,1960-03-04,2020-02-01
    bob,1961-05-06,2020-02-01
    cy,1962-07-08,2020-02-01
    di,1963-09-10,2020-02-01
    ed,never,2020-02-01
"""
# Ann and Di start with a graft, so Bob and Cy are those who start dialysis.
TRANSPLANTS = """
    patient_id,transplant_date,donor,checked
    ann,2020-02-01,living,y
    di,2020-02-01,living,y
"""
CLAIMS = """
    patient_id,service_date,amount
    ann,2020-06-01,100
    bob,2020-06-01,20
    cy,2020-06-01,3
    ed,2020-06-01,4000
"""
ADMISSIONS = "patient_id,admission_date,discharge_date\nann,2020-07-01,2020-07-03\n"


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("selectors"))
    project.set_up(STUDY, patients=PATIENTS, transplants=TRANSPLANTS, claims=CLAIMS, admissions=ADMISSIONS)
    return Build(project)


def cell(build, table, column, **keys):
    (key,) = (key for key, row in build.rows[table].items() if keys.items() <= row.items())
    return table, column, key


@pytest.mark.parametrize(
    ("change", "table"),
    [
        (CellChange("raw/transplants.csv", 2, "patient_id", "di"), "counts"),
        (CellChange("raw/patients.csv", 3, "birth_date", "never"), "payment_totals"),
        *(
            pytest.param(*each, marks=slow)
            for each in (
                (CellChange("raw/transplants.csv", 2, "transplant_date", "never"), "counts"),
                (CellChange("raw/transplants.csv", 2, "checked", "n"), "counts"),
                (CellChange("raw/patients.csv", 3, "patient_id", "cy"), "payment_totals"),
                (CellChange("raw/patients.csv", 3, "first_service_date", "1950-02-01"), "payment_totals"),
                (CellChange("raw/patients.csv", 6, "birth_date", "1964-11-12"), "payment_totals"),
            )
        ),
    ],
)
@slow
def test_what_moves_when_a_patient_gains_or_loses_a_row_lists_the_edit(build, change, table):
    """Without her transplant, Ann is a third to start dialysis. Without Bob's row, his 20 are not paid."""
    moved = (
        cell(build, "counts", "cases", measure="dialysis")
        if table == "counts"
        else cell(build, "payment_totals", "amount", type=None)
    )
    assert build.numbers[moved] == {"counts": 2, "payment_totals": 123}[table]
    trial = try_change(build, change)
    assert moved in trial.moved
    assert trial.missed == set()
    sources = Sources(build.snapshot, *moved[:2], f"{ID} = {build.rows[table][moved[2]][NUMBER]}")
    assert change.is_among(sources) == (moved in trial.listing)


def test_sources_name_selecting_columns_and_rejected_lines_but_no_patient(build, capsys):
    explain_cell(build.project.folder, "study", "counts.cases", ["measure=dialysis"], None, "sources")
    assert [line for line in capsys.readouterr().out.splitlines() if line.startswith(("column", "rejected"))] == [
        "column,raw/claims.csv,,patient_id",
        "column,raw/patients.csv,,patient_id",
        "rejected,raw/patients.csv,6,",
        "column,raw/transplants.csv,,checked",
        "column,raw/transplants.csv,,patient_id",
    ]
    results = build.snapshot.results
    stored = json.dumps([results.rows(table).records for table in results.tables], default=str)
    assert '"bob"' not in stored


@pytest.mark.parametrize(
    ("target", "table", "column", "keys", "is_listed"),
    [
        ("transplants.csv:2", "counts", "cases", {"measure": "dialysis"}, False),
        ("transplants.csv:2:checked", "counts", "cases", {"measure": "dialysis"}, True),
        ("patients.csv:3", "payment_totals", "amount", {}, True),
        ("patients.csv:6", "payment_totals", "amount", {}, True),
        ("admissions.csv:2:patient_id", "payment_totals", "amount", {}, False),
    ],
)
@slow
def test_impact_widens_only_for_what_selects_rows(build, target, table, column, keys, is_listed):
    found = [own for place, own, _ in Impact(build.snapshot, target).cells() if place == (table, column)]
    assert any(keys.items() <= own.items() for own in found) == is_listed
