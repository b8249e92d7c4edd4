"""Increments against a comparator, and parameters that are drawn together."""

import numpy as np
import pytest
import yaml
from scipy import stats

MODEL = """
    years: 1
    counting: start
    parameters: {usual: 100, extra: 50, gain: 0.1}
    states: {alive: {start: 1, cost: usual, effect: 0.5}}
    strategies:
      new: {states: {alive: {cost: usual + extra, effect: 0.5 + gain}}}
      best: {states: {alive: {cost: 400, effect: 0.8}}}
"""
GAMMA, UNIFORM = {"distribution": "gamma", "se": 60}, {"distribution": "uniform", "low": 20, "high": 80}
DRAWN = {
    "model.parameters.usual": GAMMA,
    "model.parameters.extra": UNIFORM,
    "model.parameters.gain": {"distribution": "beta", "se": 0.02},
}


def study(**sections):
    return {"model": yaml.safe_load(MODEL), "frontier": {"threshold": 1000}} | sections


def test_a_copula_keeps_each_distribution_and_gives_the_rank_correlation(project):
    correlations = {"costs": {"of": ["usual", "extra"], "correlation": [[1, -0.7], [-0.7, 1]]}}
    built = project.build(study(uncertainty={"draws": 5000, "parameters": DRAWN, "correlations": correlations}))
    usual, new = (np.array([row["cost"] for row in built.rows("draws", strategy=name)]) for name in ("base", "new"))
    assert stats.spearmanr(usual, new - usual).statistic == pytest.approx(6 / np.pi * np.arcsin(-0.35), abs=0.02)
    assert stats.kstest(new - usual, stats.uniform(20, 60).cdf).pvalue > 0.01
    assert stats.kstest(usual, stats.gamma((100 / 60) ** 2, scale=36).cdf).pvalue > 0.01
    assert built.one("parameters", parameter="model.parameters.extra")["distribution"] == "uniform {low: 20, high: 80}"


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (
            {"correlations": {"c": {"of": ["usual", "extra", "gain"], "correlation": -0.9}}},
            "all these correlations at once",
        ),
        ({"correlations": {"c": {"of": ["usual", "extr"], "correlation": 0.1}}}, 'has no "extr"'),
        (
            {"correlations": {"c": {"of": ["usual", "extra"], "correlation": [[1, 0.1], [0.2, 1]]}}},
            "a symmetric matrix",
        ),
        ({"evppi": {"own": "estimates"}}, 'uncertainty.evppi.own: nothing is drawn as "estimates"'),
    ],
)
def test_what_cannot_be_drawn_or_learnt_is_refused(project, given, said):
    assert said in project.refusal(study(uncertainty={"draws": 5, "parameters": DRAWN} | given))


def test_sets_of_samples_must_be_whole(project):
    drawn = {
        f"model.parameters.{name}": {"distribution": "empirical", "column": f"samples.value[parameter={name}]"}
        for name in ("usual", "extra")
    }
    samples = "draw,parameter,value\n1,usual,90\n2,usual,110\n1,extra,40\n"
    assert 'has 0 values for the draw "2"' in project.refusal(study(uncertainty={"parameters": drawn}), samples=samples)


def test_a_mistyped_comparator_is_refused(project):
    assert 'there is no option "bsae". Did you mean "base"' in project.refusal(study(frontier={"comparator": "bsae"}))


def test_supplied_draws_get_increments_from_their_own_pairs(project):
    strategies = "strategy,draw,cost,effect\nold,1,10,1\nold,2,100,5\nnew,1,15,2\nnew,2,120,6\n"
    built = project.build("frontier: {threshold: 10, comparator: Old}", strategies=strategies)
    assert built.one("increments")["verdict"] == "not_cost_effective"
    row = built.one("increment_intervals")
    assert (row["icer"], row["probability"], row["incremental_effect_lower"]) == pytest.approx((12.5, 0.5, 1))


def test_a_tornado_follows_the_net_benefit_and_says_when_an_icer_changes_its_comparator(project):
    """With an extra of 200, `new` is extendedly dominated, and `best` is compared with the base."""
    ranges = {"tornado": {"model.parameters.extra": [10, 200]}, "break_even": {"model.parameters.extra": None}}
    built = project.build(study(frontier={"threshold": 1000, "comparator": "base"}, sensitivity=ranges))
    row = built.one("tornado", outcome="increments.incremental_net_benefit", option="new")
    assert (row["at_low"], row["at_high"]) == pytest.approx((90, -100))
    assert built.one("break_even", option="new")["value"] == pytest.approx(100)
    assert built.one("tornado", outcome="frontier.icer", option="best")["note"] == "against base, and not new"
    assert "frontier.icer of best changes its comparator" in built.warnings


def test_utilities_fall_with_age_as_the_norms_do(project):
    """Nobody dies, so the QALYs are the area under a line from 0.6 to 0.45."""
    care = {"death_rate": 0, "utility": 0.6, "yearly_cost": 1}
    pathways = {
        "patients": {60: 1},
        "years": 20,
        "effect_discount_rate": 0,
        "utility_norms": {40: 1, 80: 0.6},
        "dialysis": care,
    }
    pathways["transplants"] = {"graft": care | {"wait": 0, "failure_rate": 0, "start_cost": 0}}
    assert [row["qalys"] for row in project.build({"pathways": pathways}).rows("pathways", age=None)] == pytest.approx(
        [10.5] * 2
    )
