"""A faulty registry, once cleaned, is the faultless one."""

import pytest

from renalflow.simulation.write import write_registry
from tests.simulation.measures import load, value

CLEANING = """
CREATE TABLE person AS
SELECT DISTINCT p.patient_id, coalesce(second.same_as, first.same_as, p.patient_id) AS id
FROM patients p LEFT JOIN identifiers first USING (patient_id)
LEFT JOIN identifiers second ON second.patient_id = first.same_as
WHERE TRY_CAST(birth_date AS DATE) <= coalesce(first_service_date, DATE '2000-01-01')
    AND NOT coalesce(death_date < first_service_date, false)
    AND (first_service_date IS NOT NULL OR p.patient_id IN (SELECT patient_id FROM treatments))
"""
DATES = {
    "patients": "birth_date",
    "treatments": "start_date",
    "transplants": "transplant_date",
    "admissions": "admission_date",
    "claims": "service_date",
    "payers": "start_date",
}


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    connection = load(write_registry(folder / "faulty", 4000, 2, format="parquet")).execute(CLEANING)
    for path in write_registry(folder / "true", 4000, 2, faults=False, format="parquet", tables=DATES):
        connection.execute(f"CREATE TABLE true_{path.stem} AS FROM read_parquet(?)", [str(path)])
    for table, day in DATES.items():
        connection.execute(f"""CREATE TABLE usable_{table} AS
            SELECT t.* REPLACE (id AS patient_id, {day}::DATE AS {day})
            FROM (FROM {table} WHERE TRY_CAST({day} AS DATE) IS NOT NULL) t JOIN person USING (patient_id)""")
    return connection


def count(registry, rows):
    return value(registry, f"SELECT count(*) FROM {rows}")


def assert_same(registry, cleaned, true):
    assert count(registry, f"(({cleaned}) EXCEPT ALL FROM {true})") == 0
    assert count(registry, f"({cleaned})") == count(registry, true)


def test_patients_can_be_recovered(registry):
    cleaned = """SELECT patient_id, birth_date, least(min(first_service_date), min(start_date)), death_date,
            coalesce(max(p.race), max(t.race))
        FROM usable_patients p JOIN usable_treatments USING (patient_id)
        LEFT JOIN usable_transplants t USING (patient_id) GROUP BY ALL"""
    true = "(SELECT patient_id, birth_date, first_service_date, death_date, race FROM true_patients)"
    assert_same(registry, cleaned, true)


def test_the_most_trusted_source_has_the_true_transplant(registry):
    rank = "list_position(['network', 'payer', 'evidence_form'], {}.source)".format
    cleaned = f"""FROM usable_transplants a ANTI JOIN usable_transplants b ON a.patient_id = b.patient_id
        AND abs(a.transplant_date - b.transplant_date) <= 30 AND {rank("b")} < {rank("a")}"""
    assert_same(registry, cleaned, "true_transplants")


def test_extra_treatment_rows_change_nothing(registry):
    changes = """FROM {} QUALIFY (modality, facility) IS DISTINCT FROM
        lag((modality, facility)) OVER (PARTITION BY patient_id ORDER BY start_date)""".format
    assert_same(registry, changes("usable_treatments"), f"({changes('true_treatments')})")


@pytest.mark.parametrize("table", ["admissions", "payers"])
def test_distinct_rows_are_the_true_ones(registry, table):
    assert_same(registry, f"SELECT DISTINCT * FROM usable_{table}", f"true_{table}")


def test_claims_are_lost_but_never_invented(registry):
    assert count(registry, "(FROM usable_claims EXCEPT ALL FROM true_claims)") == 0
    lost = "SELECT max(service_date) - min(service_date) AS days FROM (FROM true_claims EXCEPT FROM usable_claims)"
    assert value(registry, f"SELECT max(days) FROM ({lost} GROUP BY patient_id)") > 365


@pytest.mark.parametrize("table", DATES)
def test_few_rows_are_unusable(registry, table):
    assert count(registry, f"usable_{table}") > 0.995 * count(registry, table)


@pytest.mark.parametrize(
    "fault",
    [
        "identifiers a JOIN identifiers b ON a.same_as = b.patient_id",
        "claims SEMI JOIN identifiers USING (patient_id)",
        "claims ANTI JOIN patients USING (patient_id)",
        "(SELECT *, count(*) AS copies FROM patients GROUP BY ALL) WHERE copies > 1",
        "patients WHERE birth_date LIKE '%-02-31'",
        "patients WHERE death_date < first_service_date",
        "patients WHERE TRY_CAST(birth_date AS DATE) > first_service_date",
        "patients ANTI JOIN treatments USING (patient_id) WHERE first_service_date IS NULL",
        "patients SEMI JOIN treatments USING (patient_id) WHERE first_service_date IS NULL",
        "patients p JOIN true_patients t USING (patient_id) WHERE p.race IS NULL AND t.race IS NOT NULL",
        "usable_transplants ANTI JOIN true_transplants USING (patient_id, transplant_date)",
        "usable_treatments ANTI JOIN true_treatments USING (patient_id, start_date)",
    ],
)
def test_each_fault_occurs(registry, fault):
    assert count(registry, fault) > 0
