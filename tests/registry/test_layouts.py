"""However a registry lays its rows out, the results are the same. The patients are simulated."""

import pytest

from renalflow.simulation.write import write_registry
from tests.harness import Project, read_csv, slow
from tests.registry import layouts

pytestmark = slow

STUDY = {
    "period": {"first_year": 1992, "last_year": 1996, "followed_to": "1996-12-31"},
    "death_rates": {"by": ["year", "age", "diabetes"], "ages": [0, 45, 65], "model": "none"},
    "facilities": {"by": ["facility"], "rates": "observed"},
    "survival": {"by": [[], ["sex"]], "distributions": []},
    "caseload": {"horizon_years": 2, "scenarios": {"base": {}}},
}
OF_THE_FILES = ("data_quality", "history_changes", "warnings")


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    tables = ("patients", "treatments", "transplants")
    files = write_registry(tmp_path_factory.mktemp("raw"), 1500, 1, faults=False, tables=tables)
    return {file.stem: read_csv(file) for file in files}


def results(folder, tables):
    built = Project(folder).build(STUDY, **tables)
    assert sum(row["rows_rejected"] for row in built.rows("data_quality")) == 0
    return {name: rows for name, rows in built.results.items() if name not in OF_THE_FILES}


@pytest.fixture(scope="module")
def expected(registry, tmp_path_factory):
    return results(tmp_path_factory.mktemp("ours"), layouts.ours(**registry))


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    assert {"counts", "modality_counts", "exposure", "facility_ratios", "survival", "caseload"} <= found.keys()
    for name in expected:
        assert found[name] == expected[name], name


@pytest.mark.parametrize("layout", [layouts.episodes, layouts.timeline], ids=lambda layout: layout.__name__)
def test_episodes_and_timelines_give_the_results_of_our_own_layout(registry, expected, layout, tmp_path):
    assert_same(results(tmp_path, layout(**registry)), expected)


def test_so_does_a_flat_file_for_the_patients_whom_it_can_hold(registry, tmp_path):
    simple = layouts.fits_one_row(registry["treatments"])
    some = {name: [row for row in rows if row["patient_id"] in simple] for name, rows in registry.items()}
    assert len(some["transplants"]) > 50
    assert_same(results(tmp_path / "flat", layouts.flat(**some)), results(tmp_path / "ours", layouts.ours(**some)))
