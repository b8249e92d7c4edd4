import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renalflow.methods.formulas import parse

KNOWN = {"a": 2.0, "lambda": 0.5, "âge": 3.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("8 - 3 - 2", 3),
        ("8 / 4 / 2", 1),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1 * 4", 2),
        ("1 - -a", 3),
        ("1e2 + .5 + 2.", 102.5),
        ("lambda * âge", 1.5),
        ("max(1, a, min(7, 9)) + log(exp(1)) + sqrt(9)", 11),
        ("3 \u00d7 a \u2212 1", 5),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, value):
    assert parse(text).evaluate(KNOWN) == pytest.approx(value)


def test_arrays_of_draws_broadcast():
    assert parse("x * y").evaluate({"x": np.array([[1], [2]]), "y": np.array([3, 4])}).tolist() == [[3, 4], [6, 8]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "ends where a number or a name should be"),
        ("min(a", "put a formula with a comma in quotes"),
        ("a ** 2", "Write a power as ^"),
        ("5%", "0.05"),
        ("1,000", "no separators"),
        ("2 a", '"a" where an operator'),
        ("a(1)", "To multiply, write *"),
        ("exp(1, 2)", "one number"),
        ("max(1)", "two numbers or more"),
        ("1e999", "too large"),
        ("__import__('os')", "the only functions are"),
        ("a.real", '"." where an operator'),
        ("(" * 41 + "1" + ")" * 41, "nested over 40"),
        ("-" * 900 + "1", "nested over 40"),
        ("1+" * 500 + "1", "over 1,000 characters"),
    ],
    ids=range(15),
)
def test_a_fault_is_said_in_plain_words(text, said):
    with pytest.raises(ValueError, match="formula") as caught:
        parse(text)
    assert said in str(caught.value)


PIECES = [*"+-*/^(),. 019eE_%'\"[]{}:\\\n\0", "**", "exp(", "min(", "a", "lambda", "\u0663", "\u00b2"]


@settings(max_examples=1500)
@given(st.one_of(st.lists(st.sampled_from(PIECES), max_size=14).map("".join), st.text(max_size=20)))
def test_any_text_is_refused_or_has_a_value(text):
    try:
        formula = parse(text)
    except ValueError as error:
        assert str(error).startswith("the formula")  # noqa: PT017
    else:
        assert formula.evaluate(dict.fromkeys(formula.names, 0.5)).shape == ()


def some_formula(draw, depth):
    if not depth or draw.random() < 0.2:
        return draw.choice(["a", "0.5", "3.0", "1.25"])
    one, other = (some_formula(draw, depth - 1) for _ in range(2))
    forms = [f"{one} {sign} {other}" for sign in "+-*/^"]
    return draw.choice([*forms, f"({one})", f"-{one}", f"min({one}, {other})", f"exp({one})", f"sqrt({one})"])


def test_random_formulas_agree_with_pythons_own_arithmetic():
    draw, compared = random.Random(1), 0
    for text in (some_formula(draw, 4) for _ in range(2000)):
        try:
            theirs = float(eval(text.replace("^", "**"), {"a": 2.0, "exp": math.exp, "sqrt": math.sqrt}))
        except (ArithmeticError, ValueError, TypeError):
            continue
        if math.isfinite(theirs):
            assert parse(text).evaluate(KNOWN) == pytest.approx(theirs, rel=1e-9, abs=1e-12), text
            compared += 1
    assert compared > 1000
