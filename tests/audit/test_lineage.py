"""Every number can be explained, its arithmetic holds, and whatever moves it is among its sources."""

import random

import pytest

from renalflow.audit.dependencies import Sources
from renalflow.audit.snapshot import ID, NUMBER
from renalflow.catalog.tables import TABLES
from renalflow.cli.explain import explain_cell
from tests.audit import studies
from tests.audit.formulas import check_formulas
from tests.audit.mutations import Build, CellChange, SettingChange, trials, try_change
from tests.harness import slow


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    builds = {}

    def build(name):
        if name not in builds:
            builds[name] = Build(studies.set_up(tmp_path_factory.mktemp(name), name))
        return builds[name]

    return build


@slow
def test_the_arithmetic_shown_for_the_papers_studies_gives_the_stored_values(built):
    reached = set()
    assert [fault for name in studies.BUNDLED for fault in check_formulas(built(name).snapshot, reached)] == []
    assert {"cost_effectiveness", "rates", "cost_benefit"} <= {table for table, _, _ in reached}


@slow
def test_every_table_is_explained_and_its_arithmetic_gives_the_stored_values(built):
    reached = set()
    faults = [
        fault for name in (*studies.BUNDLED, *studies.OWN) for fault in check_formulas(built(name).snapshot, reached)
    ]
    assert faults == []
    with_values = {
        name
        for name, table in TABLES.items()
        if not table.confidential and any(c.role == "value" for c in table.columns)
    }
    assert with_values - {table for table, _, _ in reached} == set()


@slow
@pytest.mark.parametrize("name", [*studies.BUNDLED, "registry"])
def test_what_moves_lists_the_change_and_walking_back_agrees(built, name):
    build = built(name)
    (trial,) = trials(build, 1, name)
    assert trial.missed == set()
    listing = build.listing(trial.change)
    tables = {table for table, _, _ in listing}
    others = {cell for cell in build.numbers if cell[0] in tables} - listing
    for cells in (cells for cells in (listing, others) if cells):
        table, column, key = random.Random(name).choice(sorted(cells, key=str))
        sources = Sources(build.snapshot, table, column, f"{ID} = {build.rows[table][key][NUMBER]}")
        assert trial.change.is_among(sources) == (cells is listing), (table, column, key)


@slow
def test_a_young_diabetic_is_a_source_of_the_cell_that_they_are_recoded_to(built):
    trial = try_change(built("observed"), CellChange("raw/exposure.csv", 3, "deaths", "40"))
    assert ("exposure", "deaths", ("dialysis", "0-44", "female", "no")) in trial.moved
    assert trial.missed == set()
    for table, column in (("exposure", "deaths"), ("death_rates", "rate"), ("remaining_life", "years")):
        assert {c for c in trial.listing - trial.moved if c[:2] == (table, column)} == set()


@pytest.mark.parametrize(
    ("name", "change", "table"),
    [
        ("observed", CellChange("raw/life_table.csv", 25, "year", "2022"), "remaining_life"),
        ("observed", CellChange("raw/cohorts.csv", 3, "duration", "70"), "cohorts"),
        pytest.param(
            "japan", CellChange("raw/japan/unit_costs.csv", 2, "treatment", "living_donor"), "costs", marks=slow
        ),
        pytest.param("aggregates", CellChange("raw/population.csv", 13, "age", "53"), "indirect_rates", marks=slow),
        pytest.param("times", CellChange("raw/survival_times.csv", 39, "sex", "male"), "log_rank", marks=slow),
        ("pooled", CellChange("raw/survival_times.csv", 3, "age", "41"), "cost_effectiveness"),
        pytest.param("pooled", CellChange("raw/survival_times.csv", 52, "time", "0.2"), "pathways", marks=slow),
        pytest.param("pooled", CellChange("raw/life_table.csv", 7, "mx", "0.02"), "durations", marks=slow),
        pytest.param("aggregates", CellChange("raw/counts.csv", 35, "sex", "male"), "indirect_rates", marks=slow),
        pytest.param("aggregates", CellChange("raw/unit_costs.csv", 3, "when", "later_years"), "pathways", marks=slow),
    ],
)
@slow
def test_a_cell_is_a_source_of_what_it_regroups_caps_or_leaves_without_data(built, name, change, table):
    trial = try_change(built(name), change)
    assert table in {cell[0] for cell in trial.moved}
    assert trial.missed == set()


@slow
def test_printed_sources_are_those_that_the_walk_forward_finds(built, capsys):
    build, ratio = built("japan"), ("cost_effectiveness", "ratio", ("dialysis", "10-19"))
    explain_cell(
        build.project.folder, "japan", "cost_effectiveness.ratio", ["treatment=dialysis", "age=10-19"], None, "sources"
    )
    printed = capsys.readouterr().out.splitlines()
    for change, is_source in (
        (CellChange("raw/japan/cohorts.csv", 3, "duration", ""), True),
        (CellChange("raw/japan/cohorts.csv", 3, "patients", ""), False),
        (CellChange("raw/japan/cohorts.csv", 4, "duration", ""), False),
        (SettingChange("economics.treatments.dialysis.health_state", ""), True),
        (SettingChange("economics.threshold", 1), False),
    ):
        assert (change.printed in printed) == (ratio in build.listing(change)) == is_source, change


@slow
def test_what_a_simulation_makes_lists_its_settings(project):
    project.set_up("simulation: {patients: 40, seed: 1}\nperiod: {first_year: 1995, last_year: 1996}")
    sources = Sources(Build(project).snapshot, "counts", "cases", f"{ID} = 0")
    assert {"simulation.seed", "simulation.patients"} <= sources.settings.keys()


def test_a_scenario_like_another_lists_the_settings_that_it_copies(built):
    listing = built("prevention").listing(SettingChange("prevention.scenarios.paper.transplantation.cost", 700))
    assert ("cost_benefit", "present_value", ("illustrative", "transplantation")) in listing
    assert ("cost_benefit", "present_value", ("illustrative", "dialysis")) not in listing
