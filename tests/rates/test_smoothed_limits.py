"""The limits of smoothed and pooled rates. docs/validation.md has their coverage in more and larger simulations."""

import pytest
from scipy import stats

from renalflow.analyses.rates.event_rates import pooled_rates
from renalflow.study.rates import DeathRates
from renalflow.study.registry.histories import Events
from tests.rates.coverage import coverage


@pytest.mark.parametrize("figure", ["deaths", "admissions", "lifetimes"])
def test_limits_hold_the_truth_with_few_cells(figure):
    held, _ = coverage("26 cells", 0.15, 200)[figure]
    assert held == pytest.approx(95, abs=2)


def test_admissions_pooled_over_years_allow_for_the_same_patients():
    """The years agree exactly, so all the variance over a Poisson count's lasts: 3 × (1 + 2/3) = 5 for two years."""
    cells = [
        {
            "cohort": "c",
            "event": "admission",
            "year": year,
            "sex": sex,
            "events": 50,
            "person_years": 1000,
            "scatter": 150,
        }
        for year in (2001, 2002)
        for sex in ("female", "male")
    ]
    first_year, _, women, _ = pooled_rates(
        cells, ["year", "sex"], DeathRates(), Events(pooled_by=[["year"], ["sex"]]), 0.95
    )
    for row, dispersion in ((first_year, 3), (women, 5)):
        assert (row["rate"], row["dispersion"], row["year_correlation"]) == pytest.approx((50, 3, 2 / 3))
        assert row["lower"] == pytest.approx(stats.gamma.ppf(0.025, 100 / dispersion) * dispersion / 2)
