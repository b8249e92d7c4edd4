"""Life tables whose last, open band has qx = 1."""

import math
from itertools import pairwise

import pytest
from scipy.integrate import quad

from renalflow.methods.lifetime import life_table_from_qx

CONVENTIONS = pytest.mark.parametrize("deaths", ["mid_year", "constant_rate"])
ABRIDGED, SINGLE = range(0, 90, 5), range(86)


def alive(start, stop, level=1.0):
    """Under the hazard level × 0.1 × exp(0.1 × (age − 85))."""
    return math.exp(-level * (math.exp(0.1 * (stop - 85)) - math.exp(0.1 * (start - 85))))


def left(age, level=1.0, end=140):
    return quad(lambda until: alive(age, until, level), age, end)[0]


def qx(starts, level=1.0):
    return [*(1 - alive(start, stop, level) for start, stop in pairwise(starts)), 1]


def rows(starts, level=1.0, **labels):
    return [labels | {"age": age, "qx": q} for age, q in zip(starts, qx(starts, level), strict=True)]


def built_with(project, table, **settings):
    study = {"death_rates": {"model": "none"}, "remaining_life": {}, "general_population": settings}
    return project.build(study, exposure="age,deaths,person_years\n85+,1,10\n", life_table=table)


@CONVENTIONS
@pytest.mark.parametrize("starts", [ABRIDGED, SINGLE, range(0, 90, 10), [0, 1, *range(5, 105, 5)]])
def test_the_law_of_the_bands_before_is_extended(starts, deaths):
    table = life_table_from_qx(starts, qx(starts), deaths)
    assert (table.years[-1], 1 / table.hazards[-1]) == pytest.approx([left(starts[-1])] * 2)
    before = life_table_from_qx(starts, qx(starts), deaths, max_age=starts[-1]).expectancy(60)
    assert table.expectancy(60) == pytest.approx(before + alive(60, starts[-1]) * left(starts[-1]))
    assert table.end == math.inf


@CONVENTIONS
@pytest.mark.parametrize("max_age", [80, 85, 88, 100])
def test_max_age_cuts_the_extension(deaths, max_age):
    table = life_table_from_qx(SINGLE, qx(SINGLE), deaths, max_age)
    assert table.years[-1] == pytest.approx(left(85, end=max(max_age, 85)))
    assert table.expectancy(60) == pytest.approx(left(60, end=max_age), rel=0.001)


def test_falling_rates_are_not_extended_downwards():
    table = life_table_from_qx([75, 80, 85], [1 - math.exp(-5 * 0.4), 1 - math.exp(-5 * 0.1), 1])
    assert table.hazards[-1] == pytest.approx(math.sqrt(0.4 * 0.1))


def test_an_age_without_deaths_is_left_out_of_the_law():
    dying = qx(SINGLE)
    dying[80] = 0
    assert life_table_from_qx(SINGLE, dying).years[-1] == pytest.approx(left(85))


def test_an_abridged_table_as_printed(project):
    """Its rates follow a law under which 6.0 years are left at 85."""
    table = "age,qx\n65-69,0.084054\n70-74,0.133923\n75-79,0.210285\n80-84,0.321765\n85+,1\n"
    built = built_with(project, table)
    assert built.one("life_expectancy", age_from=85)["years"] == pytest.approx(6.0, abs=0.1)
    assert built.one("remaining_life")["general_years"] == pytest.approx(6.0, abs=0.1)
    assert "85+" in built.warnings
    assert "Gompertz" in built.warnings
    assert "too low" not in built.warnings


def test_each_sex_and_year_has_its_own_law_and_one_warning_serves_all(project):
    levels = {(2000, "male"): 1.5, (2000, "female"): 1.0, (2001, "male"): 1.4, (2001, "female"): 0.8}
    table = [row for (year, sex), level in levels.items() for row in rows(SINGLE, level, year=year, sex=sex)]
    built = built_with(project, table)
    for (year, sex), level in levels.items():
        last = built.one("life_expectancy", year=year, sex=sex, age_from=85)
        assert (last["years"], last["open_rate_from"]) == (pytest.approx(left(85, level)), "gompertz")
    both = built.one("life_expectancy", year=2000, sex=None, age_from=85)
    assert both["years"] == pytest.approx((left(85, 1.5) + left(85)) / 2)
    assert built.warnings.count("Gompertz") == 1
    assert f"{left(85, 1.5):.1f} to {left(85, 0.8):.1f} years" in built.warnings


@CONVENTIONS
@pytest.mark.parametrize(("measure", "last", "others"), [("ex", 8, None), ("mx", 0.125, None), ("mx", 0.125, 0.01)])
def test_the_bands_own_figure_comes_first(project, deaths, measure, last, others):
    table = [row | {measure: last if row["age"] == 85 else others} for row in rows(SINGLE)]
    built = built_with(project, table, deaths=deaths)
    row = built.one("life_expectancy", age_from=85)
    assert (row["years"], row["hazard"], row["last_age"]) == (pytest.approx(8), pytest.approx(0.125), None)
    younger = built.one("life_expectancy", age_from=80)["years"]
    assert younger == pytest.approx(left(80, end=85) + alive(80, 85) * 8, rel=0.001)
    assert f"taken from its {measure}" in built.warnings


def test_a_table_that_closes_at_a_great_age_is_taken_at_its_word(project):
    built = built_with(project, rows(range(111)))
    last = built.one("life_expectancy", age_from=110)
    assert (last["years"], last["last_age"], last["open_rate_from"]) == (0.5, 111, None)
    assert "life table" not in built.warnings
