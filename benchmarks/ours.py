"""renalflow as a contestant: python -m benchmarks.ours WORK FILE [ARGUMENT...]"""

import runpy
import sys
from functools import reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.timer import answer, timed
from renalflow import sql
from renalflow.analyses.survival.times import Group, Times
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

    def with_errors() -> Any:
        found = smooth_rates(deaths, years, np.column_stack(columns), subgroup)
        return found, found.log_rate_se

    fit, _ = timed(with_errors)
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


def _cohort(file: Path) -> Times:
    return Times(sql.connect(), "follow_up", sql.parquet(file.with_suffix(".parquet")), None)


def cox_curves(file: Path) -> None:
    from renalflow.analyses.survival.standard_patient import standard_survival
    from renalflow.study.survival.curves import Survival

    cox = {"terms": "age + sex + unit", "at": {"age": "60", "sex": "male"}}
    settings, times = Survival.model_validate({"times": [1, 5, 10], "cox": cox}), _cohort(file)
    for row in timed(lambda: standard_survival(times, settings, 0.95))[0]:
        answer({f"{name} {row['unit']} {row['time']:g}": row[name] for name in ("survival", "se")})


def net(file: Path, life_table: str) -> None:
    from renalflow.analyses.rates.general_hazards import GeneralHazards
    from renalflow.analyses.survival.net import net_survival
    from renalflow.rows import Rows
    from renalflow.study.rates import GeneralPopulation
    from renalflow.study.survival.curves import Survival

    settings, times = Survival.model_validate({"times": [1, 5, 10], "net": True}), _cohort(file)
    table = Rows.query("life_expectancy", times.connection, f"FROM read_csv({sql.text(life_table)})")
    general = GeneralHazards(table, GeneralPopulation())
    for row in timed(lambda: list(net_survival(times, settings, general, None, 1, 0.95))):
        answer({f"survival {row['time']:g}": row["survival"]})


def _drawn(model: dict[str, Any], drawn: dict[tuple[str, ...], np.ndarray]) -> None:
    """A declared model whose settings hold the draws, a block at a time, as `draw_uncertainty` runs it."""
    from renalflow.analyses.decisions import declared_model
    from renalflow.analyses.decisions.draws import BLOCK
    from renalflow.rows import Rows
    from renalflow.study.addresses import with_value
    from renalflow.study.model import Study

    for path, values in drawn.items():
        reduce(lambda section, key: section.setdefault(key, {}), path[:-1], model)[path[-1]] = float(values[0])
    study = Study.model_validate({"model": model})

    def block(start: int) -> list[np.ndarray]:
        own = study
        for path, values in drawn.items():
            own = with_value(own, ("model", *path), lambda _, values=values: values[start : start + BLOCK].copy())
        case = SimpleNamespace(study=own, read=lambda table: Rows(table, [], []))
        return [np.column_stack([option.cost, option.effect]) for option in declared_model.options(case)]

    found = timed(lambda: np.concatenate([block(start) for start in range(0, len(values), BLOCK)], axis=1))
    answer({str(place): total for place, total in np.ndenumerate(found)})


def draws(file: Path) -> None:
    given = dict(np.load(file))
    matrices, rewards, rate = given["matrices"], given["rewards"], float(given["discount_rate"])
    items = ("cost", "effect")
    drawn = {("states", f"s{state}", items[at]): rewards[:, state, at] for state, at in np.argwhere(rewards[0])}
    for strategy, source, target in np.argwhere(matrices[:, 0]):
        if source != target:
            section = ("strategies", "other") if strategy else ()
            drawn[*section, "states", f"s{source}", "to", f"s{target}"] = matrices[strategy, :, source, target]
    states = {f"s{state}": {"start": float(state == 0)} for state in range(rewards.shape[1])}
    model = {"years": int(given["cycles"]), "counting": "start", "states": states}
    model |= {"cost_discount_rate": rate, "effect_discount_rate": rate}
    _drawn(model, drawn)


def changing_draws(file: Path) -> None:
    states = {
        "well": {"start": 1, "effect": 1, "to": {"sick": "onset", "dead": "dying"}},
        "sick": {"cost": "cost_sick", "effect": 0.75, "to": {"sicker": "worsening", "dead": "ratio * dying"}},
        "sicker": {"cost": 15_000, "effect": 0.5, "to": {"dead": "10 * dying"}},
        "dead": {},
    }
    parameters = {
        "slowing": 1,
        "dying": "0.002 * exp(0.04 * (age - 40))",
        "worsening": "1 - exp(-slowing * scale * (time_in_state + 1)^shape)",
    }
    model = {"years": 60, "start_age": 40, "counting": "start", "parameters": parameters, "states": states}
    model |= {"strategies": {"usual": {}, "other": {"parameters": {"slowing": 0.6}}}}
    _drawn(model, {("parameters", name): values for name, values in np.load(file).items()})


if __name__ == "__main__":
    works = {
        work.__name__: work for work in (exposure, poisson, curves, weibull, cox_curves, net, draws, changing_draws)
    }
    works[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
