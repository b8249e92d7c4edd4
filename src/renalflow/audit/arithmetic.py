"""Filling in and working out the catalog's arithmetic formulas."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from renalflow.figures import precise

Operand = float | None | list[float | None]
"""One number, or one for each row of a parent."""

_MOST_TERMS = 20
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": math.sqrt,
    "log": math.log,
    "exp": math.exp,
    "abs": abs,
    "min": min,
    "max": max,
}
_OVER_ROWS: dict[str, tuple[Callable[[list[Any]], Any], type[ast.operator]]] = {
    "sum": (math.fsum, ast.Add),
    "product": (math.prod, ast.Mult),
    "count": (len, ast.Add),
}

_PLAIN_YEARS = "(1 − exp(−r × L)) / r"
_WEIGHTED_YEARS = (
    f"k × c × exp(−beta × a) × ((a + 1/s) × (1 − E) − L × E) / s + (1 − k) × {_PLAIN_YEARS}, s = r + beta, E = exp(−s"
    " × L)"
)


@dataclass(frozen=True)
class Worked:
    """A formula with its numbers filled in, and what that comes to; None if an operand is missing.

    `aside` gives the value of each function that a calculator lacks.
    """

    filled: str
    value: float | None
    aside: list[str]


def shown(formula: str) -> str:
    return formula.replace("**", "^").replace(" * ", " × ")


def _decayed(rate: float, length: float) -> float:
    return -math.expm1(-rate * length) / rate if rate else length


class _Working:
    def __init__(self, operands: Mapping[str, Operand]) -> None:
        self._operands = operands
        self.aside: list[str] = []

    def _names(self, node: ast.expr) -> list[Operand]:
        return [self._operands[n.id] for n in ast.walk(node) if isinstance(n, ast.Name) and n.id in self._operands]

    def _number(self, value: Any) -> tuple[ast.expr, Any]:
        text = "NULL" if value is None else precise(value)
        return ast.Name(f"({text})" if text.startswith("-") else text), value

    def _is_nil(self, node: ast.expr, row: int) -> bool:
        """A term with a factor of 0, such as a band with no patients, adds nothing whatever else it lacks."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div | ast.Pow):
            return self._is_nil(node.left, row) or (isinstance(node.op, ast.Mult) and self._is_nil(node.right, row))
        return bool(self.work(node, row)[1] == 0)

    def _over_rows(self, name: str, inner: ast.expr) -> tuple[ast.expr, Any]:
        combine, joiner = _OVER_ROWS[name]
        rows = max((len(each) for each in self._names(inner) if isinstance(each, list)), default=0)
        terms = [self.work(inner, row) for row in range(rows)]
        if name == "sum":
            terms = [term for row, term in enumerate(terms) if term[1] is not None or not self._is_nil(inner, row)]
            rows = len(terms)
        values = [value for _, value in terms if value is not None or name != "count"]
        value = None if None in values else combine(values)
        if name == "count" or not 0 < rows <= _MOST_TERMS:
            if rows > 0:
                self.aside.append(
                    f"{name}({shown(ast.unparse(inner))}) over {rows:,} rows = {ast.unparse(self._number(value)[0])}"
                )
            return self._number(value)
        filled = terms[0][0]
        for term, _ in terms[1:]:
            filled = ast.BinOp(filled, joiner(), term)
        return filled, value

    def _weighted_years(self, age: float, length: float) -> float:
        given: dict[str, Any] = dict(self._operands)
        rate, k, beta, c = (given.get(name, 0) for name in ("discount_rate", "k", "beta", "c"))
        decay, plain = rate + beta, _decayed(rate, length)
        moment = (
            (_decayed(decay, length) - length * math.exp(-decay * length)) / decay
            if decay * length > 1e-6
            else length**2 / 2
        )
        value: float = k * c * math.exp(-beta * age) * (age * _decayed(decay, length) + moment) + (1 - k) * plain
        self.aside += [
            f"F(a, L) = {_WEIGHTED_YEARS if k else _PLAIN_YEARS}, r = discount_rate (at 0, the limit)",
            f"F({precise(age)}, {precise(length)}) = {precise(value)}",
        ]
        return value

    def work(self, node: ast.expr, row: int | None = None) -> tuple[ast.expr, Any]:
        """The expression with numbers for its names, and its value."""
        match node:
            case ast.Name(id=name):
                value = self._operands.get(name)
                if isinstance(value, list):
                    value = value[row] if row is not None else value[0] if len(value) == 1 else None
                return self._number(value)
            case ast.Call(func=ast.Name(id=name), args=[inner]) if name in _OVER_ROWS:
                return self._over_rows(name, inner)
            case ast.Call(func=ast.Name(id=name), args=arguments):
                parts, values = zip(*(self.work(argument, row) for argument in arguments), strict=True)
                return ast.Call(node.func, list(parts), []), _apply(
                    self._weighted_years if name == "F" else _FUNCTIONS[name], *values
                )
            case ast.UnaryOp(op, operand):
                part, value = self.work(operand, row)
                return ast.UnaryOp(op, part), _apply(_OPERATORS[type(op)], value)
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                (first, a), (second, b) = self.work(left, row), self.work(right, row)
                filled = (
                    ast.Compare(first, [op], [second]) if isinstance(op, ast.cmpop) else ast.BinOp(first, op, second)
                )
                return filled, _apply(_OPERATORS[type(op)], a, b)
        return node, ast.literal_eval(node)


def _apply(function: Callable[..., Any], *values: Any) -> Any:
    try:
        return None if None in values else function(*values)
    except (ArithmeticError, ValueError):
        return None


def work_out(formula: str, operands: Mapping[str, Operand]) -> Worked:
    working = _Working(operands)
    filled, value = working.work(ast.parse(formula, mode="eval").body)
    text = re.sub(r"\(\((-[^()]*)\)\)", r"(\1)", shown(ast.unparse(filled)))
    return Worked(text, value, list(dict.fromkeys(working.aside)))
