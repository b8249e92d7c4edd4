"""Survival times, and the wait for a transplant."""

from renalflow.registry.rules import Rules
from renalflow.study.registry.histories import Registry
from renalflow.study.survival.curves import Survival

OWN_STRATA = ["modality", "facility"]


def follow(rules: Rules, registry: Registry, settings: Survival) -> None:
    rules.set(entry_day=settings.entry_day or registry.entry_day, censor_at=list(settings.censor_at))
    rules.run("breaks", "follow_up")
