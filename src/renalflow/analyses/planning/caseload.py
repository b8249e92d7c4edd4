"""Each caseload scenario's projection and needs, for one set of figures or for many draws."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renalflow.analyses.options import Case, Option
from renalflow.analyses.planning.caseload_chain import Setup, set_up
from renalflow.analyses.planning.caseload_estimates import estimate
from renalflow.methods.base import Floats, divide, floats
from renalflow.methods.caseload import Projection, project
from renalflow.study.planning.caseload import Caseload, CaseloadScenario

MOVES = "caseload_moves"
STAFF = ("physicians", "nurses", "technicians")


@dataclass(frozen=True)
class Outlook:
    name: str
    settings: Caseload
    scenario: CaseloadScenario
    setup: Setup
    projection: Projection

    def needs(self, projection: Projection) -> dict[str, Floats]:
        """What these patients need of each resource, by (year, draw)."""
        costs, staff = self.scenario.costs or self.settings.costs, self.scenario.staff or self.settings.staff
        by_group = projection.patients[:, :-1].sum(axis=1)
        everyone = by_group.sum(axis=1)
        dialysed = np.maximum(everyone - self.scenario.not_dialysed, 0)
        home = dialysed * divide((by_group * self.setup.home_share).sum(axis=1), everyone, 0.0)
        centre = dialysed - home
        found = {"centre_places": centre, "home_places": home}
        found |= {name: (centre + home * staff.at_home) * getattr(staff, name) for name in STAFF}
        if "graft" in self.setup.states:
            found["organs"] = projection.organs_wanted
        if costs:
            found["cost"] = (
                centre * costs.centre
                + home * (costs.centre if costs.home is None else costs.home)
                + projection.transplants * costs.transplant
                + projection.patients[:, -1].sum(axis=1) * costs.graft
            )
        return found

    def option(self) -> Option | None:
        """Cost and patient-years from year 1, as present values in year 0."""
        if (cost := self.needs(self.projection).get("cost")) is None:
            return None
        weights = (1 + floats(self.settings.discount_rate)) ** -np.arange(1.0, len(cost))[:, None]
        years = self.projection.patients.sum(axis=(1, 2))
        return Option("caseload", self.name, (weights * cost[1:]).sum(axis=0), (weights * years[1:]).sum(axis=0))


def outlooks(case: Case) -> Iterator[Outlook]:
    if (settings := case.study.caseload) is None:
        return
    estimates = estimate(case.read(MOVES), settings, case.errors) if case.has(MOVES) else None
    for name, scenario in settings.scenarios.items():
        setup = set_up(scenario, estimates, settings.horizon_years, f"caseload.scenarios.{name}")
        yield Outlook(name, settings, scenario, setup, project(setup.chain))


def options(case: Case) -> list[Option]:
    return [option for outlook in outlooks(case) if (option := outlook.option())]
