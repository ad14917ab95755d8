"""The declared type of a variable, as a range of codes."""

from __future__ import annotations

from collections.abc import Mapping

from msgspec import Struct

from fairstep.core.errors import InputError, UnsupportedError
from fairstep.model.program import Variable
from fairstep.model.relation import FIRST_SYMBOL
from fairstep.stages.read.smv.grammar import written
from fairstep.stages.read.smv.hierarchy import Constant, Declared, indices
from fairstep.stages.read.smv.operators import shown
from fairstep.stages.read.smv.values import Codes, Sort
from fairstep.syntax.tree import Node


class Typed(Struct, frozen=True):
    """With `codes`, which ascend, the variable is an enumeration and holds a position in them."""

    variable: Variable
    sort: Sort
    codes: Codes = ()


def typed(name: str, declared: Declared, symbols: Mapping[str, int], constant: Constant) -> Typed:
    kind, scope = declared.type, declared.scope

    def ranging(low: int, high: int, boolean: bool = False) -> Variable:
        if max(high, -low) >= FIRST_SYMBOL:
            raise UnsupportedError(f"the range of '{name}' is too large", kind.place)
        return Variable(name, low, high, boolean, scope.name or None, declared.place)

    if kind.op == "..":
        span = indices(kind, scope, constant)
        return Typed(ranging(span[0], span[-1]), "integer")
    if kind.op == "boolean" or {value.op for value in kind.args} == {"TRUE", "FALSE"}:
        return Typed(ranging(0, 1, True), "Boolean")
    codes = sorted({_code(value, symbols) for value in kind.args})
    if len(codes) < len(kind.args):
        raise InputError(f"the enumeration of '{name}' lists a value twice", kind.place)
    if codes[-1] < FIRST_SYMBOL and codes[-1] - codes[0] == len(codes) - 1:
        return Typed(ranging(codes[0], codes[-1]), "integer")
    sort: Sort = "symbolic" if codes[0] >= FIRST_SYMBOL else "integer or symbolic"
    sort = "integer" if codes[-1] < FIRST_SYMBOL else sort
    return Typed(ranging(0, len(codes) - 1), sort, tuple(codes))


def number(tree: Node) -> int:
    digits = tree.text.lstrip("0") or "0"
    if len(digits) > 10 or int(digits) >= 2**31:
        raise InputError(f"{shown(tree)} is too large", tree.place, "SMV's integers have 32 bits")
    return int(digits)


def _code(value: Node, symbols: Mapping[str, int]) -> int:
    if value.op in ("NAME", "."):
        return FIRST_SYMBOL + symbols[written(value)]
    digits = value.args[0] if value.op == "neg" else value
    if digits.op != "NUMBER":
        remedy = "list names and integers only"
        raise InputError(f"{shown(value)} cannot be in an enumeration", value.place, remedy)
    return number(digits) * (1 if digits is value else -1)
