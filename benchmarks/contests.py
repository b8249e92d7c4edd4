"""One piece of work, done by renalflow and by each peer in turn, each in a process of its own."""

import shutil
import sys
from dataclasses import replace

from benchmarks.data import GROUPS, UNITS, Data
from benchmarks.processes import HERE, measure
from benchmarks.report import Row, Timing, agree, faster
from renalflow.simulation.layout import FIRST_YEAR, LAST_YEAR
from renalflow.study.rates import USRDS_AGES

_DAYS_COMPARED = (30, 365, 730, 1826, 3000)
_PATIENTS_A_DRAW = 100


def _contest(data: Data, *command: object) -> Timing | None:
    """A contestant prints its own best time and its figures, or nothing if it is not installed. It runs only once."""
    if command not in data.contests:
        data.contests[command] = None
        if shutil.which(str(command[0])):
            whole = measure(list(command), data.threads)
            if figures := {
                key: float(value) for key, value in (line.split("\t") for line in whole.output.splitlines())
            }:
                data.contests[command] = replace(whole, seconds=figures.pop("seconds"), answer=figures)
    return data.contests[command]


def _ours(data: Data, *arguments: object) -> Timing:
    timing = _contest(data, sys.executable, "-m", "benchmarks.ours", *arguments)
    assert timing
    return timing


def _in_r(data: Data, script: str, peer: str, *arguments: object) -> Timing | None:
    return _contest(data, "Rscript", HERE / "peers" / f"{script}.R", peer, *arguments)


def _compared(work: str, ours: Timing, peer: str, theirs: Timing | None, tolerance: float) -> Row:
    if theirs:
        agree(ours.answer, peer, theirs.answer, tolerance)
    return faster(work, ours, peer, theirs)


def _tabulated_in_r(data: Data, peer: str) -> Timing | None:
    return _in_r(data, "person_years", peer, data.people, FIRST_YEAR, LAST_YEAR, *USRDS_AGES)


def person_years(data: Data) -> list[Row]:
    ours = _ours(data, "exposure", data.simple.intermediate / "tabulate_exposure")
    return [
        _compared("Person-years, simple rules", ours, peer, _tabulated_in_r(data, peer), 0)
        for peer in ("pyears", "popEpi", "data.table")
    ]


def full_rules(data: Data) -> list[Row]:
    """No peer can follow these rules, so the answers are not compared."""
    ours = _ours(data, "exposure", data.built.intermediate / "tabulate_exposure")
    work = "Person-years, five cohorts and full rules"
    return [faster(work, ours, "pyears, simple rules", _tabulated_in_r(data, "pyears"))]


def poisson(data: Data) -> list[Row]:
    ours = _ours(data, "poisson", data.cells)
    return [
        _compared("Random-effects Poisson, 744 cells", ours, peer, _in_r(data, "poisson", peer, data.cells), 1e-3)
        for peer in ("glmmTMB", "glmer")
    ]


def kaplan_meier(data: Data) -> list[Row]:
    work, given = f"Kaplan-Meier, {GROUPS} groups", (data.times, *_DAYS_COMPARED)
    ours = _ours(data, "curves", *given)
    lifelines = _contest(data, sys.executable, "-m", "benchmarks.peers.kaplan_meier", *given)
    return [
        _compared(work, ours, "lifelines", lifelines, 1e-9),
        _compared(work, ours, "survfit", _in_r(data, "survival", "survfit", *given), 1e-9),
    ]


def weibull(data: Data) -> list[Row]:
    ours = _ours(data, "weibull", data.times)
    return [_compared("Weibull fit", ours, "survreg", _in_r(data, "survival", "survreg", data.times), 1e-6)]


def cox_curves(data: Data) -> list[Row]:
    ours, theirs = _ours(data, "cox_curves", data.cohort), _in_r(data, "adjusted", "survfit", data.cohort)
    return [
        _compared(f"Cox model and a standard patient's curves, {UNITS} units", ours, "coxph and survfit", theirs, 1e-6)
    ]


def net_survival(data: Data) -> list[Row]:
    given = data.cohort, data.life_table
    ours, theirs = _ours(data, "net", *given), _in_r(data, "adjusted", "rs.surv", *given)
    return [_compared("Net survival", ours, "rs.surv", theirs, 1e-3)]


def draws(data: Data) -> list[Row]:
    count = min(data.patients // _PATIENTS_A_DRAW, 10_000)
    file = data.draws(count)
    ours, loop = _ours(data, "draws", file), _contest(data, sys.executable, "-m", "benchmarks.peers.draws", file)
    return [_compared(f"{count:,} draws: 5 states, 60 cycles, 2 strategies", ours, "a loop over draws", loop, 1e-10)]


def changing_draws(data: Data) -> list[Row]:
    count = min(data.patients // _PATIENTS_A_DRAW, 10_000)
    file = data.parameters(count)
    ours = _ours(data, "changing_draws", file)
    loop = _contest(data, sys.executable, "-m", "benchmarks.peers.changing_draws", file)
    return [_compared(f"{count:,} draws of a model by age and time in state", ours, "a loop over draws", loop, 1e-10)]
