from functools import cache

from tests.harness import reference_file
from tests.validation.comparison import CLOSED_FORM, Topic, answers, beside, build

TOPIC = Topic(
    "Rates",
    30,
    """Against R 4.2.2 (`poisson.test`) and epitools 0.5-10.1, on the examples of Fleiss 1981 (Down syndrome by maternal
    age and birth order) and Selvin 2004 (deaths in 1940, with 1960 as the standard). Rates are per person. The built-in
    standards are against the files of SEER and Eurostat.""",
)

DIRECT = {"cases": "events", "crude_rate": "crude_rate", "rate": "adj_rate", "se": "se"}
SEER = {
    "who2000": "World (WHO 2000-2025) Std Million (19 age groups)",
    "segi": "World (Segi 1960) Std Million (19 age groups)",
    "us2000": "2000 US Std Million (19 age groups)",
}


@cache
def fleiss():
    study = """
        inputs:
          counts: {columns: {age: maternal_age, cases: count}}
          standard: {columns: {age: maternal_age, population: standard}, where: {birth_order: "1"}}
        rates: {by: [[birth_order], [birth_order, age]], standard: input, per: 1}
    """
    return build(study, counts=reference_file("reference/fleiss.csv"), standard=reference_file("reference/fleiss.csv"))


@cache
def selvin(limits):
    study = f"""
        inputs:
          counts: {{columns: {{cases: deaths_1940, population: pop_1940}}}}
          standard: {{columns: {{cases: deaths_1960, population: pop_1960}}}}
        rates: {{standard: input, per: 1, indirect: {{reference: standard, limits: {limits}}}}}
    """
    return build(study, counts=reference_file("reference/selvin.csv"), standard=reference_file("reference/selvin.csv"))


@TOPIC.compare("Direct standardisation, SEs and gamma limits", CLOSED_FORM, count=36, show=("birth order 1: rate",))
def direct():
    for theirs in answers("reference/fleiss_direct.csv"):
        order = str(theirs["birth_order"]).removesuffix(".0")
        ours = fleiss().one("rates", birth_order=order, age=None)
        yield from beside(f"birth order {order}", theirs, ours, "lower", "upper", **DIRECT)
    (theirs,) = answers("reference/selvin_direct.csv")
    yield from beside("1940", theirs, selvin("exact").one("rates"), "lower", "upper", **DIRECT)


@TOPIC.compare("Age-specific rates, exact limits", CLOSED_FORM, count=150, show=("birth order 1, 0-19: upper",))
def age_specific():
    for theirs in answers("reference/fleiss_poisson_exact.csv"):
        order = str(theirs["birth_order"]).removesuffix(".0")
        age = {"Under 20": "0-19", "40 and over": "40+"}.get(theirs["maternal_age"], theirs["maternal_age"])
        ours, label = fleiss().one("rates", birth_order=order, age=age), f"birth order {order}, {age}"
        yield from beside(label, theirs, ours, "rate", "lower", "upper", crude_lower="lower", crude_upper="upper")


@cache
def grid():
    study = """
        inputs:
          counts: {columns: {cases: count, population: exposure, example: rate}, constants: {age: 0+}}
        rates: {by: [example], adjust: [], per: 1}
    """
    return build(study, counts=reference_file("reference/poisson_exact_grid.csv"))


@TOPIC.compare("Exact limits of plain counts", CLOSED_FORM, count=45, show=("0 cases: upper",))
def plain_counts():
    for theirs in answers("reference/poisson_exact_grid.csv"):
        ours = grid().one("rates", cases=theirs["count"])
        yield from beside(f"{theirs['count']:.0f} cases", theirs, ours, "rate", "lower", "upper")


@TOPIC.compare("Indirect standardisation, exact and log-normal limits", CLOSED_FORM, count=10, show=("1940: ratio",))
def indirect():
    (theirs,) = answers("reference/selvin_indirect.csv")
    exact, lognormal = (selvin(limits).one("indirect_rates") for limits in ("exact", "lognormal"))
    yield from beside("1940", theirs, exact, "observed", "expected", ratio="smr", rate="adj_rate")
    yield from beside("exact", theirs, exact, lower="exact_lower", upper="exact_upper")
    yield from beside("log-normal", theirs, lognormal, lower="lognormal_lower", upper="lognormal_upper")
    yield from beside("log-normal", theirs, lognormal, rate_lower="adj_lower", rate_upper="adj_upper")


@cache
def weights(standard, ages):
    counts = [{"age": age, "cases": 1, "population": 1000} for age in ages]
    return build({"rates": {"standard": standard}}, counts=counts).tables["rate_cells"]


@TOPIC.compare("Weights of the four built-in standards", CLOSED_FORM, count=76, show=("who2000, 85+",))
def standards():
    published = {
        name: {int(row["age"]): row["pop_std"] for row in answers("real/standard_populations.csv", standard_cat=title)}
        for name, title in SEER.items()
    } | {"esp2013": {int(row["start_age"]): row["weight"] for row in answers("real/esp2013.csv")}}
    for name, people in published.items():
        for ours in weights(name, tuple(people)):
            yield f"{name}, {ours['age']}", people[ours["age_from"]] / sum(people.values()), ours["weight"]
