"""Nothing that overlaps is added up. All areas and figures are invented."""

import random
from itertools import product

import pytest

from renalflow.analyses.overlaps import refuse_overlaps
from renalflow.rows import Rows, spread
from renalflow.simulation.population import population

CELLS = list(product(("female", "male"), ("0-19", "20-39", "40-49", "50-64", "65-74", "75+")))
COUNTS = [{"sex": sex, "age": age, "cases": 20} for sex, age in CELLS]
RATES = {"rates": {"by": [[]], "standard": "study"}}


def area(seed):
    draw = random.Random(seed)
    return [draw.randint(20_000, 90_000) for _ in CELLS]


def added(*areas):
    return [sum(each) for each in zip(*areas, strict=True)]


def table(column, levels):
    return [
        {column: level, "sex": sex, "age": age, "population": people}
        for level, own in levels.items()
        for (sex, age), people in zip(CELLS, own, strict=True)
    ]


LEAVES = {name: area(at) for at, name in enumerate("abcdefghijklmnop")}


def holding(names):
    return added(*(LEAVES[name] for name in names))


NESTED = {
    "a country and its regions": {"Alba": holding("abc")} | {name: LEAVES[name] for name in "abc"},
    "three levels, by name": dict(
        sorted(
            ({"k": holding("abcd"), "bb": holding("ad"), "z": holding("bc")} | {n: LEAVES[n] for n in "abcd"}).items()
        )
    ),
    "one region split again": {name: LEAVES[name] for name in "defghijklmnop"}
    | {"North": holding("abc")}
    | {name: LEAVES[name] for name in "abc"},
    "a union among other countries": dict(
        sorted((LEAVES | {"c-union": holding("afkp"), "big": holding("bd")}).items())
    ),
    "one area under two names": {"Alba": LEAVES["a"], "Brit": LEAVES["b"], "Alba (former)": LEAVES["a"]},
    "a rounded total": {"Alba": [round(n, -2) for n in holding("abc")]} | {name: LEAVES[name] for name in "abc"},
}


@pytest.mark.parametrize("areas", NESTED.values(), ids=NESTED)
def test_areas_within_areas_are_refused_with_the_choice(project, areas):
    message = project.refusal(RATES, counts=COUNTS, population=table("place", areas))
    assert "population.csv, line" in message
    assert "where: {place: " in message


def test_separate_areas_are_summed_and_each_years_total_is_given(project):
    built = project.build(RATES, counts=COUNTS, population=table("country", LEAVES))
    assert built.one("rates")["population"] == built.one("population_totals")["population"] == sum(holding(LEAVES))
    assert "the sum of 16 values of country" in built.warnings
    assert f"people in all: {sum(holding(LEAVES)):,}" in project.command("check").stdout
    assert not project.build(
        RATES | {"disjoint": "country"}, counts=COUNTS, population=table("country", LEAVES)
    ).warnings


def test_areas_in_proportion_may_add_up_by_chance(project):
    shares = {f"r{at}": [round(share * n) for n in area(1)] for at, share in enumerate((0.2, 0.3, 0.18, 0.21, 0.12))}
    assert not project.build(RATES, counts=COUNTS, population=table("region", shares)).warnings


@pytest.mark.parametrize("patients", [20, 100, 300, 1000, 5000, 50_000, 3_000_000])
def test_so_may_the_regions_of_a_simulated_registry(patients):
    columns = population(patients)
    records = spread({}, **{name: [str(each) for each in column] for name, column in columns.items()})
    rows = Rows("inputs.population", list(columns), [row | {"population": int(row["population"])} for row in records])
    assert refuse_overlaps(rows, "population", [], [], []) is None


def test_nested_areas_may_stand_side_by_side_but_are_not_pooled(project):
    people = table("place", NESTED["a country and its regions"])
    counts = [row | {"cases": 9} for row in people]
    assert len(project.build({"rates": {"by": [["place"]]}}, counts=counts).rows("rates")) == 4
    assert '"Alba" already holds a, b, c' in project.refusal({"rates": {"by": [[], ["place"]]}}, counts=counts)
    study = {"rates": {"by": [[], ["place"]]}, "disjoint": ["place"]}
    assert project.build(study, counts=counts).one("rates", place=None)["cases"] == 9 * len(counts)


@pytest.mark.parametrize(
    ("column", "levels"),
    [("unit", ("Persons", "Percent of total")), ("Variant", ("Medium", "High")), ("place", ("World", "Alba"))],
)
def test_other_views_of_the_same_people_are_refused(project, column, levels):
    population = table(column, dict(zip(levels, LEAVES.values(), strict=False)))
    assert f"where: {{{column.lower()}: " in project.refusal(RATES, counts=COUNTS, population=population)


def test_exposure_is_held_to_the_same_rule(project):
    rows = [
        row | {"deaths": 5, "person_years": row.pop("population")}
        for row in table("unit", NESTED["a country and its regions"])
    ]
    assert "exposure cannot be added up" in project.refusal({"death_rates": {"model": "none"}}, exposure=rows)


def test_both_sexes_are_a_total_under_any_name(project):
    rows = [
        {"series": f"v{at}0{number}", "sex": sex, "age": age, "population": people}
        for at, age in enumerate(("0-39", "40-64", "65+"))
        for number, (sex, people) in enumerate({"Begge kjønn": 5000 + at, "female": 3000 + at, "male": 2000}.items())
    ]
    assert project.build(RATES, counts="age,cases\n0+,1\n", population=rows).one("rates")["population"] == 15_003


def test_a_band_beside_its_own_parts_is_set_aside_but_one_that_differs_is_refused(project):
    counts = "age,cases\n0-64,10\n65+,20\n"
    bands = "age,population\n0-14,100\n15-64,500\n0-64,600\n65-74,70\n75-84,\n85+,\n75+,30\n65+,100\n"
    built = project.build(RATES, counts=counts, population=bands)
    assert built.one("rates")["population"] == 700
    assert built.one("data_quality", input="population")["rows_totals"] == 4
    assert "overlaps" in project.refusal(RATES, counts=counts, population=bands.replace("0-64,600", "0-64,900"))


def test_a_table_under_a_table_is_refused(project):
    stacked = "age,cases\n0-64,10\n65+,20\n\nage,cases\n0-64,11\n65+,25\n"
    population = "age,population\n0-64,90000\n65+,10000\n"
    assert "line 6: a second table starts here" in project.refusal(RATES, counts=stacked, population=population)
    listed = project.build(RATES, counts=stacked.replace("\nage,cases\n0-64,11", "0-64,11"), population=population)
    assert listed.one("rates")["cases"] == 66


@pytest.mark.parametrize(
    ("people", "words"),
    [
        ((900.25, 100.375), ("no whole number of people", "over 20,000 per million")),
        ((9e8, 1e8), ("under 1 per million",)),
        ((90_000.5, 10_000), ()),
    ],
)
def test_an_implausible_population_is_warned_of(project, people, words):
    population = [{"age": age, "population": n} for age, n in zip(("0-64", "65+"), people, strict=True)]
    warnings = project.build(RATES, counts="age,cases\n0-64,10\n65+,20\n", population=population).warnings
    assert all(word in warnings for word in words)
    assert bool(warnings) == bool(words)


@pytest.mark.parametrize(("young", "offered"), [(4500.25, True), (4_500_000.25, False)])
def test_thousands_are_offered_only_where_a_country_could_be_that_large(project, young, offered):
    population = f"age,population\n0-64,{young}\n65+,{young / 5}\n"
    warnings = project.build(RATES, counts="age,cases\n0-64,10\n65+,20\n", population=population).warnings
    assert "no whole number of people" in warnings
    assert ("units: {population: thousands}" in warnings) == offered


def test_a_doubtful_figure_in_a_wide_table_is_placed_under_its_own_header(project):
    population = "age;2019;2020\n0-64;900;1,234\n65+;100;110\n"
    study = RATES | {"inputs": {"population": {"units": {"population": "thousands"}}}}
    message = project.refusal(study, counts="year,age,cases\n2020,0-64,10\n2020,65+,20\n", population=population)
    assert "line 2, 2020" in message


@pytest.mark.parametrize(("factor", "warned"), [(1, False), (0.01, True), (20, True)])
def test_so_is_a_life_expectancy_that_no_country_has(project, factor, warned):
    life = [{"age": age, "mx": factor * (0.002 + 3e-5 * 1.1**age)} for age in range(101)]
    assert ("no country has" in project.build({}, life_table=life).warnings) == warned
