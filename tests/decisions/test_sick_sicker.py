"""docs/examples/sick-sicker.yaml, against one matrix for each cycle with a state for each year of sickness."""

from math import exp
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from renalflow.analyses.decisions.draws import DrawnCase
from renalflow.analyses.decisions.parameters import draw_parameters
from renalflow.pipeline.job import Job
from renalflow.project import WORKFLOW
from tests.harness import Project, slow

TEXT = (WORKFLOW / "docs/examples/sick-sicker.yaml").read_text(encoding="utf-8")
STUDY = yaml.safe_load(TEXT)
BASE = {name: value for name, value in STUDY["model"]["parameters"].items() if not isinstance(value, str)}
STRATEGIES = {"usual_care": (0, 0), "A": (1, 0), "B": (0, 1), "AB": (1, 1)}
YEARS, DRAWS = 75, 20
HEALTHY, SICKER, DEAD = 0, YEARS + 2, YEARS + 3
SICK = range(1, SICKER)


def death_rate(age):
    return 0.0005 + 0.00003 * 1.1**age


def totals(values, a, b):
    p = SimpleNamespace(**values)
    drugs = a * p.cost_a + b * p.cost_b
    costs = [p.cost_healthy, *[p.cost_sick + drugs] * len(SICK), p.cost_sicker + drugs, 0]
    utilities = [1, *[p.utility_a if a else p.utility_sick] * len(SICK), 0.5, 0]
    people, cost, effect = np.eye(DEAD + 1)[HEALTHY], 0, 0
    for year in range(YEARS):
        matrix, rate = np.zeros((DEAD + 1, DEAD + 1)), death_rate(25 + year)
        matrix[HEALTHY, [HEALTHY, 1]] = exp(-rate) * np.array([exp(-p.onset), 1 - exp(-p.onset)])
        for state in SICK:
            hazard = (p.scale * state) ** p.shape - (p.scale * (state - 1)) ** p.shape
            worse, better = 1 - exp(-hazard * (p.ratio_b if b else 1)), 1 - exp(-p.recovery)
            ways = [HEALTHY, SICKER, min(state + 1, SICK[-1])]
            matrix[state, ways] = exp(-rate * p.ratio_sick) * np.array([better, worse, 1 - better - worse])
        matrix[SICKER, SICKER] = exp(-rate * p.ratio_sicker)
        matrix[:, DEAD] = 1 - matrix.sum(axis=1)
        after, falling_sick = people @ matrix, people[HEALTHY] * matrix[HEALTHY, 1]
        counted, middle = (people + after / 1.03) / 2 / 1.03**year, 1.03 ** -(year + 0.5)
        cost += counted @ costs + (1000 * falling_sick + 2000 * (after[DEAD] - people[DEAD])) * middle
        effect += counted @ utilities - 0.01 * falling_sick * middle
        people = after
    return cost, effect


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("sick"))
    project.write("raw/life_table.csv", [{"age": age, "mx": death_rate(age)} for age in range(111)])
    return project.build(TEXT.replace("uncertainty:\n", f"uncertainty:\n  draws: {DRAWS}\n"))


def test_it_fits_in_sixty_lines_and_its_totals_are_the_matrices(built):
    assert len(TEXT.splitlines()) <= 60
    for name, given in STRATEGIES.items():
        row = built.one("model_options", strategy=name)
        assert (row["cost"], row["effect"]) == pytest.approx(totals(BASE, *given), rel=1e-9)


@slow
def test_each_draw_is_the_matrices_with_one_value_for_all_the_uses_of_a_parameter(built):
    job = Job(built.paths.intermediate / "draw_uncertainty")
    drawn = {
        each.name.rpartition(".")[2]: each.values[0]
        for each in draw_parameters(job.study.uncertainty, DrawnCase(job, []))
    }
    benefits = np.zeros((DRAWS, len(STRATEGIES)))
    for draw in range(DRAWS):
        for at, (name, given) in enumerate(STRATEGIES.items()):
            cost, effect = totals(BASE | {key: values[draw] for key, values in drawn.items()}, *given)
            row = built.one("draws", draw=draw + 1, strategy=name)
            assert (row["cost"], row["effect"]) == pytest.approx((cost, effect), rel=1e-9)
            benefits[draw, at] = 100_000 * effect - cost
    evpi = benefits.max(axis=1).mean() - benefits.mean(axis=0).max()
    assert built.one("evpi", chosen=True)["evpi"] == pytest.approx(evpi, rel=1e-6)
    assert evpi > 0
