"""The frontier of supplied strategies and of the DALY analysis."""

import pytest

from tests.harness import Project

HARD = """
    analysis,strategy,cost,effect
    one wins,a,10,5
    one wins,b,20,4
    one wins,c,30,1
    equal effects,dear,20,1
    equal effects,cheap,10,1
    duplicates,y,10,1
    duplicates,x,10,1
    in a row,a,0,0
    in a row,b,20,1
    in a row,c,45,2
    in a row,d,75,3
    in a row,e,80,8
    collinear,a,0.1,0.1
    collinear,b,0.2,0.4
    collinear,c,0.3,0.7
    savings,Total,-50,-1
    savings,all,-20,2
    savings,none,0,0
"""


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("hard")).build("frontier: {threshold: 10}", strategies=HARD)


@pytest.mark.parametrize(
    ("analysis", "expected"),
    [
        ("one wins", {"a": None, "b": "dominated", "c": "dominated"}),
        ("equal effects", {"cheap": None, "dear": "dominated"}),
        ("duplicates", {"x": None, "y": "dominated"}),
        ("in a row", {"a": None, **dict.fromkeys("bcd", "extendedly_dominated"), "e": 10}),
        ("collinear", {"a": None, "b": 1 / 3, "c": 1 / 3}),
        ("savings", {"Total": None, "all": 10, "none": "dominated"}),
    ],
)
def test_each_strategy_has_an_icer_or_is_dominated(hard, analysis, expected):
    rows = hard.rows("frontier", analysis=analysis)
    found = {row["strategy"]: row["icer"] if row["status"] == "frontier" else row["status"] for row in rows}
    assert found == pytest.approx(expected)


def test_increments_net_benefit_and_reasons(hard):
    best = hard.one("frontier", analysis="in a row", optimal=True)
    columns = ("strategy", "compared_with", "incremental_cost", "incremental_effect", "net_benefit", "average_ratio")
    assert [best[name] for name in columns] == ["e", "a", 80, 8, 0, 10]
    assert hard.one("frontier", analysis="in a row", strategy="c")["note"] == "dominated by a mix of a and e"
    assert hard.one("frontier", strategy="y")["note"] == "the same cost and effect as x"
    assert {row["average_ratio"] for row in hard.rows("frontier", analysis="savings")} == {None}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,1,1\na,2,1,2\nb,3,3,1", "line 3, draw: a has the draw 2, but b lacks it"),
        ("a,1,1,1\nb,3,3,", "line 3, draw: this is blank"),
        ("a,1,1,1\na,3,3,1", "line 3 has the same"),
        ("a,1,1,1\nb,,3,1", "line 3, cost"),
    ],
)
def test_unequal_draws_are_named(project, rows, message):
    assert message in project.refusal("frontier: {}", strategies=f"strategy,cost,effect,draw\n{rows}")


def test_a_frontier_needs_options(project):
    assert "there are no options to compare" in project.refusal("frontier: {}")


def test_treatments_are_compared_within_each_age_band(project):
    built = project.build(
        "{economics: {discount_rate: 0, threshold: 15, treatments: {a: {disability_weight: 0}, b: {disability_weight:"
        " 0}, c: {disability_weight: 0}}}, frontier: {}}",
        cohorts="""
            treatment,age,patients,duration,life_at_onset,life_at_exit
            a,20-39,1,10,50,40
            a,40-59,3,5,30,25
            b,20-39,1,20,50,30
            b,40+,1,20,50,30
            c,20-39,1,20,50,30
        """,
        unit_costs="treatment,when,amount\na,every_year,10\nb,every_year,15",
    )
    young = {row["strategy"]: (row["icer"], row["optimal"]) for row in built.rows("frontier", age="20-39")}
    assert young == {"none": (None, False), "a": (10, True), "b": (20, False), "c": (None, None)}
    pooled = built.one("frontier", analysis="dalys", strategy="a")
    assert (pooled["cost"], pooled["effect"]) == (62.5, 6.25)
    assert "not true alternatives" in pooled["note"]
    assert built.one("frontier", age="40-59", strategy="a")["note"] == "not compared with b, whose age bands differ"
    assert "leaves out c" in built.warnings
