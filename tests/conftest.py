import gc
import os

import pytest
from hypothesis import settings

from renalflow.sql import THREADS_VARIABLE
from tests.harness import Project

# The tests run side by side, on data too small to gain from threads.
os.environ.setdefault(THREADS_VARIABLE, "1")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests stay to the end, so collections need not go through them


@pytest.fixture
def project(tmp_path):
    """An empty project folder, with a space in its name."""
    (tmp_path / "my project").mkdir()
    return Project(tmp_path / "my project")


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    """Builds a study in a new folder, for fixtures that several tests share."""
    return lambda study, **tables: Project(tmp_path_factory.mktemp("study")).build(study, **tables)
