import math

import numpy as np
import pytest

from renalflow.analyses.decisions import declared_model
from renalflow.catalog.inputs import INPUTS
from renalflow.pipeline.job import Job
from renalflow.study.addresses import address, with_value
from tests.harness import Project

STUDY = """
    model:
      years: 6
      cycles_per_year: 2
      first_year: 2030
      start_age: 63
      entry_age: 62
      cost_discount_rate: 0.05
      effect_discount_rate: 0.015
      states:
        well:
          start: 1000
          entrants: {year: {2030: 100, 2033: 40}}
          start_cost: 7
          effect: 1
          to:
            sick: 0.1
            dead: {rate: {age: {0: 0.02, 65: 0.2}}}
        sick:
          cost: 500
          effect: 0.6
          to:
            dead: {probability: {time_in_state: {0: 0.3, 1: 0.05}}, cost: 900}
        dead:
      strategies:
        drug: {states: {well: {to: {sick: {ratio: 0.5}}}}}
"""
STATES = """
    state,start,entrants,cost,effect,start_cost,from_year
    well,1000,,,1,7,
    well,,100,,,,2030
    well,,40,,,,2033
    sick,,,500,0.6,,
    dead,,,,,,
"""
TRANSITIONS = """
    from,to,probability,rate,ratio,cost,from_age,from_time,strategy
    well,sick,0.1,,,,,,
    well,dead,,0.2,,,65,,
    well,dead,,0.02,,,0,,
    sick,dead,0.3,,,900,,0,
    sick,dead,0.05,,,,,1,
    well,sick,,,0.5,,,,drug
"""
TABLED = STUDY.partition("      states:")[0]


def slow(falling_sick):
    """Each cohort on its own, by matrices over well, three half-years of sickness, and dead."""
    cost = effect = 0
    for joins, age, people in [(0, 63, 1000), *((year, 62, 100 if year < 3 else 40) for year in range(6))]:
        now = np.array([people, 0, 0, 0, 0.0])
        cost += 7 * people / 1.05**joins
        for time in np.arange(joins, 6, 0.5):
            lives = math.exp(-0.5 * (0.2 if age + time - joins >= 65 else 0.02))
            matrix = [
                [lives * (1 - falling_sick), lives * falling_sick, 0, 0, 1 - lives],
                [0, 0, 0.7, 0, 0.3],
                [0, 0, 0, 0.7, 0.3],
                [0, 0, 0, 0.95, 0.05],
                [0, 0, 0, 0, 1],
            ]
            then = now @ matrix
            cost += 900 * (now @ [0, 0.3, 0.3, 0.05, 0]) / 1.05 ** (time + 0.25)
            for held, at in ((now, time), (then, time + 0.5)):
                cost += 0.25 * 500 * held[1:4].sum() / 1.05**at
                effect += 0.25 * (held @ [1, 0.6, 0.6, 0.6, 0]) / 1.015**at
            now = then
    return pytest.approx((cost, effect), rel=1e-10)


def totals(built, strategy="base"):
    row = built.one("model_options", strategy=strategy)
    return row["cost"], row["effect"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("model")).build(STUDY)


def test_totals_are_those_of_a_matrix_loop_over_each_cohort(built):
    assert totals(built) == slow(0.1)
    assert totals(built, "drug") == slow(0.05)


def test_tables_declare_the_same_model(project):
    built = project.build(TABLED, model_states=STATES, model_transitions=TRANSITIONS)
    assert totals(built) == slow(0.1)
    assert totals(built, "drug") == slow(0.05)


def test_half_cycles_create_and_lose_nobody(built):
    for cycle in range(13):
        joined = sum([100, 100, 100, 40, 40, 40][: (cycle + 1) // 2])
        people = sum(row["people"] for row in built.rows("model_trace", strategy="base", cycle=cycle))
        assert people == pytest.approx(1000 + joined, rel=1e-12)


def test_a_number_can_be_addressed_and_drawn(built):
    job = Job(built.paths.intermediate / "run_model")
    setting = address("model.states.well.to.sick", job.study, INPUTS, "")
    job.study = with_value(job.study, setting.path, lambda _: np.array([0.1, 0.4]))
    base = declared_model.options(job)[0]
    assert list(zip(base.cost, base.effect, strict=True)) == [slow(0.1), slow(0.4)]


def small(states, more=""):
    return f"model: {{years: 2, cost_discount_rate: 0, effect_discount_rate: 0, {more} states: {{{states}}}}}"


@pytest.mark.parametrize(("counting", "years"), [("start", 15), ("half", 11.25), ("end", 7.5)])
def test_one_off_costs_are_whole_under_every_convention(project, counting, years):
    states = "a: {start: 10, start_cost: 1000, effect: 1, to: {b: {probability: 0.5, cost: 100}}}, b: {}"
    assert totals(project.build(small(states, f"counting: {counting},"))) == pytest.approx((10_750, years))


def test_a_supply_limits_a_transition(project):
    states = "a: {start: {age: {30: 60, 50: 40}}, to: {b: {probability: 0.5, supply: organs}}}, b: {}"
    built = project.build(small(states, "cycles_per_year: 4, supplies: {organs: {year: {1: 8, 2: 12}}},"))
    assert built.one("model_trace", state="b", cycle=8)["people"] == pytest.approx(20)


@pytest.mark.parametrize(
    ("states", "message"),
    [
        ("a: {start: 1, to: {b: 0.7, c: 0.5}}, b: {}, c: {}", "leaving a add up to 1.2"),
        ("a: {start: 1, to: {daed: 0.1}}, dead: {}", 'no state "daed". Did you mean "dead"?'),
        ("a: {start: 1, to: {a: 0.9}}", "take no transition stay"),
        ("a: {start: 1, to: {b: -0.1}}, b: {}", "cannot be negative"),
        ("a: {start: 1, to: {b: {cost: 5}}}, b: {}", "no probability or rate"),
        ("a: {start: 1, cost: {age: {0: 5}}}", "Set model.start_age"),
        ("a: {start: {age: {30: 1}}, cost: {age: {40: 5}}}", "the youngest are aged 30"),
        ("a: {start: 1, cost: {year: {1: 5, 2031: 6}}}", "Set model.first_year"),
        ("a: {cost: 1}", "nobody is in the model"),
    ],
)
def test_a_fault_in_the_study_file_is_named(project, states, message):
    refusal = project.refusal(small(states))
    assert message in refusal
    assert "config/study.yaml, line 1" in refusal


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("sick,well,0.8,,,,,,", ["line 5", "line 8", "leaving sick add up to 1.1"]),
        ("sikc,well,0.1,,,,,,", ["line 8, from", 'Did you mean "sick"?']),
        ("well,sick,0.2,,,,,,", ["line 8, probability", "line 2 already gives this"]),
    ],
)
def test_a_fault_in_a_table_is_named_by_file_and_line(project, row, words):
    refusal = project.refusal(TABLED, model_states=STATES, model_transitions=f"{TRANSITIONS}    {row}\n")
    assert [word for word in ["raw/model_transitions.csv", *words] if word not in refusal] == []


def test_a_mistyped_key_gets_one_message(project):
    refusal = project.refusal(small("a: {start: 1, to: {b: {rate: {agee: {0: 1}}}}}, b: {}"))
    assert refusal.splitlines() == [
        'config/study.yaml, line 1, model.states.a.to.b.rate.agee: there is no such key. Did you mean "age"?'
    ]
