"""Arithmetic formulas. Their text is parsed here, and is never run as code."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from renalflow.methods.base import Floats, floats

MOST_CHARACTERS = 1000
MOST_NESTED = 40
NAME = r"[^\W\d]\w*"

_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME}|\*\*|\S")
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_OF_ONE = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum}
FUNCTIONS = (*_OF_ONE, *_OF_SEVERAL)
_ADVICE = {
    "**": "Write a power as ^",
    "%": "Write 5% as 0.05",
    ",": "Write numbers with a decimal point and no separators",
}


class _Call(NamedTuple):
    function: Callable[..., Any]
    operands: int


@dataclass(frozen=True)
class Formula:
    """Its `items` are numbers, names and calls, each call coming after its operands."""

    text: str
    items: tuple[float | str | _Call, ...]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(item for item in self.items if isinstance(item, str)))

    def evaluate(self, known: Mapping[str, Any]) -> Floats:
        """Arrays broadcast. What has no value, such as log(-1), is NaN or infinite."""
        stack: list[Floats] = []
        with np.errstate(all="ignore"):
            for item in self.items:
                if isinstance(item, _Call):
                    operands = stack[-item.operands :]
                    value = reduce(item.function, operands) if operands[1:] else item.function(*operands)
                    stack[-item.operands :] = [value]
                else:
                    stack.append(floats(known[item] if isinstance(item, str) else item))
        return floats(stack[0])


class _Parser:
    """A power binds before a sign, and from the right: -2^2 is -4, and 2^3^2 is 512."""

    def __init__(self, text: str) -> None:
        self._tokens: list[str] = ["", *reversed(_TOKEN.findall(text))]
        self.items: list[float | str | _Call] = []
        self._sum(0)
        if self._tokens[-1]:
            raise self._unexpected("an operator")

    def _unexpected(self, wanted: str) -> ValueError:
        if token := self._tokens[-1]:
            advice = _ADVICE.get(token, f"A formula has + - * / ^, brackets and {', '.join(FUNCTIONS)}")
            return ValueError(f'has "{token}" where {wanted} should be. {advice}')
        return ValueError(f"ends where {wanted} should be. Inside {{ }}, put a formula with a comma in quotes")

    def _take(self, *choices: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in choices else None

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while sign := self._take("+", "-"):
            self._product(depth)
            self.items.append(_Call(_OPERATORS[sign], 2))

    def _product(self, depth: int) -> None:
        self._signed(depth)
        while sign := self._take("*", "/"):
            self._signed(depth)
            self.items.append(_Call(_OPERATORS[sign], 2))

    def _signed(self, depth: int) -> None:
        if depth > MOST_NESTED:
            raise ValueError(f"is nested over {MOST_NESTED} deep. Give some of its parts names, as parameters")
        if sign := self._take("+", "-"):
            self._signed(depth + 1)
            self.items += [_Call(np.negative, 1)] if sign == "-" else []
            return
        self._operand(depth + 1)
        if self._take("^"):
            self._signed(depth + 1)
            self.items.append(_Call(_OPERATORS["^"], 2))

    def _operand(self, depth: int) -> None:
        token = self._tokens[-1]
        if self._take("("):
            self._sum(depth)
            self._close()
        elif re.match(r"\.?[0-9]", token):
            if math.isinf(number := float(self._tokens.pop())):
                raise ValueError(f"has {token}, which is too large a number")
            self.items.append(number)
        elif not re.fullmatch(NAME, token):
            raise self._unexpected("a number or a name")
        elif self._tokens.pop() and self._take("("):
            self._call(token, depth)
        else:
            self.items.append(token)

    def _call(self, name: str, depth: int) -> None:
        if name not in FUNCTIONS:
            raise ValueError(f"has {name}( ), but the only functions are {', '.join(FUNCTIONS)}. To multiply, write *")
        operands = 0
        while not operands or self._take(","):
            self._sum(depth)
            operands += 1
        self._close()
        if (operands == 1) != (name in _OF_ONE):
            raise ValueError(f"must give {name} {'one number' if name in _OF_ONE else 'two numbers or more'}")
        self.items.append(_Call((_OF_ONE | _OF_SEVERAL)[name], operands))

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("a closing bracket")


@lru_cache(4096)
def parse(text: str) -> Formula:
    """Raises a ValueError that says what is wrong."""
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"this formula has over {MOST_CHARACTERS:,} characters. Make some of its parts parameters")
    try:
        return Formula(text, tuple(_Parser(text.replace("\u2212", "-").replace("\u00d7", "*")).items))
    except ValueError as fault:
        raise ValueError(f'the formula "{text}" {fault}') from None
