"""Counts and rates from the table `patients`, with arithmetic that can be checked by eye."""

import pytest

from tests.harness import Project

PATIENTS = """
    patient_id,birth_date,first_service_date,death_date,race,region
    1,1950-01-01,1994-03-01,,white,north
    2,1950-01-01,1995-03-01,1995-12-31,white,north
    3,1950-01-01,1995-03-01,,black,north
    4,1950-01-01,1995-03-01,,,north
    5,1950-01-01,1995-03-01,,white,islands
    6,1950-01-01,1996-03-01,,white,north
    """
POPULATION = [
    {"year": year, "age": "0+", "race": race, "region": "north", "population": people}
    for year, people in ((1994, 1000), (1995, 2000), (1996, 4000))
    for race in ("white", "black")
]
PERIOD = {"first_year": 1994, "followed_to": "1996-06-30"}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    rates = {"by": [["year"], ["year", "race"], ["year", "region"]], "adjust": ["age", "race"], "standard": 1995}
    study = {"period": PERIOD, "rates": rates | {"per": 1000}}
    return Project(tmp_path_factory.mktemp("rates")).build(study, patients=PATIENTS, population=POPULATION)


def rate(built, measure="incidence", **where):
    return built.one("rates", **{"measure": measure, "year": 1995, "race": None, "region": None} | where)


def test_patients_alone_give_counts_death_rates_and_survival(project):
    study = {"period": PERIOD, "death_rates": {"by": ["year"], "model": "none"}, "survival": {"by": [[]], "times": [1]}}
    built = project.build(study, patients=PATIENTS)
    assert sum(row["cases"] for row in built.rows("counts", measure="incidence")) == 6
    year = built.one("death_rates", cohort="dialysis", year=1995)
    assert (year["deaths"], year["person_years"]) == (1, pytest.approx((365 + 4 * 216) / 365.25))
    assert built.one("survival", cohort="all_esrd_from_day_1")["survival"] == pytest.approx(4 / 5)


def test_a_region_without_a_population_gets_counts_only(built):
    islands = rate(built, region="islands")
    assert (islands["cases"], islands["crude_rate"], islands["rate"]) == (1, None, None)
    assert "region has no population" in rate(built)["note"]


def test_unknown_race_is_in_the_crude_rate_but_not_in_those_by_race(built):
    assert (rate(built)["crude_rate"], rate(built)["rate"]) == pytest.approx((3 / 4, 2 / 4))
    assert (rate(built, race="unknown")["cases"], rate(built, race="unknown")["rate"]) == (1, None)


def test_point_prevalence_uses_the_population_of_31_december(built):
    point, period = (rate(built, f"{kind}_prevalence", race="white") for kind in ("point", "period"))
    assert (point["cases"], point["population"]) == (1, 3000)
    assert (period["cases"], period["population"]) == (2, 2000)


def test_the_latest_year_is_preliminary(built):
    assert {(row["year"], row["preliminary"]) for row in built.rows("counts")} == {
        (1994, False),
        (1995, False),
        (1996, True),
    }


def test_a_part_year_has_counts_but_no_rates(built):
    counted = built.one("counts", measure="incidence", year=1996)
    assert (counted["cases"], counted["whole_year"]) == (1, False)
    assert not [row for row in built.rows("rates", year=1996) if row["crude_rate"] is not None]
    assert not built.rows("counts", measure="point_prevalence", year=1996)
