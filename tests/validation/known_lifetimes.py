"""Simulated cohorts whose lifetimes are known, by numerical integration. Nothing of renalflow is used.

No hazard here is of a family that renalflow fits, and none is a sum of the pooled model's terms.
"""

import numpy as np
from numpy import exp

BANDS = [0, 20, 45, 65, 75]
SEXES = ("female", "male")
TIMES = np.r_[np.arange(0, 3, 0.02), np.arange(3, 112, 0.1)]
_MIDDLES = (TIMES[1:] + TIMES[:-1]) / 2


def general(age, male):
    return 0.0004 + 3e-5 * (1 + male) * exp(0.092 * (np.minimum(np.floor(age), 110) + 0.5))


LIFE_TABLE = [
    {"sex": sex, "age": age, "mx": general(age, male)} for male, sex in enumerate(SEXES) for age in range(111)
]

# By cohort: its patients, their mean age, and their excess hazard at (attained age, years since onset, male).
GROWING = {
    "dialysis_a": (
        20_000,
        62,
        lambda x, t, m: (0.02 + 0.12 * (x / 60) ** 3) * (1 + 0.1 * m) * (1 + 2 * exp(-t / 0.25)),
    ),
    "dialysis_b": (8000, 62, lambda x, t, m: 0.11 * exp(0.035 * (x - 60)) * (1 + 1.5 * exp(-t / 0.4))),
    "dialysis_c": (4000, 60, lambda x, t, m: 0.25 * exp(-t / 0.5) + 0.1 * exp(0.04 * (x - 60))),
    "transplant_a": (3000, 50, lambda x, t, m: general(x, m) * (2 + 4 * exp(-t / 0.5))),
    "transplant_b": (1500, 47, lambda x, t, m: 0.025 * exp(0.045 * (x - 60)) * (1 + 4 * exp(-t / 0.3))),
}
DYING_AWAY = {
    "with_time": (6000, 55, lambda x, t, m: 0.25 * exp(-((t / 1.5) ** 0.9)) * exp(0.02 * (x - t - 60))),
    "with_age": (8000, 55, lambda x, t, m: 0.06 * exp(-0.03 * (x - 50)) * (1 + 2 * exp(-t / 0.5))),
}


def hazards(excess, ages, male):
    """Cumulative, by (patient, time)."""
    reached, male = ages[:, None] + _MIDDLES, male[:, None]
    steps = (excess(reached, _MIDDLES, male) + general(reached, male)) * np.diff(TIMES)
    return np.c_[np.zeros(len(ages)), np.cumsum(steps, axis=1)]


def draw(name, cohort, followed, seed):
    """Rows of survival_times, and each patient's true expected lifetime. They start evenly over `followed` years."""
    patients, mean_age, excess = cohort
    random = np.random.default_rng([seed, followed, *name.encode()])
    ages, male = np.clip(np.round(random.normal(mean_age, 15, patients)), 2, 92), random.integers(0, 2, patients)
    kinds, kind = np.unique(2 * ages + male, return_inverse=True)
    so_far, thresholds, deaths = hazards(excess, kinds // 2, kinds % 2), random.exponential(size=patients), 0.0 * ages
    for at, own in enumerate(so_far):
        deaths[kind == at] = np.interp(thresholds[kind == at], own, TIMES)
    ends = random.uniform(0, followed, patients)
    rows = [
        {
            "cohort": name,
            "age": int(age),
            "sex": SEXES[sex],
            "time": round(min(death, end), 5),
            "event": int(death < end),
        }
        for age, sex, death, end in zip(ages, male, deaths, ends, strict=True)
    ]
    return rows, np.trapezoid(exp(-so_far), TIMES)[kind]


def mean_of(values, rows, duration):
    """Of the patients in a row of durations."""
    ages = np.array([row["age"] for row in rows])
    chosen = (ages >= (duration.get("age_from") or 0)) & (ages <= (duration.get("age_to") or 200))
    if duration.get("sex"):
        chosen &= np.array([row["sex"] == duration["sex"] for row in rows])
    return values[chosen].mean()
