"""The prevention model against plain loops over people. The paper's figures are in validation/topics/menz.py."""

import json
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest

from renalflow.analyses.planning.prevention import options
from renalflow.rows import Rows
from renalflow.study.addresses import with_value
from renalflow.study.model import Study
from tests.harness import Project

STAGES = ("stage_1", "stage_2", "stage_3", "stage_4")
YEARS, RATE = 25, 0.05


def stage(shift):
    return {
        "first_year": {"sick": 0.2, "cured": 0.1, "progress": 0.3 + shift, "die": 0.05},
        "after_sick": {"sick": 0.3, "cured": 0.02, "progress": 0.2, "die": 0.2 + shift},
        "after_well": {"sick": 0.1 + shift, "cured": 0.15, "progress": 0.25, "die": 0.1},
        "bed_days": 3 + 100 * shift,
    }


BASE = {
    "cohorts": 3,
    "cohort_growth": 1.1,
    "screening": {"people": 1000, "prevalence": 0.1, "test_cost": 2, "confirming_tests": [0.3, 0.2]},
    "rescreening": {"until_year": 7, "negatives": 0.6, "incidence": 0.02, "confirming_tests": [0.05]},
    "treatment": {"cost": 30, "success": 0.7, "recurrence": [0.2, 0.1, 0.05], "in_stage_2": 0.3},
    "stages": {name: stage(at / 20) for at, name in enumerate(STAGES)},
    "dialysis": {
        "share": 0.8,
        "cost": 900,
        "die": 0.2,
        "transplant": 0.1,
        "rehabilitated": 0.6,
        "rehabilitation_loss": 50,
    },
    "transplantation": {"cost": 700, "die": 0.15, "fail": 0.1, "yearly_cost": 80},
    "values": {"bed_day": 7, "death": 2000},
}


def study(**scenarios):
    """A deep copy, so that the YAML has no aliases."""
    settings = {"discount_rate": RATE, "horizon_years": YEARS, "scenarios": {"base": BASE, **scenarios}}
    return json.loads(json.dumps({"prevention": settings}))


def slow_programme(value):
    """The permanent cures of each year. Those cleared are counted by the years since, and relapse as time passes."""
    negative, infected, cleared, cures = 900, 100, [0, 0, 0], {}
    for year in range(7):
        tests = 1000 * 1.5 if year == 0 else 1000 - negative + negative * 0.6 * 1.05
        if year:
            infected += negative * 0.6 * 0.02 + cleared[0] * 0.2 + cleared[1] * 0.1 + cleared[2] * 0.05
            negative *= 1 - 0.6 * 0.02
        value["screening_cost"] += 2 * tests / (1 + RATE) ** year
        value["treatment_cost"] += 30 * infected / (1 + RATE) ** year
        cleared = [infected * 0.7, cleared[0] * 0.8, cleared[1] * 0.9]
        cures[year] = infected * 0.7 * 0.8 * 0.9 * 0.95
        infected *= 0.3
    return cures


def slow_values():
    value, people = Counter(), Counter()
    cures = slow_programme(value)
    for year in range(YEARS):
        factor, after = (1 + RATE) ** -year, Counter()
        people[0, "first_year"] += cures.get(year, 0) * 0.7
        people[1, "first_year"] += cures.get(year, 0) * 0.3
        for at, name in enumerate(STAGES):
            for state in ("first_year", "after_sick", "after_well"):
                n, p = people[at, state], BASE["stages"][name][state]
                after[at, "after_sick"] += n * p["sick"]
                after[at, "after_well"] += n * (1 - sum(p.values()))
                after[at + 1, "first_year"] += n * p["progress"]
                value[name] += factor * n * (p["sick"] * BASE["stages"][name]["bed_days"] * 7 + p["die"] * 2000)
        dialysis = people["dialysis"] + 0.8 * people[4, "first_year"]
        transplants = 0.2 * people[4, "first_year"] + 0.1 * dialysis
        grafts = people["graft"] + transplants
        value["dialysis"] += factor * dialysis * (900 + 0.2 * 2000 + 0.4 * 50)
        value["transplantation"] += factor * (700 * transplants + 80 * people["graft"] + grafts * 0.15 * 2000)
        after["dialysis"], after["graft"] = 0.7 * dialysis + 0.1 * grafts, 0.75 * grafts
        people = after
    return {item: sum(one * (1.1 / (1 + RATE)) ** later for later in range(3)) for item, one in value.items()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    free = {"like": "base", "screening": {"test_cost": 0}, "treatment": {"cost": 0}}
    single = {"like": "base", "cohorts": 1}
    return Project(tmp_path_factory.mktemp("prevention")).build(study(free=free, single=single))


def items(built, scenario):
    return {row["item"]: row["present_value"] for row in built.rows("cost_benefit", scenario=scenario)}


def test_every_item_agrees_with_plain_loops(built):
    slow = slow_values()
    cost, benefits = (
        slow["screening_cost"] + slow["treatment_cost"],
        sum(slow[name] for name in [*STAGES, "dialysis", "transplantation"]),
    )
    expected = slow | {"programme_cost": cost, "benefits": benefits, "net_benefit": benefits - cost}
    assert items(built, "base") == pytest.approx(expected, rel=1e-12)
    summary = built.one("prevention_summary", scenario="base")
    assert (summary["ratio"], summary["people"]) == pytest.approx((benefits / cost, 1000 + 1100 + 1210))
    assert summary["basis"] == "modelled"


def test_everybody_treated_was_found_relapsed_or_failed_the_year_before(built):
    left = 0
    for row in (rows := built.rows("prevention_programme", scenario="single")):
        assert row["treated"] == pytest.approx(left + row["found"] + row["recurrences"])
        left = row["treated"] - row["successes"]
    assert len(rows) == 7


def test_nobody_is_lost_from_a_stage(built):
    for name in STAGES:
        rows = built.rows("prevention_stages", scenario="single", stage=name)
        gone = sum(row["cured"] + row["progressing"] + row["deaths"] for row in rows)
        waiting = rows[-1]["sick"] + rows[-1]["well"] + rows[-1]["entering"]
        assert gone + waiting == pytest.approx(sum(row["entering"] for row in rows), rel=1e-12)


def test_a_scenario_like_another_changes_only_what_it_names(built):
    assert items(built, "free")["benefits"] == items(built, "base")["benefits"]
    assert items(built, "free")["programme_cost"] == 0
    assert built.one("prevention_summary", scenario="free")["ratio"] is None


@dataclass
class Case:
    study: Study

    def read(self, table):
        return Rows(table, [], [])


def numbers(holder, path=()):
    if isinstance(holder, float):
        yield path
    elif isinstance(holder, dict | list):
        for step, item in holder.items() if isinstance(holder, dict) else enumerate(holder):
            yield from numbers(item, (*path, step))


def test_any_number_may_be_an_array_of_draws(built):
    plain = Study.model_validate(study())
    _, usual = options(Case(plain))
    stored = built.one("prevention_options", analysis="prevention: base", strategy="programme")
    assert (stored["cost"], stored["effect"], stored["effect_unit"]) == (usual.cost[0], usual.effect[0], "money")
    short = with_value(plain, ("prevention", "horizon_years"), lambda _: 8)
    _, usual = options(Case(short))
    paths = list(numbers(short.prevention.model_dump(), ("prevention",)))
    assert len(paths) > 70
    for path in paths:
        _, drawn = options(Case(with_value(short, path, lambda value: value * np.array([1, 0.9]))))
        _, lower = options(Case(with_value(short, path, lambda value: value * 0.9)))
        for name in ("cost", "effect"):
            expected = [getattr(usual, name)[0], getattr(lower, name)[0]]
            assert np.broadcast_to(getattr(drawn, name), 2) == pytest.approx(expected, rel=1e-12), path


PARTLY = BASE | {"cohorts": 2, "stages": {name: BASE["stages"][name] for name in STAGES[:3]}}
LOSSES, ENTRANTS = "scenario,stage,present_value\n", "scenario,programme_year,patients\n"


def test_inputs_are_marked_and_repeat_for_each_cohort(project):
    built = project.build(
        study(part=PARTLY),
        stage_losses=LOSSES + "part,stage_4,500",
        treatment_entrants=ENTRANTS + "part,2,10\npart,99,1",
    )
    rows = {row["item"]: row for row in built.rows("cost_benefit", scenario="part")}
    assert rows["stage_4"]["present_value"] == pytest.approx(500 + 550 / 1.05)
    assert [rows[item]["basis"] for item in ("stage_3", "stage_4", "dialysis", "benefits")] == [
        "modelled",
        "input",
        "input_entrants",
        "partly_input",
    ]
    assert [row["entering"] for row in built.rows("prevention_treatment", scenario="part")[:4]] == [0, 10, 11, 0]
    assert "stage_4, dialysis, transplantation rest on inputs" in built.warnings
    assert "after year 25" in built.warnings


def test_a_horizon_that_cuts_benefits_off_is_warned_of(project, built):
    short = {"prevention": study()["prevention"] | {"horizon_years": 7}}
    assert "benefits are understated" in project.build(short).warnings
    assert "understated" not in built.warnings


@pytest.mark.parametrize(
    ("scenario", "tables", "message"),
    [
        ({"like": "base", "stages": {"stage_2": {"after_sick": {"die": 0.9}}}}, {}, "stage_2.after_sick: sick + cured"),
        ({"like": "bass"}, {}, 'Did you mean "base"'),
        ({"like": "base", "rescreening": {"until_year": 26}}, {}, "past horizon_years"),
        ({"like": "base", "screening": {"prevalence": 0.25}}, {}, "fewer take a confirming test"),
        (BASE | {"stages": {"stage_2": stage(0)}}, {}, "reached through stage_1"),
        (PARTLY, {}, "nothing for stage_4"),
        (PARTLY, {"stage_losses": LOSSES + "part,stage_4,5"}, "treatment_entrants"),
        (PARTLY, {"stage_losses": LOSSES + "prat,stage_4,5"}, "line 2, scenario"),
        (BASE, {"stage_losses": LOSSES + "part,stage_4,5"}, "also has probabilities"),
        (BASE, {"treatment_entrants": ENTRANTS + "part,4,5"}, "models every stage"),
        (
            PARTLY,
            {"stage_losses": LOSSES + "part,stage_4,5", "treatment_entrants": ENTRANTS + "part,1.5,5"},
            "whole number",
        ),
    ],
)
def test_faults_are_named(project, scenario, tables, message):
    assert message in project.refusal(study(part=scenario), **tables)
