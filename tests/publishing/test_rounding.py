"""`publish.round_to`, against figures worked from the rounded counts."""

import re

import pytest
from scipy.stats import chi2

from renalflow.catalog import disclosure as declared
from renalflow.catalog.tables import MODELLED, TABLES
from renalflow.rows import grouped
from tests.harness import Project, skip_unless_slow
from tests.publishing.releases import LEAST, release, small

ROUNDED = {"round_to": 5}
CASES = {"east": 0, "north": 12, "south": 13, "west": 148, "isles": 3}
COUNTS = [{"region": region, "age": "0+", "cases": n, "population": 100_000} for region, n in CASES.items()]
RATES = {"rates": {"by": [[], ["region"]], "per": 100_000, "adjust": []}}


def test_small_counts_are_hidden_the_rest_rounded_and_nothing_more_is_hidden(project):
    found = release(project, RATES, ROUNDED, counts=COUNTS)
    rows = {row["region"]: row for row in found.shown("rates")}
    assert {region: row["cases"] for region, row in rows.items()} == {
        None: 175, "east": 0, "north": 10, "south": 15, "west": 150, "isles": None,
    }  # fmt: skip
    for row in (rows[region] for region in ("north", "south", "west")):
        n, digit = row["cases"], 1 if row["cases"] > 100 else 0.1
        expected = n, chi2.ppf(0.025, 2 * n) / 2, chi2.ppf(0.975, 2 * n + 2) / 2
        assert (row["crude_rate"], row["crude_lower"], row["crude_upper"]) == pytest.approx(expected, abs=0.6 * digit)
    assert rows["isles"]["crude_upper"] is None


def test_counts_that_round_alike_are_published_alike(tmp_path):
    def published(north, isles):
        counts = [row | {"cases": {"north": north, "isles": isles}.get(row["region"], row["cases"])} for row in COUNTS]
        return release(Project(tmp_path / str(north)), RATES, ROUNDED, counts=counts).shown("rates")

    assert published(18, 5) == published(22, 2)


def test_a_count_that_would_round_to_zero_is_hidden(project):
    found = release(project, RATES, {"suppress_below": 0, "round_to": 10}, counts=COUNTS)
    assert [row["cases"] for row in found.shown("rates") if row["region"] in ("isles", "north")] == [None, 10]


def test_counts_are_rounded_to_two_though_no_threshold_is_set(project):
    found = release(project, RATES, {"suppress_below": 0, "round_to": 2}, counts=COUNTS)
    assert [row["cases"] for row in found.shown("rates") if row["region"] in ("isles", "south")] == [4, 14]


def test_it_is_refused_with_the_rule_that_shows_small_counts(project):
    study = RATES | {"publish": ROUNDED | {"national_one_way": "show"}}
    assert "remove one" in project.refusal(study, counts=COUNTS)


def test_survival_is_that_of_the_rounded_deaths_and_patients(project):
    ends = [0.5] * 12 + [1.5] * 4 + [2.5] * 27 + [5] * 59
    times = [{"time": end, "event": int(end < 5)} for end in ends]
    found = release(project, {"survival": {"time_unit": "years", "times": [1, 2, 3]}}, ROUNDED, survival_times=times)
    assert [(row["events"], row["survival"]) for row in found.shown("survival")] == [(10, 0.9), (15, 0.85), (45, 0.55)]
    assert [row["patients"] for row in found.shown("survival_summary")] == [100]
    assert all(row["events"] in (15, 30, 45) for row in found.shown("survival_curves"))


def test_totals_of_dalys_and_costs_are_those_of_the_rounded_patients(project):
    study = {"economics": {"discount_rate": 0, "treatments": {"dialysis": {"disability_weight": 0.2}}}}
    lives = {"treatment": "dialysis", "duration": 5, "life_at_onset": 40, "life_at_exit": 36}
    cohorts = [{"age": age, "patients": n, **lives} for age, n in {"0-19": 4, "20-39": 12, "40-59": 203}.items()]
    costs = [{"treatment": "dialysis", "when": "every_year", "amount": 20}]
    found = release(project, study, ROUNDED, cohorts=cohorts, unit_costs=costs)
    for table, column in {"costs": "total", "cost_effectiveness": "cost"}.items():
        assert {row["age"]: row[column] for row in found.shown(table)} == {"20-39": 1000, "40-59": 20_500, None: 22_000}


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    skip_unless_slow()
    project = Project.bundled(tmp_path_factory.mktemp("rounded"), "demo")
    project.edit("config/demo.yaml", "patients: 50000", "patients: 1500")
    project.edit("config/demo.yaml", "draws: 1000", "draws: 50")
    return release(project, None, ROUNDED)


def test_in_every_analysis_each_count_is_hidden_if_small_and_else_rounded(registry):
    seen, labels = 0, {"unknown", "islands"}  # which few bear, and which have no population
    for name in set(registry.tables) - {*MODELLED, "survival_curves", "warnings"}:
        counts = {c.name for c in TABLES[name].columns if c.unit in declared.COUNT_UNITS} - set(declared.NOT_COUNTS)
        for true, shown in registry.pairs(name):
            of_few = small(true.get("patients")) or (true.get("person_years") or LEAST) <= LEAST - 1
            for column in (column for column in counts if true[column]):
                if true[column] < LEAST:
                    assert shown[column] is None, (name, column)
                elif not of_few and not labels & set(true.values()):
                    seen += 1
                    assert shown[column] == 5 * round(true[column] / 5), (name, column, true)
    assert seen > 3000


def test_counts_in_notes_and_warnings_are_rounded(registry):
    numbers = re.findall(r"(\d[\d,]*) (?:patient|case|death|row)s?\b", registry.text)
    assert len(numbers) > 3
    assert all(int(number.replace(",", "")) % 5 == 0 for number in numbers)


def test_survival_never_rises(registry):
    for table in ("survival", "survival_curves"):
        rows = sorted((row for row in registry.shown(table) if row["survival"] is not None), key=lambda r: r["time"])
        for curve in grouped(rows, ["cohort", "year", "age", "sex", "primary_disease"]).values():
            values = [row["survival"] for row in curve]
            assert values == sorted(values, reverse=True)
