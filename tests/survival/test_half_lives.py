from math import log

import pytest

from tests.harness import slow

TIMES = """
    cohort,time,event
    graft_reached,0.5,1
    graft_reached,2,1
    graft_reached,4,0
    graft_not_reached,0.5,1
    graft_not_reached,3,1
    graft_not_reached,5,0
    graft_not_reached,5,0
    graft_not_reached,5,0
    graft_no_failures,1,1
    graft_no_failures,5,0
    graft_no_failures,5,0
    patients,2,1
"""


def test_the_median_where_it_is_reached_and_else_a_projection_from_the_first_year(project):
    built = project.build({"survival": {"time_unit": "years", "half_life": True}}, survival_times=TIMES)
    found = {row["cohort"]: (row["basis"], row["years"], row["projected_years"]) for row in built.rows("half_lives")}
    assert found == {
        "graft_reached": ("observed", 2, pytest.approx(4 * log(2))),
        "graft_not_reached": ("projected", pytest.approx(14 * log(2)), pytest.approx(14 * log(2))),
        "graft_no_failures": (None, None, None),
    }
    row = built.one("half_lives", basis="projected")
    assert (row["lower"], row["upper"]) == pytest.approx([14 * log(2) / limit for limit in (5.571643, 0.0253178)])


@slow
def test_it_needs_grafts_and_the_first_year(project):
    study = {"time_unit": "years", "half_life": True}
    assert "Add 1" in project.refusal({"survival": study | {"times": [2]}}, survival_times=TIMES)
    assert "no cohort has graft" in project.refusal({"survival": study}, survival_times="time,event\n1,1\n")
