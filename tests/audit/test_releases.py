"""Comparing databases of two releases, whose tables need not have the same columns."""

import duckdb

from renalflow.audit.diff import Diff
from renalflow.audit.record import DatabaseFile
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
        assert {(move.column, move.kind) for move in diff.moves} == {("discounted_first_year", kind)}
