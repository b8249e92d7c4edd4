"""Formulas, the study's own rates, categories of cost and the budget impact of a declared model."""

import math
import random

import numpy as np
import pytest
import yaml

from tests.harness import slow

LIFE = [
    {"age": age, "sex": sex, "mx": rate * 1.1 ** (age - 60)}
    for sex, rate in (("female", 0.01), ("male", 0.02))
    for age in range(20, 111)
]


def model(text, **sections):
    return {"model": {"years": 3, "counting": "start", "start_age": 60} | yaml.safe_load(text), **sections}


def alive(built, strategy="base"):
    return [row["people"] for row in built.rows("model_trace", strategy=strategy, state="alive")]


def leaving(way, more=""):
    return f"{{states: {{alive: {{start: 1, to: {{dead: {way}}}}}, dead: }}, {more}}}"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (leaving("rsk", "parameters: {risk: 0.1}"), ['to.dead: there is no parameter "rsk"', 'Did you mean "risk"']),
        (leaving("a", "parameters: {a: b + 1, b: 2 * c, c: a}"), ["need each other", "a needs b"]),
        (leaving("0.5 + 0.3 * time_in_state"), ["add up to 1.1", "time_in_state 2"]),
        (leaving("0.1 - 0.06 * (age - 60)"), ["cannot be negative, but comes to -0.02", "age 62"]),
        (leaving("1 / log(time_in_state + 1)"), ["comes to no number", "time_in_state 0"]),
        (leaving("0.1 0.2"), ["line", "model.states.alive.to.dead", "where an operator should be"]),
        (leaving("p", "parameters: {p: {age: {65: 0.1}}}"), ["model.parameters.p", "begin too late"]),
        (leaving("0.1", "parameters: {age: 3}"), ["already use the name age"]),
        (leaving("p", "parameters: {p: 0.1}, strategies: {new: {parameters: {q: 0.2}}}"), ['no parameter "q"']),
        (leaving("p", "parameters: {p: life_table}"), ["are rates, and this is a probability"]),
        (leaving("{rate: life_table}"), ["to.dead.rate", "needs the input table life_table"]),
        (leaving("{rate: {curve: graft}}"), ['"graft" has no fitted curve', "Add a survival section"]),
        (
            leaving(
                "{rate: time_in_state}",
                "years: 200, cycles_per_year: 52, strategies: {b: {states: {dead: {cost: time_in_state}}}}",
            ),
            ["the limit is 20,000"],
        ),
        ("{parameters: {n: {age: {60: 5}}}, states: {alive: {start: n}}}", ["give the people of each age here"]),
        (leaving("0.1", "budget_impact: {uptake: {new: 0.1}}"), ["the model runs for 3 years"]),
        (
            leaving(
                "0.1",
                "strategies: {a: {parameters: {}}, b: , c: },"
                " budget_impact: {years: 2, current: a, uptake: {b: 0.6, c: 0.6}}",
            ),
            ["the shares add up to 1.2 in year 1"],
        ),
    ],
    ids=range(16),
)
def test_a_fault_is_refused_with_its_place(project, text, said):
    message = project.refusal(model(text))
    assert [part for part in said if part not in message] == [], message


def test_a_formula_need_not_hold_for_times_that_nobody_has(project):
    """At 60 nobody has been in the state for a year, where the root would be of a negative number."""
    built = project.build(model(leaving("0.1 + 0.1 * sqrt(age - time_in_state - 60)")))
    assert alive(built) == pytest.approx([1, 0.9, 0.81, 0.729])


def test_steps_may_be_formulas_and_a_strategy_changes_all_that_uses_a_parameter(project):
    more = (
        "parameters: {p: 0.1, twice: 2 * p, idle: 1}, sources: {p: a trial}, strategies: {new: {parameters: {p: 0.2}}}"
    )
    built = project.build(model(leaving("{age: {0: p, 61: twice}}", more)))
    assert alive(built, "new") == pytest.approx([1, 0.8, 0.48, 0.288])
    assert "uses the parameter idle" in built.warnings
    assert built.one("parameters", parameter="model.parameters.twice")["value"] == 0.2
    assert built.one("parameters", parameter="model.strategies.new.parameters.p")["source"] == "a trial"


def test_the_life_table_serves_by_sex_and_in_a_formula_at_any_cycle_length(project):
    text = leaving(
        "{rate: 2 * men + 0.1}",
        "cycles_per_year: 4, parameters: {men: {life_table: male}},"
        " strategies: {both: {states: {alive: {to: {dead: {rate: life_table}}}}}}",
    )
    built = project.build(model(text), life_table=LIFE)
    assert alive(built)[-1] == pytest.approx(math.exp(-0.04 * 3.31 - 0.3))
    assert alive(built, "both")[-1] == pytest.approx(math.exp(-0.015 * 3.31))


def test_death_rates_are_those_of_the_latest_year_at_each_age(project):
    exposure = """
        cohort,year,age,deaths,person_years
        dialysis,2019,0-60,900,1000
        dialysis,2019,61+,900,1000
        dialysis,2020,0-60,100,1000
        dialysis,2020,61+,400,2000
    """
    study = model(
        leaving("{rate: {death_rates: dialysis}}"), death_rates={"model": "none"}, uncertainty={"draws": 4000}
    )
    study["model"] |= {"effect_discount_rate": 0, "years": 2}
    study["model"]["states"]["alive"]["effect"] = 1
    built = project.build(study, exposure=exposure)
    assert alive(built) == pytest.approx([1, math.exp(-0.1), math.exp(-0.3)])
    assert np.std([row["effect"] for row in built.rows("draws")]) == pytest.approx(0.01 * math.exp(-0.1), rel=0.05)


@slow
def test_the_pooled_model_finds_a_known_hazard_by_age_at_entry_and_time_since(project):
    draw, times = random.Random(1), []
    for age in (draw.uniform(40, 80) for _ in range(20_000)):
        death = (draw.expovariate(0.2 * 1.03 ** (age - 60))) ** (1 / 0.8)
        times.append({"cohort": "dialysis", "age": round(age, 1), "time": min(death, 6), "event": int(death < 6)})
    text = """
        years: 6
        states:
          waiting: {start: {age: {49: 1, 71: 1}}, to: {alive: 1}}
          alive: {effect: 1, to: {dead: {rate: {pooled: dialysis}}}}
          dead:
    """
    study = model(
        text, survival={"time_unit": "years"}, uncertainty={"draws": 200, "evppi": {"own": "estimates.pooled.dialysis"}}
    )
    built = project.build(study | {"frontier": {"threshold": 1}}, survival_times=times, life_table=LIFE)
    truth = [sum(math.exp(-0.2 * 1.03 ** (age - 60) * time**0.8) for age in (50, 72)) for time in range(6)]
    assert alive(built)[1:] == pytest.approx(truth, rel=0.03)
    row = built.one("intervals")
    assert 0 < row["effect_upper"] / row["effect_lower"] - 1 < 0.05


def test_life_years_undiscounted_totals_and_costs_by_category(project):
    text = """
        years: 2
        cost_discount_rate: 0.25
        effect_discount_rate: 0.25
        states:
          alive:
            start: 10
            cost: 1
            costs: {drugs: 5}
            effect: 0.5
            to: {died of it: {probability: 0.5, costs: {funeral: 2}}}
          died of it:
        strategies: {generic: {states: {alive: {costs: {drugs: 1}}}}}
    """
    built = project.build(model(text))
    row = built.one("model_options", strategy="base")
    assert (row["life_years"], row["undiscounted_life_years"], row["undiscounted_effect"]) == pytest.approx(
        (14, 15, 7.5)
    )
    assert (row["cost"], row["undiscounted_cost"]) == pytest.approx((98, 105))
    assert {r["category"]: r["cost"] for r in built.rows("model_costs", strategy="generic")} == pytest.approx(
        {"drugs": 14, "funeral": 14, "other": 14}
    )
    assert sum(r["cost"] for r in built.rows("model_trace", strategy="base")) == pytest.approx(98)


def test_life_years_are_null_until_the_dead_are_known(project):
    text = "{effect_discount_rate: 0, states: {well: {start: 1, effect: 1, to: {gone: 0.5}}, gone: }}"
    assert project.build(model(text)).one("model_options")["life_years"] is None
    assert project.build(model(text[:-1] + ", dead: gone}")).one("model_options")["life_years"] == 1.75


def test_the_budget_impact_of_full_uptake_is_the_difference_of_the_undiscounted_totals(project):
    text = """
        cycles_per_year: 4
        counting: half
        parameters: {all: 1}
        states: {alive: {start: 50, entrants: 9, cost: 7, start_cost: 3, to: {dead: {rate: 0.3, cost: 11}}}, dead: }
        strategies: {new: {states: {alive: {costs: {drug: 2}, to: {dead: {ratio: 0.5}}}}}}
        budget_impact: {years: 3, uptake: {new: all}}
    """
    built = project.build(model(text))
    base, new = (built.one("model_options", strategy=name)["undiscounted_cost"] for name in ("base", "new"))
    assert built.rows("budget_impact")[-1]["cumulative_impact"] == pytest.approx(new - base)
    assert "uses the parameter" not in built.warnings


def test_beside_dalys_a_model_keeps_its_own_discount_rate_and_says_so(project):
    economics = {"discount_rate": 0.05, "treatments": {"dialysis": {"disability_weight": 0.2}}}
    cohorts = "treatment,age,patients,onset_age,duration,life_at_onset,life_at_exit\ndialysis,60-69,1,65,5,20,16\n"
    built = project.build(
        model("{years: 2, states: {alive: {start: 1, cost: 103}}}", economics=economics), cohorts=cohorts
    )
    assert built.one("model_options")["cost"] == pytest.approx(203)
    assert "set model.cost_discount_rate and model.effect_discount_rate to 0.05" in built.warnings
