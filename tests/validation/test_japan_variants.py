"""The study `japan` under other settings, against Kaminota's formulas worked separately."""

import pytest

from tests.validation.comparison import build_bundled


@pytest.mark.parametrize(
    ("setting", "ratios"),
    [
        ("discount_rate: 0", [6234, 1473, 1729]),
        ("discount_rate: 0.10", [5940, 1778, 2248]),
        ("discount_rate: 0.03\n  weight_statistic: third_quartile", [6829, 1806, 2177]),
    ],
)
def test_ratios_at_ages_10_to_19(setting, ratios):
    built = build_bundled("japan", ("discount_rate: 0.03", setting))
    treatments = ("dialysis", "living_donor", "deceased_donor")
    ours = [built.one("cost_effectiveness", treatment=name, age="10-19")["ratio"] for name in treatments]
    assert ours == pytest.approx(ratios, abs=0.5)


def test_dialysis_at_ages_70_to_79_without_age_weights():
    built = build_bundled("japan", ("k: 1", "k: 0"))
    assert built.one("cost_effectiveness", treatment="dialysis", age="70-79")["ratio"] == pytest.approx(12844, abs=0.5)
