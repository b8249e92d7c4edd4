"""The study `japan`, as the README shows it."""

from tempfile import TemporaryDirectory

from renalflow.pipeline.steps import PUBLISHING
from renalflow.project import WORKFLOW
from tests.harness import Project


def build(folder, publishing=()):
    """Without its sweeps, which take most of the time and change nothing that the README shows."""
    Project.bundled(folder, "japan")
    project = Project(folder, "japan", publishing)
    before, _, after = (WORKFLOW / "config/japan.yaml").read_text(encoding="utf-8").partition("sensitivity:")
    return project.build(before + after[after.index("\npublish:") :])


def chart():
    with TemporaryDirectory() as folder:
        built = build(folder, [PUBLISHING["report"][0]])
        (drawn,) = built.paths.publish.glob("charts/*-cost-per-daly-averted-by-age.svg")
        return drawn.read_text(encoding="utf-8")
