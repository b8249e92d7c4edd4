"""Death rates, remaining lifetime and general life tables through the pipeline."""

import math

import pytest

from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.study.rates import GeneralPopulation


def lived(rate, years):
    return -math.expm1(-rate * years) / rate


@pytest.fixture(scope="module")
def observed(build):
    exposure = """
        cohort,sex,age,deaths,person_years
        plain,M,65+,20,100
        plain,M,60-64,10,100
        plain,F,60-64,30,300
        plain,F,65+,20,100
        plain,,60-64,10,100
        plain,,65+,20,100
        high,M,60-64,90,100
        high,M,65+,300,100
        no deaths,M,60-64,0,100
        no deaths,M,65+,20,100
        no time,M,60-64,0,0
        no time,M,65+,20,100
        gap,M,55-59,1,100
        gap,M,65+,20,100
        withheld,M,60-64,*,100
        withheld,M,65+,20,100
        blank age,M,65+,20,100
        blank age,M,,3,10
        ageless,M,,3,10
    """
    study = {"death_rates": {"model": "none"}, "remaining_life": {"by": [[], ["sex"]], "max_age": 90}}
    return build(study, exposure=exposure, life_table="sex,age,mx\nM,0,0.1\nM,65,0.1\nF,0,0.05\nF,65,0.05\n")


def life(built, cohort, age="60-64", sex="male"):
    return built.one("remaining_life", cohort=cohort, age=age, sex=sex)


@pytest.mark.parametrize("sex", ["male", "female", "unknown", None])
def test_remaining_life_is_the_area_under_the_curve(observed, sex):
    row = life(observed, "plain", sex=sex)
    assert row["years"] == pytest.approx(lived(0.1, 5) + math.exp(-0.5) * lived(0.2, 25))
    assert 0 < row["lower"] < row["years"] < row["upper"] < 30
    assert row["general_years"] == pytest.approx({"male": 10, "female": 20}.get(sex, 15))


def test_its_error_follows_from_that_of_the_rate(observed):
    slope = (lived(0.2001, 25) - lived(0.1999, 25)) / 0.0002
    assert life(observed, "plain", "65+")["se"] == pytest.approx(-slope * math.sqrt(20) / 100, rel=1e-5)


def test_a_high_death_rate_keeps_survival_between_0_and_1(observed):
    assert life(observed, "high")["years"] == pytest.approx(lived(0.9, 5) + math.exp(-4.5) / 3)


def test_no_deaths_give_zero_and_a_finite_upper_limit(observed):
    row = observed.one("death_rates", cohort="no deaths", age="60-64")
    assert (row["rate"], row["lower"], row["upper"]) == pytest.approx((0, 0, -10 * math.log(0.025)))
    assert life(observed, "no deaths")["years"] == pytest.approx(5 + lived(0.2, 25))


@pytest.mark.parametrize("cohort", ["no time", "gap", "withheld"])
def test_a_band_without_a_rate_is_named_and_older_ages_go_on(observed, cohort):
    assert life(observed, cohort)["years"] is None
    assert "60-64" in life(observed, cohort)["note"]
    assert f"lifetimes of {cohort} are NULL" in observed.warnings
    assert life(observed, cohort, "65+")["years"] == pytest.approx(lived(0.2, 25))


def test_blank_ages_and_sexes_are_strata_of_their_own(observed):
    assert observed.one("death_rates", cohort="blank age", age="unknown")["rate"] == pytest.approx(300)
    assert sum(row["deaths"] for row in observed.rows("death_rates", cohort="plain")) == 110
    assert "no remaining lifetime for ageless" in observed.warnings


def cells(cohort, deaths):
    """1,000 person-years in each cell for which `deaths(year, band, sex)` is not None."""
    return [
        {"cohort": cohort, "year": year, "age": age, "sex": sex, "deaths": count, "person_years": 1000}
        for year in range(2000, 2004)
        for band, age in enumerate(("40-49", "50-59", "60-69", "70+"))
        for sex in ("male", "female")
        if (count := deaths(year, band, sex)) is not None
    ]


EXPOSURE = [
    *cells("exact", lambda year, band, sex: None if (band, sex) == (2, "male") else 10 * 2**band),
    *cells("uneven", lambda year, band, sex: (50, 200, 100, 400)[band] + 40 * ((year + band) % 2)),
    *cells("immortal", lambda year, band, sex: 0),
]


@pytest.fixture(scope="module")
def smoothed(build):
    return build({"remaining_life": {}}, exposure=EXPOSURE)


def test_an_empty_cell_gets_the_prediction_and_sigma_may_be_zero(smoothed):
    assert smoothed.one("rate_models", cohort="exact")["sigma"] == 0
    row = smoothed.one("death_rates", cohort="exact", year=2003, age="60-69", sex="male")
    assert (row["observed_rate"], row["rate"]) == (None, pytest.approx(40))
    assert "prediction" in row["note"]
    years = smoothed.one("remaining_life", cohort="exact", year=2003, age="60-69", sex="male")["years"]
    assert years == pytest.approx(lived(0.04, 10) + math.exp(-0.4) * lived(0.08, 30))


def test_a_subgroup_shares_its_effect_over_the_last_three_years(smoothed):
    rows = smoothed.rows("death_rates", cohort="uneven", age="50-59", sex="male")
    assert [row["year"] for row in rows] == [2001, 2002, 2003]
    assert len({row["random_effect"] for row in rows}) == 1
    assert all(row["model_rate"] < row["rate"] and row["lower"] < row["rate"] < row["upper"] for row in rows)


def test_a_cohort_without_deaths_is_left_unsmoothed(smoothed):
    assert {row["rate"] for row in smoothed.rows("death_rates", cohort="immortal")} == {0}
    assert "immortal are observed, not smoothed" in smoothed.warnings


def test_an_effect_for_each_cell_and_lifetimes_from_observed_rates(project):
    study = {
        "death_rates": {"model": "age_mid + I(age_mid**2)", "random_effect": "cell", "fit_years": "all"},
        "remaining_life": {"rates": "observed", "by": [["sex"]]},
    }
    built = project.build(study, exposure=EXPOSURE)
    rows = built.rows("death_rates", cohort="uneven", age="50-59", sex="male")
    assert [row["observed_rate"] for row in rows] == pytest.approx([240, 200, 240, 200])
    assert all(row["model_rate"] < row["rate"] < row["observed_rate"] for row in rows)
    assert rows[0]["random_effect"] > rows[1]["random_effect"]
    assert life(built, "uneven", "70+")["years"] == pytest.approx(lived(0.42, 30))
    assert life(built, "exact", "60-69")["years"] is None


def test_cells_are_summed_and_the_young_count_as_nondiabetic(project):
    exposure = """
        year,diabetes,age,deaths,person_years
        2000,no,0-19,99,100
        2001,yes,0-9,1,10
        2001,yes,10-19,2,20
        2001,no,0-9,1,30
        2001,no,10-19,2,40
        2001,yes,20+,5,10
    """
    settings = {"model": "none", "ages": [0, 20], "nondiabetic_below": 20, "fit_years": 1}
    rows = project.build({"death_rates": settings}, exposure=exposure).rows("death_rates")
    assert [(row["age"], row["diabetes"], row["rate"]) for row in rows] == [("0-19", "no", 60), ("20+", "yes", 500)]


def test_survival_times_are_divided_among_the_ages_lived(project):
    times = "age,entry,time,event\n58,0,5,1\n58,0,2,1\n55,6,8,0\n60,0,0,1\n,0,4,1\n"
    built = project.build({"death_rates": {"model": "none", "ages": [0, 60]}}, survival_times=times)
    found = {row["age"]: (row["person_years"], row["deaths"]) for row in built.rows("exposure")}
    assert found == {"0-59": (2 + 2, 1), "60+": (3 + 2, 2), "unknown": (4, 1)}


LIFE_TABLES = """
    year,sex,age,qx,mx,ex
    2001,M,0,0.5,,
    2001,M,1,0.5,,
    2001,M,2,1,,
    2002,M,0,,0.1,
    2002,M,10,,0.5,
    2002,F,0,,0.05,
    2002,F,10,,0.05,
    2003,M,0,,,70
    2003,M,60,,,20
    2003,F,0,,,80
    2003,F,60,,,24
"""


def with_life_table(project, table, **settings):
    study = {"death_rates": {"model": "none"}, "remaining_life": {}, "general_population": settings}
    return project.build(study, exposure="age,deaths,person_years\n30+,1,10\n", life_table=table)


def test_life_tables_from_qx_mx_and_ex(project):
    built = with_life_table(project, LIFE_TABLES, sex_weights={"male": 3})
    years = {(row["year"], row["sex"], row["age_from"]): row["years"] for row in built.rows("life_expectancy")}
    assert years[2001, "male", 0] == pytest.approx(0.75 + 0.375 + 0.125)
    assert years[2002, "male", 0] == pytest.approx(lived(0.1, 10) + math.exp(-1) * 2)
    assert (years[2003, "female", 0], years[2003, None, 0]) == (80, 70)
    assert built.one("remaining_life")["general_years"] == pytest.approx((70 + 20) / 2)
    assert "life expectancy may be too low" in built.warnings
    tables = LifeTables(built.tables["life_expectancy"], GeneralPopulation())
    assert tables.table("unknown", 2001).expectancy(0) == pytest.approx(1.25)


def test_a_life_table_with_a_constant_rate_a_last_age_and_a_chosen_year(project):
    table = "year,age,qx\n2000,0,0.5\n2000,1,0.5\n2001,0,0.1\n2001,1,0.1\n"
    built = with_life_table(project, table, deaths="constant_rate", max_age=3)
    assert built.one("life_expectancy", year=2000, age="0")["years"] == pytest.approx(lived(math.log(2), 3))
    chosen = LifeTables(built.tables["life_expectancy"], GeneralPopulation(year=2000))
    assert chosen.table().expectancy(1) == pytest.approx(lived(math.log(2), 2))
