"""What every decision analysis takes and gives, so that one frontier and one probabilistic analysis serve them all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from renalflow.methods.base import Floats
from renalflow.rows import Rows
from renalflow.study.model import Study

Errors = Callable[[str, int], Floats]
"""As `Case.errors`."""


class Case(Protocol):
    """A study's settings and tables. In a probabilistic analysis any number among them may be an array of draws."""

    @property
    def study(self) -> Study: ...

    def has(self, table: str) -> bool: ...

    def read(self, table: str) -> Rows: ...

    def errors(self, name: str, count: int) -> Floats:
        """Independent standard normal errors, by (count, draw), with which to draw estimates from their covariance.

        One name always gives the same errors. Outside a probabilistic analysis they are one draw of zeros.
        """


@dataclass(frozen=True)
class Option:
    """The options of one `analysis` exclude each other. Cost and effect have one value, or one for each draw."""

    analysis: str
    strategy: str
    cost: Floats
    effect: Floats
