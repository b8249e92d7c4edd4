"""Estimates from a simulated registry, each beside its true value."""

import math
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean

import numpy as np

from renalflow.analyses.rates.death_rates import death_rate_tables
from renalflow.analyses.rates.event_rates import event_rate_tables, pooled_rates
from renalflow.rows import grouped, key_of
from renalflow.simulation import truth
from renalflow.simulation.layout import CENSUS_RACES
from renalflow.simulation.write import write_registry
from renalflow.study.rates import USUAL_CELLS, DeathRates
from renalflow.study.registry.histories import Events
from tests.harness import Project
from tests.registry.steps import run_steps

ENOUGH = 10


@contextmanager
def simulated(study, patients, seed, tables, *steps):
    with tempfile.TemporaryDirectory() as folder:
        files = write_registry(Path(folder, "raw"), patients, seed, faults=False, tables=tables)
        project = Project(folder)
        project.set_up(study, **{file.stem: file for file in files})
        yield run_steps(project, *steps)


def cell_columns(rows):
    year, age, sex, race, diabetes = ([row[name] for row in rows] for name in USUAL_CELLS)
    return (
        [int(each) for each in year],
        [int(each.split("-")[0].rstrip("+")) for each in age],
        sex,
        race,
        np.equal(diabetes, "yes"),
    )


def _with_truth(rows, true_rate):
    rows = [row for row in rows if row["race"] in CENSUS_RACES and row["person_years"] > 0]
    return [
        row | {"truth": 1000 * rate, "expected": rate * row["person_years"]}
        for row, rate in zip(rows, true_rate("dialysis", *cell_columns(rows)), strict=True)
    ]


def _incidence(rates):
    for row in (row for row in rates if row["race"] in CENSUS_RACES):
        rate = float(truth.incidence_rate(int(row["year"]), row["age_from"], row["sex"], row["race"]))
        limits = {"lower": row["crude_lower"], "upper": row["crude_upper"]}
        yield limits | {"truth": 1e6 * rate, "expected": rate * row["population"]}


def _pooled_over_years(admissions, with_truth):
    subgroup = [name for name in USUAL_CELLS if name != "year"]
    cells = grouped(with_truth, subgroup)
    for row in pooled_rates(admissions, list(USUAL_CELLS), DeathRates(), Events(pooled_by=[subgroup]), 0.95):
        if same := cells.get(key_of(row, subgroup)):
            expected = sum(cell["expected"] for cell in same)
            yield row | {"truth": 1000 * expected / row["person_years"], "expected": expected}


def estimates(patients, seed):
    """Rows of the dialysis cohort's rates, and of incidence, by the kind of rate."""
    study = {
        "period": {"first_year": 1994, "last_year": 1996},
        "death_rates": {},
        "rates": {"by": [["year", "age", "sex", "race"]], "measures": ["incidence"]},
    }
    tables = ("patients", "treatments", "admissions", "population")
    steps = ("count_patients", "standardise_rates", "tally_events", "tabulate_exposure")
    with simulated(study, patients, seed, tables, *steps) as table:
        found = {"incidence": list(_incidence(table("rates")))}
        deaths = table("exposure").where(cohort="dialysis")
        admissions = table("event_exposure").where(cohort="dialysis", event="admission").records
    by, events = list(USUAL_CELLS), Events(pooled_by=[list(USUAL_CELLS)])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The death rate is NULL")
        for kind, settings in (("smoothed", DeathRates()), ("observed", DeathRates(model="none"))):
            rows = death_rate_tables(deaths, by, settings, 0.95)["death_rates"]
            found[f"{kind} deaths"] = _with_truth(rows, truth.death_rate)
    rows = event_rate_tables(admissions, by, DeathRates(), events, 0.95)["event_rates"]
    found["smoothed admissions"] = _with_truth(rows, truth.admission_rate)
    rows = pooled_rates(admissions, by, DeathRates(), events, 0.95)
    found["observed admissions"] = _with_truth(rows, truth.admission_rate)
    found["pooled admissions"] = list(_pooled_over_years(admissions, found["observed admissions"]))
    return found


def covered(rows, least=0):
    """The percentage of limits that hold the truth, where at least so many events are expected."""
    return 100 * fmean(row["lower"] <= row["truth"] <= row["upper"] for row in rows if row["expected"] >= least)


def error(rows, column, least=0):
    """The root mean square of rate / truth − 1, in percent."""
    return 100 * math.sqrt(fmean((row[column] / row["truth"] - 1) ** 2 for row in rows if row["expected"] >= least))
