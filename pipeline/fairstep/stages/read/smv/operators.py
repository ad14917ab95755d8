"""What SMV's operators compute, and the types that they take."""

from __future__ import annotations

from collections.abc import Sequence

from fairstep.core.errors import InputError, UnsupportedError, suggestion
from fairstep.model.expressions import TRUE, Expr, apply, literal
from fairstep.stages.read.smv.grammar import TEMPORAL, written
from fairstep.stages.read.smv.values import (
    ONE,
    ZERO,
    Algebra,
    Faults,
    Sort,
    Span,
    Value,
    either,
    every,
    fault,
    faults_of_first,
    first_of,
    merged,
    negated,
    only_if,
    scalar,
    some,
)
from fairstep.syntax.tree import Node

FUNCTIONS = {"abs": 1, "toint": 1, "bool": 1, "floor": 1, "next": 1, "min": 2, "max": 2, "count": 0}
CONNECTIVES = ("!", "&", "|", "->", "<->", "xor", "xnor")
_WORDS = {"WORD", "bits", "::", "<<", ">>", "<<<", ">>>", "word1", "signed", "unsigned", "extend"}
_WORDS |= {"resize", "sizeof", "uwconst", "swconst", "READ", "WRITE", "CONSTARRAY"}
_LONGEST_SUBSET = 10_000  # values in a range to the left of "in"


def shown(tree: Node) -> str:
    text = written(tree)
    return f"'{text}'" if len(text) < 60 else f"'{text[:55]}...'"


def check_operator(tree: Node) -> None:
    op = tree.text if tree.op == "call" else tree.op
    if op in _WORDS:
        raise UnsupportedError(f"words are not supported, as in {shown(tree)}", tree.place)
    if op == "REAL":
        raise UnsupportedError(f"reals are not supported, as in {shown(tree)}", tree.place)
    if tree.op in TEMPORAL:
        remedy = "it belongs in a specification, under Boolean or temporal operators only"
        raise InputError(f"the temporal operator '{op}' cannot stand here", tree.place, remedy)
    if tree.op == "call" and op not in FUNCTIONS:
        raise InputError(f"undefined function '{op}'", tree.place, suggestion(op, FUNCTIONS))
    if tree.op == "call" and FUNCTIONS[op] not in (0, len(tree.args)):
        raise InputError(f"'{op}' takes {FUNCTIONS[op]} operands, not {len(tree.args)}", tree.place)


def require(value: Value, sort: Sort, tree: Node, user: str) -> Value:
    """`value`, which is that of `tree`, if it is one value of this sort."""
    if value.sort == sort and not value.is_set:
        return value
    remedy = ""
    if value.is_set:
        remedy = "a set can only be assigned, or stand beside 'in' or 'union'"
    elif (value.sort, sort) == ("integer", "Boolean"):
        remedy = "write TRUE and FALSE for 1 and 0, or use bool(...)"
        remedy += "; '!' binds tighter than '='" * (user == "'!'")
    elif (value.sort, sort) == ("Boolean", "integer"):
        remedy = "use toint(...)"
    found = "a set" if value.is_set else value.sort
    cause = f"type error: {user} needs {'a' if sort == 'Boolean' else 'an'} {sort}"
    raise InputError(f"{cause}, but {shown(tree)} is {found}", tree.place, remedy)


def common_sort(values: Sequence[Value], tree: Node, user: str) -> Sort:
    sorts = {value.sort for value in values}
    if len(sorts) > 1 and "Boolean" in sorts:
        cause = f"type error: {user} mixes Boolean and {min(sorts - {'Boolean'})} values"
        remedy = "write TRUE and FALSE for 1 and 0" * ("integer" in sorts)
        raise InputError(cause, tree.place, remedy)
    return sorts.pop() if len(sorts) == 1 else "integer or symbolic"


def selected(tests: Sequence[Value], values: Sequence[Value], tree: Node, user: str) -> Value:
    """The value beside the first test that holds, or else the last.

    The n-th member of a set is selected from the n-th members, where a smaller set repeats.
    """

    def end(position: int, side: int) -> Expr:
        ends = (value.spans[position % len(value.spans)][side] for value in values)
        return first_of([(test.expr, each) for test, each in zip(tests, ends, strict=True)])

    sort, is_set = common_sort(values, tree, user), any(value.is_set for value in values)
    faults = faults_of_first([(t, v.faults) for t, v in zip(tests, values, strict=True)])
    if not is_set:
        return scalar(sort, end(0, 0), faults)
    width = max(len(value.spans) for value in values)
    spans = dict.fromkeys((end(n, 0), end(n, 1)) for n in range(width))
    return Value(sort, tuple(spans), True, faults)


def operate(tree: Node, values: Sequence[Value], algebra: Algebra) -> Value:
    """The value of an operator or function, given those of its operands."""
    op = tree.text if tree.op == "call" else tree.op
    user = {"neg": "'-'", "set": "this set"}.get(op, f"'{op}'")
    faults = merged(*(value.faults for value in values))

    def operands(sort: Sort) -> list[Expr]:
        return [require(v, sort, arg, user).expr for v, arg in zip(values, tree.args, strict=True)]

    if op in CONNECTIVES:
        return _connective(op, operands("Boolean"), values, faults, algebra)
    if op in ("set", "union"):
        spans = dict.fromkeys(span for value in values for span in value.spans)
        return Value(common_sort(values, tree, user), tuple(spans), True, faults)
    if op in ("=", "!=", "in"):
        common_sort(values, tree, user)
        for value, arg in zip(values, tree.args, strict=True):
            if value.is_set and op != "in":
                cause = f"type error: {user} needs single values, but {shown(arg)} is a set"
                raise InputError(cause, tree.place, "use 'in'")
        inside = every(_subset(span, values[1], tree, algebra) for span in values[0].spans)
        return scalar("Boolean", negated(inside) if op == "!=" else inside, faults)
    if op == "count" or op == "toint" and values[0].sort == "Boolean":
        ones = (either(test, ONE, ZERO) for test in operands("Boolean"))
        return scalar("integer", apply("+", *ones), faults)
    if op == "bool" and values[0].sort == "Boolean":
        return require(values[0], "Boolean", tree.args[0], user)
    numbers = operands("integer")
    if op == "bool":
        return scalar("Boolean", negated(algebra.equal(numbers[0], ZERO)), faults)
    if op in ("<", "<=", ">", ">="):
        return scalar("Boolean", apply(op, *numbers), faults)
    if op in ("/", "mod"):
        by_zero = fault(algebra.equal(numbers[1], ZERO), tree.place, "division by zero")
        return scalar("integer", algebra.divided(op, *numbers), merged(faults, by_zero))
    if op in ("abs", "toint", "floor"):
        return scalar("integer", algebra.absolute(*numbers) if op == "abs" else numbers[0], faults)
    if op in ("+", "-", "*"):
        return scalar("integer", algebra.wrapped(op, *numbers), faults)
    return scalar("integer", apply(op, *numbers), faults)


def _connective(
    op: str, tests: list[Expr], values: Sequence[Value], faults: Faults, algebra: Algebra
) -> Value:
    """A fault in one operand is harmless where another one decides the result."""
    if op == "!":
        return scalar("Boolean", negated(tests[0]), faults)
    if op in ("<->", "xor", "xnor"):
        same = algebra.equal(*tests)
        return scalar("Boolean", negated(same) if op == "xor" else same, faults)
    if op == "->":
        tests[0] = negated(tests[0])
    if faults:
        neutral = tests if op == "&" else map(negated, tests)
        undecided = (some((t, v.faulty)) for t, v in zip(neutral, values, strict=True))
        faults = only_if(every(undecided), faults)
    return scalar("Boolean", apply("and" if op == "&" else "or", *tests), faults)


def _subset(span: Span, of: Value, tree: Node, algebra: Algebra) -> Expr:
    def member(expr: Expr) -> Expr:
        if len(of.spans) == 1:
            return algebra.within(expr, of.spans[0])
        return some(algebra.within(expr, other) for other in of.spans)

    low, high = span
    if low is high:
        return member(low)
    values = range(algebra.bounds(low)[0], algebra.bounds(high)[1] + 1)
    if len(values) > _LONGEST_SUBSET:
        raise UnsupportedError("so large a range before 'in' is not supported", tree.place)
    tests = (either(algebra.within(k, span), member(k), TRUE) for k in map(literal, values))
    return every(tests)
