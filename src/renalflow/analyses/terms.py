"""Model terms such as `age_mid * sex + C(year)`, turned into a design matrix.

formulaic expands the formula into terms. It would also run each factor as Python, so factors are evaluated
here instead, and only arithmetic on columns is understood.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renalflow.analyses.strata import matching
from renalflow.methods.base import Floats
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, suggest

Term = tuple[str, ...]
"""The factors that are multiplied. The intercept has none."""

Values = NDArray[Any]

INTERCEPT = "intercept"
MOST_COLUMNS = 1000
_MOST_EXPANSION = 8
_ALLOWED = "Terms are columns, C(column), log(column) and I(arithmetic), joined by + * : and -."
_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "I": operator.pos,
    "log": np.log,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.BitXor: np.power,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def parse_terms(formula: str, setting: str) -> list[Term]:
    from formulaic import Formula  # slow to import

    outside = re.sub(r"`[^`]*`|\w+\((?:[^()]|\([^()]*\))*\)", "x", formula)
    powers = [int(power) for power in re.findall(r"(?:\*\*|\^)\s*(\d+)", outside)]
    if re.search(r"[~|{]", outside) or max(powers, default=0) > 3:
        raise InputError(
            f"give the terms alone, with no ~ or |, and no interactions past the third power. {_ALLOWED}",
            setting,
        )
    if any(part.count("*") > _MOST_EXPANSION for part in (outside.split("+") if "(" not in outside else [outside])):
        raise InputError(
            f"over {_MOST_EXPANSION} factors are crossed with *. List the interactions that matter.", setting
        )
    try:
        terms: Any = Formula(formula)
        return [tuple(factor.expr for factor in term.factors if factor.expr != "1") for term in terms]
    except Exception:  # formulaic raises errors of many kinds for bad syntax
        raise InputError(f'"{formula}" cannot be read. {_ALLOWED}', setting) from None


def as_numbers(values: Sequence[Any]) -> Values:
    """Floats if every known value is a number, and otherwise text."""
    try:
        return np.array([np.nan if value in (None, UNKNOWN) else float(value) for value in values])
    except ValueError:
        return np.array([UNKNOWN if value is None else str(value) for value in values])


@dataclass(frozen=True)
class Factors:
    """The columns that a formula may name, of which `column` fetches one."""

    names: Sequence[str]
    column: Callable[[str], Values]
    setting: str

    def of(self, terms: Sequence[Term]) -> dict[str, Values]:
        """The values of each factor that the terms name."""
        return {factor: self.evaluate(factor) for factor in dict.fromkeys(chain(*terms))}

    def evaluate(self, factor: str) -> Values:
        if name := matching(factor, self.names):
            return self.column(name)
        quoted = re.findall("`([^`]*)`", factor)
        try:
            tree = ast.parse(
                re.sub("`([^`]*)`", lambda found: f"_{quoted.index(found[1])}", factor).replace("^", "**"),
                mode="eval",
            )
            with np.errstate(all="ignore"):
                values = self._node(tree.body, {f"_{at}": name for at, name in enumerate(quoted)})
        except (SyntaxError, TypeError, ValueError, OverflowError, RecursionError):
            raise InputError(f'the term "{factor}" cannot be used. {_ALLOWED}', self.setting) from None
        if np.ndim(values) != 1:
            raise InputError(f'the term "{factor}" names no column. {_ALLOWED}', self.setting)
        return np.asarray(values)

    def _node(self, node: ast.expr, quoted: Mapping[str, str]) -> Any:
        match node:
            case ast.Constant(value=str(text)):
                return text
            case ast.Constant(value=int(value) | float(value)):
                return float(value)
            case ast.Name(id=name):
                if found := matching(quoted.get(name, name), self.names):
                    return self.column(found)
                raise InputError(
                    f'there is no column "{name}" to use in the model. {suggest(name, self.names)}',
                    self.setting,
                )
            case ast.Call(func=ast.Name(id="C" | "factor"), args=[argument], keywords=[]):
                values = self._node(argument, quoted)
                if values.dtype.kind == "U":
                    return values
                levels, places = np.unique(values, return_inverse=True)
                return np.array([UNKNOWN if np.isnan(level) else f"{level:.12g}" for level in levels])[places]
            case ast.Call(
                func=ast.Name(id=name) | ast.Attribute(ast.Name(id="np"), name), args=[argument], keywords=[]
            ) if name in _FUNCTIONS:
                return _FUNCTIONS[name](self._node(argument, quoted))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._node(operand, quoted))
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                sides = [self._node(side, quoted) for side in (left, right)]
                unknown = sum(side * 0 for side in sides if np.asarray(side).dtype.kind == "f")
                return _OPERATORS[type(op)](*sides).astype(float) + unknown
        raise ValueError(node)


def _level_order(level: str) -> tuple[bool, float, str]:
    leading = re.match(r"-?\d+(\.\d+)?", level)
    return level == UNKNOWN, float(leading[0]) if leading else np.inf, level


def levels_of(values: Values) -> list[str]:
    """A category's levels in order: by any number that they start with, then as text, and `unknown` last."""
    return sorted(map(str, np.unique(values)), key=_level_order)


@dataclass(frozen=True)
class DesignColumn:
    """`reference` names the level that each of its categories is compared with, where there is one."""

    name: str
    term: Term
    reference: list[str]
    values: Floats


def design_columns(
    terms: Sequence[Term],
    values: Mapping[str, Values],
    references: Mapping[str, str],
    rows: int,
    setting: str,
    most: int = MOST_COLUMNS,
) -> list[DesignColumn]:
    """As in R, a category loses its reference level, by default its first, where the term without it is a term too."""
    spanned = {frozenset(term) for term in terms}
    columns: list[DesignColumn] = []
    for term in terms:
        choices, left_out = [], []
        for factor in term:
            if values[factor].dtype.kind != "U":
                choices.append([(factor, np.where(np.isfinite(values[factor]), values[factor], np.nan))])
                continue
            levels, rest = levels_of(values[factor]), frozenset(term) - {factor}
            if rest in spanned and levels:
                reference = references.get(factor, levels[0])
                levels.remove(reference)
                left_out.append(f"{factor}[{reference}]")
            choices.append([(f"{factor}[{level}]", values[factor] == level) for level in levels[: MOST_COLUMNS + 1]])
            spanned |= {rest} if not rest else set()
        if len(columns) + math.prod(map(len, choices)) > most:
            raise InputError(f"the model has over {most:,} coefficients. Use fewer terms or levels.", setting)
        for parts in product(*choices):
            multiplied = np.prod([np.ones(rows), *(column for _, column in parts)], axis=0)
            columns.append(DesignColumn(":".join(name for name, _ in parts) or INTERCEPT, term, left_out, multiplied))
    if not columns:
        raise InputError(f"the model has no terms. {_ALLOWED}", setting)
    return columns


def design_matrix(
    terms: Sequence[Term], factors: Factors, rows: int, most: int = MOST_COLUMNS
) -> tuple[list[str], Floats]:
    """The names and values of the design's columns, with each category's first level as its reference."""
    columns = design_columns(terms, factors.of(terms), {}, rows, factors.setting, most)
    return [column.name for column in columns], np.column_stack([column.values for column in columns])


def show_terms(terms: Sequence[Term]) -> str:
    return " + ".join(":".join(term) or "1" for term in terms)
