"""Therapy, the waiting list, further cohorts and late reports, against the day-by-day calculation."""

from collections import Counter, defaultdict
from datetime import date
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest

from renalflow.study.survival.curves import FurtherCohort
from tests import harness
from tests.registry import slow_annual as slow
from tests.registry import slow_results
from tests.registry.awkward import awkward_tables, extended, with_dates
from tests.registry.slow_histories import Rules, calendar, day, histories
from tests.registry.test_against_slow import PATIENTS, assert_same, patient_rows, study_of, summed

COHORTS = get_args(FurtherCohort)
REPORTED_TO = date(1997, 3, 1)
SETTINGS = {
    "usrds": Rules(first_year=1991),
    "extracts": Rules(first_year=1991, followed_to=day(1996, 7, 1), entry_day=1, settled_days=30, gap_days=20),
}


@pytest.fixture(scope="module", params=["extracts", pytest.param("usrds", marks=harness.slow)])
def case(request, tmp_path_factory):
    name, rules = request.param, SETTINGS[request.param]
    tables = extended(awkward_tables(PATIENTS, seed=name, extracts=name == "extracts"), name)
    study = {key: own for key, own in study_of(rules).items() if key in ("max_rejected", "registry", "period")}
    study["period"]["reported_to"] = REPORTED_TO
    study["counts"] = {"by": ["modality", "therapy"]}
    study["survival"] = {"by": [[]], "distributions": ["exponential"], "cohorts": list(COHORTS)}
    written = {table: with_dates(rows) for table, rows in tables.items()}
    built, patients = harness.Project(tmp_path_factory.mktemp(name)).build(study, **written), histories(tables, rules)
    return SimpleNamespace(rules=rules, built=built, patients=patients, counted=list(slow.counted(patients, rules)))


def test_listings(case):
    expected = Counter((p.name, *vars(each).values()) for p in case.patients for each in slow.listings(p))
    assert {row[-1] for row in expected} == {"transplant", "death", "removal", "censored"}
    assert_same(patient_rows(case.built, "build_histories/listings", "listed_date, last_date, outcome"), expected)


def test_counts_by_modality_and_therapy(case):
    expected = Counter(
        (measure, calendar(on).year, modality, slow.therapy(patient, modality, on, case.rules))
        for patient, measure, on, modality in case.counted
    )
    assert {"apd", "hemodiafiltration", "not_yet_treated"} <= {row[-1] for row in expected}
    assert_same(summed(case.built.rows("counts"), ("measure", "year", "modality", "therapy"), "cases"), expected)


def test_modality_on_each_day_and_its_totals(case):
    finest, totals = Counter(), Counter()
    for patient, measure, year, on, modality in slow_results.modalities(case.patients, case.rules):
        finest[measure, year, modality, slow.therapy(patient, modality, on, case.rules)] += 1
        totals.update([(measure, year, modality, None), (measure, year, None, None)])
    keys = ("measure", "year", "modality", "therapy")
    assert_same(summed(case.built.rows("modality_counts"), keys, "patients"), finest)
    assert_same(summed(case.built.rows("modality_totals"), keys, "patients"), finest + totals)


def test_quartiles_of_age_and_of_years_treated(case):
    values = defaultdict(list)
    for patient, measure, on, modality in case.counted:
        for own in (modality, None):
            values[measure, calendar(on).year, "age", own].append(on - patient.birth)
            if on >= patient.first and measure not in ("incidence", "dialysis", "preemptive_transplants"):
                values[measure, calendar(on).year, "years_treated", own].append(on - patient.first)
    ours = {tuple(list(row.values())[:4]): row for row in case.built.rows("patient_summary")}
    assert ours.keys() == values.keys()
    for key, own in values.items():
        found = [ours[key][name] for name in ("patients", "lower_quartile", "median", "upper_quartile")]
        assert found == pytest.approx([len(own), *np.quantile(own, [0.25, 0.5, 0.75]) / 365.25], rel=1e-12), key


def test_survival_times(case):
    columns = "cohort, start_date, year, entry, round(time, 6), event, outcome"
    ours = patient_rows(case.built, "follow_patients/follow_up", columns)
    expected = Counter(slow.survival_times(case.patients, case.rules, COHORTS))
    assert {row[1] for row in expected if row[6]} == set(COHORTS)
    assert_same(Counter({row: n for row, n in ours.items() if row[1] in COHORTS}), expected)


def test_the_further_cohorts_have_curves_but_no_durations(case):
    assert set(COHORTS) <= {row["cohort"] for row in case.built.rows("survival")}
    assert case.built.one("survival", cohort="prevalent_all_esrd", time=1)["survival"] < 1
    for table in ("duration_backtest", "durations"):
        assert case.built.rows(table, cohort="dialysis")
        assert not [row for row in case.built.rows(table) if row["cohort"] in COHORTS]


def test_delays_of_reports(case):
    expected = Counter(slow.reports(case.patients, case.rules, REPORTED_TO))
    assert_same(summed(case.built.rows("late_reports"), ("year", "delay"), "patients"), expected)
