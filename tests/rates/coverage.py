"""How often the limits of smoothed rates and lifetimes hold the truth, in simulated cells with a known σ."""

import math
from functools import cache
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from renalflow.analyses.rates.death_rates import death_rate_tables
from renalflow.analyses.rates.event_rates import event_rate_tables
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.analyses.rates.remaining_life import remaining_life
from renalflow.rows import Rows, grouped, key_of
from renalflow.study.rates import DeathRates, GeneralPopulation, RemainingLife
from renalflow.study.registry.histories import Events

STARTS = range(20, 85, 5)
AGES = {f"{start}-{start + 4}": start for start in STARTS[:-1]} | {f"{STARTS[-1]}+": STARTS[-1]}
EFFECTS = {
    "sex": {"female": 0, "male": 0.1},
    "race": {"white": 0, "black": -0.2, "asian": -0.3, "native_american": -0.1, "other": 0.1},
    "diabetes": {"no": 0, "yes": 0.4},
}
FRAILTY_VARIANCE, STAYING = 0.5, 0.6


class Layout(NamedTuple):
    """`patients` is the size of a cell at the commonest age."""

    strata: tuple[str, ...]
    years: int
    random_effect: str
    patients: int

    @property
    def by(self):
        return ["year", "age", *self.strata]

    @property
    def settings(self):
        return DeathRates(random_effect=self.random_effect)


LAYOUTS = {
    "26 cells": Layout(("sex",), 1, "cell", 300),
    "26 subgroups in 3 years": Layout(("sex",), 3, "subgroup", 100),
    "260 subgroups in 3 years": Layout(tuple(EFFECTS), 3, "subgroup", 100),
    "780 cells": Layout(tuple(EFFECTS), 3, "cell", 100),
}


def _subgroups(layout, sigma, random):
    """Each subgroup's cells, with the true death rate per 1,000 years."""
    for age, *levels in product(AGES, *(EFFECTS[name] for name in layout.strata)):
        labels = dict(zip(layout.strata, levels, strict=True))
        start = AGES[age]
        linear = -1.9 + 0.035 * (start - 60) + sum(EFFECTS[name][level] for name, level in labels.items())
        departures = random.normal(0, sigma, layout.years)
        if layout.random_effect == "subgroup":
            departures[:] = departures[0]
        cell = labels | {"cohort": "dialysis", "age": age, "age_to": None if age.endswith("+") else start + 4}
        cell["person_years"] = round(layout.patients * math.exp(-(((start - 60) / 25) ** 2)))
        yield [
            cell | {"year": 2001 + at, "truth": 1000 * math.exp(linear - 0.02 * at + departure)}
            for at, departure in enumerate(departures)
        ]


def _held(rows, truths, by):
    return fmean(row["lower"] <= truths[key_of(row, by)] <= row["upper"] for row in rows)


def _true_lifetimes(cells, by):
    """The area under the true curve to age 100, a band at a time from the oldest, pooling rates by person-years."""
    found = {}
    for key, same in grouped(cells, by).items():
        years, end = 0, 100
        for (age,), band in reversed(grouped(same, ["age"]).items()):
            rate = fmean([cell["truth"] / 1000 for cell in band], [cell["person_years"] for cell in band])
            alive = math.exp(-rate * (end - AGES[age]))
            years, end = (1 - alive) / rate + alive * years, AGES[age]
            found[*key, age] = years
    return found


def _deaths(layout, sigma, random):
    cells = [
        cell | {"deaths": random.poisson(cell["truth"] / 1000 * cell["person_years"])}
        for subgroup in _subgroups(layout, sigma, random)
        for cell in subgroup
    ]
    tables = death_rate_tables(cells, layout.by, layout.settings, 0.95)
    held = {"deaths": _held(tables["death_rates"], {key_of(c, layout.by): c["truth"] for c in cells}, layout.by)}
    rates, errors = (Rows(name, [], tables[name]) for name in ("death_rates", "death_rate_errors"))
    general = LifeTables(Rows("life_expectancy", [], []), GeneralPopulation())
    for name, by in (("lifetimes", ["year", *layout.strata]), ("pooled lifetimes", ["year"])):
        rows = remaining_life(rates, errors, layout.by, by, general, RemainingLife(), 0.95)
        held[name] = _held(rows, _true_lifetimes(cells, by), [*by, "age"])
    return held


def _admissions(layout, sigma, random):
    """Eight to a death. Each patient has a gamma frailty and a whole year at risk, and may stay for the next."""
    cells = []
    for subgroup in _subgroups(layout, sigma, random):
        patients = subgroup[0]["person_years"]
        frailties = random.gamma(1 / FRAILTY_VARIANCE, FRAILTY_VARIANCE, (layout.years + 1, patients))
        frailty = frailties[-1]
        for cell, newcomers in zip(subgroup, frailties, strict=False):
            frailty = np.where(random.random(patients) < STAYING, frailty, newcomers)
            truth = 8 * cell["truth"]
            counts = random.poisson(frailty * truth / 1000)
            tallies = {"events": counts.sum(), "scatter": patients * counts.var(ddof=1)}
            cells.append(cell | tallies | {"event": "admission", "truth": truth})
    rows = event_rate_tables(cells, layout.by, layout.settings, Events(), 0.95)["event_rates"]
    return {"admissions": _held(rows, {key_of(cell, layout.by): cell["truth"] for cell in cells}, layout.by)}


@cache
def coverage(layout, sigma, trials):
    """For each kind of figure, the percentage of 95% limits that hold the truth, and its Monte Carlo error."""
    random = np.random.default_rng([list(LAYOUTS).index(layout), round(100 * sigma)])
    each = [
        _deaths(LAYOUTS[layout], sigma, random) | _admissions(LAYOUTS[layout], sigma, random) for _ in range(trials)
    ]
    held = {name: 100 * np.array([trial[name] for trial in each]) for name in each[0]}
    return {
        name: (float(shares.mean()), float(shares.std(ddof=1)) / math.sqrt(trials)) for name, shares in held.items()
    }
