import numpy as np
import pytest

from renalflow.methods.kaplan_meier import Sample
from renalflow.methods.net_survival import pohar_perme


def day_by_day(time, event, entry, count, hazard, days):
    """Each patient's own weight on each day, with no grid."""
    survival, variance, expected = 1.0, 0.0, 0.0
    for day in range(days + 1):
        at_risk = count * (time >= day) * ((entry < day) | (entry == 0))
        weight, before = np.exp(hazard * day), np.exp(hazard * max(day - 1, 0))
        dying, total = at_risk * event * (time == day), at_risk @ weight
        survival *= (1 - dying @ weight / total) * total / (at_risk @ before)
        variance += dying @ weight**2 / (total * (total - dying @ weight))
        expected += at_risk @ hazard * (day > 0)
    return survival, survival * variance**0.5, expected


def test_late_entry_counts_and_ties_agree_with_a_sum_day_by_day():
    random = np.random.default_rng(1)
    time, event, count, kind = (random.integers(*span, 400) for span in ((0, 1500), (0, 2), (1, 4), (0, 3)))
    entry, hazards = np.where(random.random(400) < 0.4, time // 2, 0), np.array([0.001, 0.05, 0.25]) / 365
    nodes = np.arange(0.0, 1201, 30)
    curve = pohar_perme(Sample.of(time, event, entry, count), kind, nodes, hazards[:, None] * nodes)
    for place in (0, 1, 17, 40):
        ours = curve.survival[place], curve.se[place], curve.expected[place]
        assert ours == pytest.approx(day_by_day(time, event, entry, count, hazards[kind], 30 * place), rel=2e-5)


def test_without_censoring_it_is_the_mean_weight_of_those_alive():
    nodes = np.arange(4.0)
    sample = Sample.of([1, 2, 5, 5], [1, 1, 0, 0])
    curve = pohar_perme(sample, np.array([0, 1, 0, 1]), nodes, np.array([[0.1], [0.3]]) * nodes)
    assert curve.survival[3] == pytest.approx((np.exp(0.3) + np.exp(0.9)) / 4)
    assert (curve.events[3], curve.person_years[3], curve.expected[3]) == pytest.approx((2, 9, 0.4 + 1.5))
