import pytest

from tests.harness import Project


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    """Builds a study in a new folder, for fixtures that several tests share."""
    return lambda study, **tables: Project(tmp_path_factory.mktemp("study")).build(study, **tables)
