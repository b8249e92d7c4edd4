"""The smoothing model's races, facilities' limits over several years, and publishing payments by the day's modality."""

import random
import re

import pytest
from scipy.stats import chi2

from renalflow.rows import grouped
from tests.harness import Project
from tests.publishing.releases import Release, small

RACES = ("asian", "black", "native", "white")


def exposure(races):
    cells = [(race, sex, age) for race in races for sex in ("female", "male") for age in range(20, 80, 10)]
    return [
        {
            "age": f"{age}-{age + 9}",
            "sex": sex,
            "race": race,
            "deaths": random.Random(f"{race}{sex}{age}").randint(age, 3 * age),
            "person_years": 1000,
        }
        for race, sex, age in cells
    ]


@pytest.mark.parametrize("race", ["other", "unknown"])
def test_a_race_outside_the_model_changes_no_other_rate(tmp_path, race):
    settings = {"unsmoothed": {"Race": race.title()}}
    four = Project(tmp_path / "four").build({"death_rates": {}}, exposure=exposure(RACES))
    five = Project(tmp_path / "five").build({"death_rates": settings}, exposure=exposure((race, *RACES)))
    for own in RACES:
        ours, expected = ([row["rate"] for row in built.rows("death_rates", race=own)] for built in (five, four))
        assert ours == pytest.approx(expected, rel=1e-6)
    apart = five.rows("death_rates", race=race)
    assert len(apart) == 12
    assert all(row["rate"] == pytest.approx(row["deaths"]) and "not smoothed" in row["note"] for row in apart)


def test_a_mistyped_level_or_stratum_is_said(project):
    built = project.build({"death_rates": {"unsmoothed": {"race": ["whte"]}}}, exposure=exposure(RACES))
    assert 'Did you mean "white"' in built.warnings
    refusal = project.refusal({"death_rates": {"unsmoothed": {"rase": ["white"]}}}, exposure=exposure(RACES))
    assert 'Did you mean "race"' in refusal


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    study = {
        "simulation": {"patients": 1500},
        "period": {"first_year": 1993, "last_year": 1996},
        "death_rates": {"model": "none", "by": ["year", "age"]},
        "payments": {"by": [["daily_modality"]]},
    }
    return Project(tmp_path_factory.mktemp("simulated"), publishing=["write_report"]).build(study)


def test_a_units_limits_allow_for_its_years_being_alike(simulated):
    national = simulated.rows("event_rates", cohort="dialysis", event="admission")[0]
    assert national["year_correlation"] > 0
    unit = max(simulated.rows("facility_ratios", kind="facility", event="admission"), key=lambda row: row["observed"])
    variance = national["dispersion"] * (1 + 3 * national["year_correlation"])
    observed, expected = unit["observed"] / variance, unit["expected"] / variance
    assert unit["lower"] == pytest.approx(chi2.ppf(0.025, 2 * observed) / 2 / expected)
    assert unit["upper"] == pytest.approx(chi2.ppf(0.975, 2 * observed + 2) / 2 / expected)


def test_no_conventions_count_is_published_beside_hidden_cells(simulated, tmp_path):
    rows = Release(simulated.paths.database, tmp_path / "copy.duckdb").shown("warnings")
    shown = [row["message"] for row in rows if row["message"].startswith("By convention")]
    assert len(shown) > 5
    assert all(re.search(r"\* (patients|patient-years|deaths) ", message.replace(",", " ")) for message in shown)


def test_payments_by_the_days_modality_are_reported_and_protected(simulated, tmp_path):
    (report,) = simulated.paths.results.rglob("publish/report.html")
    assert "Payments by the modality of each day" in report.read_text(encoding="utf-8")
    pairs = Release(simulated.paths.database, tmp_path / "copy.duckdb").pairs("payments")
    few = [shown for true, shown in pairs if true["daily_modality"] and small(true["patients"])]
    assert few
    assert {shown[name] for shown in few for name in ("patients", "days", "amount", "per_year")} == {None}
    whole = [true | {"days": shown["days"]} for true, shown in pairs if not true["type"] and not true["specialty"]]
    for parts in grouped(whole, ["cohort", "phase"]).values():
        assert sum(part["days"] is None for part in parts) != 1, "the others and the total would give it back"
