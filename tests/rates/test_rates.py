"""Rates through the pipeline, on tables small enough to work by eye."""

import math

import pytest
from scipy.stats import beta, chi2

STANDARD = "age,population,cases\n0-49,3000,6\n50+,1000,20\n"

REGIONS = """
    region,age,cases,population
    plain,0-49,10,1000
    plain,50+,30,1000
    reversed,50+,30,1000
    reversed,0-49,10,1000
    half,0-49,5,1000
    half,50+,15,1000
    no events,0-49,0,1000
    no events,50+,0,1000
    empty,0-49,0,0
    empty,50+,0,0
    gap,0-49,10,1000
    withheld,0-49,<11,1000
    withheld,50+,30,1000
    blank age,0-49,10,1000
    blank age,50+,30,1000
    blank age,,4,
"""


@pytest.fixture(scope="module")
def regions(build):
    rates = {"by": [["region"], ["region", "age"]], "standard": "input", "per": 1000, "ratios": {"region": "half"}}
    return build({"rates": rates | {"indirect": {"reference": "standard"}}}, counts=REGIONS, standard=STANDARD)


def rate(built, region, table="rates"):
    return built.one(table, region=region, age=None)


@pytest.mark.parametrize("region", ["plain", "reversed"])
def test_a_rate_is_the_weighted_mean_of_the_bands_in_any_order(regions, region):
    row = rate(regions, region)
    assert (row["cases"], row["population"], row["crude_rate"]) == pytest.approx((40, 2000, 20))
    assert row["rate"] == pytest.approx(0.75 * 10 + 0.25 * 30)
    assert row["se"] == pytest.approx(math.sqrt(0.75**2 * 10 + 0.25**2 * 30))


def test_an_age_specific_rate_has_exact_limits(regions):
    row = regions.one("rates", region="plain", age="0-49")
    assert (row["rate"], row["lower"], row["upper"]) == pytest.approx(
        (10, chi2.ppf(0.025, 20) / 2, chi2.ppf(0.975, 22) / 2)
    )


def test_no_events_give_zero_and_a_finite_upper_limit(regions):
    row = rate(regions, "no events")
    assert (row["rate"], row["lower"], row["upper"]) == pytest.approx((0, 0, -0.75 * math.log(0.025)))


@pytest.mark.parametrize(("region", "reason"), [("empty", "no population"), ("gap", "50+"), ("withheld", "missing")])
def test_a_group_that_cannot_be_estimated_is_null_with_its_reason(regions, region, reason):
    assert rate(regions, region)["rate"] is None
    assert reason in rate(regions, region)["note"]
    assert rate(regions, region, "rate_ratios")["ratio"] is None
    assert "are NULL" in regions.warnings


@pytest.mark.parametrize("region", ["empty", "gap", "withheld"])
def test_such_a_group_has_no_indirect_rate_either(regions, region):
    row = rate(regions, region, "indirect_rates")
    assert row["rate"] is None
    assert row["note"]


def test_a_blank_age_is_counted_but_not_weighted(regions):
    row = rate(regions, "blank age")
    assert (row["cases"], row["crude_rate"], row["rate"]) == pytest.approx((44, 22, 15))
    assert "leaves out 4 cases" in row["note"]
    assert regions.one("rates", region="blank age", age="unknown")["cases"] == 4


def test_a_ratio_of_crude_rates_has_exact_binomial_limits(regions):
    assert rate(regions, "plain", "rate_ratios")["ratio"] == pytest.approx(2)
    row = regions.one("rate_ratios", region="plain", age="0-49")
    shares = beta.ppf(0.025, 10, 6), beta.ppf(0.975, 11, 5)
    assert (row["lower"], row["upper"]) == pytest.approx([share / (1 - share) for share in shares])


def test_indirect_rates_against_a_supplied_standard(regions):
    row = rate(regions, "plain", "indirect_rates")
    assert (row["observed"], row["expected"], row["rate"]) == pytest.approx((40, 2 + 20, 40 / 22 * 26 / 4))
    assert row["upper"] == pytest.approx(chi2.ppf(0.975, 82) / 2 / 22)


def yearly(column, values):
    """For each year, sex and age. The first band's cases and population are as given; the second's are larger."""
    return [
        {"year": year, "sex": sex, "age": age, column: value * scale}
        for year, value in values.items()
        for sex in ("M", "F")
        for age, scale in (("0-49", 1), ("50+", 3 if column == "cases" else 1))
    ]


@pytest.fixture(scope="module")
def years(build):
    """The rate doubles each year."""
    study = """
        confidence: 0.9
        period: {first_year: 2000}
        rates:
          by: [[year], [year, sex]]
          adjust: [age, sex]
          standard: 2000
          per: 1000
          limits: dobson
          indirect: {reference: {year: 2000}, limits: lognormal}
    """
    counts = yearly("cases", {1999: 99, 2000: 10, 2001: 20, 2002: 40, 2003: 80})
    counts[-1]["cases"] = "*"
    return build(study, counts=counts, population=yearly("population", dict.fromkeys(range(1999, 2005), 1000)))


def test_dobson_limits_with_equal_weights_are_those_of_the_count(years):
    row = years.one("rates", year=2000, sex=None)
    assert (row["rate"], row["lower"], row["upper"]) == pytest.approx(
        (20, chi2.ppf(0.05, 160) / 8, chi2.ppf(0.95, 162) / 8)
    )
    assert {row["year"] for row in years.rows("rates")} == {2000, 2001, 2002, 2003}


def test_a_trend_names_the_years_that_it_leaves_out(years):
    whole, short = (years.one("rate_trends", sex=sex) for sex in ("male", "female"))
    assert (whole["annual_percent_change"], whole["years"], whole["note"]) == (pytest.approx(100), 4, None)
    assert (short["annual_percent_change"], short["years"]) == (pytest.approx(100), 3)
    assert "2003" in short["note"]


def test_indirect_rates_against_one_year(years):
    row = years.one("indirect_rates", year=2001, sex=None)
    assert (row["expected"], row["ratio"], row["upper"]) == pytest.approx(
        (80, 2, 2 * math.exp(1.6448536 / math.sqrt(160)))
    )


@pytest.mark.parametrize(
    ("standard", "share"),
    [("who2000", 0.015445), ("segi", 0.01), ("esp2013", 0.05), ("us2000", 0.03335), ("study", 0.5)],
)
def test_a_standard_is_summed_to_the_top_band_of_the_data(project, standard, share):
    counts = "age,cases,population\n80+,100,1000\n40-79,0,500\n0-39,0,500\n"
    built = project.build({"rates": {"standard": standard, "per": 1000}}, counts=counts)
    assert built.one("rates")["rate"] == pytest.approx(100 * share, rel=1e-4)


def test_absent_cells_wider_bands_and_rates_within_a_year(project):
    study = """
        rates:
          by: [[year, region]]
          standard: study
          per: 1000
          ages: [0, 50]
          absent_means_no_cases: true
          indirect: {within: [year]}
    """
    population = [
        {"year": year, "region": region, "age": age, "population": people}
        for year in (2000, 2001)
        for region in "ABC"
        for age, people in (("0-24", 500), ("25-49", 500), ("50+", 1000))
    ]
    counts = "year,region,age,cases\n2000,A,0-24,10\n2000,B,50+,20\n2001,A,50+,60\n"
    built = project.build(study, counts=counts, population=population)
    assert [row["rate"] for row in built.rows("rates")] == pytest.approx([5, 10, 0, 30, 0, 0])
    assert [row["ratio"] for row in built.rows("indirect_rates")] == pytest.approx([1, 2, 0, 3, 0, 0])


def test_a_cell_missing_from_the_population_is_named(project):
    built = project.build(
        {"rates": {}},
        counts="region,age,cases\nA,0+,1\nB,0+,2\n",
        population="region,age,population\nA,0+,100\n",
    )
    assert built.one("rates")["rate"] is None
    assert "no population for (age 0+, region B)" in built.one("rates")["note"]


def test_causes_share_one_population_only_if_the_study_says_so(project):
    counts = "cause,age,cases,population\na,0-49,1,1000\na,50+,2,500\nb,0-49,3,1000\nb,50+,9,500\n"
    rates = {"by": [[], ["cause"]], "adjust": [], "per": 1000}
    assert "same_population" in project.build({"rates": rates}, counts=counts).warnings
    built = project.build({"rates": rates | {"same_population": ["cause"]}}, counts=counts)
    assert [row["rate"] for row in built.rows("rates")] == pytest.approx([10, 2, 8])


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({}, ["0-42", "40-44", "cut across"]),
        ({"ages": [0, 20]}, ["0-42 cannot be split at 20", "line"]),
        ({"by": ["regoin"]}, ['Did you mean "region"?']),
        ({"standard": "study", "ratios": {"region": "nort"}}, ['Did you mean "north"?']),
        ({"standard": 1990}, ["no population for 1990"]),
        ({"adjust": ["age", "region"]}, ["by age only"]),
    ],
)
def test_refusals_say_what_to_do(project, rates, words):
    counts = "region,age,cases,population\nnorth,0-42,1,100\nnorth,43+,2,100\n"
    message = project.refusal({"rates": rates}, counts=counts)
    assert [word for word in words if word not in message] == []
