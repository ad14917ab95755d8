"""Writes out a property file's own constants, labels and names where they are used.

What is left speaks of the model alone, so a report's formula can be read without the file.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping, Sequence
from fractions import Fraction

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.operators import Value
from fairstep.model.reals import Real
from fairstep.model.vocabulary import Vocabulary
from fairstep.stages.parse.atoms import Atoms
from fairstep.stages.parse.properties import Property, Statement
from fairstep.syntax.declarations import (
    Constant,
    Label,
    MissingConstantError,
    missing,
    require_distinct,
)
from fairstep.syntax.tree import Node, node, too_deep

_Key = tuple[str, str]  # the kind of node that refers to a statement, and its name


class Inliner:
    def __init__(
        self,
        statements: Sequence[Statement],
        given: Mapping[str, Value],
        vocabulary: Vocabulary,
        model_names: Callable[[], Container[str]],
    ) -> None:
        """`model_names` gives the model's constants and formulas, even those with no value."""
        named = [(each.name, each) for each in statements if each.name is not None]
        require_distinct(((n, s.place) for n, s in named if isinstance(s, Constant)), "constant")
        require_distinct(((n, s.place) for n, s in named if not isinstance(s, Constant)), "name")
        quoted = {*vocabulary.labels, *vocabulary.actions}
        for name, each in named:
            # A property may share a label's name, which then stays the label's.
            taken = vocabulary.names if isinstance(each, Constant) else quoted
            if name in taken and not isinstance(each, Property):
                cause = f"the model already defines '{name}'"
                raise InputError(cause, each.place, "remove it here, or rename it")
        self._statements: dict[_Key, Statement] = {
            ("NAME" if isinstance(each, Constant) else "STRING", name): each
            for name, each in named
            if isinstance(each, Constant) or name not in quoted
        }
        self._given, self._vocabulary, self._model_names = given, vocabulary, model_names
        self._atoms = Atoms(vocabulary)
        self._done: dict[_Key, Node] = {}
        self._sizes: dict[Node, int] = {}

    def inline(self, tree: Node, within: tuple[_Key, ...] = (), depth: int = 0) -> Node:
        if depth > 2 * limits.NESTING:
            raise too_deep(tree.place)
        key = (tree.op, tree.text)
        if key in self._statements:
            if key in within:
                raise InputError(f"'{tree.text}' is defined in terms of itself", tree.place)
            if key not in self._done:
                self._done[key] = self._meaning(self._statements[key], (*within, key), depth + 1)
            return self._done[key]
        if not tree.args:
            return self._model_name(tree) if tree.op == "NAME" else tree
        parts = [self.inline(arg, within, depth + 1) for arg in tree.args]
        result = node(tree.op, tree.place, *parts, text=tree.text)
        self._sizes[result] = 1 + sum(self._sizes.get(part, 1) for part in parts)
        if self._sizes[result] > limits.FORMULA_NODES:
            cause = f"the property has more than {limits.FORMULA_NODES:,} operators and atoms"
            raise UnsupportedError(cause, tree.place, "define its labels in the model")
        return result

    def _meaning(self, statement: Statement, within: tuple[_Key, ...], depth: int) -> Node:
        if isinstance(statement, Label | Property):
            if isinstance(statement.body, InputError):
                raise statement.body
            return self.inline(statement.body, within, depth)
        if statement.name in self._given:
            return _written(self._given[statement.name], statement.place)
        if not statement.body:
            raise missing([statement])
        body, what = self.inline(statement.body, within, depth), f"the constant '{statement.name}'"
        value = self._atoms.value(body, statement.type, what)
        return body if isinstance(value, Real) else _written(value, statement.place)

    def _model_name(self, tree: Node) -> Node:
        """In PRISM a bare name is never a label, so one that is both is not ambiguous here."""
        meaning = self._vocabulary.names.get(tree.text)
        if not meaning and tree.text in self._model_names():
            cause = f"the model's '{tree.text}' needs a constant that has no value"
            raise MissingConstantError(cause, tree.place, "give it with --const")
        if meaning and meaning.type == "bool" and tree.text in self._vocabulary.labels:
            return node("=", tree.place, tree, Node("true", tree.place, text="true"))
        return tree


def _written(value: Value, place: Place) -> Node:
    if isinstance(value, bool):
        return Node(str(value).lower(), place, text=str(value).lower())
    if isinstance(value, Fraction):
        return node(
            "/", place, _written(value.numerator, place), _written(value.denominator, place)
        )
    assert isinstance(value, int)  # what --const gives is rational
    if abs(value) >= 10**limits.NUMBER_DIGITS:
        raise UnsupportedError(
            f"this constant has more than {limits.NUMBER_DIGITS:,} digits", place
        )
    number = Node("NUMBER", place, text=str(abs(value)))
    return node("neg", place, number) if value < 0 else number
