from functools import cache

from tests.validation.comparison import ALL, Topic, absolute, build_bundled

TOPIC = Topic(
    "Majone 1975: the study `feasibility`",
    20,
    """Tables 2 and 4 of Majone G, *Policies for the treatment of chronic renal failure: the question of feasibility*
    (IIASA, 1975). The rates, per 100,000, are against R's epitools on his Table 2. The Weibull curve,
    S(t) = exp(−a·t^b), is against the closed form through years 2 and 5 of his cadaver grafts of 1967.""",
)

GRAFTS = {"cohort": "cadaver", "outcome": "graft", "transplanted": "1967"}


@cache
def feasibility(*edits):
    return build_bundled("feasibility", *edits)


@TOPIC.compare(
    "Crude and standardised rates", absolute(5e-5), count=7, show=("crude", "who2000: rate", "esp2013: rate")
)
def rates():
    who = feasibility().one("rates", age=None)
    european = feasibility(("standard: who2000", "standard: esp2013")).one("rates", age=None)
    yield "crude", 18.5469, who["crude_rate"]
    for standard, ours, figures in (
        ("who2000", who, (16.6178, 14.4267, 19.0828)),
        ("esp2013", european, (22.1006, 19.1584, 25.4521)),
    ):
        for name, theirs in zip(("rate", "lower", "upper"), figures, strict=True):
            yield f"{standard}: {name}", theirs, ours[name]


@TOPIC.compare("Weibull through two points", absolute(5e-8), count=2, show=ALL)
def weibull():
    for name, theirs in (("a", 0.7380155), ("b", 0.3632594)):
        ours = feasibility().one("survival_parameters", parameter=name, method="two_points", **GRAFTS)
        yield name, theirs, ours["estimate"]


@TOPIC.compare(
    "Area under it",
    absolute(0.005),
    count=1,
    reason="The closed form is rounded. Most of this area lies past the five years of data, and the run warns of that.",
)
def area():
    ours = feasibility().one("durations", **GRAFTS)
    assert ours["share_beyond_data"] > 0.5
    assert "past the data" in feasibility().warnings
    yield "years", 10.24, ours["years"]
