"""Dialysis only, against dialysis and then a transplant whose failure leads back to dialysis."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from renalflow.analyses.decisions import pathway_inputs as inputs
from renalflow.analyses.decisions.estimated_hazards import of_life_table
from renalflow.analyses.decisions.pathway_costs import costs
from renalflow.analyses.decisions.pathway_hazards import Hazards
from renalflow.analyses.decisions.pathway_inputs import DIALYSIS, Source, first_given, stacked
from renalflow.analyses.options import Case, Option
from renalflow.analyses.rates.life_tables import LifeTables
from renalflow.methods import transitions
from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.economics import NO_AGE_WEIGHT, AgeWeight, weighted_years
from renalflow.problems import InputError, caution, listed
from renalflow.rows import Record, notes
from renalflow.study.decisions.pathways import Pathways, Transplant

ANALYSIS, DIALYSIS_ONLY = "pathways", "dialysis_only"
GRAFT, FAILED, DEAD = "graft", "dialysis_after_failure", "dead"
STATES = (DIALYSIS, GRAFT, FAILED, DEAD)
UNITS = {"qalys": "QALYs", "life_years": "life years", "dalys_averted": "DALYs averted"}
_TRANSITIONS = ((DIALYSIS, DEAD), (DIALYSIS, GRAFT), (GRAFT, FAILED), (GRAFT, DEAD), (FAILED, DEAD))
_CLEARLY_LONGER = 0.01
_COMPARED = ("cost", *UNITS)


class Population:
    """What all strategies share. Arrays are by (age at onset, draw)."""

    def __init__(self, case: Case, settings: Pathways) -> None:
        self.case, self.settings = case, settings
        self.dialysis = Source(case, settings, settings.dialysis, DIALYSIS)
        self.bands = inputs.patients(self.dialysis)
        self.ages, self.patients = (stacked([band[name] for band in self.bands]) for name in ("onset_age", "patients"))
        if self.ages.max() >= settings.max_age:
            raise InputError(f"some patients start at {self.ages.max():g}. Raise this.", "pathways.max_age")
        if DIALYSIS_ONLY in settings.transplants:
            raise InputError(
                "this strategy is always there. Use another name.", f"pathways.transplants.{DIALYSIS_ONLY}"
            )
        self.horizon = np.minimum(settings.max_age - self.ages, settings.years or math.inf)
        economics = self.dialysis.economics
        self.cost_force, self.effect_force = (
            np.log1p(first_given(rate, economics.discount_rate))
            for rate in (settings.cost_discount_rate, settings.effect_discount_rate)
        )
        self.age_weight = AgeWeight(**vars(economics.age_weight)) if economics.age_weight else NO_AGE_WEIGHT
        self.hazards = Hazards(case, self.dialysis, self.bands)
        self.deaths = self.hazards.on_dialysis(self.dialysis, self.ages)
        self.costs, self.weights = costs(self.dialysis, self.ages), inputs.weights(self.dialysis)
        self.general = LifeTables(case.read("life_expectancy"), case.study.general_population)
        if settings.effect == "dalys_averted" and not self.general:
            raise InputError("DALYs need the input table life_table. Add it, or use qalys.", "pathways.effect")
        if settings.ageing == "floor" and not self.general:
            raise InputError("the floor needs the input table life_table. Add it, or set none.", "pathways.ageing")
        self._floor = of_life_table(self.general) if settings.ageing == "floor" else None

    def floored(self, hazard: Floats, start: Floats, end: Floats) -> Floats:
        """A hazard of death between two times since onset, under `pathways.ageing`."""
        if self._floor is None:
            return hazard
        return np.maximum(hazard, self._floor(self.ages + end) - self._floor(self.ages + start))

    def utility(self, given: Any, time: Floats) -> Any:
        """This long after onset. It is never raised over 1."""
        if not (norms := self.settings.utility_norms):
            return given
        ages = sorted(norms)
        mean_age = (self.ages * self.patients).sum(axis=0) / self.patients.sum(axis=0)

        def norm(age: Any) -> Any:
            return sum(np.interp(age, ages, unit) * norms[at] for at, unit in zip(ages, np.eye(len(ages)), strict=True))

        return np.minimum(given * norm(self.ages + time) / norm(first_given(self.settings.utility_age, mean_age)), 1)

    def strategies(self) -> Iterator["Strategy"]:
        yield Strategy(self, DIALYSIS_ONLY, None)
        yield from (Strategy(self, name, graft) for name, graft in self.settings.transplants.items())

    def life_lost(self, time: Floats) -> Floats:
        """By a death this long after onset, as a present value at onset."""
        age = self.ages + time
        life = floats(self.general.table().expectancy(age.ravel())).reshape(age.shape)
        return floats(weighted_years(age, life, self.effect_force, self.age_weight) * np.exp(-self.effect_force * time))

    def year_weight(self, time: Floats) -> Floats:
        k, beta, c = map(floats, self.age_weight)
        return floats(k * c * (self.ages + time) * np.exp(-beta * (self.ages + time)) + 1 - k)


class Strategy:
    """One patient of each age. The wait is cut into equal cycles, and the transplant is a cycle of no length.

    So any wait is exact, and the time since the transplant follows from the cycle alone.
    """

    def __init__(self, population: Population, name: str, graft: Transplant | None) -> None:
        self.population, self.name, self.graft = population, name, graft
        self.per_year = population.settings.cycles_per_year
        self.wait, self.offered = np.zeros((1, 1)), np.zeros((1, 1))
        self.costs, self.weights = population.costs, population.weights
        if graft:
            source = Source(population.case, population.settings, graft, name)
            self.wait = inputs.wait(source, graft.wait)
            ages = population.ages + self.wait
            self.offered = floats((ages < first_given(graft.age_limit, math.inf)) & (self.wait < population.horizon))
            self.deaths, self.failures = population.hazards.with_graft(source, graft, ages)
            self.costs, self.weights = costs(source, ages), inputs.weights(source)
        self.waiting = math.ceil(self.wait.max() * self.per_year)
        self.cycles = self.waiting + 1 + math.ceil(max((population.horizon - self.wait).max(), 0) * self.per_year)

    def time(self, cycle: int) -> Floats:
        """Years from onset to the cycle's start. The clock stops at each age's horizon."""
        waited = min(cycle / self.waiting, 1) if self.waiting else 0
        since = max(cycle - self.waiting - 1, 0) / self.per_year
        return floats(np.minimum(self.wait * waited + since, self.population.horizon))

    def _chances(self, cycle: int) -> dict[tuple[str, str], Any]:
        people, start, end = self.population, self.time(cycle), self.time(cycle + 1)
        if cycle == self.waiting:
            return {(DIALYSIS, GRAFT): self.offered}
        hazard = people.floored(people.deaths(start, end) * people.settings.dialysis.hazard_ratio, start, end)
        chances = dict.fromkeys([(DIALYSIS, DEAD), (FAILED, DEAD)], -np.expm1(-hazard))
        if not self.graft or cycle < self.waiting:
            return chances
        since = [np.maximum(time - self.wait, 0) for time in (start, end)]
        fails, dies = transitions.from_rates(
            [
                self.failures(*since) * self.graft.failure_ratio,
                people.floored(self.deaths(*since) * self.graft.hazard_ratio, start, end),
            ]
        )
        survives = np.exp(-hazard / 2)  # a failed graft means half a cycle on dialysis
        return chances | {(GRAFT, FAILED): fails * survives, (GRAFT, DEAD): dies + fails * (1 - survives)}

    def _run(self) -> Iterator[transitions.Cycle]:
        chances = lru_cache(1)(self._chances)

        def chance(pair: tuple[str, str], cycle: int) -> Floats:
            return floats(chances(cycle).get(pair, 0.0))

        ways = [transitions.Transition(*pair, partial(chance, pair)) for pair in _TRANSITIONS]
        start = {DIALYSIS: np.ones((1, len(self.population.bands), 1))}
        return transitions.run(transitions.Model(dict.fromkeys(STATES, 1), ways, start), self.cycles)

    def outcomes(self, dalys: bool, watch: Callable[[transitions.Cycle], None] = lambda cycle: None) -> Record:
        """Per patient. States count as the mean of each cycle's two ends; one-off costs count whole, when they fall."""
        people = self.population
        sums: Record = defaultdict(float)
        sums["cost"] = people.costs.once * np.where(self.wait > 0, 1, 1 - self.offered)
        for cycle in self._run():
            watch(cycle)
            start, end = self.time(cycle.number), self.time(cycle.number + 1)
            if cycle.number == self.waiting:
                sums["transplanted"] = cycle.end[GRAFT][0]
                sums["cost"] = sums["cost"] + sums["transplanted"] * self.costs.once * np.exp(-people.cost_force * end)
            early = self.costs.first_year is not None and cycle.number <= self.waiting + self.per_year
            prices = (self.costs.first_year,) * 2 if early else (self.costs.yearly, people.costs.yearly)
            for time, held in ((start, cycle.start), (end, cycle.end)):
                waiting, graft, failed = (held[state][0] * (end - start) / 2 for state in STATES[:3])
                dialysis, discount = waiting + failed, np.exp(-people.effect_force * time)
                spent = waiting * people.costs.yearly + graft * prices[0] + failed * prices[1]
                parts = {
                    "years_on_dialysis": dialysis,
                    "years_with_graft": graft,
                    "cost": spent * np.exp(-people.cost_force * time),
                    "life_years": (dialysis + graft) * discount,
                    "qalys": (
                        dialysis * people.utility(people.weights[0], time)
                        + graft * people.utility(self.weights[0], time)
                    )
                    * discount,
                }
                if dalys:
                    disabled = dialysis * people.weights[1] + graft * self.weights[1]
                    parts["lost"] = disabled * discount * people.year_weight(time)
                for name, part in parts.items():
                    sums[name] = sums[name] + part
            if dalys:
                sums["lost"] = sums["lost"] + (cycle.end[DEAD] - cycle.start[DEAD])[0] * people.life_lost(
                    (start + end) / 2
                )
        if dalys:
            at_horizon = (1 - cycle.end[DEAD][0]) * people.life_lost(people.horizon)
            sums["dalys_averted"] = people.life_lost(0 * people.horizon) - sums.pop("lost") - at_horizon
        return dict(sums)

    def trace(self, cycles: list[transitions.Cycle]) -> Iterator[Record]:
        """The shares at each whole year, just after any transplant then; linear within a cycle."""
        times = np.array([self.time(cycle.number + 1)[:, 0] for cycle in cycles])
        for at, band in enumerate(self.population.bands):
            years = np.arange(int(self.population.horizon[at, 0]) + 1)
            for state in STATES:
                shares = [cycles[0].start[state][0, at, 0], *(cycle.end[state][0, at, 0] for cycle in cycles)]
                for year, share in zip(years, np.interp(years, [0, *times[:, at]], shares), strict=True):
                    labels = {"strategy": self.name, "age": band["age"], "time": int(year), "state": state}
                    yield labels | {"share": share, "people": share * band["patients"]}


def _option(strategy: Strategy, outcomes: Record) -> Option:
    people = strategy.population
    cost, effect = ((outcomes[name] * people.patients).sum(axis=0) for name in ("cost", people.settings.effect))
    return Option(ANALYSIS, strategy.name, cost, effect)


def options(case: Case) -> list[Option]:
    if not (settings := case.study.pathways):
        return []
    dalys = settings.effect == "dalys_averted"
    return [_option(strategy, strategy.outcomes(dalys)) for strategy in Population(case, settings).strategies()]


def _rows(strategy: Strategy, outcomes: Record, base: Record) -> Iterator[Record]:
    people = strategy.population
    values = outcomes | {f"added_{name}": outcomes[name] - base[name] for name in _COMPARED if name in outcomes}
    cares = (people.settings.dialysis, strategy.graft or people.settings.dialysis)
    shared = {
        "strategy": strategy.name,
        "wait": strategy.wait.item() if strategy.graft else None,
        "utility_by_age": bool(people.settings.utility_norms),
        "note": notes(
            any(care.utility is None for care in cares) and "a utility is taken as 1 − the disability weight",
            not people.general and "DALYs need the input table life_table",
            people.general and np.isnan(outcomes["dalys_averted"]).any() and "the life table lacks some of the ages",
        ),
    }
    for at, band in enumerate(people.bands):
        yield shared | band | {name: value[at, 0] for name, value in values.items()}
    everyone = people.patients.sum()
    means = {name: divide((value * people.patients).sum(), everyone).item() for name, value in values.items()}
    yield shared | means | {"age": None, "patients": everyone}


def _warn_if_outliving(case: Case, settings: Pathways, rows: list[Record]) -> None:
    """Where the life table's floor would take over a hundredth of the years of any age."""
    years = {(row["strategy"], row["age"]): row["years_on_dialysis"] + row["years_with_graft"] for row in rows}
    floored, longer = Population(case, settings.model_copy(update={"ageing": "floor"})), {}
    for strategy in floored.strategies():
        outcomes = strategy.outcomes(dalys=False)
        lived = (outcomes["years_on_dialysis"] + outcomes["years_with_graft"])[:, 0]
        longer[strategy.name] = max(
            years[strategy.name, band["age"]] / own - 1 for band, own in zip(floored.bands, lived, strict=True)
        )
    if named := [f"{name} (by up to {share:.0%})" for name, share in longer.items() if share > _CLEARLY_LONGER]:
        caution(
            "In the pathways, some death rates fall below the general population's in the life table, which lengthens"
            f" life under {listed(named)}. Set pathways.ageing to floor to prevent that."
        )


def tables(case: Case, settings: Pathways) -> dict[str, list[Record]]:
    found: dict[str, list[Record]] = defaultdict(list)
    population = Population(case, settings)
    base: Record = {}
    drawn_from = ", ".join(
        filter(case.has, ("death_rate_errors", "survival_covariance", "duration_covariance", "payments"))
    )
    for strategy in population.strategies():
        cycles: list[transitions.Cycle] = []
        outcomes = strategy.outcomes(bool(population.general), cycles.append)
        base, option = base or outcomes, _option(strategy, outcomes)
        found["pathways"] += _rows(strategy, outcomes, base)
        found["pathway_trace"] += strategy.trace(cycles)
        totals = {"cost": option.cost.item(), "effect": option.effect.item(), "effect_unit": UNITS[settings.effect]}
        found["pathways_options"].append(vars(option) | totals | {"measure": settings.effect, "drawn_from": drawn_from})
    if population.general and settings.ageing == "none":
        _warn_if_outliving(case, settings, found["pathways"])
    return found
