"""The terms in which a step is declared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from renalflow.problems import InputError

Condition = Callable[[Any], bool]
"""A question about a study."""


@dataclass(frozen=True)
class Step:
    """A step runs if the study has its `section` and `when` holds. It then `needs` one table of each tuple.

    It may read only its `settings`, which are whole sections or dotted keys. It writes the tables that name it, and may
    read those that their columns have as parents. Where `splits` holds it can be run in shards, since its patients
    reach its results only through `Rules.tally`.
    """

    name: str
    section: str | None
    settings: tuple[str, ...]
    needs: tuple[tuple[str, ...], ...] = ()
    when: Condition = lambda study: True
    splits: Condition = lambda study: False

    @property
    def writes(self) -> list[str]:
        from renalflow.catalog.tables import tables_of  # which imports every step

        return tables_of(self.name)

    @property
    def may_read(self) -> set[str]:
        from renalflow.catalog.tables import readable_by

        return readable_by(self.name)

    def runs_for(self, study: Any, available: set[str]) -> bool:
        if (self.section and getattr(study, self.section) is None) or not self.when(study):
            return False
        for choices in self.needs:
            if not available & set(choices):
                names = " or ".join(name.removeprefix("inputs.") for name in choices if name.startswith("inputs."))
                if len(choices) > 1 and "inputs.patients" not in choices:
                    names += " or patients"
                needing = "this section needs" if self.section else "these tables need"
                raise InputError(f"{needing} the input table {names}. Add it under inputs.", self.section or "inputs")
        return True


def keys_of(section: str, keys: str) -> tuple[str, ...]:
    return tuple(f"{section}.{key}" for key in keys.split())


def has_input(*tables: str) -> Condition:
    """Whether the study supplies any of these input tables."""
    return lambda study: bool(set(tables) & set(study.inputs))
