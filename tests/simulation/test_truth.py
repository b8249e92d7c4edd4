"""What the files show agrees with the truth, within four standard errors."""

import numpy as np
import pytest

from renalflow.simulation import truth
from renalflow.simulation.layout import CENSUS_RACES
from renalflow.simulation.write import write_registry
from tests.simulation.measures import load_with_risk, value

ORDINARY = "died AND death_cause NOT IN ('accident', 'overdose')"
COVERED = "year >= 1992 AND patient_id NOT IN (SELECT patient_id FROM payers WHERE payer = 'secondary')"


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    return load_with_risk(write_registry(tmp_path_factory.mktemp("truth"), 30_000, 1, faults=False, format="parquet"))


def cells(registry, events, where):
    """Events, years at risk and the truth's arguments, by subgroup and year."""
    query = f"""SELECT sum(({events})::DOUBLE), sum(days) / 365.25, year, age // 5 * 5, sex, race, diabetes
        FROM risk WHERE {where} GROUP BY ALL"""
    return [np.asarray(column) for column in registry.execute(query).fetchnumpy().values()]


def assert_poisson(observed, expected):
    assert expected > 50
    assert abs(observed - expected) < 4 * expected**0.5


@pytest.mark.parametrize("state", ["dialysis", "transplant"])
@pytest.mark.parametrize("group", ["true", "diabetes", "age < 50", "race = 'black'", "sex = 'male'", "year < 1990"])
def test_deaths(registry, state, group):
    deaths, years, *cell = cells(registry, ORDINARY, f"state = '{state}' AND {group}")
    assert_poisson(deaths.sum(), years @ truth.death_rate(state, *cell))


@pytest.mark.parametrize("facility", truth.OUTLYING_FACILITIES)
def test_deaths_at_outlying_facilities(registry, facility):
    deaths, years, *cell = cells(registry, ORDINARY, f"state = 'dialysis' AND facility = '{facility}'")
    national = years @ truth.death_rate("dialysis", *cell)
    assert_poisson(deaths.sum(), national * truth.facility_ratio(facility))
    assert abs(deaths.sum() - national) > 3 * national**0.5


def test_first_transplants(registry):
    events = "next_modality = 'transplant' AND last_day = end_date"
    grafts, years, *cell = cells(registry, events, "NOT ever_grafted AND age < 65")
    assert_poisson(grafts.sum(), years @ truth.first_transplant_rate(*cell))


@pytest.mark.parametrize("donor", ["living", "deceased"])
def test_graft_failures(registry, donor):
    days = "coalesce(failure_date, death_date, last_seen_date, DATE '1996-12-31') - transplant_date"
    query = f"SELECT {days}, failure_date IS NOT NULL FROM transplants JOIN patients USING (patient_id) WHERE donor = ?"
    days, failed = registry.execute(query, [donor]).fetchnumpy().values()
    first, later = np.minimum(days, 365).sum() / 365.25, np.maximum(days - 365, 0).sum() / 365.25
    assert_poisson((failed & (days <= 365)).sum(), first * truth.graft_failure_rate(donor, True))
    assert_poisson((failed & (days > 365)).sum(), later * truth.graft_failure_rate(donor, False))


@pytest.mark.parametrize("race", CENSUS_RACES)
def test_incidence(registry, race):
    query = """SELECT population, year, regexp_extract(age, '^[0-9]+')::INTEGER, sex, race
        FROM population WHERE year <= 1996 AND race = ?"""
    people, *cell = registry.execute(query, [race]).fetchnumpy().values()
    new = f"race = '{race}' AND region <> 'islands' AND year(first_service_date) >= 1987"
    assert_poisson(value(registry, f"SELECT count(*) FROM patients WHERE {new}"), people @ truth.incidence_rate(*cell))


@pytest.mark.parametrize("state", ["dialysis", "transplant"])
@pytest.mark.parametrize(
    ("table", "day", "amount", "rate"),
    [
        ("admissions", "admission_date", "1", truth.admission_rate),
        ("claims", "service_date", "amount", truth.yearly_cost),
    ],
)
def test_admissions_and_costs(registry, state, table, day, amount, rate):
    rows = (
        f"(SELECT *, {day} AS day FROM {table} ANTI JOIN transplants t ON t.patient_id = {table}.patient_id AND"
        f" transplant_date = {day})"
    )
    query = f"""SELECT risk.patient_id, coalesce(sum(({amount} * (day IS NOT NULL)::INTEGER)::DOUBLE), 0),
            days / 365.25, year, age, sex, race, diabetes, first_day
        FROM (FROM risk WHERE state = '{state}' AND {COVERED}) risk
        LEFT JOIN {rows} events ON events.patient_id = risk.patient_id AND day BETWEEN first_day AND last_day
        GROUP BY ALL"""
    patient, observed, years, *cell, _ = registry.execute(query).fetchnumpy().values()
    expected = years * rate(state, *cell)
    by_patient = np.bincount(np.unique(patient.astype(str), return_inverse=True)[1], observed - expected)
    error = np.sqrt(np.sum(by_patient**2))
    assert error < 0.03 * expected.sum()
    assert abs(by_patient.sum()) < 4 * error


def test_histories_are_coherent(registry):
    wrong = {
        "spells": "end_date < start_date",
        "patients": "birth_date > first_service_date OR death_date < first_service_date OR year(death_date) > 1996",
        "admissions JOIN patients USING (patient_id)": (
            "discharge_date < admission_date OR discharge_date > death_date"
            " OR admission_date < first_service_date OR year(admission_date) NOT BETWEEN 1992 AND 1996"
        ),
        "admissions a JOIN admissions b USING (patient_id)": (
            "a.rowid < b.rowid AND b.admission_date <= a.discharge_date"
        ),
        "claims JOIN patients USING (patient_id)": (
            "service_date > coalesce(death_date, last_seen_date)"
            " OR (type = 'dialysis' AND amount < 1200) OR (type = 'physician') = (specialty IS NULL)"
        ),
        "transplants t ANTI JOIN admissions a ON a.patient_id = t.patient_id AND admission_date = transplant_date": (
            "year(transplant_date) >= 1992"
        ),
    }
    for rows, condition in wrong.items():
        assert value(registry, f"SELECT count(*) FROM {rows} WHERE {condition}") == 0, rows
    regions = "SELECT count(DISTINCT (facility, region)) - count(DISTINCT facility) FROM risk"
    assert value(registry, regions) == 0


def test_the_registry_is_plausible(registry):
    """Against USRDS 2012: 29% of patients have a graft, and 48% of new ones are 65 or older."""
    grafted = "SELECT avg((state = 'transplant')::INTEGER) FROM risk WHERE last_day = DATE '1996-12-31'"
    old = "SELECT avg((year(age(first_service_date, birth_date)) >= 65)::INTEGER) FROM patients"
    assert value(registry, grafted) == pytest.approx(0.29, abs=0.04)
    assert value(registry, old) == pytest.approx(0.48, abs=0.04)
    assert 30 < value(registry, "SELECT count(*) / 30000 FROM claims") < 40


def test_life_expectancy(registry):
    """The Social Security Administration's period table for 1995 gives women 79.06 years."""
    (qx,) = registry.execute("SELECT qx FROM life_table WHERE sex = 'female' ORDER BY age").fetchnumpy().values()
    assert np.cumprod(1 - qx).sum() + 0.5 == pytest.approx(79.06, abs=0.5)


def test_children_count_as_non_diabetic():
    without, with_diabetes = truth.death_rate("dialysis", 1996, [0, 14, 15], "male", "white", [[False], [True]])
    assert without[0] == without[1] == with_diabetes[0] == with_diabetes[1]
    assert without[2] != with_diabetes[2]


@pytest.mark.parametrize(("state", "year"), [("graft", 1990), ("dialysis", 1971), ("dialysis", 1997)])
def test_no_rate_for_what_is_not_simulated(state, year):
    with pytest.raises(ValueError, match="The simulation"):
        truth.death_rate(state, year, 50, "male", "white", False)
