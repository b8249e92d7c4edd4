"""How much of its tree `explain` prints."""

import pytest

from tests.harness import Project

RATIO = ("cost_effectiveness.ratio", "treatment=dialysis", "age=10-19")
RAW_CELL = "duration = 46.8 years  ← raw/japan/cohorts.csv, line 3, column duration"


@pytest.fixture(scope="module")
def japan(tmp_path_factory):
    project = Project.bundled(tmp_path_factory.mktemp("japan"), "japan")
    project.build()
    return project


@pytest.fixture
def explain(japan, renalflow):
    return lambda *arguments: renalflow("explain", "-C", japan.folder, "japan", *arguments).stdout


def test_a_large_tree_opens_short_and_says_how_to_get_the_rest(explain):
    *tree, _, hint = explain(*RATIO).splitlines()
    assert len(tree) <= 25
    assert "│ = per_patient / averted_per_patient" in tree
    assert "│  ├─ first_year = 5888.4 thousand yen  …" in tree
    assert "--full" in hint


def test_the_full_tree_and_the_json_go_down_to_the_raw_cells(explain):
    assert RAW_CELL in explain(*RATIO, "--full")
    assert '"file": "raw/japan/cohorts.csv"' in explain(*RATIO, "--json")


def test_a_small_tree_is_whole(explain):
    printed = explain("costs.discounted_years", *RATIO[1:])
    assert RAW_CELL in printed
    assert "…" not in printed
