"""The SQL against the day-by-day calculation, on awkward histories. Every figure must be the same."""

import os
import random
from collections import Counter
from dataclasses import asdict
from functools import cache
from types import SimpleNamespace

import duckdb
import pytest

from tests import harness
from tests.harness import Project
from tests.registry import slow_results as slow
from tests.registry.awkward import awkward_tables, with_dates
from tests.registry.slow_histories import SOURCES, Rules, calendar, day, histories

PATIENTS = int(os.environ.get("RENALFLOW_AWKWARD_PATIENTS", "400"))
CELL = ("year", "age_from", "sex", "race", "diabetes")
SECTIONS = {
    "period": "first_year followed_to",
    "counts": "modality_after_days",
    "death_rates": "nondiabetic_below",
    "events": "excluded_causes censored_causes days_before_transplant days_after_graft_failure transplant_under_age"
    " year_days transplant_years",
}
SETTINGS = {
    "usrds": Rules(),
    "extracts": Rules(gap_days=20, temporary_dialysis_days=21, deaths_after_last_seen="count"),
    "changed": Rules(
        first_year=1991,
        followed_to=day(1996, 7, 1),
        claims_from=day(1993, 3),
        claims_to=day(1995, 12, 31),
        admissions_from=day(1992, 3),
        admissions_to=day(1995, 10, 31),
        entry_day=1,
        same_transplant_days=10,
        settled_days=30,
        lost_after_days=180,
        never_lost_days=365,
        monthly_payment=600,
        payment_delay_days=0,
        unpaid_months=2,
        modality_after_days=365,
        excluded_causes=("infection",),
        censored_causes=("aids",),
        days_before_transplant=0,
        days_after_graft_failure=30,
        transplant_under_age=45,
        year_days=180,
        transplant_years=2,
        nondiabetic_below=20,
    ),
}


def study_of(rules):
    """The USRDS's thresholds are left to the study file's defaults."""
    study = {
        "max_rejected": 0.5,
        "registry": {"sources": list(SOURCES)},
        "counts": {"by": ["sex"]},
        "death_rates": {"model": "none"},
        "events": {"pooled_by": [[]]},
        "survival": {"by": [[]], "distributions": ["exponential"]},
        "payments": {"by": [["year"]]},
    }
    for name, value in asdict(rules).items():
        dated = name.endswith(("_from", "_to"))
        if dated or name == "first_year" or value != getattr(Rules, name):
            section = next((key for key, names in SECTIONS.items() if name in names.split()), "registry")
            value = list(value) if isinstance(value, tuple) else value
            study.setdefault(section, {})[name] = calendar(value) if dated else value
    return study


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    @cache
    def case(name):
        rules, tables = SETTINGS[name], awkward_tables(PATIENTS, seed=name, extracts=name == "extracts")
        written = {table: with_dates(rows) for table, rows in tables.items()}
        built = Project(tmp_path_factory.mktemp(name)).build(study_of(rules), **written)
        patients = histories(tables, rules)
        at_risk = slow.years_at_risk(patients, rules)
        return SimpleNamespace(rules=rules, written=written, built=built, patients=patients, at_risk=at_risk)

    return case


@pytest.fixture(params=SETTINGS)
def case(request, cases):
    return cases(request.param)


def patient_rows(built, table, columns):
    folder = built.paths.intermediate
    query = f"SELECT p.patient_id, {columns} FROM read_parquet(?) t JOIN read_parquet(?) p USING (patient_number)"
    files = [str(folder / f"{name}.parquet") for name in (table, "build_histories/people")]
    rows = duckdb.execute(query, files).fetchall()
    return Counter(tuple(cell.toordinal() if hasattr(cell, "year") else cell for cell in row) for row in rows)


def summed(rows, keys, column):
    found = Counter()
    for row in rows:
        found[tuple(row[key] for key in keys)] += row[column]
    return found


def assert_same(ours, expected):
    assert len(expected) > 3
    apart = {
        key: (ours[key], expected[key]) for key in sorted({*ours, *expected}, key=str) if ours[key] != expected[key]
    }
    assert not apart, f"{len(apart)} of {len(expected)} differ (ours, expected): {list(apart.items())[:12]}"


def test_people(case):
    columns = "t.birth_date, t.first_service_date, t.observed_from, t.is_incident, t.end_date, t.died"
    expected = Counter((p.name, p.birth, p.first, p.observed_from, p.is_incident, p.end, p.died) for p in case.patients)
    assert_same(patient_rows(case.built, "build_histories/people", columns), expected)


def test_placements(case):
    expected = Counter((p.name, *each) for p in case.patients for each in p.facilities)
    assert_same(patient_rows(case.built, "build_histories/placements", "start_date, facility"), expected)


def test_spells(case):
    ours = patient_rows(case.built, "build_histories/spells", "start_date, last_date, modality")
    assert_same(ours, Counter((patient.name, *spell) for patient in case.patients for spell in patient.spells))


def test_grafts(case):
    ours = patient_rows(case.built, "build_histories/grafts", "transplant_date, donor, failure_date")
    assert_same(
        ours, Counter((p.name, graft.on, graft.donor, graft.failed) for p in case.patients for graft in p.grafts)
    )


def test_counts(case):
    cases, modalities = slow.counts(case.patients, case.rules)
    assert_same(summed(case.built.rows("counts"), ("measure", "year", "age_from", "sex"), "cases"), cases)
    assert_same(summed(case.built.rows("modality_counts"), ("measure", "year", "modality"), "patients"), modalities)


@pytest.mark.parametrize("event", ["death", "first_admission", "admission", "hospital_day", "first_transplant"])
def test_events_and_days_at_risk(case, event):
    time, events = Counter(), Counter()
    for cohort, _, cell, _, _, days, count in (row for row in case.at_risk if row[1] == event):
        time[cohort, *cell] += days
        events[cohort, *cell] += count
    rows = case.built.rows("exposure") if event == "death" else case.built.rows("event_exposure", event=event)
    assert_same(summed(rows, ("cohort", *CELL), "days"), time)
    assert_same(summed(rows, ("cohort", *CELL), "deaths" if event == "death" else "events"), events)


def test_deaths_by_cause(case):
    deaths = [(cohort, cause, *cell) for cohort, event, cell, _, cause, _, n in case.at_risk if n and event == "death"]
    assert_same(summed(case.built.rows("deaths_by_cause"), ("cohort", "death_cause", *CELL), "deaths"), Counter(deaths))


def test_deaths_after_a_transplant(case):
    columns = ("cohort", "phase", "year", "days", "deaths")
    expected = [dict(zip(columns, row, strict=True)) for row in slow.after_transplant(case.patients, case.rules)]
    ours = [row for row in case.built.rows("transplant_death_rates", age=None, sex=None, race=None) if row["year"]]
    for column in columns[3:]:
        assert_same(summed(ours, columns[:3], column), summed(expected, columns[:3], column))


def test_survival_times(case):
    ours = patient_rows(case.built, "follow_patients/follow_up", "cohort, year, age::INT, time::INT, event")
    assert_same(ours, Counter(slow.survival_times(case.patients, case.rules)))


def test_facilities(case):
    rows = [row for row in case.at_risk if row[0] == "dialysis" and row[1] != "hospital_day"]
    time, events, observed, expected = Counter(), Counter(), Counter(), Counter()
    for _, event, cell, _, _, days, count in rows:
        time[event, cell] += days
        events[event, cell] += count
    for _, event, cell, facility, _, days, count in rows:
        observed[event, facility] += count
        expected[event, facility] += days * events[event, cell] / time[event, cell]
    ours = case.built.rows("facility_ratios", kind="facility")
    assert_same(summed(ours, ("event", "unit"), "observed"), observed)
    assert dict(summed(ours, ("event", "unit"), "expected")) == pytest.approx(dict(expected), rel=1e-12)


def test_payments(case):
    time, paid = slow.payments(case.patients, case.rules)
    ours = [row for row in case.built.rows("payments") if row["year"]]
    assert_same(summed([row for row in ours if not row["type"]], ("cohort", "phase", "year"), "days"), time)
    assert_same(summed([row for row in ours if row["type"]], ("cohort", "phase", "year", "type"), "amount"), paid)


@harness.slow
def test_the_order_of_rows_changes_nothing(cases, project):
    case, draw = cases("usrds"), random.Random(1)
    shuffled = {table: draw.sample(rows, len(rows)) for table, rows in case.written.items()}
    assert project.build(study_of(case.rules), **shuffled).results == case.built.results
