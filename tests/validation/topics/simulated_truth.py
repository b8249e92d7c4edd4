from functools import cache

from tests.harness import skip_unless_slow
from tests.registry.truths import ENOUGH, covered, error, estimates
from tests.validation.comparison import ALL, Tolerance, Topic, absolute
from tests.validation.topics.smoothed_limits import NEAR_95, beside_95

SEEDS, PATIENTS = range(1, 21), 50_000

TOPIC = Topic(
    "A simulated registry's true rates",
    45,
    f"""Against the rates that the [simulated registry](simulation.md) is drawn from, with {len(SEEDS)} seeds of
    {PATIENTS:,} patients. Deaths and admissions are those of the `dialysis` cohort in 1994 to 1996, by year, age, sex,
    race and diabetes; incidence is not by diabetes. These figures come from the steps that make them, with no database
    built. They take minutes, so they are checked and rewritten only when `RENALFLOW_SLOW_TESTS=1`.""",
)


@cache
def seeds():
    skip_unless_slow()
    return [estimates(PATIENTS, seed) for seed in SEEDS]


def cells(name):
    return [row for seed in seeds() for row in seed[name]]


@TOPIC.compare(
    "Limits of smoothed rates that cover the truth, %",
    NEAR_95,
    count=2,
    show=ALL,
    reason="""A registry's cells share their model's errors, so coverage varies much between seeds; its range is beside
    each.""",
)
def smoothed_coverage():
    for name in ("smoothed deaths", "smoothed admissions"):
        each = [covered(seed[name]) for seed in seeds()]
        yield f"{name} ({min(each):.0f} to {max(each):.0f})", *beside_95(covered(cells(name)))


@TOPIC.compare(
    "The same for observed rates, %",
    absolute(3),
    count=4,
    show=ALL,
    reason=f"""In cells where {ENOUGH} or more events are expected. Exact limits are made to cover at least 95%, and in
    smaller cells they cover more. Pooled admissions are those of a subgroup's three years together.""",
)
def observed_coverage():
    for name in ("observed deaths", "observed admissions", "pooled admissions", "incidence"):
        yield name, 95, round(covered(cells(name), ENOUGH), 1)


@TOPIC.compare(
    "Error of observed and of smoothed rates, %",
    Tolerance("0 to theirs"),
    count=4,
    show=ALL,
    reason="""The root mean square of rate / truth − 1. "Theirs" is that of the observed rates, and "Ours" that of the
    smoothed ones, which must be smaller.""",
)
def errors():
    for event in ("deaths", "admissions"):
        for label, least in (("all cells", 0), (f"{ENOUGH} or more expected", ENOUGH)):
            rows = cells(f"smoothed {event}")
            observed, smoothed = (round(error(rows, column, least), 1) for column in ("observed_rate", "rate"))
            assert smoothed < observed
            yield f"{event}, {label}", observed, smoothed, observed
