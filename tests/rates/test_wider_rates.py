"""Rates over pooled years and wider bands, with sums that can be checked by eye."""

import pytest

from renalflow.pipeline.steps import CONTROL_DISCLOSURE
from renalflow.publish.published import HIDDEN, Published
from tests.harness import Project

AGES = ("0-9", "10-19", "20-29", "30-44", "45-64", "65-74", "75+")
CASES = {"few_children": (2, 4, 20, 30, 40, 50, 60), "few_young": (1, 0, 2, 20, 40, 50, 60)}
"""In each of two years, in a population of 1,000 for each band."""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("wider"), publishing=[CONTROL_DISCLOSURE])


@pytest.fixture(scope="module")
def built(project):
    counts = [
        {"measure": measure, "year": year, "age": age, "cases": cases, "population": 1000}
        for measure, numbers in CASES.items()
        for year in (2000, 2001)
        for age, cases in zip(AGES, numbers, strict=True)
    ]
    exposure = [
        {"cohort": cohort, "age": age, "deaths": deaths, "person_years": 500}
        for cohort, numbers in (("frail", (3, 9, 20, 20, 30, 30, 30)), ("large", (20,) * 7))
        for age, deaths in zip(AGES, numbers, strict=True)
    ]
    study = "{rates: {by: [[year], [year, age]], adjust: [], per: 1000}, death_rates: {model: none, by: [age]}}"
    return project.build(study, counts=counts, exposure=exposure)


def test_years_are_pooled_and_bands_widened_only_as_far_as_is_needed(built):
    found = {measure: {} for measure in CASES}
    for row in built.rows("wider_rates"):
        assert (row["grouped_by"], row["year"], row["pooled_from"], row["pooled_to"]) == ("year, age", None, 2000, 2001)
        found[row["measure"]][row["age"]] = row["cases"]
    assert found == {
        "few_children": {"0-19": 12, "20-44": 100, "45-64": 80, "65-74": 100, "75+": 120},
        "few_young": {"0-44": 46, "45-64": 80, "65-74": 100, "75+": 120},
    }


def test_the_rate_has_exact_poisson_limits(built):
    row = built.one("wider_rates", measure="few_children", age="0-19")
    assert (row["population"], row["crude_rate"]) == (4000, 3)
    # The tabulated 95% limits of a Poisson count of 12.
    assert (row["crude_lower"], row["crude_upper"]) == pytest.approx((6.2006 / 4, 20.9616 / 4), rel=1e-4)


def test_death_rates_are_widened_for_the_cohorts_that_need_it(built):
    rates = {(row["cohort"], row["age"]): row["rate"] for row in built.rows("wider_death_rates")}
    expected = {"0-19": 12, "20-44": 40, "45-64": 60, "65-74": 60, "75+": 60}
    assert rates == pytest.approx({("frail", age): rate for age, rate in expected.items()})


def test_a_published_wider_rate_is_made_from_the_rounded_count(tmp_path):
    project = Project(tmp_path, publishing=[CONTROL_DISCLOSURE])
    project.build(
        "{rates: {by: [[year]], adjust: [], per: 1000}, death_rates: {model: none}, publish: {round_to: 5}}",
        counts="year,age,cases,population\n2000,0+,8,500\n2001,0+,9,500\n",
        exposure="age,deaths,person_years\n0-9,9,500\n10-19,9,500\n",
    )
    with Published(project.paths, project.paths.results / "intermediate" / CONTROL_DISCLOSURE) as published:
        ((cases,), (deaths,)) = (published.shown(table) for table in ("wider_rates", "wider_death_rates"))
    assert (cases["cases"], cases["crude_rate"], deaths["events"], deaths["rate"]) == (15, 15, 20, 20)


def test_no_wider_count_less_the_published_ones_within_it_is_a_small_one(project, built):
    with Published(project.paths, project.paths.results / "intermediate" / CONTROL_DISCLOSURE) as published:
        wider, fine = published.shown("wider_rates"), published.shown("rates", "age IS NOT NULL")
    shown = [row for row in wider if row["cases"] is not HIDDEN]
    assert len(shown) >= 5
    for row in shown:
        within = [
            each["cases"]
            for each in fine.where(measure=row["measure"])
            if row["age_from"] <= each["age_from"] <= (row["age_to"] or 999) and each["cases"] is not HIDDEN
        ]
        assert not 0 < row["cases"] - sum(within) < 11
