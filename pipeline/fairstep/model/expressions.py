"""Typed expressions over a model's variables.

Build them with `literal`, `variable` and `apply` only. Equal expressions are one object, so a
formula that is used many times is stored, compiled and compared once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal
from weakref import WeakValueDictionary

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.model.operators import STRICT, UndefinedError, Value, as_real

Type = Literal["bool", "int", "real"]


@dataclass(frozen=True, eq=False, repr=False)
class Expr:
    """`op` is "literal" (see `value`), "variable" (see `name`) or an operator of `apply`."""

    op: str
    type: Type
    args: tuple[Expr, ...] = ()
    value: Value = False
    name: str = ""
    depth: int = 1

    def __repr__(self) -> str:
        if self.args:
            return f"{self.op}({', '.join(map(repr, self.args))})"
        return self.name or str(self.value)


_interned: WeakValueDictionary[tuple[object, ...], Expr] = WeakValueDictionary()


def _intern(expr: Expr) -> Expr:
    return _interned.setdefault((expr.op, expr.type, expr.args, expr.value, expr.name), expr)


def literal(value: Value) -> Expr:
    kind: Type = "bool" if isinstance(value, bool) else "int" if isinstance(value, int) else "real"
    return _intern(Expr("literal", kind, value=value))


def variable(name: str, kind: Type) -> Expr:
    return _intern(Expr("variable", kind, name=name))


TRUE, FALSE = literal(True), literal(False)
ZERO, ONE = literal(0), literal(1)

_ARITY = dict.fromkeys(("not", "neg", "floor", "ceil", "round", "real"), 1)
_ARITY |= dict.fromkeys(("=", "!=", "<", "<=", ">", ">=", "-", "/", "mod", "pow", "log"), 2)
_ARITY |= {"=>": 2, "<=>": 2, "agreed": 2, "ite": 3}
_ASSOCIATIVE = ("and", "or", "+", "*", "min", "max")
_SPELLING = {"not": "!", "and": "&", "or": "|", "neg": "-", "ite": "? :"}


def apply(op: str, *args: Expr) -> Expr:
    """`op` on `args`, type-checked and with constants folded.

    The operators are those of `operators.STRICT`, and "and", "or", "=>", "<=>" and "ite".
    "and", "or", "+", "*", "min" and "max" take one or more operands; "real" widens an integer.
    A type error is an `InputError` with no place, for the reader to locate.
    """
    kind = _result_type(op, args)
    if op == "=>":
        return apply("or", apply("not", args[0]), args[1])
    if op == "<=>":
        return apply("=", *args)
    if op in ("and", "or"):
        decisive, neutral = (FALSE, TRUE) if op == "and" else (TRUE, FALSE)
        args = tuple(dict.fromkeys(arg for arg in args if arg is not neutral))
        if decisive in args or not args:
            return decisive if args else neutral
    if op in _ASSOCIATIVE and len(args) == 1:
        return args[0]
    if op == "ite" and args[0].op == "literal":
        taken = args[1] if args[0].value else args[2]
        return taken if taken.type == kind else apply("real", taken)
    if op in STRICT and all(arg.op == "literal" for arg in args):
        try:
            value = STRICT[op](*(arg.value for arg in args))
            return literal(as_real(value) if kind == "real" else value)
        except UndefinedError:
            pass  # an error only where the value is needed
    depth = 1 + max(arg.depth for arg in args)
    if depth > limits.NESTING:
        raise UnsupportedError(
            f"an expression is nested more than {limits.NESTING} deep", remedy="simplify it"
        )
    return _intern(Expr(op, kind, args, depth=depth))


def _result_type(op: str, args: tuple[Expr, ...]) -> Type:
    name = _SPELLING.get(op, op)
    if len(args) != _ARITY.get(op, len(args)) or not args:
        raise InputError(
            f"'{name}' takes {_ARITY.get(op, 'one or more')} operands, not {len(args)}"
        )
    types = [arg.type for arg in args]

    def require(holds: bool, wanted: str) -> None:
        if not holds:
            found = ", ".join(arg.type for arg in args[:4])
            raise InputError(f"type error: '{name}' needs {wanted}, but has {found}")

    if op in ("not", "and", "or", "=>", "<=>"):
        require(set(types) == {"bool"}, "Boolean operands")
        return "bool"
    if op == "ite":
        require(types.pop(0) == "bool", "a Boolean condition")
    if op in ("=", "!=", "ite"):
        require(types.count("bool") != 1, "two Booleans or two numbers")
        if op != "ite" or "bool" in types:
            return "bool"
    require("bool" not in types, "numbers")
    if op in ("<", "<=", ">", ">="):
        return "bool"
    if op == "mod":
        require("real" not in types, "integers")
    if op in ("floor", "ceil", "round"):
        return "int"
    return "real" if "real" in types or op in ("/", "log", "real", "agreed") else "int"


def subexpressions(*roots: Expr) -> Iterator[Expr]:
    """Each distinct expression in `roots` once, from left to right."""
    seen: set[Expr] = set()
    stack = list(reversed(roots))
    while stack:
        expr = stack.pop()
        if expr not in seen:
            seen.add(expr)
            yield expr
            stack.extend(reversed(expr.args))


def variables_in(*roots: Expr) -> list[str]:
    return [expr.name for expr in subexpressions(*roots) if expr.op == "variable"]


def substitute(expr: Expr, replaced: dict[Expr, Expr]) -> Expr:
    """`expr` with some variables replaced. `replaced` also gathers the results for its parts."""
    if expr.args and expr not in replaced:
        args = tuple([substitute(arg, replaced) for arg in expr.args])
        replaced[expr] = expr if args == expr.args else apply(expr.op, *args)
    return replaced.get(expr, expr)


def agreed(number: Expr, pairs: Iterable[tuple[Expr, Expr]]) -> Expr:
    """`number`, which is undefined where it is not 0 and the two values of a pair differ."""
    clash = apply("or", FALSE, *(apply("!=", a, b) for a, b in pairs if a is not b))
    return number if clash is FALSE else apply("agreed", number, apply("ite", clash, ONE, ZERO))


def evaluate(
    expr: Expr, values: Mapping[str, Value], memo: dict[Expr, Value] | None = None
) -> Value:
    """The value of `expr`, or `UndefinedError`. Pass one `memo` for all calls on one state.

    An undefined operand of "and" or "or" is harmless when another one decides the result, so
    `y > 0 & x / y < 2` means the same in either order.
    """
    op = expr.op
    if op == "literal":
        return expr.value
    if op == "variable":
        return values[expr.name]
    if memo is None:
        memo = {}
    elif expr in memo:
        return memo[expr]
    result: Value
    if op in ("and", "or"):
        result = _connective(expr, values, memo)
    elif op == "ite":
        result = evaluate(expr.args[1 if evaluate(expr.args[0], values, memo) else 2], values, memo)
    else:
        result = STRICT[op](*[evaluate(arg, values, memo) for arg in expr.args])
    if expr.type == "real":
        result = as_real(result)
    memo[expr] = result
    return result


def why_undefined(expr: Expr, values: Mapping[str, Value]) -> str:
    try:
        evaluate(expr, dict.fromkeys(variables_in(expr), False) | dict(values))
    except UndefinedError as error:
        return str(error)
    return "an undefined value"


def _connective(expr: Expr, values: Mapping[str, Value], memo: dict[Expr, Value]) -> bool:
    decisive = expr.op == "or"
    undefined = None
    for arg in expr.args:
        try:
            if evaluate(arg, values, memo) == decisive:
                return decisive
        except UndefinedError as error:
            undefined = error
    if undefined:
        raise undefined
    return not decisive
