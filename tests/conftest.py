import pytest
from hypothesis import settings

from tests.harness import Project

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture
def project(tmp_path):
    """An empty project folder, with a space in its name."""
    (tmp_path / "my project").mkdir()
    return Project(tmp_path / "my project")
