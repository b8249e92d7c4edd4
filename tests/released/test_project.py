"""A project that the first release built opens as it is, and rebuilds."""

import pytest

import renalflow
from renalflow.pipeline.plan import Plan
from renalflow.problems import StudyWarning
from tests.harness import Built, Project, slow


@slow
def test_a_released_project_opens_and_rebuilds(released, tmp_path):
    project = Project(tmp_path / "old", "japan")
    released("-m", "renalflow", "init", project.folder, "--example", "japan")
    released("-m", "renalflow", "run", "-C", project.folder)
    before = Built(project.paths, [])
    ratio = before.one("cost_effectiveness", treatment="dialysis", age=None)["ratio"]
    assert ratio == pytest.approx(9546, rel=0.005)  # Kaminota 2001

    for command in (
        ["show", "japan", "cost_effectiveness"],
        ["explain", "japan", "cost_effectiveness.ratio", "treatment=dialysis"],
    ):
        done = project.command(*command)
        assert done.returncode == 0, done.stderr
        assert str(int(ratio / 10)) in done.stdout.replace(",", "")
    with pytest.warns(StudyWarning, match="stale"), renalflow.open_study("japan", project.folder) as study:
        assert len(study["dalys"]) == len(before.rows("dalys"))

    done = project.command("run")
    assert done.returncode == 0, done.stderr
    after = Built(project.paths, [])
    for table in ("cohorts", "dalys", "costs", "cost_effectiveness"):
        for old, new in zip(before.rows(table), after.rows(table), strict=True):
            same = {
                name: pytest.approx(cell, rel=1e-12) if isinstance(cell, float) else cell for name, cell in old.items()
            }
            assert {name: new[name] for name in old} == same
    assert set(before.tables) <= set(after.tables)
    assert (project.paths.results / "publish/report.html").is_file()
    assert not Plan(project.paths).stale
