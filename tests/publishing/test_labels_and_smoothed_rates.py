"""What stands in a row for few patients: its labels, and a smoothed rate."""

import numpy as np
import pytest

from renalflow.catalog.publishing.labels import POOLED
from tests.publishing.releases import release
from tests.survival.made_patients import patients

MODES = pytest.mark.parametrize("settings", [{}, {"round_to": 5}], ids=["default", "rounded"])


def dead(number, cause, **more):
    return {
        "patient_id": number,
        "birth_date": "1950-06-01",
        "sex": "male",
        "first_service_date": "2018-01-01",
        "death_date": f"2020-{number % 12 + 1:02}-15",
        "death_cause": cause,
        **more,
    }


@MODES
def test_rare_causes_are_pooled_where_they_are_counted_and_named_nowhere(project, settings):
    rows = [dead(n, "cardiac") for n in range(40)] + [dead(n, f"fell at Quill{'x' * n}") for n in range(40, 65)]
    study = {
        "period": {"first_year": 2020, "last_year": 2020, "followed_to": "2020-12-31"},
        "death_rates": {"by": ["year"], "model": None},
    }
    found = release(project, study, settings, patients=rows)
    causes = {
        row["death_cause"]: row["deaths"] for row in found.shown("deaths_by_cause") if row["cohort"] == "all_esrd"
    }
    assert causes == {"cardiac": 40, POOLED: 25}
    assert "quill" not in found.text.lower()


@MODES
def test_a_rare_level_is_in_no_curve_comparison_term_or_warning(project, settings):
    rows = [row | {"unit": "Quill House"} if at < 4 else row for at, row in enumerate(patients())]
    study = {"survival": {"time_unit": "years", "by": [[], ["unit"]], "cox": "sex + unit", "covariates": "unit"}}
    found = release(project, study, settings, survival_times=rows)
    assert any(row["unit"] == "Quill House" for row in found.true("survival"))
    assert "quill" not in found.text.lower()
    assert any(row["unit"] and row["survival"] for row in found.shown("survival"))


def test_a_warning_does_not_quote_a_patients_cell(project):
    rows = [dead(n, "cardiac") for n in range(40)] + [dead(40, "cardiac", vital_status="ask Dr Quill")]
    found = release(project, {"period": {"followed_to": "2020-12-31"}, "survival": {}}, patients=rows)
    assert any("Quill" in row["message"] for row in found.true("warnings"))
    assert "quill" not in found.text.lower()


def test_a_place_with_a_population_keeps_its_row(project):
    counts = [
        {"region": name, "age": "0+", "cases": n, "population": 9000} for name, n in {"a": 3, "b": 20, "c": 50}.items()
    ]
    found = release(project, {"rates": {"by": ["region"], "adjust": []}}, counts=counts)
    assert [row["region"] for row in found.shown("rates")] == ["a", "b", "c"]


def exposure():
    random = np.random.default_rng(1)
    cells = [
        (f"{age}-{age + 4}", sex, 0.01 * np.exp(0.045 * age)) for age in range(20, 100, 5) for sex in ("female", "male")
    ]
    return [
        {"age": age, "sex": sex, "person_years": 3 / rate if at < 20 else 80 / rate}
        | {"deaths": random.poisson((3 if at < 20 else 80) * random.lognormal(0, 0.18))}
        for at, (age, sex, rate) in enumerate(cells)
    ]


def test_a_smoothed_rate_is_shown_without_its_count_and_does_not_give_it_back(project):
    """The reader is given σ and the model's rate exactly, and solves u = σ² (deaths − expected) for the deaths."""
    study = {"death_rates": {"by": ["age", "sex"], "model": "age_mid + sex"}}
    found = release(project, study, exposure=exposure())
    (sigma,) = (row["sigma"] for row in found.true("rate_models"))
    assert sigma > 0.05
    cells = [(true, shown) for true, shown in found.pairs("death_rates") if 0 < true["deaths"] < 11]

    def guess(true, rate):
        return np.log(rate / true["model_rate"]) / sigma**2 + rate * true["person_years"] / 1000

    assert [guess(true, true["rate"]) for true, _ in cells] == pytest.approx(
        [true["deaths"] for true, _ in cells], abs=1e-3
    )
    assert all(shown["deaths"] is None and abs(shown["rate"] - true["rate"]) < true["se"] / 2 for true, shown in cells)
    right = [round(guess(true, shown["rate"])) == true["deaths"] for true, shown in cells]
    assert len(right) > 15
    assert np.mean(right) < 0.5  # one in three, by chance
