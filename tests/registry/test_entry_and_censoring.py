"""Late entry, censoring at loss and payments by the day's modality, against the day-by-day calculation."""

import random
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from statistics import median
from types import SimpleNamespace

import pytest

from renalflow.audit.snapshot import Snapshot
from renalflow.pipeline.members import members
from renalflow.results import Results
from renalflow.rows import Rows
from renalflow.study.planning.caseload import MOST_STATES
from tests.audit.test_members import patients_of
from tests.harness import Project
from tests.registry import slow_results as slow
from tests.registry import test_against_slow as usual
from tests.registry.awkward import GAPS, LANDMARKS, awkward_tables, with_dates
from tests.registry.slow_histories import Rules, calendar, histories
from tests.registry.test_against_slow import assert_same, patient_rows, summed


@dataclass(frozen=True)
class Chosen(Rules):
    censor_at: tuple = ()
    admissions_need_claims: bool = False


SETTINGS = {
    "followed_on": {},
    "censored": {"censor_at": ("lost", "recovered"), "admissions_need_claims": True},
}


def late_tables(patients, seed):
    """Half of the patients enter late: soon after their first service, at a New Year, or around one of their rows."""
    tables, draw, entries = awkward_tables(patients, seed), random.Random(seed), {}
    dates = [(row["patient_id"][:5], row["start_date"]) for row in tables["treatments"]]
    dates += [(row["patient_id"][:5], row["transplant_date"]) for row in tables["transplants"]]
    for row in tables["patients"]:
        name = row["patient_id"][:5]
        own = [on for patient, on in dates if patient == name] or LANDMARKS
        near = draw.choice((min(own) + draw.choice(GAPS), draw.choice(LANDMARKS), draw.choice(own)))
        entry = near + draw.randint(-1, 1) if draw.random() < 0.5 else None
        row["entry_date"] = entries.setdefault(name, entry)
    return tables


def study_of(censor_at=(), admissions_need_claims=False):
    study = usual.study_of(Rules()) | {"caseload": {"horizon_years": 1}}
    study["events"] |= {"censor_at": list(censor_at), "admissions_need_claims": admissions_need_claims}
    study["survival"]["censor_at"] = list(censor_at)
    study["payments"]["by"].append(["daily_modality"])
    return study


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    @cache
    def case(name):
        rules, tables = Chosen(**SETTINGS[name]), late_tables(usual.PATIENTS, seed=name)
        written = {table: with_dates(rows) for table, rows in tables.items()}
        built = Project(tmp_path_factory.mktemp(name)).build(study_of(**SETTINGS[name]), **written)
        patients = histories(tables, rules)
        assert sum(not patient.is_incident for patient in patients) > len(patients) / 10
        return SimpleNamespace(rules=rules, built=built, patients=patients, at_risk=slow.years_at_risk(patients, rules))

    return case


@pytest.fixture(params=SETTINGS)
def case(request, cases):
    return cases(request.param)


test_counts = usual.test_counts
test_events_and_days_at_risk = usual.test_events_and_days_at_risk
test_deaths_by_cause = usual.test_deaths_by_cause
test_deaths_after_a_transplant = usual.test_deaths_after_a_transplant
test_facilities = usual.test_facilities
test_payments = usual.test_payments


def test_entries_times_and_competing_outcomes(case):
    ours = patient_rows(case.built, "follow_patients/follow_up", "cohort, entry, time, event, outcome, outcome_time")
    expected = Counter(
        (patient.name, cohort, days[0] - start, days[-1] - start + 1, event, outcome, on and on - start + 1)
        for patient, cohort, _, start, days, event, outcome, on in slow.survival_spans(case.patients, case.rules)
    )
    assert_same(ours, expected)


@pytest.mark.parametrize("cohort", ["all_esrd", "dialysis", "living_donor", "deceased_donor_graft"])
def test_kaplan_meier_has_only_the_observed_at_risk(case, cohort):
    at_risk, ended, survival = Counter(), Counter(), 1.0
    for _, own, _, start, days, event, _, _ in slow.survival_spans(case.patients, case.rules):
        if own == cohort:
            at_risk.update(today - start + 1 for today in days)
            ended[days[-1] - start + 1] += event
    for time in (time for time in ended if time <= 2 * 365.25):
        survival *= 1 - ended[time] / at_risk[time]
    assert 0 < survival < 1
    assert case.built.one("survival", cohort=cohort, time=2)["survival"] == pytest.approx(survival, rel=1e-12)


def test_every_survival_analysis_is_that_of_the_same_times_supplied(tmp_path):
    """Supplied times with late entry are checked against R elsewhere."""
    tables, rules = late_tables(300, seed="models"), Chosen(censor_at=("lost",))
    study = study_of(censor_at=["lost"])
    study = {name: study[name] for name in ("max_rejected", "period", "registry")}
    survival = {"by": [[]], "times": [1, 2], "cox": "sex", "adjust": ["sex"], "standard_years": [1993, 1994, 1995]}
    written = {table: with_dates(rows) for table, rows in tables.items()}
    life = [{"age": age, "qx": min(0.0001 * 1.09**age, 1)} for age in range(111)]
    written["life_table"] = life
    ours = Project(tmp_path / "rows").build(study | {"survival": survival | {"censor_at": ["lost"]}}, **written)
    times = [
        {"cohort": cohort, "sex": patient.sex, "year": calendar(onset).year, "age": slow.age(patient, onset)}
        | {"entry": days[0] - start, "time": days[-1] - start + 1, "event": event}
        | {"outcome": outcome, "outcome_time": on - start + 1}
        for patient, cohort, onset, start, days, event, outcome, on in slow.survival_spans(
            histories(tables, rules), rules
        )
        if cohort == "dialysis"
    ]
    assert sum(row["entry"] > 0 for row in times) > 10
    supplied = Project(tmp_path / "times").build(
        {"survival": survival | {"time_unit": "days"}}, survival_times=times, life_table=life
    )
    for table, column in {
        "hazard_ratios": "se",
        "survival_parameters": "estimate",
        "cumulative_incidence": "probability",
        "adjusted_survival": "survival",
        "duration_terms": "estimate",
    }.items():
        found, expected = ([row[column] for row in each.rows(table, cohort="dialysis")] for each in (ours, supplied))
        assert any(expected), table
        assert found == pytest.approx(expected, rel=1e-6), table


def test_waits(case):
    waits = list(slow.waits(case.patients, case.rules))
    for cohort in ("living_donor", "deceased_donor"):
        days = [wait for own, wait in waits if own == cohort]
        row = case.built.one("transplant_waits", cohort=cohort, year=None)
        assert (row["patients"], row["median_days"]) == (len(days), median(days))


def test_moves_and_the_stock(case):
    ours = summed(case.built.rows("caseload_moves"), ("year", "origin", "years_on_dialysis", "destination"), "patients")
    expected = Counter(slow.moves(case.patients, case.rules, MOST_STATES))
    assert_same(ours, expected)
    assert any(origin == "moved_in" for _, origin, _, _ in expected)
    stock = sum(row["estimate"] for row in case.built.rows("caseload_estimates") if row["quantity"].endswith("stock"))
    assert stock == sum(
        n for key, n in slow.counts(case.patients, case.rules)[1].items() if key[:2] == ("year_end", 1996)
    )


def test_payments_by_the_modality_of_each_day(case):
    time, paid = slow.payments(case.patients, case.rules, lambda patient, on: patient.state[on])
    ours, keys = (
        [row for row in case.built.rows("payments") if row["daily_modality"]],
        ("cohort", "phase", "daily_modality"),
    )
    assert_same(summed([row for row in ours if not row["type"]], keys, "days"), time)
    assert_same(summed([row for row in ours if row["type"]], (*keys, "type"), "amount"), paid)


def said(built, words):
    """The count in the one warning that has these words; 0 if none has."""
    found = [line for line in built.warnings.splitlines() if line.startswith("By convention") and words in line]
    assert len(found) <= 1
    return sum(int(re.search(r"(\d+) (patient|death)", line)[1]) for line in found)


def test_each_warning_has_the_number_that_its_key_changes(case):
    patients, rules = case.patients, case.rules

    def rows(these=patients, **changed):
        return slow.years_at_risk(these, replace(rules, **changed))

    def deaths(found):
        return sum(row[6] for row in found if row[:2] == ("all_esrd", "death"))

    def years(found, event, *cohorts):
        return sum(row[0] in cohorts and row[1] == event for row in found)

    def changed_by(these, **changed):
        return sum(rows([patient]) != rows([patient], **changed) for patient in these)

    own, both = ("hemodialysis", "peritoneal", "transplant"), ("lost", "recovered")
    early = [patient for patient in patients if patient.died and patient.end < patient.first + 90]
    spans = slow.survival_spans(patients, rules)
    expected = {
        "events.excluded_causes": changed_by([p for p in patients if p.cause == "aids"], excluded_causes=()),
        "events.censored_causes": deaths(rows(censored_causes=())) - deaths(case.at_risk),
        "the cohorts hemodialysis": years(rows(settled_days=0), "death", *own) - years(case.at_risk, "death", *own),
        "death_rates.nondiabetic_below": changed_by(
            [p for p in patients if slow.age(p, p.first) < 16], nondiabetic_below=0
        ),
        "events.censor_at": changed_by([p for p in patients if set(both) & {*p.state.values()}], censor_at=both),
        "events.admissions_need_claims": years(case.at_risk, "admission", "all_esrd")
        - years(rows(admissions_need_claims=True), "admission", "all_esrd"),
        "survival.censor_at": len(
            {p.name for p, _, _, _, days, *_ in spans if any(p.state[on] in both for on in days)}
        ),
        "incidence leaves out": sum(not p.is_incident and calendar(p.first).year in rules.years for p in patients),
    }
    assert {words: said(case.built, words) for words in expected} == expected
    assert sum(map(bool, expected.values())) == (5 if rules.censor_at else 8)
    in_years = sum(calendar(patient.end).year in rules.years for patient in early)
    assert f"death rates leave out {in_years} deaths before day 91. Set registry.entry_day to 1" in case.built.warnings
    assert said(case.built, "the survival of") == sum(calendar(patient.first).year in rules.years for patient in early)


def test_nothing_is_said_where_no_count_changed(project):
    built = project.build(
        {"period": {"last_year": 2021}, "death_rates": {"model": "none"}, "survival": {"by": [[]]}},
        patients="""
            patient_id,birth_date,first_service_date,death_date,death_cause,diabetes
            a,1950-01-01,2020-01-01,2021-01-01,cardiac,yes
            b,2015-01-01,2020-01-01,,,no
            c,1950-01-01,2020-01-01,2023-01-01,accident,no
        """,
    )
    assert "By convention" not in built.warnings


def test_those_alive_at_the_opening_are_followed_unless_the_first_year_is_set(project):
    patients = """
        patient_id,birth_date,first_service_date,entry_date,death_date
        a,1950-01-01,2018-01-01,2020-01-01,2020-06-01
        b,1950-01-01,2018-01-01,2020-01-01,
        c,1950-01-01,2020-01-01,,
    """
    study = {"period": {"last_year": 2021}, "survival": {"by": [[]], "times": [3]}}
    assert project.build(study, patients=patients).one("survival", cohort="all_esrd")["survival"] == 1 / 2
    study["period"]["first_year"] = 2020
    built = project.build(study, patients=patients)
    assert built.one("survival_summary", cohort="all_esrd")["patients"] == 1
    assert said(built, "Remove period.first_year") == 2


def test_a_registry_that_opens_on_new_years_eve_has_no_trend_from_it(project):
    starts = [("2015-06-01", "2019-12-31")] * 9 + [("2019-12-20", "2019-12-31")]
    starts += [(f"{year}-06-01", "") for year in (2020, 2021) for _ in range(4)]
    patients = [
        {"patient_id": f"p{at}", "birth_date": "1950-01-01", "first_service_date": first, "entry_date": entry}
        for at, (first, entry) in enumerate(starts)
    ]
    built = project.build({"period": {"last_year": 2021}, "caseload": {"horizon_years": 1}}, patients=patients)
    estimates = built.rows("caseload_estimates")
    assert sum(row["estimate"] for row in estimates if row["quantity"] == "entrants") == pytest.approx(4)
    assert next(row["estimate"] for row in estimates if row["quantity"] == "growth") == pytest.approx(1)


@pytest.mark.parametrize(
    ("table", "column", "reason"),
    [
        ("counts", "cases", "too long after their first service"),
        ("modality_counts", "patients", "not yet in the registry"),
        ("exposure", "days", "not yet in the registry"),
        ("deaths_by_cause", "deaths", "died after loss or recovery"),
        ("event_exposure", "days", "no claim then or later"),
        ("transplant_death_rates", "days", "not yet in the registry"),
        ("caseload_moves", "patients", "not yet in the registry"),
    ],
)
def test_explain_lists_those_counted_and_why_others_are_not(cases, table, column, reason):
    built = cases("censored").built
    with Results(built.paths) as results:
        listed = Rows.query(table, *Snapshot(results, members).patients(table, {}))
    counted = [row for row in listed if not row["left_out_by"]]
    cells = (
        built.rows(table, year=None, age=None, sex=None, race=None, diabetes=None) if "transplant" in table else None
    )
    assert sum(row.get(column, 1) for row in counted) == sum(row[column] for row in cells or built.rows(table))
    assert any(reason in (row["left_out_by"] or "") for row in listed)


def test_explain_has_nobody_at_risk_before_their_entry(cases):
    with Results(cases("followed_on").built.paths) as results:
        row, node = patients_of(Snapshot(results, members), "survival.at_risk", ["cohort=all_esrd", "time=1"])
    assert len(node["counted"]) == row["at_risk"]
    assert "not yet in the registry at this time" in node["rules"]


def test_a_cohort_has_no_survival_before_anybody_is_observed(project):
    built = project.build(
        {"period": {"last_year": 2021}, "survival": {"by": [[]], "times": [1, 3]}},
        patients="patient_id,birth_date,first_service_date,entry_date\na,1950-01-01,2018-01-01,2020-01-01",
    )
    early, later = built.rows("survival", cohort="all_esrd")
    assert (early["survival"], later["survival"]) == (None, 1)
    assert "nobody is observed before" in later["note"]
    project.edit("config/study.yaml", "last_year", "first_year: 2020\n  last_year")
    assert "nobody starts a survival cohort" in project.refusal()


def test_shards_give_the_same_tables_and_warnings(tmp_path):
    written = {table: with_dates(rows) for table, rows in late_tables(60, seed="shards").items()}
    study = study_of(censor_at=["lost"])
    del study["survival"]
    whole, split = (Project(tmp_path / str(n)).build(study | {"shards": n}, **written) for n in (1, 2))
    assert whole.warnings.count("By convention") > 6
    assert split.results == whole.results
