"""Constants, variables and functions, and the names that formulas know them by."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping

from msgspec import Struct

from fairstep.model.expressions import Expr, literal, variable
from fairstep.model.operators import Value
from fairstep.stages.read.jani.document import Node
from fairstep.stages.read.jani.expressions import (
    Function,
    MissingConstantError,
    Scope,
    as_type,
    base_type,
)
from fairstep.syntax.constants import reject_unknown

Bound = Value | float  # infinite where there is none


class Declaration(Struct, frozen=True):
    """A variable. A transient one is no part of the state, and `expr` only stands in for it."""

    expr: Expr
    low: Bound
    high: Bound
    initial: Expr | None
    transient: bool
    node: Node


class Namer:
    """Hands out distinct identifiers. JANI's own names can be any text, and can recur."""

    def __init__(self, declared: Iterable[str]) -> None:
        self._declared = Counter(declared)
        self._taken = {name for name in self._declared if _identifier(name) == name}
        self._taken |= {"init", "deadlock"}

    def fresh(self, wanted: str) -> str:
        stem = name = _identifier(wanted)
        count = 1
        while name in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name)
        return name

    def declared(self, name: str, owner: str | None = None) -> str:
        """A local name that is also declared elsewhere gets its `owner` as a prefix."""
        if owner and self._declared[name] > 1:
            return self.fresh(f"{owner}_{name}")
        return name if _identifier(name) == name else self.fresh(name)


def _identifier(name: str) -> str:
    return re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)


def declare_functions(node: Node, scope: Scope) -> None:
    for name, function in node.by_name("functions").items():
        function.allow("name", "type", "parameters", "body")
        scope.functions[name] = Function(function, scope)


def declare_constants(model: Node, given: Mapping[str, Value], scope: Scope) -> None:
    """A constant with no value is an error only if the model uses it; properties may, alone."""
    constants = model.by_name("constants")
    reject_unknown(given, constants, model.place.source)
    missing = [
        name for name, node in constants.items() if "value" not in node and name not in given
    ]
    remedy = f"give --const {','.join(f'{name}=...' for name in missing)}"
    for name, node in constants.items():
        node.allow("name", "type", "value")
        try:
            if name not in given and "value" not in node:
                raise MissingConstantError(
                    f"the constant '{name}' has no value", node.place, remedy
                )
            scope.names[name] = _constant(node, given.get(name), scope)
        except MissingConstantError as error:
            scope.names[name] = error


def _constant(node: Node, given: Value | None, scope: Scope) -> Expr:
    kind, what = base_type(node), f"the constant '{node.name()}'"
    if given is None:
        value = scope.constant(node, "value", kind, what)
    elif "value" in node:
        node.fail(f"{what} already has a value in the model", "leave it out of --const")
    else:
        with node.blamed():
            value = as_type(literal(given), kind, what).value
    _check_range(node, value, *_bounds(node, scope), what)
    return literal(value)


def declare_variables(
    node: Node, scope: Scope, namer: Namer, owner: str | None = None
) -> list[Declaration]:
    declarations = []
    for name, declared in node.by_name("variables").items():
        if name in scope.names and not owner:  # as in Storm, a local name may hide a global one
            declared.fail(f"'{name}' is already a constant")
        declarations.append(_variable(declared, namer.declared(name, owner), scope))
        scope.names[name] = declarations[-1].expr
    return declarations


def _variable(node: Node, name: str, scope: Scope) -> Declaration:
    node.allow("name", "type", "transient", "initial-value")
    kind, transient = base_type(node), node.typed("transient", bool, False)
    if kind == "real" and not transient:
        node.refuse("real variables that are not transient", f"'{node.name()}' is one")
    low, high = (0, 1) if kind == "bool" else _bounds(node, scope)
    initial = None
    if transient or "initial-value" in node:
        what = f"the initial value of '{node.name()}'"
        initial = literal(scope.constant(node, "initial-value", kind, what))
        _check_range(node, initial.value, low, high, what)
    return Declaration(variable(name, kind), low, high, initial, transient, node)


def _bounds(node: Node, scope: Scope) -> tuple[Bound, Bound]:
    kind = node["type"]
    low, high = (
        scope.constant(kind, key, base_type(node), f"the {key} of '{node.name()}'")
        if isinstance(kind, Node) and key in kind
        else absent
        for key, absent in (("lower-bound", -math.inf), ("upper-bound", math.inf))
    )
    if not _at_most(low, high):
        node.fail(f"the range of '{node.name()}' is empty")
    return low, high


def _at_most(left: Bound, right: Bound) -> bool:
    return isinstance(left, float) or isinstance(right, float) or left <= right


def _check_range(node: Node, value: Value, low: Bound, high: Bound, what: str) -> None:
    if not (_at_most(low, value) and _at_most(value, high)):
        side = "below its lower" if _at_most(value, high) else "above its upper"
        node.fail(f"{what} is {side} bound")
