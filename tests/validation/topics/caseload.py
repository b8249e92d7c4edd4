from functools import cache

from tests.validation.comparison import ALL, Topic, absolute, build_bundled

TOPIC = Topic(
    "Majone 1975: caseload and cost per life year",
    21,
    """Section IV and Table 5 of the same paper, in the study `feasibility`. His cost and staff are for the 110,200
    left after 12,000 transplants, though his matrix lets only 10,200 leave in the two years when he expects them.
    His "more than 40,000" technicians needs over 3.6 to ten patients; his three or four give 33,060 to 44,080.
    Table 5 prints 20.5 years for 17 "+ 25%", which would be 21.25; his ratio uses 20.5, as we do.""",
)


@cache
def feasibility():
    return build_bundled("feasibility")


def needed(resource):
    return feasibility().one("steady_state_needs", scenario="base", resource=resource)["needed"]


@TOPIC.compare("Steady state", absolute(1e-6), count=6, show=ALL)
def steady_state():
    for state, theirs in enumerate((20000, 14000, 9800, 7840, 70560), 1):
        yield f"S{state}", theirs, feasibility().one("steady_state", scenario="base", state=f"S{state}")["patients"]
    yield "total", 122200, feasibility().one("steady_state_totals", scenario="base")["patients"]


@TOPIC.compare("Yearly cost, billion dollars", absolute(0.005), count=1, reason="He rounds to three figures.")
def cost():
    yield "cost", 1.65, needed("cost") / 1e9


@TOPIC.compare("Staff", absolute(500), count=2, show=ALL, reason="He rounds to thousands.")
def staff():
    yield "physicians", 11000, needed("physicians")
    yield "nurses", 22000, needed("nurses")


@TOPIC.compare("Table 5, dollars per life year", absolute(50), count=5, show=ALL, reason="He rounds to hundreds.")
def ratios():
    for strategy, theirs in (
        ("centre_dialysis", 11600),
        ("home_dialysis", 4200),
        ("mean_dialysis", 7900),
        ("transplantation", 2600),
        ("transplantation_quality_adjusted", 2200),
    ):
        yield strategy, theirs, feasibility().one("frontier", strategy=strategy)["average_ratio"]
