"""How much each change gave, against effects averaged by hand over the orders of the changes."""

import json
from itertools import permutations

import pytest

from renalflow.cli.diff_number import names_a_column, print_parts
from renalflow.problems import InputError
from tests.harness import slow

STUDY = {
    "economics": {"discount_rate": 0.0, "treatments": {"dialysis": {"disability_weight": 0.5}}},
    "publish": {"files": []},
}
COHORTS = "treatment,age,patients,duration,life_at_onset,life_at_exit\ndialysis,40-49,100,10,36,27\n"
COSTS = "treatment,when,amount\ndialysis,every_year,50000\n"


@pytest.fixture
def parts(project, capsys):
    project.build(STUDY, cohorts=COHORTS, unit_costs=COSTS)

    def of(number, *keys):
        project.build()
        print_parts(project.folder, project.paths.name, None, number, list(keys), 30, "json")
        return {part["cause"]: part["amount"] for part in json.loads(capsys.readouterr().out)["parts"]}

    return of


@slow
def test_two_files_share_their_joint_effect(project, parts):
    project.edit("raw/unit_costs.csv", "50000", "65000")
    project.edit("raw/cohorts.csv", "100,10,", "100,12,")
    assert parts("costs.per_patient", "treatment=dialysis", "age=40-49") == pytest.approx(
        {"raw/unit_costs.csv": 15_000 * 11, "raw/cohorts.csv": 2 * 57_500}
    )
    assert parts("cohorts.duration", "treatment=dialysis", "age=40-49") == {"raw/cohorts.csv": 2}
    assert parts("cohorts.patients", "treatment=dialysis", "age=40-49") == {}


def test_a_setting_and_two_files_through_several_formulas(project, parts):
    project.edit(f"config/{project.paths.name}.yaml", "discount_rate: 0.0", "discount_rate: 0.03")
    project.build()
    project.edit("raw/unit_costs.csv", "50000", "65000")
    project.edit("raw/cohorts.csv", "100,10,", "80,12,")
    project.edit(f"config/{project.paths.name}.yaml", "discount_rate: 0.03", "discount_rate: 0.05")
    causes = ("raw/unit_costs.csv", "raw/cohorts.csv", "economics.discount_rate")

    def total(changed):
        patients, years = (80, 12) if causes[1] in changed else (100, 10)
        discounted = sum((1.05 if causes[2] in changed else 1.03) ** -year for year in range(years))
        return patients * discounted * (65_000 if causes[0] in changed else 50_000)

    expected = dict.fromkeys(causes, 0)
    for order in permutations(causes):
        for at, cause in enumerate(order):
            expected[cause] += (total(order[: at + 1]) - total(order[:at])) / 6
    assert parts("costs.total", "treatment=dialysis", "age=40-49") == pytest.approx(expected)


@slow
def test_causes_that_cannot_be_told_apart_stay_together(project, parts):
    project.write("raw/unit_costs.csv", COSTS + "dialysis,once,1000\n")
    project.write("raw/cohorts.csv", COHORTS + "dialysis,50-59,10,5,27,23\n")
    assert parts("costs.total", "treatment=dialysis") == pytest.approx(
        {"raw/cohorts.csv and raw/unit_costs.csv": 100 * 1000 + 10 * 251_000}
    )
    with pytest.raises(InputError, match="is no amount"):
        parts("costs.total", "treatment=dialysis", "age=50-59")


def test_a_second_build_is_not_taken_for_a_column(project):
    project.write("config/costs.v2.yaml", "")
    assert names_a_column(project.folder, "costs.total")
    assert not any(names_a_column(project.folder, word) for word in ("costs.v2", "costs.duckdb", "other"))
