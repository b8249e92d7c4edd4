"""renalflow as a contestant: python -m benchmarks.ours WORK FILE [ARGUMENT...]"""

import runpy
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timer import answer, timed
from renalflow import sql
from renalflow.analyses.times import Group, Times
from renalflow.methods import transitions
from renalflow.methods.base import DAYS_PER_YEAR
from renalflow.methods.kaplan_meier import kaplan_meier
from renalflow.methods.parametric import fit_distribution
from renalflow.methods.smoothing import smooth_rates


def exposure(folder: Path) -> None:
    """A built study's task again, from its Parquet files to its receipt. The build's own files are left alone."""
    from renalflow.audit.code import script_of
    from renalflow.audit.stamps import load_stamp
    from renalflow.pipeline.job import Job, table_file

    stamp = load_stamp(folder)
    step = runpy.run_path(str(script_of(stamp.step)))[stamp.step]
    with TemporaryDirectory(dir=folder.parent) as beside:
        timed(lambda: Job(Path(beside), stamp).perform(step))
        cells = sql.connect().execute(
            "SELECT concat_ws(' ', year, age_from, sex, race, diabetes), days, deaths"
            f" FROM {sql.parquet(table_file(Path(beside), 'exposure'))} WHERE cohort = 'all_esrd'"
        )
        for key, days, deaths in cells.fetchall():
            answer({f"days {key}": days, f"deaths {key}": deaths})


def poisson(file: Path) -> None:
    deaths, years, subgroup, *columns = np.loadtxt(file, delimiter=",", skiprows=1).T
    fit = timed(lambda: smooth_rates(deaths, years, np.column_stack(columns), subgroup))
    answer({"sigma": fit.sigma} | {f"rate {cell}": rate for cell, rate in enumerate(fit.rate)})


def _groups(connection: sql.Connection, file: Path, by: list[str]) -> list[Group]:
    times = Times(connection, "follow_up", sql.parquet(file.with_suffix(".parquet")), None)
    return list(times.groups(times.strata(by, "survival.by")))


def curves(file: Path, *days: str) -> None:
    connection = sql.connect()
    fits = timed(
        lambda: {
            group.labels["stratum"]: (curve := kaplan_meier(group.sample), curve.limits())
            for group in _groups(connection, file, ["stratum"])
        }
    )
    for stratum, (curve, (lower, _)) in fits.items():
        for day, step in zip(days, curve.step_at(np.array(days, dtype=float) / DAYS_PER_YEAR), strict=True):
            survival = curve.survival[step] if step >= 0 else 1
            answer({f"survival {stratum} {day}": survival})
            if 0 < survival < 1:
                answer({f"lower {stratum} {day}": lower[step]})


def weibull(file: Path) -> None:
    connection = sql.connect()
    fit = timed(lambda: fit_distribution("weibull", _groups(connection, file, [])[0].sample))
    usual = fit.distribution.natural(*fit.estimates)
    answer({"scale": usual["scale"], "shape": usual["shape"], "loglik": fit.loglik, "se": fit.covariance[0, 0] ** 0.5})


def draws(file: Path) -> None:
    """Each state's cost and effect is accrued apart, as it is for a study's declared model."""
    given = dict(np.load(file))
    # In a study, each parameter's draws lie together.
    matrices, values = np.moveaxis(given["matrices"], 1, -1).copy(), np.moveaxis(given["rewards"], 0, -1).copy()
    states, free = list(map(str, range(len(values)))), transitions.Reward(discount_rate=given["discount_rate"])

    def totals(matrix: np.ndarray) -> list[np.ndarray]:
        moves = [
            transitions.Transition(states[source], states[target], matrix[source, target])
            for source, target in np.argwhere(matrix[..., 0])
            if source != target
        ]
        rewards = {
            f"{item} {state}": replace(free, states={state: value})
            for state, own in zip(states, values, strict=True)
            for item, value in enumerate(own)
        }
        model = transitions.Model(dict.fromkeys(states, 1), moves, {states[0]: 1.0})
        found = transitions.present_values(model, int(given["cycles"]), rewards, "start")
        return [sum(found[f"{item} {state}"][0] for state in states) for item in range(values.shape[1])]

    found = np.array(timed(lambda: list(map(totals, matrices)))).swapaxes(1, 2)
    answer({str(place): total for place, total in np.ndenumerate(found)})


if __name__ == "__main__":
    works = {work.__name__: work for work in (exposure, poisson, curves, weibull, draws)}
    works[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
