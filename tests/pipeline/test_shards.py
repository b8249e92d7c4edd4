"""Any number of shards gives the same tables, bit for bit."""

import pytest

from renalflow.pipeline.plan import Plan
from tests.harness import Project

SPLIT = {"count_patients", "tally_events", "sum_payments", "tabulate_exposure", "compare_facilities", "count_moves"}

SIMULATED = {
    "simulation": {"patients": 400, "seed": 3},
    "period": {"first_year": 1993, "last_year": 1996, "followed_to": "1996-12-31"},
    "death_rates": {"by": ["age", "diabetes"], "ages": [0, 50]},
    "facilities": {"by": ["facility"]},
    "payments": {"by": [["sex"]]},
    "caseload": {"horizon_years": 1},
}


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("shards"))
    return {shards: project.build(SIMULATED | {"shards": shards}) for shards in (1, 5, 2)}


@pytest.mark.parametrize("shards", [2, 5])
def test_the_tables_are_the_same(builds, shards):
    assert {name for name in builds[shards].ran if "shard" in name} == {
        f"{step}_shard_{shard}" for step in SPLIT for shard in range(1, shards + 1)
    }
    assert all(builds[1].rows(table) for table in ("payments", "facility_ratios", "event_exposure", "caseload_moves"))
    assert builds[shards].results == builds[1].results


def test_one_shard_adds_no_job_and_fewer_leave_no_files(builds):
    assert not [name for name in builds[1].ran if "shard" in name]
    paths = builds[2].paths
    assert {folder.name[-1] for folder in paths.intermediate.glob("*shard*")} == {"1", "2"}
    assert Plan(paths).stale == []
