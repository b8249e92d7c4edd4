"""Any number of shards gives the same tables, bit for bit."""

import shutil

import pytest

from renalflow import sql
from renalflow.audit import verify
from renalflow.audit.diff import Diff
from renalflow.audit.snapshot import Snapshot
from renalflow.audit.stamps import Stamp
from renalflow.catalog.tables import written_by
from renalflow.pipeline.members import members
from renalflow.pipeline.plan import Plan
from renalflow.pipeline.shards import SplitTask, shard_name
from renalflow.results import Results
from tests.harness import Project, slow
from tests.registry.awkward import awkward_tables, extended, with_dates

pytestmark = slow

SPLIT = {
    *("build_histories", "count_patients", "tally_events", "sum_payments"),
    *("tabulate_exposure", "compare_facilities", "count_moves", "count_groups"),
}
STUDY = {
    "max_rejected": 0.5,
    "period": {"first_year": 1991, "followed_to": "1996-12-31"},
    "registry": {"era_groups": True},
    "death_rates": {"model": "none", "by": ["age"], "ages": [0, 50]},
    "events": {"pooled_by": [[]]},
    "facilities": {"by": ["sex"]},
    "payments": {"by": []},
    "counts": {"by": ["modality", "therapy"]},
    "caseload": {"horizon_years": 1},
}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Linked identifiers, duplicates, and rows that are rejected against other tables."""
    tables = {table: with_dates(rows) for table, rows in extended(awkward_tables(60, seed="shards"), 1).items()}
    tables["treatments"] += [{"patient_id": f"no{n}", "start_date": "1994-01-01", "modality": "lost"} for n in range(5)]
    return Project(tmp_path_factory.mktemp("whole")).build(STUDY, **tables)


@pytest.fixture(scope="module")
def split(whole, tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("split"))
    shutil.copytree(whole.paths.project, project.folder, dirs_exist_ok=True)
    project.edit("config/study.yaml", "max_rejected", "shards: 2\nmax_rejected")
    return project.build()


def test_the_tables_histories_and_rejected_rows_are_the_same(whole, split):
    assert not [name for name in whole.ran if "shard" in name]
    assert {name for name in split.ran if "shard" in name} == {shard_name(step, n) for step in SPLIT for n in (1, 2)}
    assert all(
        whole.rows(table)
        for table in ("payments", "facility_ratios", "event_exposure", "caseload_moves", "late_reports")
    )
    assert split.results == whole.results
    one, two = (built.paths.intermediate / "build_histories" for built in (whole, split))
    assert (two / "rejected.csv").read_bytes() == (one / "rejected.csv").read_bytes()
    with sql.connect() as connection:
        for name in (f"{table.name}.parquet" for table in written_by("build_histories")):
            old, new = (connection.execute(f"FROM {sql.parquet(folder / name)}").fetchall() for folder in (one, two))
            assert new == old, name


def test_a_split_build_can_be_audited(whole, split):
    with Results(whole.paths) as old, Results(split.paths) as new:
        assert verify.stale(new) == verify.altered_files(new)[0] == []
        difference = Diff(old, new)
        assert ([cause.text for cause in difference.causes], difference.moves) == (["shards: 1 -> 2"], [])
        connection, query = Snapshot(new, members).patients("exposure", {})
        days = connection.execute(f"SELECT sum(days) FROM ({query}) WHERE left_out_by IS NULL").fetchone()[0]
    assert days == sum(row["days"] for row in whole.rows("exposure"))
    assert split.rows("lineage.step_edges") == whole.rows("lineage.step_edges")


def test_another_number_is_given_as_the_reason_and_leaves_no_files(split, project):
    shutil.copytree(split.paths.project, project.folder, dirs_exist_ok=True)
    assert Plan(project.paths).stale == []
    project.edit("config/study.yaml", "shards: 2", "shards: 1")
    plan = Plan(project.paths)
    assert "the setting shards changed from 2 to 1" in plan.tasks["sum_payments"].reasons
    plan.prepare()
    assert not [*project.paths.intermediate.glob("*shard*"), *project.paths.intermediate.glob("*/tally_*")]


def test_shards_may_have_no_patients(project):
    patients = """
        patient_id,birth_date,first_service_date,death_date
        a,1940-01-01,1993-05-01,1995-02-01
        b,1950-01-01,1994-05-01,
    """
    study = {"period": {"last_year": 1996}}
    built = [project.build(study | {"shards": shards}, patients=patients) for shards in (1, 5)]
    assert built[0].rows("counts")
    assert built[1].results == built[0].results


def tallied(folder, query, **details):
    folder.mkdir()
    stamp = Stamp("step", {}, {}, {}, {}, details={"shards": 2, **details})
    with sql.connect() as connection:
        return connection.execute(f"FROM {SplitTask(connection, folder, stamp).tally(query, ['n'])}").fetchall()


def test_sums_beyond_a_double_stay_exact(tmp_path):
    query = f"SELECT NULL::VARCHAR AS key, {10**30 + 1}::HUGEINT AS n"
    for shard in (1, 2):
        assert tallied(tmp_path / shard_name("step", shard), query, shard=shard) == []
    assert tallied(tmp_path / "step", query) == [(None, 2 * 10**30 + 2)]


def test_a_sum_of_doubles_is_refused(tmp_path):
    with pytest.raises(TypeError, match="number of shards"):
        tallied(tmp_path / "step", "SELECT 0.1::DOUBLE AS n", shard=1)
