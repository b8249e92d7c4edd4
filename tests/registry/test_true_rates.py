"""One small simulated registry against its true rates. docs/validation.md has the same over many large ones."""

import pytest

from tests.registry.truths import ENOUGH, covered, error, estimates


@pytest.fixture(scope="module")
def found():
    return estimates(20_000, seed=1)


@pytest.mark.parametrize("name", ["smoothed deaths", "smoothed admissions"])
def test_smoothed_rates_are_closer_than_observed_ones(found, name):
    assert error(found[name], "rate", ENOUGH) < error(found[name], "observed_rate", ENOUGH)


def test_limits_of_observed_rates_cover_the_truth(found):
    rows = [row for name in ("observed deaths", "observed admissions", "incidence") for row in found[name]]
    assert covered(rows, ENOUGH) == pytest.approx(95, abs=3)
