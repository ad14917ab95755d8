"""The evaluator for arrays of states, against the one for a single state."""

import random
from fractions import Fraction

import numpy as np
import pytest

from fairstep.model.circuit import LARGEST, narrowest
from fairstep.model.expressions import apply, evaluate, literal, variable
from fairstep.model.operators import UndefinedError
from fairstep.model.vectors import UNDEFINED, Evaluator, values_of

# Ranges that end at the edge of each integer type, where a wrong choice of type wraps around.
BOUNDS = {
    "small": (-3, 4),
    "positive": (1, 6),
    "short": (-(2**15) + 1, 2**15 - 1),
    "past_short": (-(2**15), 2**15),
    "word": (0, 2**31 - 1),
    "long": (-(2**61), 2**61),
    "high": (LARGEST - 2, LARGEST),
}
NUMBERS = [0, 1, 2, 3, -1, 181, 182, 2**15, 46341, 2**31, LARGEST, 2**63, -(2**70)]
REALS = [Fraction(0), Fraction(1, 10), Fraction(-5, 2), Fraction(2)]
FLAGS = ("p", "q")
STATES = 40


def random_expression(rng, kind, depth):
    def part(of):
        wanted = rng.choice(("int", "int", "real")) if of == "number" else of
        return random_expression(rng, wanted, depth - rng.randint(1, 2))

    if depth <= 0:
        if kind == "bool":
            return variable(rng.choice(FLAGS), kind)
        if kind == "int" and rng.random() < 0.7:
            return variable(rng.choice(list(BOUNDS)), kind)
        return literal(rng.choice(NUMBERS if kind == "int" else REALS))
    forms = [("ite", "bool", kind, kind)]
    if kind == "bool":
        forms += [(op, "number", "number") for op in ("=", "!=", "<", "<=", ">", ">=")]
        forms += [("not", kind), ("and", kind, kind), ("or", kind, kind, kind), ("=", kind, kind)]
    else:
        other = "int" if kind == "int" else "number"
        forms += [(op, kind, other) for op in ("+", "-", "*", "min", "max")]
        forms += [("neg", kind), ("+", kind, other, other), ("*", kind, other, other)]
    if kind == "int":
        forms += [("mod", kind, kind), *((op, "number") for op in ("floor", "ceil", "round"))]
    if kind == "real":
        forms += [("/", "number", "number")] * 3 + [("log", "int", "int")]
    if kind != "bool" and rng.random() < 0.05:
        return apply("pow", part(kind), variable("small", "int"))
    op, *operands = rng.choice(forms)
    return apply(op, *map(part, operands))


def random_state(rng):
    state = {name: rng.random() < 0.5 for name in FLAGS}
    for name, (low, high) in BOUNDS.items():
        state[name] = rng.choice((low, high, min(max(0, low), high), rng.randint(low, high)))
    return state


def expected(expr, state):
    try:
        return max(-LARGEST, min(LARGEST, int(evaluate(expr, state))))
    except UndefinedError:
        return UNDEFINED


@pytest.mark.parametrize("seed", range(20))
def test_arrays_give_the_values_of_single_states(seed):
    rng = random.Random(seed)
    roots = [random_expression(rng, kind, rng.randint(1, 5)) for kind in ("bool", "int") * 20]
    evaluator, seen = Evaluator(roots, BOUNDS), set()
    for narrow in (True, False):  # the second call also meets what the first one remembered
        states = [random_state(rng) for _ in range(STATES)]
        types = {name: narrowest(*ends) if narrow else np.int64 for name, ends in BOUNDS.items()}
        types |= dict.fromkeys(FLAGS, np.bool_)
        columns = {name: np.array([s[name] for s in states], kind) for name, kind in types.items()}
        rows = evaluator(columns, STATES).tolist()
        for root, row, is_total in zip(roots, rows, evaluator.is_total, strict=True):
            assert row == [expected(root, state) for state in states], root
            assert not (is_total and UNDEFINED in row)
            seen.update(row)
    assert {0, 1, LARGEST, UNDEFINED} <= seen


@pytest.mark.parametrize("seed", range(10))
def test_reals_are_exact(seed):
    rng = random.Random(seed)
    states = [random_state(rng) for _ in range(STATES)]
    columns = {name: np.array([state[name] for state in states]) for name in states[0]}
    for _ in range(20):
        expr = random_expression(rng, "real", rng.randint(0, 4))
        codes, values = values_of(expr, columns, BOUNDS, STATES)
        for code, state in zip(codes, states, strict=True):
            try:
                assert values[code] == evaluate(expr, state), expr
            except UndefinedError:
                assert values[code] is None, expr
