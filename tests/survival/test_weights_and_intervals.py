"""Rows of survival times that stand for many patients, or for a part of one, against one row for each patient."""

import math
import random
from itertools import pairwise

import pytest

from tests.harness import Project, slow

STUDY = {
    "survival": {
        "time_unit": "years",
        "by": [[], ["sex"], ["age"]],
        "ages": [0, 60],
        "times": [1, 2, 4],
        "distributions": ["exponential", "weibull"],
        "covariates": "age + sex",
        "cox": "age + sex",
        "adjust": ["age", "sex"],
    },
    "death_rates": {"by": ["age", "sex"], "ages": [0, 50, 70], "model": "none"},
    "duration": {"model": "pooled"},
}
YEARS = {"survival": {"time_unit": "years", "times": [2]}}
LIFE_TABLE = [{"age": age, "mx": round(5e-5 * math.exp(0.09 * age), 6)} for age in range(101)]
ABOUT_THE_FILE = ("data_quality", "warnings")


def patients(number):
    draw, rows = random.Random(1), []
    for _ in range(number):
        age, entry = draw.randint(30, 80), draw.choice([0, 0, 0, 0.7])
        death, end = draw.expovariate(age / 300), draw.uniform(2, 9)
        time = round(entry + min(death, end) + 0.01, 2)
        grafted = round(draw.uniform(entry + 0.005, time), 3) if draw.random() < 0.3 else None
        outcome = "transplant" if grafted else "death" if death < end else "censored"
        row = {"entry": entry, "time": time, "event": int(death < end), "age": age, "sex": draw.choice("mf")}
        rows.append(row | {"outcome": outcome, "outcome_time": grafted or time})
    return rows


def split(rows, cuts=(1, 2, 3.5)):
    """As survSplit does it, with the other columns repeated; but in no order."""
    pieces = []
    for number, row in enumerate(rows):
        edges = [row["entry"], *(cut for cut in cuts if row["entry"] < cut < row["time"]), row["time"]]
        rest = {name: value for name, value in row.items() if name not in ("entry", "time")}
        for start, stop in pairwise(edges):
            event = row["event"] * (stop == row["time"])
            pieces.append({"id": f"SECRET{number}", "tstart": start, "tstop": stop, **rest, "event": event})
    random.Random(2).shuffle(pieces)
    return pieces


def near(cell):
    return pytest.approx(cell, rel=1e-9, abs=1e-12) if isinstance(cell, float) else cell


def assert_same(built, expected):
    for table, rows in expected.results.items():
        if table not in ABOUT_THE_FILE:
            assert built.results[table] == [{name: near(cell) for name, cell in row.items()} for row in rows], table


@pytest.mark.parametrize(("weighted", "intervals"), [(True, False), (False, True), (True, True)])
@slow
def test_every_analysis_gives_what_a_row_for_each_patient_does(tmp_path, weighted, intervals):
    rows, numbers = patients(120), [at % 4 if weighted else 1 for at in range(120)]
    copies = [row for row, number in zip(rows, numbers, strict=True) for _ in range(number)]
    expected = Project(tmp_path / "plain").build(STUDY, survival_times=copies, life_table=LIFE_TABLE)
    for table in (
        "log_rank",
        "cox_tests",
        "cumulative_incidence",
        "adjusted_survival",
        "duration_backtest",
        "exposure",
    ):
        assert expected.rows(table)

    study = STUDY
    if weighted:
        rows = [row | {"w": number} for row, number in zip(rows, numbers, strict=True)]
        study = STUDY | {"inputs": {"survival_times": {"columns": {"frequency_weight": "w"}}}}
    given = split(rows) if intervals else rows
    built = Project(tmp_path / "other").build(study, survival_times=given, life_table=LIFE_TABLE)
    assert_same(built, expected)
    assert "SECRET" not in str(built.contents)


def summed(header, numbers=(10, 5, 5, 2, 78)):
    cells = zip([1, 1, 2, 3, 3], [1, 0, 1, 1, 0], numbers, strict=True)
    return [{"time": time, "event": event, header: number} for time, event, number in cells]


def each(header, values):
    return [{"time": 1.1 + at, "event": at % 2, header: value} for at, value in enumerate(values)]


@pytest.mark.parametrize("header", ["weight", "n", "Freq", "No. of patients", "patients"])
def test_a_column_that_is_plainly_a_count_is_used_and_named(project, header):
    built = project.build(YEARS, survival_times=summed(header))
    assert built.one("survival")["survival"] == pytest.approx((1 - 10 / 100) * (1 - 5 / 85))
    assert f'"{header}" is taken as the number of patients' in built.warnings
    assert "only kept as a label" not in built.warnings


@pytest.mark.parametrize(
    "rows",
    [
        summed("weight", (70, 55, 81, 120, 64)),
        each("weight", (70.5, 55.2, 81, 120.1, 64)),
        each("weight", (12, 31, 8, 22, 45)),
        each("n", (1, 2, 3, 4, 5)),
        each("frequency", (3, 3, 2, 3, 3)),
        each("iptw", (0.5, 1.2, 3.1, 1, 0.8)),
    ],
)
def test_a_column_that_may_be_about_one_patient_weights_nothing_and_draws_a_warning(project, rows):
    built = project.build(YEARS, survival_times=rows)
    assert built.one("survival_summary")["patients"] == 5
    assert f'the column "{list(rows[0])[-1]}" looks like' in built.warnings


def test_counts_are_known_in_any_spelling_of_numbers(project):
    content = "time;event;weight\n1,5;1;10\n1,5;0;5\n2;1;5\n3;1;2\n3;0;1.278\n"
    assert project.build(YEARS, survival_times=content).one("survival_summary")["patients"] == 1300


def test_a_weight_that_is_a_covariate_or_ignored_is_left_alone(project):
    rows = each("weight", (0.5, -1.2, 0.3, 1, -0.8))
    for study in (
        {"survival": YEARS["survival"] | {"cox": "weight"}},
        YEARS | {"inputs": {"survival_times": {"ignore": "weight"}}},
    ):
        built = project.build(study, survival_times=rows)
        assert built.one("survival_summary")["patients"] == 5
        assert '"weight"' not in built.warnings


def test_sampling_weights_are_never_taken_for_counts(project):
    fractions = summed("weight", (0.5, 1.2, 2.1, 1, 0.8))
    assert 'ignore: ["weight"]' in project.refusal(YEARS, survival_times=fractions)
    assert "frequency_weight" in project.refusal(YEARS, survival_times=each("weight", (1, 1, 10, 1, 10)))
    named = YEARS | {"inputs": {"survival_times": {"columns": {"frequency_weight": "weight"}}}}
    assert "line 2, frequency_weight: this is not a whole number" in project.refusal(named, survival_times=fractions)


def test_the_limit_on_rejected_rows_is_one_on_their_patients(project):
    rows = [*summed("n"), {"time": -1, "event": 1, "n": 100}]
    assert "stand for 50.0% of the patients" in project.refusal(YEARS | {"max_rejected": 0.2}, survival_times=rows)


GRAFTS = [
    *((1, 0, 2, 0, 0), (1, 2, 7, 1, 1), (2, 0, 3, 1, 0), (3, 0, 1, 0, 0), (3, 1, 9, 0, 1), (4, 0, 5, 1, 0)),
    *((5, 0, 4, 0, 0), (5, 4, 5, 1, 1), (6, 0, 8, 1, 0), (7, 0, 2, 1, 0), (8, 0, 3, 0, 0), (8, 6, 10, 0, 1)),
]


def grafts(headers=("id", "start", "stop", "event", "grafted"), more=()):
    return [dict(zip(headers, row, strict=True)) for row in (*GRAFTS, *more)]


@pytest.mark.parametrize(
    "headers",
    [
        ("id", "start", "stop", "event"),
        ("patient_id", "entry", "time", "event"),
        ("subject", "tstart", "time", "event"),
    ],
)
def test_a_covariate_that_changes_agrees_with_r(project, headers):
    """coxph(Surv(start, stop, event) ~ grafted), cox.zph and survfit, in survival 3. Patient 8 has a gap."""
    study = {"survival": {"time_unit": "years", "times": [7], "by": [[], ["grafted"]], "cox": "grafted"}}
    built = project.build(study, survival_times=grafts((*headers, "grafted")))
    ratio = built.one("hazard_ratios")
    assert (ratio["coefficient"], ratio["se"]) == pytest.approx((-0.878593957, 0.933250526), rel=1e-6)
    assert built.one("cox_tests", term=None)["statistic"] == pytest.approx(0.009398096, rel=1e-6)
    assert built.one("cox_models")["patients"] == 8
    assert built.one("survival", grafted=None)["survival"] == pytest.approx(0.337500000)
    assert [built.one("survival_summary", grafted=level)["patients"] for level in (None, "0", "1")] == [8, 8, 4]
    assert sum(row["censored"] for row in built.rows("survival_curves", grafted=None)) == 3
    assert "grafted changes during some patients' follow-up" in built.warnings


@pytest.mark.parametrize("interval", [("_t0", "_t", "_d"), ("tstart", "tstop", "event")])
def test_an_interval_is_preferred_to_the_whole_time_that_is_repeated_beside_it(project, interval):
    rows = [{"time": 99, "event": ""} | row for row in grafts(("id", *interval, "grafted"))]
    summary = project.build(YEARS, survival_times=rows).one("survival_summary")
    assert (summary["patients"], summary["events"], summary["person_years"]) == (8, 6, 46)


@pytest.mark.parametrize(
    ("row", "reason", "left"),
    [((3, 8, 11, 1, 1), "so that they overlap", 7), ((2, 3, 6, 0, 0), "after the patient's event", 8)],
)
def test_rows_that_cannot_follow_each_other_are_rejected(project, row, reason, left):
    refusal = project.refusal(YEARS, survival_times=grafts(more=[row]))
    assert "line 14, entry" in refusal
    assert reason in refusal
    built = project.build(YEARS | {"max_rejected": 0.5}, survival_times=grafts(more=[row]))
    assert built.one("survival_summary")["patients"] == left
    assert reason in built.warnings


def test_months_of_the_calendar_beside_a_length_of_time_are_no_interval(project):
    spells = [(1, 12, 15), (1, 15, 19), (2, 20, 22), (3, 30, 35)]
    rows = [{"id": who, "start": start, "end": end, "time": end - start, "event": 1} for who, start, end in spells]
    assert project.build(YEARS, survival_times=rows).one("survival_summary")["observed_to"] == 5


def test_rows_that_all_start_at_onset_stay_apart(project):
    built = project.build(YEARS, survival_times=each("id", "aabbc"))
    assert built.one("survival_summary")["patients"] == 5
    assert "an identifier has several rows" in built.warnings


def test_intervals_without_an_identifier_draw_a_warning(project):
    built = project.build(YEARS, survival_times=grafts(("who", "tstart", "time", "event", "grafted")))
    assert built.one("survival_summary")["person_years"] == 46
    assert "nothing says whose they are" in built.warnings


def test_a_curve_that_an_early_entrant_ends_can_start_later(project):
    rows = [{"entry": 0.1, "time": 0.5, "event": 1}]
    rows += [{"entry": 0.96, "time": 1.55 + at / 10, "event": 1} for at in range(20)]
    built = project.build(YEARS, survival_times=rows)
    assert built.one("survival")["survival"] == 0
    assert "survival.start_years: 0.96" in built.warnings

    later = project.build({"survival": YEARS["survival"] | {"start_years": 0.96}}, survival_times=rows)
    assert later.one("survival")["survival"] == pytest.approx(15 / 20)
    assert "late entry leaves" not in later.warnings
    assert later.rows("survival_fits") == built.rows("survival_fits")
    assert later.one("durations")["basis"] == "fitted"
