import math
import random
from collections import defaultdict
from functools import cache

import numpy as np

from tests.harness import read_csv, reference_file
from tests.validation import slow_chain as slow
from tests.validation.comparison import CLOSED_FORM, FITTED, Topic, answers, build, relative
from tests.validation.topics.lifetimes import japanese_life_table

TOPIC = Topic(
    "All five steps in one study",
    70,
    """Against the slow calculation in `tests/validation/slow_chain.py`, which shares no code with renalflow. One study
    reads the Brazilian patients, Japan's life table for 1995 and the United States population of 2000 (SEER). That mix
    and the costs are examples: the results test the arithmetic and describe no country. The other study is 300
    simulated patients, and needs no outside file. Each takes durations both from the fitted curve and from remaining
    lifetime.""",
)

RATE_AGES, DEATH_AGES, CURVE_AGES = [0, 30, 45, 60, 75], [0, 30, 40, 50, 60, 70, 80], [0, 40, 55, 70]
SEGI = [56, 18, 15, 9, 2]
WEIGHT, DISCOUNT, PROGRAMME = 0.231, 0.03, 500_000
COSTS = {"first_year": 30_000, "later_years": 24_000, "once": 2_000}
TREATMENTS = {"by_curve": "survival", "by_rates": "remaining_life"}
STUDY = {
    "rates": {"by": [[]], "ages": RATE_AGES, "standard": "segi"},
    "death_rates": {"by": ["age"], "ages": DEATH_AGES, "model": "age_mid"},
    "remaining_life": {},
    "survival": {"ages": CURVE_AGES, "time_unit": "months", "times": [2]},
    "duration": {"model": "curves"},
    "economics": {
        "discount_rate": DISCOUNT,
        "age_weight": {"k": 1},
        "ages": RATE_AGES,
        "treatments": {
            name: {"disability_weight": WEIGHT, "cohort": "all", "measure": "cases", "duration_from": source}
            for name, source in TREATMENTS.items()
        },
    },
}
UNIT_COSTS = [
    {"treatment": name, "when": when, "amount": amount}
    for name in TREATMENTS
    for when, amount in (COSTS | {"programme": PROGRAMME}).items()
]


@cache
def brazil():
    path = reference_file("real/brazil_hemodialysis.csv")
    population = reference_file("real/us_population.csv")
    inputs = {
        "counts": {"constants": {"cases": "1", "year": "2000"}},
        "population": {"columns": {"population": "pop"}, "where": {"year": "2000"}},
        "life_table": japanese_life_table(),
    }
    tables = {"counts": path, "survival_times": path, "population": population, "unit_costs": UNIT_COSTS}
    life = answers("real/japan_1995_complete_life_table_qx.csv")
    return compare(
        build(STUDY | {"inputs": inputs}, **tables),
        read_csv(path),
        [(row["age"], row["pop"]) for row in answers("real/us_population.csv", year=2000)],
        {sex: [row[sex] for row in life if row[sex] is not None] for sex in ("qx_male", "qx_female")},
    )


@cache
def simulated():
    draw, rows = random.Random(1).random, []
    for _ in range(300):
        age = 15 + int(72 * draw())
        hazard = 0.3 if age < 30 else 0.05 * math.exp((age - 30) / 30)
        dies, leaves = 12 * (-math.log(1 - draw()) / hazard) ** 1.2, 12 + 48 * draw()
        rows.append({"age": age, "time": math.ceil(min(dies, leaves)), "event": int(dies < leaves)})
    cases = slow.sum_by_band([(row["age"], 1) for row in rows], RATE_AGES)
    people = [(age, 90_000 - 900 * age) for age in range(0, 90, 5)]
    qx = {
        sex: [1 - math.exp(-level * math.exp(0.09 * age)) for age in range(110)]
        for sex, level in (("male", 6e-5), ("female", 3e-5))
    }
    built = build(
        STUDY,
        survival_times=rows,
        counts=[{"age": age, "cases": count} for age, count in zip(RATE_AGES, cases, strict=True)],
        population=[{"age": age, "population": count} for age, count in people],
        life_table=[{"sex": sex, "age": age, "qx": q} for sex in qx for age, q in enumerate(qx[sex])],
        unit_costs=UNIT_COSTS,
    )
    return compare(built, rows, people, qx)


def compare(built, rows, people, qx):
    """For each step, its figures as (label, slow, ours)."""
    patients = [(int(row["age"]), int(row["time"]) / 12, int(row["event"])) for row in rows]
    figures = defaultdict(list)

    def add(step, table, where, **expected):
        ours = built.one(table, **where)
        group = " ".join(str(ours[key]) for key in ("treatment", "age", "parameter") if ours.get(key))
        figures[step] += [(f"{group or 'all'}: {name}", value, ours[name]) for name, value in expected.items()]

    cases = slow.sum_by_band([(age, 1) for age, *_ in patients], RATE_AGES)
    rate, se = slow.standardised_rate(cases, slow.sum_by_band(people, RATE_AGES), SEGI)
    add("counted", "rates", {}, rate=1e6 * rate, se=1e6 * se)

    deaths, years = slow.exposure(patients, DEATH_AGES)
    sigma, rates = slow.smoothed_rates(deaths, years, slow.midpoints(DEATH_AGES))
    add("smoothed", "rate_models", {}, sigma=sigma)
    for age, died, lived, rate in zip(DEATH_AGES, deaths, years, rates, strict=True):
        band = {"age_from": age}
        add("counted", "exposure", band, deaths=died, person_years=lived)
        add("smoothed", "death_rates", band, rate=1000 * rate)
        add("smoothed", "remaining_life", band, years=slow.remaining_life(rates, DEATH_AGES, age))

    durations = []
    for (low, high), onset in zip(slow.bands(CURVE_AGES), slow.mean_ages(patients, CURVE_AGES), strict=True):
        band, group = {"age_from": low}, [patient for patient in patients if low <= patient[0] < high]
        a, b = slow.weibull(group)
        durations.append(slow.floored_duration(a, b, onset, qx))
        add("counted", "survival", band, survival=slow.kaplan_meier(group, 2))
        add("fitted", "survival_parameters", band | {"parameter": "a"}, estimate=a)
        add("fitted", "survival_parameters", band | {"parameter": "b"}, estimate=b)
        add("valued", "durations", band, years=durations[-1])

    for treatment, source in TREATMENTS.items():
        all_averted = all_spent = 0
        onsets = slow.mean_ages(patients, RATE_AGES) if source == "survival" else slow.midpoints(RATE_AGES)
        for age, onset, count in zip(RATE_AGES, onsets, cases, strict=True):
            if source == "survival":
                duration = float(np.interp(onset, slow.mean_ages(patients, CURVE_AGES), durations))
            else:
                duration = slow.remaining_life(rates, DEATH_AGES, onset)
            averted = count * slow.dalys_averted(onset, duration, WEIGHT, DISCOUNT, qx)
            spent = count * (slow.cost(duration, DISCOUNT, **COSTS) + PROGRAMME / len(patients))
            band = {"treatment": treatment, "age_from": age}
            add("valued", "cohorts", band, duration=duration)
            add("valued", "cost_effectiveness", band, averted=averted, cost=spent, ratio=spent / averted)
            all_averted, all_spent = all_averted + averted, all_spent + spent
        totals = {"averted": all_averted, "cost": all_spent, "ratio": all_spent / all_averted}
        add("valued", "cost_effectiveness", {"treatment": treatment, "age": None}, **totals)
    return figures


STEPS = {
    "counted": ("standardised rate, person-years, Kaplan-Meier", CLOSED_FORM, 20, ("all: rate",)),
    "smoothed": ("smoothed rates, remaining lifetime", relative(1e-5), 15, ("60-69: years",)),
    "fitted": ("Weibull by age", FITTED, 8, ("55-69 b: estimate",)),
    "valued": ("durations, DALYs, costs, cost per DALY", relative(1e-5), 50, ("by_curve: ratio", "by_rates: ratio")),
}

for name, study in (("Brazil", brazil), ("Simulated", simulated)):
    for step, (what, tolerance, count, show) in STEPS.items():
        TOPIC.compare(f"{name}: {what}", tolerance, count=count, show=show)(
            lambda study=study, step=step: study()[step]
        )
