"""Turns the syntax tree of an expression into a typed `Expr`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import lru_cache

from fairstep.core.errors import InputError, suggestion
from fairstep.model.expressions import Expr, Type, apply, evaluate, literal, variables_in
from fairstep.model.operators import UndefinedError, Value
from fairstep.syntax.constants import parse_number
from fairstep.syntax.tokens import FUNCTIONS
from fairstep.syntax.tree import Node

_OPERATORS = {
    **{op: op for op in ("=", "!=", "<", "<=", ">", ">=", "=>", "<=>", "neg", *"+-*/")},
    "!": "not",
    "&": "and",
    "|": "or",
    "xor": "!=",
    "?": "ite",
    "^": "pow",
}
TYPE_NAMES = {"bool": "a Boolean", "int": "an integer", "real": "a real number"}


@lru_cache(maxsize=1024)
def _number(text: str) -> Expr:
    value = parse_number(text)
    assert value is not None  # the scanner found a number
    return literal(value)


class Scope(ABC):
    """Subclasses say what names mean."""

    @abstractmethod
    def name(self, tree: Node) -> Expr: ...

    def function(self, name: str) -> str:
        return name

    def special(self, tree: Node) -> Expr:
        """The meaning of an operator that plain expressions do not have."""
        cause = f"the temporal operator {tree.op} cannot be part of a comparison or a calculation"
        raise InputError(cause)

    def expression(self, tree: Node) -> Expr:
        try:
            if tree.op in _OPERATORS:
                operands = [self.expression(arg) for arg in tree.args]
                if tree.op == "xor" and any(operand.type != "bool" for operand in operands):
                    raise InputError("type error: 'xor' needs Boolean operands")
                return apply(_OPERATORS[tree.op], *operands)
            if tree.op in ("NAME", "STRING"):
                return self.name(tree)
            if tree.op == "NUMBER":
                return _number(tree.text)
            if tree.op in ("true", "false"):
                return literal(tree.op == "true")
            return self._call(tree) if tree.op == "call" else self.special(tree)
        except InputError as error:
            raise error.at(tree.place) from None

    def typed(self, tree: Node, wanted: Type, what: str) -> Expr:
        """`tree`, which must have the type `wanted`. An integer will do for a real."""
        expr = self.expression(tree)
        if expr.type != wanted and (expr.type, wanted) != ("int", "real"):
            must = "a number" if wanted == "real" else TYPE_NAMES[wanted]
            cause = f"type error: {what} must be {must}, but is {TYPE_NAMES[expr.type]}"
            rounds = (expr.type, wanted) == ("real", "int")
            raise InputError(cause, tree.place, "round it with floor or ceil" * rounds)
        return expr

    def constant(self, tree: Node, wanted: Type, what: str) -> Expr:
        """As `typed`, for an expression that may use no variable."""
        expr = self.typed(tree, wanted, what)
        if variables := variables_in(expr):
            cause = f"{what} must be constant, but depends on the variable '{variables[0]}'"
            raise InputError(cause, tree.place)
        return expr if expr.type == wanted else apply("real", expr)

    def value(self, tree: Node, wanted: Type, what: str) -> Value:
        try:
            return evaluate(self.constant(tree, wanted, what), {})
        except UndefinedError as error:
            raise InputError(f"{what} has no value: {error}", tree.place) from None

    def _call(self, tree: Node) -> Expr:
        name, args = tree.text, tree.args
        if name == "func":
            if args[0].op != "NAME":
                raise InputError("the first operand of 'func' must be a function's name")
            name, args = args[0].text, args[1:]
        name = self.function(name)
        if name not in FUNCTIONS or name == "func":
            remedy = self.other_function(name) or f"the functions are {', '.join(FUNCTIONS)}"
            raise InputError(f"unknown function '{name}'", remedy=remedy)
        return apply(name, *[self.expression(arg) for arg in args])

    def other_function(self, name: str) -> str:
        """What the user may have meant by an unknown function."""
        return suggestion(name, FUNCTIONS)
