"""Going on past a fault, so that `renalflow check` finds the next. Otherwise every fault is raised at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from renalflow.problems import InputError

Result = TypeVar("Result")


class AlreadyListed(InputError):
    """Nothing is left to work on, for reasons that are already on the list."""


@dataclass
class FaultList:
    """What one step met. With `gaps`, a file or a column was passed over."""

    faults: list[InputError] = field(default_factory=list)
    taken_as: dict[str, dict[str, str]] = field(default_factory=dict)
    gaps: bool = False


_CURRENT: ContextVar[FaultList | None] = ContextVar("fault_list", default=None)


@contextmanager
def listing_faults() -> Iterator[FaultList]:
    token = _CURRENT.set(fault_list := FaultList())
    try:
        yield fault_list
    finally:
        _CURRENT.reset(token)


def refuse(error: InputError) -> None:
    """Raise a fault that the code after it can do without."""
    if (fault_list := _CURRENT.get()) is None:
        raise error
    fault_list.faults += [error, *error.others]


def attempt(work: Callable[..., Result], *arguments: object) -> Result | None:
    """The work's result; while faults are listed, None if it is refused."""
    if (fault_list := _CURRENT.get()) is None:
        return work(*arguments)
    try:
        return work(*arguments)
    except InputError as error:
        refuse(error)
        fault_list.gaps = True
        return None


def has_gaps() -> bool:
    return bool((fault_list := _CURRENT.get()) and fault_list.gaps)


def note_taken_as(file: str, taken_as: dict[str, str]) -> None:
    """What a file was taken to be is most wanted when it then cannot be read."""
    if fault_list := _CURRENT.get():
        fault_list.taken_as.setdefault(file, {}).update(taken_as)
