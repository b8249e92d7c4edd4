"""A study's survival data, in the groups that it asks for."""

from dataclasses import dataclass

from renalflow.analyses.strata import union
from renalflow.analyses.survival.points import PublishedCurve, published_curves
from renalflow.analyses.survival.times import Group, Times
from renalflow.problems import InputError, listed
from renalflow.rows import Rows
from renalflow.study.survival.curves import Survival


@dataclass(frozen=True)
class SurvivalData:
    times: Times | None
    groupings: list[tuple[list[str], list[Group]]]
    published: list[PublishedCurve]
    strata: list[str]

    @property
    def groups(self) -> list[Group]:
        return [group for _, groups in self.groupings for group in groups]


def gather(times: Times | None, points: Rows, settings: Survival) -> SurvivalData:
    """Where there are survival times, `by` is about them alone."""
    groupings = []
    if times:
        for by in settings.groupings:
            groupings.append((by, list(times.groups(times.strata(by, "survival.by", settings.ages)))))
    published, own = published_curves(points, None if times else settings.by, settings.time_unit)
    followed = {group.labels["cohort"] for _, groups in groupings for group in groups}
    if both := followed & {curve.labels["cohort"] for curve in published}:
        raise InputError(
            f"the cohort {listed(sorted(both))} is in both survival_times and survival_points. "
            "Give one of them another name, as in constants: {cohort: published}.",
            "inputs.survival_points",
        )
    return SurvivalData(times, groupings, published, union(*(by for by, _ in groupings), *own))
