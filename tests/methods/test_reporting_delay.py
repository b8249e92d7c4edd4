from datetime import date

import numpy as np
import pytest

from renalflow.analyses.registry.late_reports import corrected_incidence
from renalflow.methods.reporting_delay import unreported
from renalflow.study.registry.analyses import Counts

TAYLOR_ASHE = """
    357848 766940 610542 482940 527326 574398 146342 139950 227229 67948
    352118 884021 933894 1183289 445745 320996 527804 266172 425046
    290507 1001799 926219 1016654 750816 146923 495992 280405
    310608 1108250 776189 1562400 272482 352053 206286
    443160 693190 991983 769488 504851 470639
    396132 937085 847498 805037 705960
    440832 847631 1131398 1063269
    359480 1061648 1443370
    376686 986608
    344014
"""
"""Insurance claims by year and delay (Taylor and Ashe 1983), the usual test of the chain ladder."""


def triangle(rows):
    return np.array([[*map(float, row), *[np.nan] * (len(rows[0]) - len(row))] for row in rows])


def test_the_reserves_and_errors_of_england_and_verrall_1999():
    found = unreported(triangle([line.split() for line in TAYLOR_ASHE.strip().splitlines()]), 10)
    assert np.round(found.cases / 1000).tolist() == [0, 95, 470, 710, 985, 1419, 2178, 3920, 4279, 4626]
    # Theirs are whole percentages, with the dispersion of a Poisson model where ours is of a binomial one.
    assert 100 * found.se[1:] / found.cases[1:] == pytest.approx([116, 46, 37, 31, 26, 23, 20, 24, 43], rel=0.05)


def test_only_the_latest_years_count():
    reports = triangle([[50, 50], [90, 10], [90]])
    assert unreported(reports, 1).cases == pytest.approx([0, 0, 10])
    assert unreported(reports, 2).completeness[-1] == pytest.approx(140 / 200)


def corrected(reports, now):
    rows = [{"year": 2000 + y, "delay": d, "patients": n} for y, row in enumerate(reports) for d, n in enumerate(row)]
    return list(corrected_incidence(rows, {"reported_to": date(now, 12, 31)}, Counts(), 0.95))


@pytest.mark.parametrize(("concentration", "least"), [(1e9, 0.94), (150, 0.85)])
def test_the_limits_hold_the_true_number_also_if_the_delays_differ_by_year(concentration, least):
    random, held = np.random.default_rng(1), []
    for _ in range(500):
        shares = random.dirichlet(concentration * np.array([0.9, 0.08, 0.02]), 8)
        everybody = random.poisson(1000 * shares)
        latest = corrected([row[: 8 - year] for year, row in enumerate(everybody)], 2007)[-1]
        held.append(latest["lower"] <= everybody[-1].sum() <= latest["upper"])
    assert least <= np.mean(held) <= 0.99


def test_what_cannot_be_estimated_is_null_with_a_note():
    (alone,) = corrected([[40]], 2000)
    assert ("corrected" in alone, alone["cases"], "no earlier year" in alone["note"]) == (False, 40, True)
    all_late = corrected([[0, 40], [3]], 2001)[-1]
    assert "corrected" not in all_late
    assert corrected([[40, 0], [30]], 2001)[-1]["upper"] == 30
