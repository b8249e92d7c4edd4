"""The solver is held against brute force in methods/test_allocation.py."""

import pytest

from tests.harness import Project, slow

PROGRAMMES = {
    "screen": {"cost": 2, "benefit": 6, "at_most": 20},
    "graft": {"cost": 5, "benefit": 12, "uses": {"beds": 2}},
    "dialyse": {"cost": 10, "benefit": 4, "at_least": 1, "uses": {"beds": 1}},
}


def budget(total=100, beds=15, **programmes):
    return {"budget": {"total": total, "resources": {"beds": beds}, "programmes": PROGRAMMES | programmes}}


def test_a_split_that_can_be_checked_by_eye(project):
    built = project.build(budget())
    assert {row["programme"]: row["units"] for row in built.rows("budget_split")} == pytest.approx(
        {"screen": 20, "graft": 7, "dialyse": 1}
    )
    assert "costs more than it gives" in built.one("budget_split", programme="dialyse")["note"]
    limits = {
        (row["kind"], row["name"]): (row["used"], row["binds"], row["shadow_price"])
        for row in built.rows("budget_limits")
    }
    assert limits == {
        ("budget", "total"): (85, False, 0),
        ("resource", "beds"): (15, True, 6),
        ("at_most", "screen"): (20, True, 6),
        ("at_least", "dialyse"): (1, True, 2),
    }


@slow
def test_figures_come_from_the_studys_own_results(tmp_path):
    project = Project.bundled(tmp_path, "prevention")
    built = project.build()
    screening = built.one("budget_split", scenario="illustrative")
    for item, column in (("programme_cost", "cost_per_unit"), ("benefits", "benefit_per_unit")):
        whole = built.one("cost_benefit", scenario="illustrative", item=item)["present_value"]
        assert screening[column] == pytest.approx(whole / 1e6)
    dialysis, whole = (
        built.one(table, treatment="illustrative_dialysis", age=None)
        for table in ("budget_split", "cost_effectiveness")
    )
    assert dialysis["cost_per_unit"] == pytest.approx(whole["cost"] / 6000)
    assert dialysis["benefit_per_unit"] == pytest.approx(2500 * whole["averted"] / 6000)
    assert (screening["at_most"], dialysis["at_most"]) == (1e6, 6000)
    assert "one value" not in built.warnings

    project.edit("config/prevention.yaml", "discount_rate: 0.08", "discount_rate: 0.03")
    assert "discount_rate one value" in project.build().warnings
    project.edit("config/prevention.yaml", "  threshold: 2500\n", "")
    assert "Set economics.threshold" in project.refusal()
    project.edit("config/prevention.yaml", "scenario: illustrative", "scenario: ilustrative")
    assert 'Did you mean "illustrative"?' in project.refusal()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (budget(total=9), "need 10 of the budget, which has 9"),
        (budget(beds=0.5), "need 1 of beds, which has 0.5"),
        (budget(free={"cost": 0, "benefit": 1}), "nothing limits free"),
        (budget(x={"cost": 1}), "give both cost and benefit"),
        (budget(x={"cost": 1, "benefit": 1, "uses": {"bed": 1}}), 'Did you mean "beds"'),
        (budget(x={"cost": 1, "benefit": 1, "at_least": 2, "at_most": 1}), "at_least is more than at_most"),
        (budget(x={"scenario": "a"}), "needs the section prevention"),
        (budget(x={"treatment": "a"}), "needs the section economics"),
    ],
)
def test_faults_are_named(project, study, message):
    assert message in project.refusal(study)
