from functools import cache

from scipy import stats

from tests.harness import reference_file
from tests.validation.comparison import ALL, CLOSED_FORM, Topic, absolute, answers, beside, build, relative

TOPIC = Topic(
    "Frontier and value of information",
    80,
    """The frontier is against R's dampack, on the means of its 1,000 draws of 11 strategies for *C. difficile*. EVPI
    and acceptability are against the closed forms for a normal net benefit, here with a mean of 20 and a standard
    deviation of 50.""",
)

STATUS = {"ND": "frontier", "ED": "extendedly_dominated", "D": "dominated"}
DRAWS = 10_000


@cache
def cdiff():
    built = build("frontier: {}", strategies=reference_file("real/psa_cdiff.csv"))
    theirs = answers("real/cdiff_icers.csv")
    ours = {row["strategy"]: row for row in built.rows("frontier")}
    assert {name: row["status"] for name, row in ours.items()} == {r["Strategy"]: STATUS[r["Status"]] for r in theirs}
    return [({name: None if v == "NA" else v for name, v in row.items()}, ours[row["Strategy"]]) for row in theirs]


@TOPIC.compare("Mean costs and effects, with the same status", CLOSED_FORM, count=22)
def means():
    for theirs, ours in cdiff():
        yield from beside(ours["strategy"], theirs, ours, cost="Cost", effect="Effect")


@TOPIC.compare("Increments and ICERs", relative(1e-9), count=33, show=("s27: icer", "s44: icer"))
def icers():
    for theirs, ours in cdiff():
        yield from beside(
            ours["strategy"], theirs, ours, incremental_cost="Inc_Cost", incremental_effect="Inc_Effect", icer="ICER"
        )


@cache
def normal():
    effect = {"strategies.effect[strategy=new]": {"distribution": "normal", "se": 0.5}}
    built = build(
        {"frontier": {"threshold": 100}, "uncertainty": {"draws": DRAWS, "parameters": effect}},
        strategies="strategy,cost,effect\nold,0,0\nnew,80,1",
    )
    return built.one("evpi", chosen=True)


MONTE_CARLO = "Three Monte Carlo errors of 10,000 draws."


@TOPIC.compare("Normal EVPI", absolute(0.67), count=1, show=ALL, reason=MONTE_CARLO)
def evpi():
    yield "EVPI", 50 * stats.norm.pdf(0.4) - 20 * stats.norm.sf(0.4), normal()["evpi"]


@TOPIC.compare("Normal acceptability", absolute(0.015), count=1, show=ALL, reason=MONTE_CARLO)
def acceptability():
    yield "probability", stats.norm.cdf(0.4), normal()["probability"]
