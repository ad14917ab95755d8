"""Writes an expression in the syntax of PRISM's properties."""

from __future__ import annotations

import re
from collections.abc import Container
from fractions import Fraction

from fairstep.model.expressions import Expr
from fairstep.model.operators import Value
from fairstep.syntax.tokens import FUNCTIONS

_MOST_PARTS = 200
_INFIX = {"and": " & ", "or": " | "}
_RESERVED = re.compile(
    r"[FGXUWAECI]|(P|R|S|T|LRA)(min|max)*|const|int|double|bool|label|true|false|prob|rate|"
    r"filter|multi|init|deadlock|" + "|".join(FUNCTIONS)
)


class _UnspeltError(Exception):
    pass


def spell(root: Expr, labels: Container[str]) -> str | None:
    """None if it is long, or has a name or a number that the syntax would misread."""
    parts = 0

    def operand(expr: Expr) -> str:
        return f"({text(expr)})" if expr.args and expr.op not in FUNCTIONS else text(expr)

    def text(expr: Expr) -> str:
        nonlocal parts
        if (parts := parts + 1) > _MOST_PARTS:
            raise _UnspeltError
        if expr.op == "literal":
            return _constant(expr.value)
        if expr.op == "variable":
            if expr.name not in labels and _RESERVED.fullmatch(expr.name):
                raise _UnspeltError
            return f'"{expr.name}"' if expr.name in labels else expr.name
        if expr.op in FUNCTIONS:
            return f"{expr.op}({', '.join(map(text, expr.args))})"
        if form := {"not": "!{}", "neg": "-{}", "real": "{}/1", "ite": "{} ? {} : {}"}.get(expr.op):
            return form.format(*map(operand, expr.args))
        return _INFIX.get(expr.op, expr.op).join(map(operand, expr.args))

    try:
        return operand(root)
    except _UnspeltError:
        return None


def _constant(value: Value) -> str:
    if not isinstance(value, int | Fraction) or max(abs(value.numerator), value.denominator) > 1e99:
        raise _UnspeltError
    if isinstance(value, int):
        return f"({value})" if value < 0 else str(value).lower()
    if value >= 0 and Fraction(decimal := str(float(value))) == value:
        return decimal
    return f"({value.numerator}/{value.denominator})"
