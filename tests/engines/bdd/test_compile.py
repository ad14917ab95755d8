"""Compiled expressions agree with `evaluate`, by each of the compiler's methods."""

from fractions import Fraction
from random import Random

import pytest

from fairstep.core.errors import Place
from fairstep.engines.bdd import compile as compiling
from fairstep.engines.bdd.manager import Manager
from fairstep.engines.bdd.variables import Variables
from fairstep.model.expressions import apply, evaluate, literal
from fairstep.model.operators import UndefinedError
from fairstep.model.program import Variable

RANGES = {"x": (-5, 6), "y": (0, 9), "z": (1, 3)}
VARIABLES = [Variable(name, *ends, False, None, Place("test")) for name, ends in RANGES.items()]
OPERATORS = ("+", "-", "*", "/", "/", "min", "neg", "floor", "mod", "pow", "ite")


def number(random, depth):
    if not depth:
        constant = random.choice((-2, 0, 1, 3, 4, Fraction(1, 2), Fraction(-7, 3)))
        return random.choice((literal(constant), *(v.expr for v in VARIABLES)))
    op = random.choice(OPERATORS)
    a, b = (number(random, random.randrange(depth)) for _ in range(2))
    if op == "ite":
        return apply(op, comparison(random, depth - 1), a, b)
    if op == "mod":
        return apply(op, apply("floor", a), apply("ceil", b))
    if op == "pow":
        return apply(op, a, random.choice((VARIABLES[2].expr, literal(Fraction(1, 2)))))
    return apply(op, a) if op in ("neg", "floor") else apply(op, a, b)


def comparison(random, depth):
    op = random.choice(("=", "!=", "<", "<=", ">", ">="))
    return apply(op, number(random, depth), number(random, random.randrange(depth + 1)))


@pytest.mark.parametrize("method", ["cases", "ratios", "focus"])
def test_conditions_hold_where_they_evaluate_to_true(method, monkeypatch):
    monkeypatch.setattr(compiling, "FEW_CASES", {"cases": 10**9, "ratios": 15, "focus": 0}[method])
    monkeypatch.setattr(compiling, "SLACK_BITS", 2)
    if method == "focus":
        monkeypatch.setattr(compiling, "is_cheap_product", lambda a, b: False)
        monkeypatch.setattr(compiling, "is_cheap_quotient", lambda a, b: False)
    random, variables = Random(method), Variables(m := Manager(), VARIABLES)
    for v in VARIABLES:
        for bit in variables.bits[v.name]:
            m.declare(bit, with_prime=False)
        variables.enter(v)
    compiler = variables.compiler
    conditions = [comparison(random, 3) for _ in range(120)]
    for _ in range(3):
        states = [{v.name: random.randint(v.low, v.high) for v in VARIABLES} for _ in range(12)]
        points = [m.all_of(variables.having(v, s[v.name]) for v in VARIABLES) for s in states]
        compiler.focus(m.any_of(points))
        for condition in conditions:
            holds, undefined = compiler.condition(condition), compiler.undefined(condition)
            for state, point in zip(states, points, strict=True):
                try:
                    expected = evaluate(condition, state)
                except UndefinedError:
                    expected = None
                found = None if m.meets(point, undefined) else m.meets(point, holds)
                assert found == expected, (condition, state)
        assert all(m.meets(point, compiler.covered) for point in points)
