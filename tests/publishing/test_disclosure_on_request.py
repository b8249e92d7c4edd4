"""Small counts are sought behind the figures of the analyses that run on request."""

import numpy as np
import pytest
from scipy.stats import chi2

from tests.harness import Project, slow
from tests.publishing.releases import LEAST, inside, release, small, solved

pytestmark = slow

DEATHS = {"a": (4, 30, 2), "b": (30, 3, 2), "c": (45, 40, 20), "d": (60, 50, 20), "e": (80, 70, 20)}
"""By unit: in the first year, the second, and the third."""


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    rows = []
    for unit, deaths in DEATHS.items():
        ends = [year + (at + 0.5) / count for year, count in enumerate(deaths) for at in range(count)] + [4] * 200
        rows += [
            {"time": end, "event": int(end < 4), "unit": unit, "age": 40 + at * 7 % 30} for at, end in enumerate(ends)
        ]
    study = """
        survival:
          time_unit: years
          times: [1, 2, 2.1]
          by: [[], [unit]]
          cox: {terms: age + unit, at: {age: 60}}
          net: true
          half_life: {cohorts: all}
          funnel: {by: unit, terms: age}
        duration: {model: curves}
    """
    project = Project(tmp_path_factory.mktemp("on_request"))
    return release(project, study, survival_times=rows, life_table="age,mx\n0,0.01\n")


def test_no_sum_of_the_tables_gives_a_units_few_deaths_in_the_first_year(found):
    figures = {
        "survival": ("events", "survival"),
        "net_survival": ("events", "survival", "excess_rate", "excess_rate_upper"),
        "facility_survival": ("events", "ratio", "survival", "lower", "upper", "position"),
    }
    cells = [
        (true["events"], any(shown[name] is not None for name in names), inside(true, "unit"))
        for table, names in figures.items()
        for true, shown in found.pairs(table)
        if true["time"] == 1
    ]
    ours, naive = solved([{"unit": unit, "n": deaths[0]} for unit, deaths in DEATHS.items()], cells)
    assert ours == 0 < naive
    assert all(row["overdispersed_alarm_lower"] is None for row in found.shown("facility_survival"))
    assert sum(row["survival"] is not None for row in found.shown("facility_survival")) >= 2


def test_the_limits_of_a_half_life_give_no_small_count(found):
    counts = np.arange(1, 400)
    widths = chi2.ppf(0.975, 2 * counts + 2) / chi2.ppf(0.025, 2 * counts)

    def later_events(rows):
        ends = [(row["unit"], row[f"{p}upper"], row[f"{p}lower"]) for row in rows for p in ("", "projected_years_")]
        return {unit: counts[np.abs(widths - upper / lower).argmin()] for unit, upper, lower in ends if upper}

    assert later_events(found.true("half_lives"))["b"] == 5
    shown = later_events(found.shown("half_lives"))
    assert shown
    assert not {"a", "b"} & shown.keys()


def test_a_standard_patients_curve_has_no_small_step(found):
    shown = {row["time"] for row in found.shown("cox_survival") if row["survival"] is not None}
    assert small(sum(np.diff(sorted({row["events"] for row in found.true("cox_survival")})[1:])))
    assert shown == {1, 2}
    assert {row["events"] for row in found.shown("cox_survival")} == {None}


def test_a_standard_patient_goes_with_a_level_of_few_events(project):
    deaths = {"a": LEAST - 1, "b": 50, "c": 60}
    rows = [
        {"time": min((at + 1) / count, 2), "event": int(at < count), "unit": unit}
        for unit, count in deaths.items()
        for at in range(200)
    ]
    study = {"survival": {"time_unit": "years", "times": [1], "cox": {"terms": "unit", "at": {}}}}
    shown = release(project, study, survival_times=rows).shown("cox_survival")
    assert [row["unit"] for row in shown if row["survival"] is not None] == ["b", "c"]


def test_segments_go_with_a_year_of_few_cases(project):
    counts = [
        {"year": 2000 + at, "age": "0+", "sex": sex, "cases": least + 10 * at, "population": 10**5}
        for sex, least in (("female", 3), ("male", 50))
        for at in range(3)
    ]
    found = release(project, {"rates": {"by": ["year", "sex"], "adjust": [], "joinpoints": 1}}, counts=counts)
    assert [row["annual_percent_change"] is None for _, row in found.pairs("rate_segments")] == [True, False]
