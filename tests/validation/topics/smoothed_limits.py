from tests.harness import skip_unless_slow
from tests.rates.coverage import LAYOUTS, coverage
from tests.validation.comparison import ALL, Tolerance, Topic

TRIALS = dict(zip(LAYOUTS, (400, 400, 40, 40), strict=True))
SMALL, LARGE = (0, 0.05), (0.15, 0.3)
NEAR_95 = Tolerance("94 to 96.5", absolute=1)

TOPIC = Topic(
    "Limits of smoothed rates and lifetimes",
    42,
    """The percentage of limits that hold the truth, in simulated cells with a known σ and the default terms. Each label
    ends with its Monte Carlo error. There are 400 trials of 13 ages by sex, with up to 300 person-years at an age, and
    40 trials by race and diabetes too. "Subgroups" share a random effect between their years, and "cells" each have
    their own. Admissions cluster in patients, of whom 60% stay from one year to the next. These figures come from the
    functions that make them, with no database built, and are checked and rewritten only when
    `RENALFLOW_SLOW_TESTS=1`.""",
)


def beside_95(held, most=96.5):
    """Theirs, ours and the slack that lets ours reach `most` under a tolerance of 1."""
    return 95, round(held, 1), most - 96 if held > 95 else 0


def measured(figures, sigmas):
    skip_unless_slow()
    for figure in figures:
        for layout, trials in TRIALS.items():
            for sigma in sigmas:
                held, error = coverage(layout, sigma, trials)[figure]
                yield f"{figure}, {layout}, σ = {sigma} (±{error:.1f})", held, error


@TOPIC.compare("Death rates and remaining lifetimes", NEAR_95, count=16, show=ALL)
def deaths():
    for label, held, _ in measured(("deaths", "lifetimes"), LARGE):
        yield label, *beside_95(held)


@TOPIC.compare(
    "The same where σ is small",
    Tolerance("94 or more", absolute=1),
    count=16,
    show=ALL,
    reason="The data cannot tell so small a σ from a larger one, so limits that serve the larger are too wide here.",
)
def small_sigma():
    for label, held, _ in measured(("deaths", "lifetimes"), SMALL):
        yield label, *beside_95(held, most=100)


@TOPIC.compare(
    "Lifetimes from rates pooled over all but age and year",
    Tolerance("94 to 96.5, give or take twice the error", absolute=1),
    count=12,
    show=ALL,
    reason="A trial's pooled lifetimes mostly hold or miss together, so the Monte Carlo error is larger.",
)
def pooled():
    for label, held, error in measured(("pooled lifetimes",), (0.05, *LARGE)):
        theirs, ours, slack = beside_95(held)
        yield label, theirs, ours, slack + 2 * error


@TOPIC.compare(
    "Admissions",
    Tolerance("92 or more", absolute=3),
    count=16,
    show=ALL,
    reason="""These do not all reach 94 to 96.5. One dispersion serves all cells, though here it rises with the rate,
    and with an effect for each cell the error of σ takes a subgroup's years as independent.""",
)
def admissions():
    for label, held, _ in measured(("admissions",), (*SMALL, *LARGE)):
        yield label, 95, round(held, 1), 2 if held > 95 else 0
