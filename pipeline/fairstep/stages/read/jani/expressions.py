"""JANI's expressions as `Expr`s, with constants and functions expanded."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property

from msgspec import Struct, field
from msgspec.structs import replace

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError, suggestion
from fairstep.core.text import meant
from fairstep.model.expressions import Expr, Type, apply, evaluate, literal, variables_in
from fairstep.model.operators import UndefinedError, Value
from fairstep.model.reals import PI, E
from fairstep.stages.read.jani.document import Node

_ZERO = literal(0)
_CONSTANTS = {"e": E, "π": PI}
_ASSOCIATIVE = {"∧": "and", "∨": "or", "+": "+", "*": "*", "min": "min", "max": "max"}
_SAME = {"≠": "!=", "≤": "<=", "≥": ">=", "⇒": "=>"} | {
    op: op for op in ("=", "<", ">", "-", "/", "log")
}
_UNSUPPORTED = dict.fromkeys(("aa", "av", "ac"), "arrays")
_UNSUPPORTED |= dict.fromkeys(("da", "dv", "oa", "ov", "empty"), "datatypes")
_UNSUPPORTED |= {"nondet": "nondeterministic selections", "der": "derivatives"}
_KEEP_INTEGERS = ("+", "-", "*", "neg", "min", "max", "pow")
_MOST_OPEN_CALLS = 100


class MissingConstantError(InputError):
    """An expression needs a constant that was given no value."""


def _by_sign(number: Expr, negative: Expr, otherwise: Expr) -> Expr:
    return apply("ite", apply("<", number, _ZERO), negative, otherwise)


def _absolute(number: Expr) -> Expr:
    return _by_sign(number, apply("neg", number), number)


def _power(base: Expr, exponent: Expr) -> Expr:
    """Real, unlike PRISM's, so that a negative exponent has a meaning."""
    if exponent.op == "literal" and exponent.value >= 0:
        return apply("pow", base, exponent)
    return apply("pow", base if base.type == "real" else apply("real", base), exponent)


_UNARY: Mapping[str, Callable[[Expr], Expr]] = {
    "¬": lambda x: apply("not", x),
    "-": lambda x: apply("neg", x),  # not in the specification, but Storm writes it
    "floor": lambda x: apply("floor", x),
    "ceil": lambda x: apply("ceil", x),
    "abs": _absolute,
    "sgn": lambda x: _by_sign(
        x, literal(-1), apply("ite", apply(">", x, _ZERO), literal(1), _ZERO)
    ),
    "trc": lambda x: _by_sign(x, apply("ceil", x), apply("floor", x)),
}
_BINARY: Mapping[str, Callable[[Expr, Expr], Expr]] = {
    "pow": _power,
    "%": lambda x, y: apply("mod", _integral(x), _absolute(_integral(y))),  # never negative
}


def as_type(expr: Expr, kind: Type, what: str) -> Expr:
    if kind == "real" and expr.type == "int":
        return apply("real", expr)
    if kind == "int":
        expr = _integral(expr)
    if expr.type != kind:
        raise InputError(f"type error: {what} must be {kind}, but is {expr.type}")
    return expr


def _integral(expr: Expr, memo: dict[Expr, Expr] | None = None) -> Expr:
    """An integer, if only `pow` made it real: translations from PRISM use it as one."""
    memo = {} if memo is None else memo
    if expr.type != "real" or expr in memo:
        return memo.get(expr, expr)
    if isinstance(expr.value, Fraction) and expr.value.denominator == 1:
        return literal(int(expr.value))
    if expr.op == "real":
        return expr.args[0]
    if expr.op in (*_KEEP_INTEGERS, "ite"):
        memo[expr] = apply(expr.op, *[_integral(arg, memo) for arg in expr.args])
    return memo.get(expr, expr)


def base_type(declaration: Node) -> Type:
    """The type of a variable, constant, function or parameter, without its bounds."""
    kind = declaration.need("type")
    if isinstance(kind, Node):
        if (form := kind.name("kind")) != "bounded":
            kind.refuse(f"types of the kind '{form}'")
        kind.allow("kind", "base", "lower-bound", "upper-bound")
        if kind.need("base") not in ("int", "real"):
            kind.fail("a bounded type's base is 'int' or 'real'")
        return "int" if kind["base"] == "int" else "real"
    if kind in ("clock", "continuous"):
        declaration.refuse(f"{kind} variables")
    if kind not in ("bool", "int", "real"):
        declaration.fail("the type must be 'bool', 'int', 'real' or a bounded type")
    return "bool" if kind == "bool" else "int" if kind == "int" else "real"


class Function(Struct, frozen=True, eq=False, dict=True):
    node: Node
    scope: Scope  # where it is declared

    @cached_property
    def parameters(self) -> dict[str, Type]:
        nodes = self.node.by_name("parameters")
        for parameter in nodes.values():
            parameter.allow("name", "type")
        return {name: base_type(parameter) for name, parameter in nodes.items()}


class _Calls(Struct):
    results: dict[tuple[Function, tuple[Expr, ...]], Expr] = field(default_factory=dict)
    open: int = 0
    outermost: Function | None = None
    in_a_row: int = 0  # calls inside the outermost one since the last that was known

    def require_room(self, function: Function) -> None:
        """For one more call. Where none repeats, the bodies tell how many are to come."""
        if not self.open:
            self.outermost, self.in_a_row = function, 0
        self.in_a_row += 1
        most = limits.JANI_EXPANSIONS
        if len(self.results) >= most:
            raise UnsupportedError(f"more than {most:,} function calls to unfold")
        is_due = self.in_a_row == max(most // 40, _MOST_OPEN_CALLS)
        if is_due and self.outermost and _unfoldings(self.outermost, {}) > 4 * most:
            raise UnsupportedError(f"this is set to need more than {most:,} function calls")


def _unfoldings(function: Function, known: dict[Function, int]) -> int:
    """The calls that one call leads to if no two are equal. Recursion counts for nothing."""
    if function not in known:
        known[function], total, functions = 0, 1, function.scope.functions
        stack = [function.node.get("body")]
        while stack:
            if isinstance(part := stack.pop(), list):
                stack += part
            elif isinstance(part, Node) and part.get("op") == "ite":
                stack.append(part.get("if"))  # a constant condition skips either branch
            elif isinstance(part, Node):
                stack += part.values()
                if isinstance(name := part.get("function"), str) and name in functions:
                    total += _unfoldings(functions[name], known)
        known[function] = total
    return known[function]


class Scope(Struct, frozen=True):
    """What names mean. One that cannot be used stands for the error that using it raises."""

    names: ChainMap[str, Expr | InputError] = field(default_factory=ChainMap)
    functions: ChainMap[str, Function] = field(default_factory=ChainMap)
    calls: _Calls = field(default_factory=_Calls)

    def inner(self) -> Scope:
        return replace(self, names=self.names.new_child(), functions=self.functions.new_child())

    def member(self, node: Node, key: str, kind: Type, what: str) -> Expr:
        with node.blamed():
            return as_type(self.compile(node.need(key)), kind, what)

    def wrapped(self, node: Node, key: str, kind: Type, default: Expr) -> Expr:
        """An optional member of the form `{"exp": ...}`."""
        if key not in node:
            return default
        node.child(key).allow("exp")
        return self.member(node[key], "exp", kind, f"'{key}'")

    def constant(self, node: Node, key: str, kind: Type, what: str) -> Value:
        expr = self.member(node, key, kind, what)
        if variables_in(expr):
            node.fail(f"{what} must not depend on a variable")
        try:
            return evaluate(expr, {})
        except UndefinedError as error:
            node.fail(f"{what} has no value: {error}")

    def compile(self, json: object) -> Expr:
        if isinstance(json, str):
            return self._lookup(json)
        if isinstance(json, int | Fraction):
            return literal(json)
        if not isinstance(json, Node):
            found = "null" if json is None else "an array"
            raise InputError(f"expected an expression, but found {found}")
        try:
            return self._operation(json) if "op" in json else _named_number(json)
        except InputError as error:
            raise error.at(json.place) from None

    def call(self, function: Function, arguments: tuple[Expr, ...]) -> Expr:
        calls, node = self.calls, function.node
        if (function, arguments) in calls.results:
            calls.in_a_row = 0
            return calls.results[function, arguments]
        if calls.open >= _MOST_OPEN_CALLS:
            node.refuse("recursive functions", f"'{node.name()}' cannot be unfolded")
        calls.require_room(function)
        parameters = function.parameters
        if len(parameters) != len(arguments):
            cause = f"'{node.name()}' takes {len(parameters)} arguments, not {len(arguments)}"
            raise InputError(cause)
        scope = function.scope.inner()
        for (name, kind), argument in zip(parameters.items(), arguments, strict=True):
            scope.names[name] = as_type(argument, kind, f"the argument '{name}'")
        calls.open += 1
        try:
            result = scope.member(node, "body", base_type(node), f"the body of '{node.name()}'")
        finally:
            calls.open -= 1
        return calls.results.setdefault((function, arguments), result)

    def _lookup(self, name: str) -> Expr:
        found = self.names.get(name)
        if found is None:
            remedy = suggestion(name[:80], self.names)
            raise InputError(f"unknown name {name[:80]!r}", remedy=remedy)
        if isinstance(found, InputError):
            raise found
        return found

    def _operation(self, node: Node) -> Expr:
        if not node.typed("op", str).isprintable():
            _refuse_garbled(node["op"])
        op = node.name("op")
        if op in _ASSOCIATIVE:
            return apply(_ASSOCIATIVE[op], *[self.compile(part) for part in chained(node, op)])
        if op in _UNARY and (op != "-" or "exp" in node):
            node.allow("op", "exp")
            return _UNARY[op](self.compile(node.need("exp")))
        if op in _SAME or op in _BINARY:
            node.allow("op", "left", "right")
            left, right = self.compile(node.need("left")), self.compile(node.need("right"))
            return apply(_SAME[op], left, right) if op in _SAME else _BINARY[op](left, right)
        if op == "ite":
            return self._conditional(node)
        if op == "call":
            node.allow("op", "function", "args")
            if (name := node.name("function")) not in self.functions:
                node.fail(f"unknown function '{name}'", suggestion(name, self.functions))
            arguments = [self.compile(argument) for argument in node.typed("args", list, [])]
            return self.call(self.functions[name], tuple(arguments))
        if op in _UNSUPPORTED:
            node.refuse(_UNSUPPORTED[op])
        _refuse_garbled(op)
        raise UnsupportedError(f"the operator '{op}' is not supported")

    def _conditional(self, node: Node) -> Expr:
        node.allow("op", "if", "then", "else")
        condition = as_type(self.compile(node.need("if")), "bool", "the condition")
        if self.calls.open and condition.op == "literal":  # this ends a recursion on constants
            return self.compile(node.need("then" if condition.value else "else"))
        then, otherwise = self.compile(node.need("then")), self.compile(node.need("else"))
        return apply("ite", condition, then, otherwise)


def chained(node: Node, op: str) -> Iterator[object]:
    """The leaves of a chain of one operator, which generated models make thousands long."""
    stack: list[object] = [node]
    while stack:
        part = stack.pop()
        if isinstance(part, Node) and part.get("op") == op:
            part.allow("op", "left", "right")
            stack += [part.need("right"), part.need("left")]
        else:
            yield part


def _refuse_garbled(symbol: str) -> None:
    """JANI's symbols are not ASCII, so they show when a file is saved in another encoding."""
    if not symbol.strip("?\ufffd"):
        cause = f"'{symbol}' stands where a symbol such as ∧ was lost in saving the file"
        raise InputError(cause, remedy="export the model again, as UTF-8")
    if found := meant(symbol, "∧∨¬≠≤≥⇒∀∃π"):
        cause = f"'{symbol}' is how {found[0]} looks in a file that was {found[1]}"
        raise InputError(cause, remedy="save the file as UTF-8")


def _named_number(node: Node) -> Expr:
    node.allow("constant", "op")
    if "constant" not in node:
        node.fail("the member 'op' is missing")
    if node.name("constant") not in _CONSTANTS:
        _refuse_garbled(node["constant"])
        node.fail("the named numbers are 'e' and 'π'")
    return literal(_CONSTANTS[node["constant"]])
