"""Comparing databases of two releases, whose tables need not have the same columns."""

import duckdb

from renalflow.audit.diff import Diff
from renalflow.audit.record import DatabaseFile
from renalflow.audit.snapshot import Snapshot
from renalflow.pipeline.members import members
from renalflow.results import Results
from tests.audit.test_contributions import COHORTS, COSTS, STUDY


def test_a_column_that_only_one_database_has_appears_or_vanishes(project):
    project.build(STUDY, cohorts=COHORTS, unit_costs=COSTS)
    earlier = project.write("earlier.duckdb", project.paths.database.read_bytes())
    with duckdb.connect(earlier) as database:
        database.execute("ALTER TABLE costs DROP COLUMN discounted_first_year")
        database.execute("UPDATE lineage.table_hashes SET sha256 = 'other' WHERE table_name = 'costs'")
        database.execute("UPDATE lineage.files SET sha256 = 'other' WHERE path = 'scripts/discount_costs.py'")
    sides = DatabaseFile(project.folder, "earlier", earlier), project.paths
    for order, kind in ((sides, "appeared"), (sides[::-1], "vanished")):
        with Results(order[0]) as old, Results(order[1]) as new:
            diff = Diff(old, new)
        assert "code" in {cause.kind for cause in diff.causes}
        assert {(difference.column, difference.kind) for difference in diff.differences} == {
            ("discounted_first_year", kind)
        }


def test_patients_are_not_listed_from_the_files_of_another_release(project, monkeypatch):
    project.build({"survival": {}}, survival_times="time,event\n1,1\n2,0\n3,1\n")
    with Results(project.paths) as results:
        assert Snapshot(results, members).rows("inputs.survival_times")
        monkeypatch.setattr("renalflow.audit.snapshot.code_hashes", lambda step: {"renalflow/later.py": "0"})
        assert Snapshot(results, members).rows("inputs.survival_times") is None
