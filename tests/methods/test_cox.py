import numpy as np
import pytest

from renalflow.methods.base import NotEstimable
from renalflow.methods.cox import fit_cox
from renalflow.methods.kaplan_meier import Sample


def slow_loglik(time, event, entry, risk, ties):
    total = 0.0
    for now in set(time[event]):
        died, at_risk = event & (time == now), (time >= now) & ((entry < now) | (entry == 0))
        for gone in range(died.sum()):
            share = gone / died.sum() if ties == "efron" else 0
            total -= np.log(np.exp(risk[at_risk]).sum() - share * np.exp(risk[died]).sum())
        total += risk[died].sum()
    return total


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("seed", range(3))
def test_ties_counts_and_entry_at_event_times_match_a_loop(seed, ties):
    random = np.random.default_rng(seed)
    time, event, count = random.integers(0, 9, 40), random.random(40) < 0.6, random.integers(1, 3, 40)
    entry = random.integers(0, np.maximum(time, 1))
    design = np.column_stack([random.integers(0, 2, 40), 1990 + random.integers(0, 5, 40)]).astype(float)
    fit = fit_cox(Sample.of(time, event, entry, count), design, ties)
    time, event, entry, design = (np.repeat(each, count, axis=0) for each in (time, event, entry, design - [0, 1990]))

    def height(shift):
        return slow_loglik(time, event, entry, design @ (fit.coefficients + shift), ties)

    steps = 1e-3 * np.eye(2)
    assert (fit.loglik, fit.loglik_null) == pytest.approx((height(0), height(-fit.coefficients)))
    assert [(height(step) - height(-step)) / 2e-3 for step in steps] == pytest.approx([0, 0], abs=1e-4)
    curvature = [[height(a + b) - height(a - b) - height(b - a) + height(-a - b) for a in steps] for b in steps]
    assert fit.covariance == pytest.approx(np.linalg.inv(np.divide(curvature, -4e-6)), rel=1e-4)
    risk = (design * fit.coefficients).sum(axis=1)
    pairs = [
        (np.sign(risk[i] - risk[j]) + 1) / 2
        for i in np.flatnonzero(event)
        for j in range(len(time))
        if (entry[j] < time[i] or entry[j] == 0) and (time[j], not event[j]) > (time[i], False)
    ]
    assert fit.concordance == pytest.approx(np.mean(pairs))


def test_a_column_that_others_give_has_no_coefficient():
    column = np.array([1.0, 0, 1, 0, 0, 1])
    assert fit_cox(Sample.of(range(1, 7), 1), np.column_stack([column * 0 + 3, column, 1 - column])).kept == [1]


@pytest.mark.parametrize(
    ("event", "entry", "column", "reason"),
    [
        (0, 0, [1, 0, 1, 0], "no events"),
        (1, 0, [2, 2, 2, 2], "no term varies"),
        (1, 0, [1, 1, 0, 0], "no maximum"),
        (1, 0, [4, 3, 2, 1], "no maximum"),
        (1, [0, 0, 2, 2], [0, 0, 1, 1], "at the same time"),
    ],
)
def test_not_estimable(event, entry, column, reason):
    with pytest.raises(NotEstimable, match=reason):
        fit_cox(Sample.of([1, 2, 3, 4], event, entry), np.array(column, dtype=float)[:, None])
