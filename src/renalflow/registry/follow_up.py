"""Survival times, and the wait for a transplant."""

from renalflow.problems import caution, listed
from renalflow.registry.rules import Rules
from renalflow.study.registry.histories import Registry
from renalflow.study.survival.curves import Survival

OWN_STRATA = ["modality", "therapy", "facility"]


def follow(rules: Rules, registry: Registry, settings: Survival) -> None:
    rules.set(entry_day=settings.entry_day or registry.entry_day, censor_at=list(settings.censor_at))
    rules.set(cohorts=settings.further_cohorts, settled_days=registry.settled_days)
    rules.run("breaks", "further_cohorts", "follow_up")


def warn_of_empty_cohorts(rules: Rules, settings: Survival, follow_up: str) -> None:
    followed = rules.values(f"SELECT DISTINCT cohort FROM {follow_up}")
    if empty := [name for name in settings.further_cohorts if name not in followed]:
        caution(f"survival.cohorts: nobody starts in {listed(empty)} in the study's years, so there is no such curve.")
