"""Going on past a fault, so that `renalflow check` finds the next. Outside an inquiry every fault is raised at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from renalflow.problems import InputError

Result = TypeVar("Result")


class Noted(InputError):
    """Nothing is left to work on, for reasons that the inquiry already has."""


@dataclass
class Inquiry:
    """What one step met. With `gaps`, a file or a column was passed over."""

    faults: list[InputError] = field(default_factory=list)
    taken_as: dict[str, dict[str, str]] = field(default_factory=dict)
    gaps: bool = False


_CURRENT: ContextVar[Inquiry | None] = ContextVar("inquiry", default=None)


@contextmanager
def inquiring() -> Iterator[Inquiry]:
    token = _CURRENT.set(inquiry := Inquiry())
    try:
        yield inquiry
    finally:
        _CURRENT.reset(token)


def refuse(error: InputError) -> None:
    """Raise a fault that the code after it can do without."""
    if (inquiry := _CURRENT.get()) is None:
        raise error
    inquiry.faults += [error, *error.others]


def attempt(work: Callable[..., Result], *arguments: object) -> Result | None:
    """The work's result; in an inquiry, None if it is refused."""
    if (inquiry := _CURRENT.get()) is None:
        return work(*arguments)
    try:
        return work(*arguments)
    except InputError as error:
        refuse(error)
        inquiry.gaps = True
        return None


def has_gaps() -> bool:
    return bool((inquiry := _CURRENT.get()) and inquiry.gaps)


def note_taken_as(file: str, taken_as: dict[str, str]) -> None:
    """What a file was taken to be is most wanted when it then cannot be read."""
    if inquiry := _CURRENT.get():
        inquiry.taken_as.setdefault(file, {}).update(taken_as)
