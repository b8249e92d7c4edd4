import shutil

import pytest

from tests.harness import Project

STUDY = """
    title: Every step, on invented data
    rates: {by: [[], [sex]]}
    death_rates: {by: [age], ages: [0, 60], model: none}
    remaining_life: {}
    survival: {ages: [0, 60], distributions: [exponential]}
    economics:
      discount_rate: 0.03
      age_weight: {k: 1, beta: 0.04, c: 0.16}
      treatments: {dialysis: {disability_weight: 0.2}}
"""

TABLES = {
    "counts": """
        measure,age,sex,cases,population
        dialysis,0-59,male,12,40000
        dialysis,0-59,female,21,40000
        dialysis,60+,male,45,10000
        dialysis,60+,female,30,10000
    """,
    "survival_times": [
        {"name": f"Person-{n}", "cohort": "dialysis", "age": 40 + n, "time": 1 + n % 9, "event": int(n % 4 > 0)}
        for n in range(40)
    ],
    "life_table": [{"age": age, "mx": 0.0001 * 1.085**age} for age in range(101)],
    "unit_costs": "treatment,when,amount\ndialysis,every_year,5000\n",
}


@pytest.fixture(scope="package")
def first(tmp_path_factory):
    """The first build of a study that has rates, lifetimes, survival and economics. Tests leave it as it is."""
    return Project(tmp_path_factory.mktemp("first")).build(STUDY, **TABLES)


@pytest.fixture(scope="package")
def registry(tmp_path_factory):
    """A small registry that is simulated during its build. Tests leave it as it is."""
    return Project(tmp_path_factory.mktemp("registry")).build(
        """
        simulation: {patients: 100, seed: 1}
        period: {first_year: 1994, last_year: 1996, followed_to: 1996-12-31}
        rates: {by: [[year]], measures: [incidence]}
        """
    )


@pytest.fixture
def built(first, project):
    """A copy of that project, to change."""
    shutil.copytree(first.paths.project, project.folder, dirs_exist_ok=True)
    return project
