"""The solutions of conditions, against trying every valuation."""

import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from fairstep.core.errors import Place
from fairstep.engines.explicit.solutions import Solver
from fairstep.model.expressions import apply, evaluate, literal
from fairstep.model.program import Variable

GIVEN, *WANTED = VARIABLES = [
    Variable(name, low, high, name == "p", None, Place("model"))
    for name, low, high in [("g", 0, 2), ("x", -9, 9), ("y", 1, 18), ("p", 0, 1)]
]


def number(rng, depth):
    if depth <= 0:
        return rng.choice([*(v.expr for v in VARIABLES[:3]), literal(rng.randint(-6, 17))])
    one, two = number(rng, depth - 1), number(rng, depth - 2)
    match op := rng.choice(["+", "-", "*", "min", "max", "neg", "ite", "mod", "floor", "ceil"]):
        case "neg":
            return apply(op, one)
        case "ite":
            return apply(op, condition(rng, depth - 1), one, two)
        case "mod":
            return apply(op, one, rng.choice([literal(5), WANTED[1].expr]))
        case "floor" | "ceil":
            return apply(
                op, apply("/", one, rng.choice([literal(Fraction(-3, 2)), WANTED[1].expr]))
            )
    return apply(op, one, two)


def condition(rng, depth):
    op = rng.choice(
        ["=", "=", "!=", "<", "<=", ">", ">=", "p", *["and", "or", "not", "<=>"] * depth]
    )
    if op == "p":
        return WANTED[2].expr
    if op == "not":
        return apply(op, condition(rng, depth - 1))
    part = condition if op in ("and", "or", "<=>") else number
    return apply(op, part(rng, depth - 1), part(rng, rng.randint(0, max(depth - 1, 0))))


@pytest.mark.parametrize("seed", range(10))
def test_each_solution_is_found_once(seed):
    rng, names = random.Random(seed), [v.name for v in VARIABLES]
    rows = list(product(*(range(v.low, v.high + 1) for v in VARIABLES)))
    for _ in range(8):
        wanted = apply("and", condition(rng, 3), condition(rng, 1))
        tables = Solver([GIVEN], WANTED, [wanted]).extend(np.array([[0, 1, 2]]))
        found = sorted(tuple(row) for table in tables for row in table.T.tolist())
        met = [row for row in rows if evaluate(wanted, dict(zip(names, row, strict=True)))]
        assert found == [(*row, row[0]) for row in met], wanted
