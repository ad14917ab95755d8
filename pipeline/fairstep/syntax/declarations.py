"""Constants, formulas and labels, as models and property files declare them."""

from __future__ import annotations

from collections.abc import Iterable

from msgspec import Struct

from fairstep.core.errors import InputError, Place
from fairstep.model.expressions import Type
from fairstep.model.operators import Value, as_real
from fairstep.syntax.scope import TYPE_NAMES
from fairstep.syntax.tokens import Token, kind_at
from fairstep.syntax.tree import Node, Rules

KEYWORDS = frozenset({"const", "int", "double", "bool", "label", "true", "false"})
_TYPES: dict[str, Type] = {"bool": "bool", "double": "real", "prob": "real", "rate": "real"}


class Constant(Struct, frozen=True):
    name: str
    place: Place
    type: Type
    body: Node | None  # None where the user gives the value

    def accept(self, value: Value) -> Value:
        """`value`, which the user gave, in this constant's type."""
        if self.body:
            cause = f"the constant '{self.name}' already has a value here"
            raise InputError(cause, self.place, "remove it here, or leave it out of --const")
        fraction = self.type == "int" and int(value) != value
        if fraction or isinstance(value, bool) != (self.type == "bool"):
            cause = f"the constant '{self.name}' is {TYPE_NAMES[self.type]}"
            raise InputError(f"{cause}, but is given the value {str(value).lower()}", self.place)
        return (
            as_real(value) if self.type == "real" else int(value) if self.type == "int" else value
        )


class Formula(Struct, frozen=True):
    name: str
    place: Place
    body: Node


class Label(Struct, frozen=True):
    name: str
    place: Place
    body: Node


class MissingConstantError(InputError):
    """A constant that is needed was given no value."""


def missing(constants: list[Constant]) -> MissingConstantError:
    names = ", ".join(f"'{constant.name}'" for constant in constants)
    cause = f"the constants {names} have" if constants[1:] else f"the constant {names} has"
    remedy = "give --const " + ",".join(f"{constant.name}=VALUE" for constant in constants)
    return MissingConstantError(f"{cause} no value", constants[0].place, remedy)


def require_distinct(declared: Iterable[tuple[str, Place]], what: str) -> None:
    first: dict[str, Place] = {}
    for name, place in declared:
        if name in first:
            earlier, later = sorted((first[name], place), key=lambda each: each.line or 0)
            cause = f"the {what} '{name}' is declared twice, first on line {earlier.line}"
            raise InputError(cause, later)
        first[name] = place


def mark_old_constants(tokens: list[Token]) -> list[Token]:
    """`prob p` and `rate r` declare constants. Elsewhere those words are names, as in Storm."""
    return [
        token.being(token.text)
        if token.text in ("prob", "rate") and token.kind == kind_at(tokens, i + 1) == "NAME"
        else token
        for i, token in enumerate(tokens)
    ]


def _label(name: Token, body: Node) -> Label:
    if name.text in ("init", "deadlock"):
        raise InputError(f'the label "{name.text}" is built in', name.place, "choose another name")
    return Label(name.text, name.place, body)


RULES: Rules = {
    "constant_type": lambda *words: _TYPES.get(words[-1].text, "int"),
    "constant": lambda kind, name, body=None: Constant(name.text, name.place, kind, body),
    "formula": lambda name, body: Formula(name.text, name.place, body),
    "label": _label,
}
