"""The true lifetimes, DALYs and costs of `demo`'s patients: a Markov chain on the simulation's own rates.

Rates stay those of the simulation's last year from then on. A second graft has the mean failure rate of the two kinds.
"""

import numpy as np

from renalflow.simulation import truth
from renalflow.simulation.layout import CENSUS_RACES, LAST_YEAR, OPENING_YEAR
from renalflow.simulation.population import life_table

STEP, DISCOUNT = 1 / 12, 0.03
WEIGHTS = {"dialysis": 0.231, "graft": 0.1}
_QX = life_table()["qx"].reshape(2, -1)
_ALIVE = np.cumprod(np.c_[np.ones(2), 1 - _QX], axis=1)
_LIFE = (np.cumsum(((_ALIVE[:, :-1] + _ALIVE[:, 1:]) / 2)[:, ::-1], axis=1)[:, ::-1] / _ALIVE[:, :-1]).mean(axis=0)


def _life_lost(age):
    return -np.expm1(-DISCOUNT * np.interp(age, np.arange(len(_LIFE)), _LIFE)) / DISCOUNT


def outcomes(patients, donor=None, wait=0.0, again=False):
    """Arrays by patient. `patients` has the arrays year, age, sex, race and diabetes.

    With a `donor`, they get a graft after `wait` years; with `again`, further ones at the simulation's rate.
    """
    age, male, diabetic = patients["age"] + 0.5, (patients["sex"] == "male") * 1, (patients["diabetes"] == "yes") * 1
    race = np.array([CENSUS_RACES.index(name) if name in CENSUS_RACES else 0 for name in patients["race"]])
    dialysis, first, later = np.ones(len(age)), np.zeros(len(age)), np.zeros(len(age))
    sums = {name: np.zeros(len(age)) for name in ("years", "graft_years", "cost", "qalys", "lived", "lost")}
    for time in np.arange(0, 108, STEP):
        if donor and abs(time - wait + 1e-9) < STEP / 2:
            sums["cost"] += dialysis * truth.TRANSPLANT_COSTS[donor] / (1 + DISCOUNT) ** time
            dialysis, first = 0 * dialysis, dialysis
        year = np.minimum(patients["year"] + int(time + 0.5), LAST_YEAR) - OPENING_YEAR
        cell = (year, truth.age_band(age + time - 0.5), male, race, diabetic)
        early = truth.EARLY_DEATH_RATIO if time < 0.25 and not again else 1
        dying = truth.DEATHS[:, *cell] * early + truth.ACCIDENT_RATE + truth.OVERDOSE_RATE
        staying = np.exp(-dying * STEP) * (age + time < 110)
        on_dialysis, with_graft = dialysis * STEP * (1 + staying[0]) / 2, (first + later) * STEP * (1 + staying[1]) / 2
        died = dialysis * (1 - staying[0]) + (first + later) * (1 - staying[1])
        failing = truth.graft_failure_rate(donor, time < wait + 1) if donor else 0
        dialysis, first, later = dialysis * staying[0], first * staying[1], later * staying[1]
        lost_first, lost_later = first * failing * STEP, later * 0.045 * STEP
        grafted = dialysis * truth.TRANSPLANTS[cell] * STEP * again
        dialysis, first, later = (
            dialysis + lost_first + lost_later - grafted,
            first - lost_first,
            later + grafted - lost_later,
        )
        yearly = (
            truth.routine_cost(["dialysis", "transplant"], LAST_YEAR)[:, None]
            + truth.ADMISSIONS[:, *cell] * truth.STAY_COST
        )
        middle = time + STEP / 2
        spent = on_dialysis * yearly[0] + with_graft * yearly[1] + grafted * truth.TRANSPLANT_COSTS["deceased"]
        sums["years"] += on_dialysis + with_graft
        sums["graft_years"] += with_graft
        sums["cost"] += spent / (1 + DISCOUNT) ** middle
        sums["qalys"] += (on_dialysis * (1 - WEIGHTS["dialysis"]) + with_graft * (1 - WEIGHTS["graft"])) / (
            1 + DISCOUNT
        ) ** middle
        sums["lived"] += (on_dialysis + with_graft) * np.exp(-DISCOUNT * middle)
        sums["lost"] += died * _life_lost(age + middle) / (1 + DISCOUNT) ** middle
    weight = WEIGHTS["graft" if donor else "dialysis"]
    return sums | {"averted": _life_lost(age) - sums["lost"] - weight * sums["lived"]}
