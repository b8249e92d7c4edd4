import tempfile
from datetime import date
from functools import cache

import duckdb
import numpy as np

from tests.harness import Project, read_csv, reference_file, skip_unless_slow
from tests.validation import demo_truth
from tests.validation import known_lifetimes as known
from tests.validation import slow_chain as slow
from tests.validation.comparison import ALL, WORST, Tolerance, Topic, absolute, answers, build, relative

SEEDS = range(21, 24)
COHORTS = known.GROWING | known.DYING_AWAY

TOPIC = Topic(
    "Durations by the pooled model",
    65,
    f"""Against lifetimes that are known. `tests/validation/known_lifetimes.py` simulates {len(COHORTS)} cohorts of
    1,500 to 20,000 patients, who start evenly over 5 or 10 years, each with {len(SEEDS)} seeds. All have high early
    mortality. Then the excess grows with age in five, and dies away with time or with age in two. None is of a family
    that is fitted, but the model's priors were chosen on such cohorts, with other seeds.
    The groups are each cohort, its sexes and its five age bands. The real cohorts are 863 kidney recipients
    (Klein and Moeschberger 1997, with the United States life table for 1995) and 10,000 Danes with diabetes (Carstensen
    et al. 2008, with the United States table for 2014, the nearest at hand). The truth of `demo` is a Markov chain on
    the simulation's rates, in `tests/validation/demo_truth.py`. The simulated figures are checked and rewritten only
    when `RENALFLOW_SLOW_TESTS=1`.""",
)

AT_MOST, AT_LEAST = Tolerance("0 to theirs"), Tolerance("theirs to 100")


@cache
def groups():
    """For each group: its cohort, years of follow-up, relative error, and whether the limits hold the truth."""
    skip_unless_slow()
    found = []
    for followed, seed in ((followed, seed) for followed in (5, 10) for seed in SEEDS):
        drawn = {name: known.draw(name, cohort, followed, seed) for name, cohort in COHORTS.items()}
        study = {"survival": {"by": [[], ["sex"], ["age"]], "ages": known.BANDS, "time_unit": "years"}}
        times = [row for rows, _ in drawn.values() for row in rows]
        for row in build(study, survival_times=times, life_table=known.LIFE_TABLE).rows("durations"):
            rows, lifetimes = drawn[row["cohort"]]
            true = known.mean_of(lifetimes, rows, row)
            found.append((row["cohort"], followed, abs(row["years"] / true - 1), row["lower"] <= true <= row["upper"]))
    return found


def _parts():
    yield f"all {len(groups())} groups", groups()
    for label, cohorts in (("the excess grows", known.GROWING), ("the excess dies away", known.DYING_AWAY)):
        for followed in (5, 10):
            yield f"{label}, {followed} years", [row for row in groups() if row[0] in cohorts and row[1] == followed]


@TOPIC.compare("Median error, %", AT_MOST, count=5, show=ALL)
def median_error():
    for label, rows in _parts():
        yield label, 5, round(100 * np.median([row[2] for row in rows]), 1), 5


@TOPIC.compare("Worst error, %", AT_MOST, count=5, show=ALL)
def worst_error():
    for label, rows in _parts():
        yield label, 30, round(100 * max(row[2] for row in rows)), 30


@TOPIC.compare(
    "Limits that hold the truth, %",
    AT_LEAST,
    count=1,
    reason="A cohort's groups share its errors, so the share varies among the four parts; their range is beside it.",
)
def coverage():
    held, *parts = (round(100 * np.mean([row[3] for row in rows]), 1) for _, rows in _parts())
    yield f"all groups ({min(parts):g} to {max(parts):g})", 90, held, max(held - 90, 0)


def _recipients():
    rows = read_csv(reference_file("reference/kidtran.csv"))
    return [(float(row["age"]), int(row["days"]) / 365.25, int(row["died"]), row["sex"]) for row in rows]


def _diabetics():
    def years(row, start, end):
        return (date.fromisoformat(row[end]) - date.fromisoformat(row[start])).days / 365.25

    rows = read_csv(reference_file("reference/dmlate.csv"))
    return [(years(row, "birth", "entry"), years(row, "entry", "exit"), int(row["died"]), row["sex"]) for row in rows]


@TOPIC.compare(
    "Real cohorts cut to their first years: later survival",
    absolute(0.03),
    count=6,
    show=ALL,
    reason="""The follow-up is cut before the build. "Theirs" is the Kaplan-Meier estimate from the whole of it, which
    must also lie within our limits.""",
)
def later_survival():
    for name, patients, year, cut, later in (
        ("recipients", _recipients(), 1995, 3, (5, 6, 8)),
        ("diabetes", _diabetics(), 2014, 5, (8, 10, 12.5)),
    ):
        times = [
            {"age": age, "time": min(time, cut), "event": int(died and time <= cut), "sex": sex}
            for age, time, died, sex in patients
        ]
        life = [row | {"year": year} for row in answers("reference/us_life_qx.csv", year=year)]
        life = [row | {"age": int(row["age"])} for row in life]
        built = build({"survival": {"time_unit": "years"}}, survival_times=times, life_table=life)
        for time in later:
            ours, observed = built.one("duration_curves", time=time), slow.kaplan_meier([p[:3] for p in patients], time)
            assert ours["lower"] <= observed <= ours["upper"]
            yield f"{name}, from {cut} years to {time}", round(observed, 3), round(ours["survival"], 3)


STARTERS = {"dialysis": "dialysis_from_day_1", "living_donor": "living_donor", "deceased_donor": "deceased_donor"}


@cache
def demo():
    """The built study, and the truth by (table, treatment or strategy, age band)."""
    skip_unless_slow()
    with tempfile.TemporaryDirectory() as folder:
        built = Project.bundled(folder, "demo").build()
        follow_up = duckdb.read_parquet(str(built.paths.intermediate / "follow_patients/follow_up.parquet"))
        kinds = follow_up.aggregate("cohort, year, exact_age AS age, sex, race, diabetes, count(*) AS n").order("ALL")
        patients = {name: kinds.filter(f"cohort = '{cohort}'").fetchnumpy() for name, cohort in STARTERS.items()}
    true = {}

    def add(table, name, who, outcomes, bands):
        for band in bands:
            weights = who["n"] * (who["age"] >= band["age_from"]) * (who["age"] <= (band["age_to"] or 200))
            true[table, name, band["age"]] = {key: np.average(each, weights=weights) for key, each in outcomes.items()}
        shares = [band["patients"] for band in bands]
        true[table, name, None] = {
            key: np.average([true[table, name, band["age"]][key] for band in bands], weights=shares) for key in outcomes
        }

    starters = built.rows("cohorts", treatment="dialysis")
    for name, who in patients.items():
        donor = None if name == "dialysis" else name.removesuffix("_donor")
        add(
            "dalys",
            name,
            who,
            demo_truth.outcomes(who, donor, again=bool(donor)),
            built.rows("cohorts", treatment=name),
        )
        strategy = name if donor else "dialysis_only"
        wait = built.one("pathways", strategy=strategy, age=None)["wait"] or 0
        add(
            "pathways", strategy, patients["dialysis"], demo_truth.outcomes(patients["dialysis"], donor, wait), starters
        )
    return built, true


@TOPIC.compare(
    "`demo`: durations up to age 74",
    relative(0.15),
    count=12,
    show=WORST,
    reason="""From 75 on, the simulation's recipients die more slowly than its general population, which a model of
    excess hazard cannot follow. Their durations there are about a fifth too short.""",
)
def demo_durations():
    built, true = demo()
    for row in (row for row in built.rows("cohorts") if row["age_to"]):
        years = true["dalys", row["treatment"], row["age"]]["years"]
        yield f"{row['treatment']}, {row['age']}", round(years, 2), round(row["duration"], 2)


def _in_order(figures):
    return sorted(figures, key=figures.get)


@TOPIC.compare(
    "`demo`: dollars per DALY averted",
    relative(0.12),
    count=3,
    show=ALL,
    reason="The three treatments are also in the truth's order within each of the five age bands.",
)
def demo_ratios():
    built, true = demo()
    for age in {row["age"] for row in built.rows("cost_effectiveness")}:
        ours = {row["treatment"]: row["ratio"] for row in built.rows("cost_effectiveness", age=age)}
        theirs = {name: true["dalys", name, age]["cost"] / true["dalys", name, age]["averted"] for name in ours}
        assert _in_order(ours) == _in_order(theirs), age
        if age is None:
            yield from ((name, round(theirs[name], -2), round(ours[name], -2)) for name in _in_order(ours))


@TOPIC.compare(
    "`demo`: pathways, per patient",
    relative(0.08),
    count=6,
    show=ALL,
    reason="""In each age band and for all ages, the strategies are in the truth's order by QALYs and by net
    benefit at the study's threshold. A living donor's pathway and dialysis alone cost nearly the same, and
    our estimates have them the wrong way round: the truth has dialysis alone on the frontier, and ours has it
    dominated.""",
)
def demo_pathways():
    built, true = demo()
    for age in {row["age"] for row in built.rows("pathways")}:
        ours = {row["strategy"]: row for row in built.rows("pathways", age=age)}
        theirs = {name: true["pathways", name, age] for name in ours}
        for value in (lambda row: row["qalys"], lambda row: 50_000 * row["qalys"] - row["cost"]):
            assert sorted(ours, key=lambda name: value(ours[name])) == sorted(ours, key=lambda n: value(theirs[n])), age
        if age is None:
            for name in sorted(ours):
                yield f"{name}: QALYs", round(theirs[name]["qalys"], 2), round(ours[name]["qalys"], 2)
                yield f"{name}: dollars", round(theirs[name]["cost"], -2), round(ours[name]["cost"], -2)
