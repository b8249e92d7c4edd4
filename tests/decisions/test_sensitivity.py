"""Without discounting or age weights: DALYs averted = (1 − weight) × duration, and cost = amount × duration."""

import re

import pytest
import yaml

from renalflow.project import WORKFLOW
from tests.harness import Project

ECONOMICS = {
    "discount_rate": 0,
    "threshold": 100,
    "treatments": {"a": {"disability_weight": 0.2}, "b": {"disability_weight": 0.5}},
}
TABLES = {
    "cohorts": "treatment,age,patients,duration,life_at_onset,life_at_exit\na,40-49,10,5,30,25\nb,40-49,10,4,30,26\n",
    "unit_costs": "treatment,when,amount\na,every_year,40\nb,every_year,60\n",
}
WEIGHT, COST = "economics.treatments.a.disability_weight", "unit_costs.amount[treatment=a]"


def study(**sensitivity):
    return {"economics": ECONOMICS, "sensitivity": {"outcomes": "cost_effectiveness.ratio[age=all]"} | sensitivity}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("varied")).build(
        study(
            scenarios={"both": {WEIGHT: 0.6, COST: {"times": 2}}, "useless": {WEIGHT: 1}, "same": {WEIGHT: 0.2}},
            sweeps={WEIGHT: {"between": [0, 0.5], "points": 3}},
            tornado={WEIGHT: [0, 0.5], "inputs.unit_costs.amount": {"times": [0.9, 1.1]}},
            grids={"pairs": {WEIGHT: [0, 0.5], COST: [10, 20]}},
            break_even={WEIGHT: None, "unit_costs.amount": None, COST: {"between": [0, 50]}},
        ),
        **TABLES,
    )


def results(built, name):
    return [row["result"] for row in built.rows("sensitivity", name=name, option="a")]


def test_scenarios_sweeps_and_grids(built):
    assert results(built, "both") == pytest.approx([80 / 0.4])
    assert results(built, WEIGHT) == pytest.approx([40, 40 / 0.75, 80])
    assert results(built, "pairs") == pytest.approx([10, 20, 20, 40])
    assert built.one("sensitivity", name="both", option="b")["change"] == 0
    assert built.one("cost_effectiveness", treatment="a", age=None)["ratio"] == pytest.approx(50)


def test_a_ratio_that_vanishes_says_why_and_a_change_without_effect_is_reported(built):
    row = built.one("sensitivity", name="useless", option="a")
    assert (row["result"], bool(row["note"])) == (None, True)
    assert "same moves none of the outcomes" in built.warnings


def test_the_tornado_ranks_by_swing(built):
    rows = {row["parameter"]: (row["swing"], row["rank"]) for row in built.rows("tornado", option="a")}
    assert rows == {WEIGHT: (pytest.approx(40), 1), "inputs.unit_costs.amount": (pytest.approx(10), 2)}


def test_break_even_values(built):
    assert built.one("break_even", parameter=WEIGHT, option="a")["value"] == pytest.approx(0.6)
    assert "does not follow" in built.one("break_even", parameter=WEIGHT, option="b")["note"]
    scaled = built.rows("break_even", parameter="unit_costs.amount", is_multiple=True)
    assert [row["value"] for row in scaled] == pytest.approx([80 / 40, 50 / 60])
    assert "not reached from 0 to 50" in built.one("break_even", parameter=COST, option="a")["note"]


@pytest.mark.parametrize(
    ("sweeps", "words"),
    [
        ({"economics.discount": [0]}, 'Did you mean "discount_rate"'),
        ({"economics.discount_rate": [2]}, "economics.discount_rate would be 2"),
        ({"rates.per": [2]}, "none of the outcomes follows from it"),
        ({"unit_costs.amout": [2]}, 'Did you mean "amount"'),
        ({"unit_costs.amount[treatment=c]": [2]}, 'has no treatment "c"'),
        ({"cohorts.patients": [-2]}, "would run from -2"),
        ({"economics.weight_statistic": {"times": [2]}}, "no number to multiply"),
    ],
)
def test_what_cannot_be_varied_is_refused(project, sweeps, words):
    message = project.refusal(study(sweeps=sweeps), **TABLES)
    assert words in message
    assert "config/study.yaml, line" in message


def test_a_variant_of_an_early_step_equals_editing_the_study(project, tmp_path):
    tables = {"exposure": "age,deaths,person_years\n40-59,10,100\n60+,30,100\n"}
    settings = {"death_rates": {"model": "none"}, "remaining_life": {"max_age": 100}}
    changes = {"remaining_life.max_age": 70, "exposure.deaths[age=60+]": 50}
    varied = project.build(
        settings | {"sensitivity": {"outcomes": "remaining_life.years", "scenarios": {"x": changes}}}, **tables
    )
    edited = Project(tmp_path / "edited").build(
        settings | {"remaining_life": {"max_age": 70}}, exposure=tables["exposure"].replace(",30,", ",50,")
    )
    assert [row["result"] for row in varied.rows("sensitivity")] == [
        row["years"] for row in edited.rows("remaining_life")
    ]


def test_the_documented_example_runs(tmp_path):
    example = re.search(r"```yaml\n(.*?)```", (WORKFLOW / "docs" / "sensitivity.md").read_text(encoding="utf-8"), re.S)[
        1
    ]
    project = Project.bundled(tmp_path, "japan")
    built = project.build(yaml.safe_load(project.paths.study_file.read_text()) | yaml.safe_load(example))
    ratio = built.one("cost_effectiveness", treatment="dialysis", age=None)["ratio"]
    assert built.one("break_even")["value"] == pytest.approx(5888.4 * 3716 / ratio)
