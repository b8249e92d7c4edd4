"""Every row and patient is accounted for, and none reaches the database."""

import duckdb
import pytest

from renalflow.audit.verify import stale
from renalflow.results import Results
from tests.harness import Project, read_csv

STUDY = {"period": {"first_year": 1995, "last_year": 1996}, "max_rejected": 0.5}
TABLES = {
    "patients": """
        patient_id,birth_date,first_service_date,death_date
        zq-paid,1951-03-17,1994-01-01,
        zq-paid,1951-03-17,1994-01-01,
        zq-alias,1951-03-17,1994-02-01,
        zq-secondary,1951-03-17,1994-01-01,
        zq-unbilled,1951-03-17,1994-01-01,
        zq-underpaid,1951-03-17,1994-01-01,
        zq-dead,1951-03-17,1990-01-01,1991-08-23
        zq-minimal,1951-03-17,,
        zq-late,1951-03-17,1997-01-01,
        zq-unreadable,1951-02-31,1994-01-01,
        """,
    "identifiers": "patient_id,same_as\nzq-alias,zq-paid\n",
    "treatments": """
        patient_id,start_date,modality
        zq-paid,1994-01-01,hemodialysis
        zq-secondary,1994-01-01,hemodialysis
        zq-unbilled,1994-01-01,hemodialysis
        zq-underpaid,1994-01-01,peritoneal
        zq-nobody,1994-01-01,hemodialysis
        zq-dead,1991-08-24,hemodialysis
        zq-paid,1951-03-16,hemodialysis
        zq-paid,1997-01-01,peritoneal
        """,
    "claims": [
        {"patient_id": name, "service_date": f"{year}-{month:02}-15", "amount": amount, "type": "dialysis"}
        for name, amount in (("zq-alias", 675), ("zq-secondary", 675), ("zq-underpaid", 674))
        for year in (1995, 1996)
        for month in range(1, 13)
    ],
    "payers": "patient_id,start_date,end_date,payer\nzq-secondary,1994-01-01,1995-01-01,secondary\n",
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("accounting")).build(STUDY | {"death_rates": {"model": "none"}}, **TABLES)


@pytest.mark.parametrize(
    ("table", "start", "removed"),
    [
        ("cohort_flow", 10, {"rejected": 1, "duplicates": 2, "minimal_data": 1, "after_follow_up": 1}),
        ("payment_flow", 5, {"outside_period": 1, "no_claims": 1, "secondary_payer": 1, "no_period": 1}),
    ],
)
def test_a_flow_adds_up(built, table, start, removed):
    rows = built.rows(table)
    assert {row["rule"]: row["removed"] for row in rows if row["removed"]} == removed
    for row in rows:
        start -= row["removed"]
        assert row["remaining"] == start


def test_every_row_read_is_used_rejected_or_filtered(built):
    fates = ("rows_used", "rows_rejected", "rows_filtered")
    assert [built.one("data_quality", input="treatments")[fate] for fate in fates] == [4, 3, 1]
    assert {row["input"]: sum(row[fate] for fate in fates) for row in built.rows("data_quality")} == {
        "patients": 10,
        "identifiers": 1,
        "treatments": 8,
        "claims": 72,
        "payers": 1,
    }


def test_rejected_rows_have_their_line_and_reason(built):
    folders = ("read_patients", "build_histories")
    rows = [row for folder in folders for row in read_csv(built.paths.intermediate / folder / "rejected.csv")]
    found = {(row["file"], int(row["line"])): row["reason"] for row in rows}
    expected = {("patients", 11): "not a date", ("treatments", 6): "not in patients"}
    expected |= {("treatments", 7): "death", ("treatments", 8): "birth"}
    assert len(found) == len(expected)
    for (table, line), words in expected.items():
        assert words in found[f"raw/{table}.csv", line]


def test_too_many_rejected_rows_stop_the_run(project):
    tables = {name: TABLES[name] for name in ("patients", "treatments")}
    message = project.refusal(STUDY | {"max_rejected": 0.2}, **tables)
    assert all(words in message for words in ("treatments", "max_rejected", "rejected.csv"))
    assert not project.paths.database.exists()


def test_no_identifier_or_patient_date_is_in_the_database(built):
    assert "not in patients" in built.warnings
    with duckdb.connect(built.paths.database, read_only=True) as connection:
        tables = connection.execute("SELECT table_schema, table_name FROM information_schema.tables").fetchall()
        assert len(tables) > 20
        for schema, name in tables:
            rows = connection.execute(f'SELECT COLUMNS(*)::VARCHAR FROM "{schema}"."{name}"')
            assert not {"patient_id", "patient_number"} & {column[0] for column in rows.description}
            text = str(rows.fetchall())
            assert not [secret for secret in ("zq-", "1951-0", "1991-08") if secret in text], name


def test_identifiers_in_the_study_file_stay_out_of_the_database_and_are_still_verified(project):
    source = {
        "path": "raw/patients.csv",
        "exclude": {"patient_id": ["zq-dead"]},
        "values": {"Patient_ID": {"zq-alias": "zq-paid"}},
    }
    built = project.build(STUDY | {"inputs": {"patients": source}}, patients=TABLES["patients"])
    assert "zq-" not in str(built.contents)
    origins = {row["key"]: row["origin"] for row in built.tables["lineage.settings"]}
    assert origins["inputs.patients.exclude.patient_id"] == origins["inputs.patients.values.Patient_ID"] == "study_file"
    with Results(project.paths) as results:
        assert not stale(results)
        project.edit("config/study.yaml", "zq-dead", "zq-late")
        [fault] = stale(results)
    assert "inputs.patients.exclude.patient_id changed" in fault.message
