"""One cohort's people in Menz's model, year by year. Every series has the axes (year, draw)."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import Floats, floats
from renalflow.methods.transitions import Model, Transition, run
from renalflow.study.planning.prevention import STAGES, Scenario, Stage

Series = dict[str, Floats]

_NOBODY = np.zeros((1, 1))


def series(values: Iterable[ArrayLike]) -> Floats:
    return np.stack(np.broadcast_arrays(*(floats(value).reshape(-1) for value in values)))


def _a_year_later(people: Floats) -> Floats:
    return np.concatenate([np.zeros_like(people[:1]), people[:-1]])


def _followed(years: int, until_year: int | None) -> Floats:
    """1 for each year up to the last that is followed, and then 0."""
    return floats(np.arange(years)[:, None] < (until_year or years))


class _Run:
    """A run of the engine, which keeps each year's people and flows."""

    def __init__(self, transitions: list[Transition], entrants: Series, years: int) -> None:
        states = [*entrants, *(state for way in transitions for state in (way.source, way.target))]
        joining = {state: people.__getitem__ for state, people in entrants.items()}
        self._transitions = transitions
        self._cycles = list(run(Model(dict.fromkeys(states, 1), transitions, entrants=joining), years))

    def at_start(self, state: str) -> Floats:
        return series(cycle.start[state] for cycle in self._cycles)

    def moving(self, target: str, source: str = "") -> Floats:
        """Those who move to a state in each year, from the states whose names start with `source`."""
        ways = [
            at for at, way in enumerate(self._transitions) if way.target == target and way.source.startswith(source)
        ]
        return series(sum((cycle.flows[at] for at in ways), _NOBODY) for cycle in self._cycles)


def programme(scenario: Scenario, years: int) -> Series:
    """Tests and treatments. A success is sorted at once into a permanent cure, or a recurrence so many years on."""
    first, later, success = scenario.screening, scenario.rescreening, scenario.treatment.success
    ways = [Transition("negative", "infected", later.negatives * later.incidence)]
    lasting = floats(success)
    for wait, chance in enumerate(scenario.treatment.recurrence):
        ways.append(Transition("infected", f"clear {wait}" if wait else "infected", lasting * chance))
        if wait:
            ways.append(Transition(f"clear {wait}", f"clear {wait - 1}" if wait > 1 else "infected", 1.0))
        lasting = lasting * (1 - chance)
    ways.append(Transition("infected", "cured", lasting))

    year = np.arange(1, years + 1)[:, None]
    screened = (year == 1) * floats(first.people)
    cohort = _Run(ways, {"infected": screened * first.prevalence, "negative": screened * (1 - first.prevalence)}, years)
    negative = _a_year_later(cohort.at_start("negative"))
    retests = first.people - negative + negative * later.negatives * (1 + sum(later.confirming_tests))
    people = {
        "tests": screened * (1 + sum(first.confirming_tests)) + (year > 1) * retests,
        "found": screened * first.prevalence + _a_year_later(cohort.moving("infected", "negative")),
        "recurrences": _a_year_later(cohort.moving("infected", "infected") + cohort.moving("infected", "clear")),
        "treated": cohort.at_start("infected"),
        "successes": cohort.at_start("infected") * success,
        "cured": cohort.moving("cured"),
    }
    return {name: values * _followed(years, later.until_year) for name, values in people.items()}


def _stage_ways(name: str, stage: Stage, following: str) -> Iterable[Transition]:
    for state, chances in (("new", stage.first_year), ("sick", stage.after_sick), ("well", stage.after_well)):
        p = chances or stage.first_year
        well = np.maximum(1 - p.sick - p.cured - p.progress - p.die, 0)
        targets = {f"{name} sick": p.sick, f"{name} well": well, "cured": p.cured, following: p.progress, "dead": p.die}
        yield from (Transition(f"{name} {state}", target, chance) for target, chance in targets.items())


def disease(scenario: Scenario, cured: Floats) -> tuple[dict[str, Series], Floats]:
    """What would have become of the permanently cured: each stage's people, and those who start long-term treatment.

    Whoever moves on in one year meets the next stage's probabilities in the year after. The first stage that is not
    modelled has only those entering it.
    """
    in_stage_2 = scenario.treatment.in_stage_2
    direct = {"stage_1": cured * (1 - in_stage_2), "stage_2": cured * in_stage_2}
    stages: dict[str, Series] = {}
    arriving = np.zeros((len(cured), 1))
    for name in STAGES:
        stages[name] = {"entering": direct.get(name, 0.0) + arriving}
        if name not in scenario.stages:
            return stages, np.full_like(arriving, np.nan)
        new = direct.get(name, 0.0) + _a_year_later(arriving)
        course = _Run(list(_stage_ways(name, scenario.stages[name], "onward")), {f"{name} new": new}, len(cured))
        followed = _followed(len(cured), scenario.stages[name].until_year)
        ends = {
            "sick": f"{name} sick",
            "well": f"{name} well",
            "cured": "cured",
            "progressing": "onward",
            "deaths": "dead",
        }
        stages[name] |= {column: course.moving(target) * followed for column, target in ends.items()}
        arriving = stages[name]["progressing"]
    return stages, _a_year_later(arriving)


def long_term(scenario: Scenario, entering: Floats) -> Series:
    """Dialysis and transplants. Those given a graft meet its risks in that same year."""
    dialysis, graft = scenario.dialysis, scenario.transplantation
    keep = np.maximum(1 - graft.die - graft.fail, 0)
    outcomes = {"graft": keep, "dead with graft": graft.die, "dialysis": graft.fail}
    followed = _followed(len(entering), dialysis.until_year)
    grafted = {target: followed * dialysis.transplant * chance for target, chance in outcomes.items()}
    ways = [
        Transition("dialysis", "dead on dialysis", dialysis.die),
        *(Transition("dialysis", target, yearly.__getitem__) for target, yearly in grafted.items()),
        *(Transition(source, target, p) for source in ("new graft", "graft") for target, p in outcomes.items()),
    ]
    entrants = {"dialysis": entering * dialysis.share, "new graft": entering * (1 - dialysis.share)}
    course = _Run(ways, entrants, len(entering))
    on_dialysis = course.at_start("dialysis") * followed
    return {
        "entering": entering,
        "on_dialysis": on_dialysis,
        "dialysis_deaths": course.moving("dead on dialysis") * followed,
        "transplants": entrants["new graft"] + on_dialysis * dialysis.transplant,
        "with_graft": course.at_start("graft"),
        "graft_failures": course.moving("dialysis"),
        "graft_deaths": course.moving("dead with graft"),
    }


def successive(people: Series, scenario: Scenario) -> Series:
    """The sum over all cohorts, each starting a year after the last and followed for as long."""
    growth = floats(scenario.cohort_growth)
    summed = {}
    for name, one in people.items():
        total = np.zeros((len(one) + scenario.cohorts - 1, max(one.shape[1], growth.size)))
        for delay in range(scenario.cohorts):
            total[delay : delay + len(one)] += one * growth**delay
        summed[name] = total
    return summed
